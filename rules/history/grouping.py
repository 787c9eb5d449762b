"""Which set a result belongs to.

A set is known by its key, which is its name case-folded. From edition 2 on, a set never mixes
instruments: where a name is another instrument's already, the set is called "name@instrument".
"""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import lru_cache

from labqc.rules.acceptance import judge
from labqc.rules.history.sets import Entry, ResultSet
from labqc.rules.history.timeline import Timeline
from labqc.rules.names import folded
from labqc.rules.plan import Plan

# A sender that never changes the set's name must not slow everything down. Past this count its
# results are taken as unnamed; in edition 1 they stay in the log, and no set lists them.
MAX_ENTRIES = 500

# Unnamed results join only a set of their own instrument and label.
Lane = tuple[str, str]


class Grouping:
    """Follows the sets of one fold. `filling` is the automatic set that was placed last."""

    def __init__(
        self, timeline: Timeline, known: Mapping[str, ResultSet], filling: str | None
    ) -> None:
        self._timeline = timeline
        self.sets = dict(known)
        self.filling = filling
        self._open: dict[Lane, set[str]] = {}  # automatic sets that may still take results
        for key, judged in known.items():
            self.note(key, judged)

    def note(self, key: str, judged: ResultSet) -> None:
        self.sets[key] = judged
        if judged.wanting and judged.automatic:
            self._open.setdefault(_lane(judged.entries[0]), set()).add(key)

    def name_for(self, entry: Entry, stamp: tuple[float, int], plan: Plan) -> str:
        """The name of the set that the entry joins or opens. See `stamps` for `stamp`."""
        if plan.edition == 1:
            return self._name_in_edition_1(entry, stamp)
        if entry.set is not None and (name := self._named(entry, entry.set)):
            return name
        return self._open_set(entry) or automatic_name(entry, stamp)

    def _name_in_edition_1(self, entry: Entry, stamp: tuple[float, int]) -> str:
        if entry.set is not None:
            return entry.set
        if self.filling is not None and self._takes(self.sets[self.filling], entry):
            return self.filling
        return automatic_name(entry, stamp)

    def _named(self, entry: Entry, name: str) -> str | None:
        """None if that set is full."""
        found = self.sets.get(name.casefold())
        if found is not None and _of_another_instrument(found, entry):
            name = f"{name}@{entry.instrument}"
            found = self.sets.get(name.casefold())
        return None if found is not None and len(found.entries) >= MAX_ENTRIES else name

    def _open_set(self, entry: Entry) -> str | None:
        if not self._open:
            return None
        lane = _lane(entry)
        taking = {key for key in self._open.get(lane, ()) if self._takes(self.sets[key], entry)}
        self._open[lane] = taking
        return max(taking, key=lambda key: self.sets[key].entries[-1].position, default=None)

    def _takes(self, filling: ResultSet, entry: Entry) -> bool:
        plan = self._timeline.plan(filling.version)
        if entry.time - filling.entries[-1].time > plan.set_timeout:
            return False
        if any(member.excluded for member in filling.entries):
            # Excluded results keep their place, or one exclusion would pair all later results anew.
            return judge([member.value for member in filling.entries], plan).more > 0
        return filling.verdict.more > 0


def stamps(entries: Iterable[Entry], last: float | None, ties: int) -> list[tuple[float, int]]:
    """Each entry's time, and its count among those of that time, going on from `last`."""
    found = []
    for entry in entries:
        ties = ties + 1 if entry.time == last else 1
        last = entry.time
        found.append((last, ties))
    return found


def automatic_name(entry: Entry, stamp: tuple[float, int]) -> str:
    """An unnamed set is called after the time of its first result, so that its name does not hang
    on the order of arrival and a later result can name it."""
    time, ties = stamp
    name = _time_name(time)
    if ties > 1:
        name += f"#{ties}"
    return f"{entry.label}@{name}" if entry.label else name


@lru_cache(2048)  # a batch asks for each name twice, and the analytes of a run share theirs
def _time_name(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat().replace("+00:00", "Z")


def possible_names(entries: list[Entry], last: float | None, ties: int) -> set[str]:
    """The sets that the entries may join by name."""
    names = set()
    for entry, stamp in zip(entries, stamps(entries, last, ties), strict=True):
        if entry.set is None:
            names.add(automatic_name(entry, stamp))
        else:
            names.add(entry.set)
            if entry.instrument:
                names.add(f"{entry.set}@{entry.instrument}")
    return names


def _lane(entry: Entry) -> Lane:
    return folded(entry.instrument or ""), folded(entry.label or "")


def _of_another_instrument(judged: ResultSet, entry: Entry) -> bool:
    own = judged.instrument
    return (
        own is not None and entry.instrument is not None and folded(own) != folded(entry.instrument)
    )
