"""What can be wrong with a database."""


class StorageError(Exception):
    """The database cannot be used, and waiting will not help."""


class UnavailableError(Exception):
    """The database is down, locked or full, or this daemon is a standby. Try again later."""
