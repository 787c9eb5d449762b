"""Why the gate says no. Each text names what would end it."""

from typing import Literal, NamedTuple

Code = Literal[
    "action",
    "incident",
    "retest",
    "learning",
    "unchecked",
    "unjudged",
    "overdue",
    "lot",
    "instrument",
    "retired",
    "future",
    "recomputing",
    "in_doubt",
    "awaiting",
]
# These leave the time itself in control: they are about the check that follows it.
OF_THE_NEXT_CHECK = ("in_doubt", "awaiting")


class Reason(NamedTuple):
    code: Code
    text: str
    series: int | None = None
    control: str | None = None
    instrument: str | None = None  # that its evidence names
    # The rest of its set is on the way, and may clear it. That holds, but recalls nothing yet.
    provisional: bool = False

    def record(self) -> dict[str, object]:
        return {"code": self.code, "series": self.series, "text": self.text}
