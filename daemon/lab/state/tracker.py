"""Which series may stand otherwise than when one last looked.

Whoever keeps something for each series has a `Tracker`, and works out again only what that gives.
It goes by the stored changes, and so sees those of every process, and by the config and the clock.
When in doubt it gives too much: all series, after a reload or when the clock has stepped back.

Series come by slot: the lots of one control and analyte on one instrument. Of these one is current,
so a change to one may change the others.
"""

import math
from collections.abc import Iterator
from itertools import islice

from sqlalchemy import Connection

from labqc.alerts import faults
from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.lab.state.in_use import (
    Part,
    analyte_key,
    lotless_key,
    part_of,
    scheduled,
    unmeasured,
)
from labqc.rules.names import folded
from labqc.storage.alerting.incidents import by_series, incidents_by_id
from labqc.storage.qc.changes import Bookmark, Changes, bookmark, changes_since
from labqc.storage.qc.series import SeriesKey, all_series, any_live_series, series_keys

Slot = SeriesKey  # its lot is empty

_SLOTS_A_PART = 500
# Each slot comes again within this time in any case, which takes up a change made with SQL by hand.
LONGEST = 3600.0


class Tracker:
    """For one thread at a time, whose snapshots must not go back."""

    def __init__(self) -> None:
        self._config: Config | None = None
        self._seen = Bookmark()
        self._looked = -math.inf
        self._is_live = False
        self._keys: dict[int, str] = {}
        # The ids of the series, by control, analyte and instrument, as their keys spell them.
        self._ids: dict[str, dict[str, dict[str, list[int]]]] = {}
        self._unmeasured: dict[Slot, SeriesSpec] = {}
        self._good_until: dict[Slot, float] = {}
        self._stale: dict[Slot, None] = {}  # a set that keeps its order

    def changed(
        self, tx: Connection, config: Config, now: float
    ) -> Iterator[tuple[list[Slot], Part]]:
        """Some slots at a time, with all that is in them now, which may be nothing any more.

        At first that is every slot. Those that the caller does not get through come again.
        """
        self._catch_up(tx, config, now)
        while slots := list(islice(self._stale, _SLOTS_A_PART)):
            part = self._part(tx, config, now, slots)
            self._plan_next_look(config, now, slots, part)
            yield slots, part
            for slot in slots:
                del self._stale[slot]

    def look_again(self, slot: Slot, time: float) -> None:
        """At that time at the latest, even if nothing changes."""
        self._good_until[slot] = min(time, self._good_until[slot])

    def _catch_up(self, tx: Connection, config: Config, now: float) -> None:
        latest, is_live = bookmark(tx), any_live_series(tx)
        goes_on = config is self._config and now >= self._looked and is_live == self._is_live
        self._config = None  # so that after an error here, the next look starts afresh
        changes = changes_since(tx, self._seen) if goes_on else None
        if changes is None or not self._follow(tx, changes):
            self._start_afresh(tx, config)
        self._stale.update((slot, None) for slot, until in self._good_until.items() if until <= now)
        self._config, self._seen, self._looked, self._is_live = config, latest, now, is_live

    def _start_afresh(self, tx: Connection, config: Config) -> None:
        self._stale.update(dict.fromkeys(self._good_until))
        self._keys, self._ids, self._good_until = {}, {}, {}
        self._unmeasured = {lotless_key(spec.key): spec for spec in unmeasured(config, [])}
        self._stale.update(dict.fromkeys(self._unmeasured))
        for number, key in series_keys(tx).items():
            self._note_series(number, key)

    def _follow(self, tx: Connection, changes: Changes) -> bool:
        """False if a series was renamed."""
        ids, controls = set(changes.series), set(changes.controls)
        incidents = incidents_by_id(tx, changes.incidents)
        for incident in (*incidents, *by_series(tx, incidents)):
            if incident.kind == faults.UNJUDGED and incident.control:
                controls.add(incident.control)
            elif incident.series_id is not None:
                ids.add(incident.series_id)
            elif incident.control:
                slot = Slot(folded(incident.control), folded(incident.analyte or ""), "", "")
                if slot in self._unmeasured:
                    self._stale[slot] = None
        for number, key in series_keys(tx, ids).items():
            if self._keys.get(number, key) != key:
                return False
            self._note_series(number, key)
        if whole := set(map(folded, controls)):
            self._stale.update((slot, None) for slot in self._good_until if slot.control in whole)
        return True

    def _note_series(self, number: int, key: str) -> None:
        slot = lotless_key(key)
        instruments = self._ids.setdefault(slot.control, {}).setdefault(slot.analyte, {})
        if number not in self._keys:
            self._keys[number] = key
            instruments.setdefault(slot.instrument, []).append(number)
        self._stale.update(dict.fromkeys(self._slots_swayed_by(key)))
        if self._unmeasured.pop(whole := analyte_key(key), None):
            self._stale[whole] = None

    def _slots_swayed_by(self, key: str) -> list[Slot]:
        """Its own, and that of no instrument, whose series give way to those of instruments."""
        slot = lotless_key(key)
        if slot.instrument and "" in self._ids[slot.control][slot.analyte]:
            return [slot, analyte_key(key)]
        return [slot]

    def _part(self, tx: Connection, config: Config, now: float, slots: list[Slot]) -> Part:
        chosen, rivals = set[int](), set[int]()
        for slot in slots:
            instruments = self._ids.get(slot.control, {}).get(slot.analyte, {})
            chosen.update(instruments.get(slot.instrument, ()))
            if not slot.instrument and "" in instruments:
                rivals.update(*instruments.values())
        specs = [self._unmeasured[slot] for slot in slots if slot in self._unmeasured]
        return part_of(
            tx, config, now, all_series(tx, chosen), all_series(tx, rivals - chosen), specs
        )

    def _plan_next_look(self, config: Config, now: float, slots: list[Slot], part: Part) -> None:
        for slot in slots:  # spread out, so that they do not all come at once
            self._good_until[slot] = now + LONGEST * (0.5 + hash(slot) % 1000 / 2000)
        for series in part.ahead:  # any moment may bring one of its results into the present
            self._good_until.update(dict.fromkeys(self._slots_swayed_by(series.key), now))
        for series in part.series:
            latest, entries = part.heads[series.id].latest_at, scheduled(config.schedule, series)
            if latest and entries and series.id in part.current:
                self.look_again(lotless_key(series.key), entries.overdue_from(latest.time, now))
