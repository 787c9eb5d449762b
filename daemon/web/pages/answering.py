"""The one form that answers incidents: on an incident's page, on a run's, and under the list."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Form, Request, Response
from pydantic import BaseModel, Field

from labqc.daemon.config.errors import NotFoundError, UsageError
from labqc.daemon.lab.actions import incidents
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.roles import Role
from labqc.daemon.web.guard.callers import Caller
from labqc.daemon.web.parameters import LARGEST_ID, instant

Ids = list[Annotated[int, Field(ge=0, le=LARGEST_ID)]]


class Answer(BaseModel):
    """As typed. It names its incidents, so that it never answers one that opened since."""

    ids: Ids = Field(default_factory=list)
    cause: str = ""
    corrective_action: str = ""
    fixed: str = ""
    accept_shift: str = ""
    by: str = ""
    exclude: str = ""  # which of a run's results
    newest: int = 0  # the last result that the run had when its page was read

    def acknowledge(self, lab: Lab, caller: Caller) -> None:
        """What is typed of the cause so far goes to the others as a remark."""
        incidents.acknowledge_together(lab, self.ids, caller.by(self.by), self.cause.strip())

    def close(self, lab: Lab, caller: Caller) -> None:
        if self.accept_shift:
            caller.require(Role.MANAGER)
        incidents.close_together(
            lab,
            self.ids,
            caller.by(self.by),
            self.cause,
            self.corrective_action,
            instant(lab, self.fixed) if self.fixed else None,
            shift=bool(self.accept_shift),
        )


Typed = Annotated[Answer, Form()]
Act = Callable[[Answer, Lab, Caller], None]


def or_again(
    request: Request, path: str, act: Callable[[], Response], show: Callable[[str], Response]
) -> Response:
    """If the act is refused, show the page at `path` again, with the reason and what was typed."""
    try:
        return act()
    except NotFoundError:
        raise
    except UsageError as error:
        request.scope["path"] = path  # its links start from there
        return show(f"Nothing was changed: {error}")
