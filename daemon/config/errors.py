"""The errors that a user can mend. Each says what is wrong, where, and what to do."""


class UsageError(Exception):
    """A wrong call or config. A command exits with 2."""


class NotFoundError(UsageError):
    """The call names something that is not stored."""


class InputError(Exception):
    """A file or message that cannot be used as a whole. A command exits with 1."""
