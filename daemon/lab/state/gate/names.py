"""What a name meant at a time, by the schedule that held then."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TypeVar

import msgspec
from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.config.schedule import Analyte, ByName, Control, Instrument, Lot, Schedule
from labqc.rules.names import folded
from labqc.storage.qc.schedules import schedule_body, schedule_starts

Named = TypeVar("Named", Control, Analyte, Lot, Instrument)


@lru_cache(16)
def parse_schedule(body: str) -> Schedule:
    return msgspec.json.decode(body, type=Schedule)


class Names:
    """Later schedules serve only for names that did not exist yet: to trace a renamed thing back,
    and to know a control whose history was imported afterwards."""

    def __init__(
        self, schedule: Schedule, later: Callable[[], Iterator[Schedule]] = lambda: iter(())
    ) -> None:
        self.schedule, self._later = schedule, later

    def control(self, name: str) -> Control | None:
        return self._find(lambda schedule: schedule.control, name, or_later=True)

    def analyte(self, control: Control, name: str | None) -> Analyte | None:
        """A control that had no analytes then was of all that it has been given since."""

        def analytes(schedule: Schedule) -> ByName[Analyte]:
            return (schedule.control(control.name) or control).analyte

        found = self._find(analytes, name or "", or_later=True)
        return found and (control.analyte("") or found)

    def lot(self, control: Control, name: str | None) -> Lot | None:
        def lots(schedule: Schedule) -> ByName[Lot]:
            return (schedule.control(control.name) or control).lot

        return self._find(lots, name, or_later=False) if name and control.lots else None

    def instrument(self, name: str | None) -> Instrument | None:
        if not name or not self.schedule.instruments:
            return None
        return self._find(lambda schedule: schedule.instrument, name, or_later=False)

    def instrument_key(self, name: str | None) -> str:
        """What all spellings of an instrument share. It is empty for no instrument."""
        if not name:
            return ""
        if self.schedule.instruments:
            listed = self.instrument(name)
        else:
            listed = next(filter(None, (later.instrument(name) for later in self._later())), None)
        return folded(listed.name if listed else name)

    def _find(
        self, among: Callable[[Schedule], ByName[Named]], name: str, *, or_later: bool
    ) -> Named | None:
        then = among(self.schedule)
        if found := then(name):
            return found
        between: list[ByName[Named]] = []
        for schedule in self._later():
            found = among(schedule)(name)
            if found is not None and folded(found.name) == folded(name):
                names = _former_names(found.aliases, between)
                former = next(filter(None, map(then, names)), None)
                return former or (found if or_later else None)
            between.append(among(schedule))
        return None


def _former_names(aliases: tuple[str, ...], earlier: list[ByName[Any]]) -> list[str]:
    """Each rename need give only the last name as an alias. `earlier` are the oldest first."""
    names = list(aliases)
    for by_name in reversed(earlier):
        entries = filter(None, map(by_name, names))
        spellings = [name for entry in entries for name in (entry.name, *entry.aliases)]
        names = list(dict.fromkeys(names + spellings))
    return names


class ScheduleHistory:
    """A node's schedules. The first covers all earlier times, and the config itself holds now."""

    def __init__(self, tx: Connection, config: Config, now: float) -> None:
        self._tx, self._config, self._now = tx, config, now
        self._starts = schedule_starts(tx, config.node)
        self._read: dict[int, Schedule] = {}

    def at(self, time: float) -> Names:
        if time >= self._now or not self._starts:
            return Names(self._config.schedule)
        place = self._place(time)
        return Names(self._stored(place), lambda: self._after(place))

    def from_time(self, time: float) -> list[Names]:
        """Of that time, and of each change since."""
        changes = [start.since for start in self._starts[1:] if start.since > time]
        return [self.at(each) for each in (time, *changes, max(time, self._now))]

    def stored_at(self, time: float) -> Schedule | None:
        return self._stored(self._place(time)) if self._starts else None

    def ever_had(self, control: str) -> bool:
        return any(
            self._stored(place).control(control) for place in reversed(range(len(self._starts)))
        )

    def _place(self, time: float) -> int:
        return max((i for i, start in enumerate(self._starts) if start.since <= time), default=0)

    def _after(self, place: int) -> Iterator[Schedule]:
        yield from map(self._stored, range(place + 1, len(self._starts)))
        yield self._config.schedule

    def _stored(self, place: int) -> Schedule:
        if place not in self._read:
            self._read[place] = parse_schedule(schedule_body(self._tx, self._starts[place].id))
        return self._read[place]
