"""What a user or a token may do."""

from enum import StrEnum


class Role(StrEnum):
    """Each may also do all that those before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    MANAGER = "manager"

    def covers(self, needed: "Role") -> bool:
        order = list(Role)
        return order.index(self) >= order.index(needed)
