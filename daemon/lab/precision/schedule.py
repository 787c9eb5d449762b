"""Recompute each series' precision when it is due.

A series' latest estimate says when it last ran, so a restart forgets nothing, and a run that was
missed is simply due.
"""

import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.daemon.lab.lab import Lab
from labqc.storage.qc.estimates import count_points, last_runs
from labqc.storage.qc.series import SEPARATOR, Series, all_series

# One call works no longer than this, so that a stop need not wait for a thousand series.
SECONDS_A_CALL = 3.0
# Series to a transaction: enough to spare the disk, few enough that intake hardly waits for it.
_BATCH = 10


def recompute_due(lab: Lab) -> int:
    """Review the series that are due, the longest overdue first. Returns how many."""
    due = _due(lab)
    return _recompute(lab, due, seconds=SECONDS_A_CALL, due=due)


def survey_every(config: Config) -> float:
    """How often to look for what is due. Each look reads every series."""
    shortest = min((spec.precision.every for spec in config.catalog.stated()), default=math.inf)
    return min(max(shortest / 10, 1.0), 30.0)


def recompute(lab: Lab, series_ids: Collection[int]) -> int:
    """Review these series now."""
    return _recompute(lab, series_ids, seconds=math.inf, due=None)


def _configured(lab: Lab) -> Iterator[tuple[Series, SeriesSpec]]:
    """Another daemon on this database may have other controls."""
    with lab.db.read() as tx:
        stored = all_series(tx)
    catalog = lab.config.catalog
    return ((each, spec) for each in stored if (spec := catalog.find(*each.names)))


def _due(lab: Lab) -> dict[int, int | None]:
    """Each due series, with the id of the estimate that it is due after."""
    specs = {series.id: spec.precision for series, spec in _configured(lab)}
    if not specs:
        return {}
    from labqc.rules.precision.review.estimate import FEWEST_SETS

    now = lab.clock()
    with lab.db.read() as tx:
        runs = last_runs(tx)
        short = defaultdict(list)
        for series_id, settings in specs.items():
            if series_id not in runs or runs[series_id].sets < FEWEST_SETS:
                short[settings.window].append(series_id)
        points = {
            series_id: count
            for window, ids in short.items()
            for series_id, count in count_points(tx, ids, now - window, now).items()
        }

    def is_due(series_id: int) -> bool:
        run, count = runs.get(series_id), points.get(series_id, 0)
        if run is None or count >= FEWEST_SETS:
            return True  # it need not wait a day for its first figures
        # A lot that is out of use gets no row a day for ever. A clock can also be set back.
        return bool(run.sets or count) and abs(now - run.time) >= specs[series_id].every

    due = sorted(filter(is_due, specs), key=lambda i: runs[i].time if i in runs else 0)
    return {i: runs[i].id if i in runs else None for i in due}


def _families(
    lab: Lab, series_ids: Collection[int]
) -> list[tuple[list[Series], list[Series], SeriesSpec]]:
    """Series that differ only in instrument are a family, and are compared with each other.

    Gives each family, those of it that were asked for, and its settings, in the order asked.
    """
    turn = {series_id: place for place, series_id in enumerate(series_ids)}
    members: dict[str, list[Series]] = defaultdict(list)
    specs: dict[str, SeriesSpec] = {}
    for series, spec in _configured(lab):
        without_instrument, _, _ = series.key.rpartition(SEPARATOR)
        members[without_instrument].append(series)
        specs.setdefault(without_instrument, spec)
    chosen = {key: [s for s in family if s.id in turn] for key, family in members.items()}
    wanted = [key for key in members if chosen[key]]
    wanted.sort(key=lambda key: min(turn[series.id] for series in chosen[key]))
    return [(members[key], chosen[key], specs[key]) for key in wanted]


def _recompute(
    lab: Lab, series_ids: Collection[int], seconds: float, due: Mapping[int, int | None] | None
) -> int:
    if not series_ids:
        return 0
    from labqc.daemon.lab.precision.reviewing import keep, review_series

    families = _families(lab, series_ids)
    done, batch, end = 0, [], time.monotonic() + seconds
    for family, chosen, spec in families:
        if (start := time.monotonic()) > end:
            break
        reviewed = review_series(lab, family, chosen, spec)
        # Another node may have done a series since it was found due.
        batch += [each for each in reviewed if due is None or each.follows == due[each.series.id]]
        if due is not None:
            # Python runs one thread at a time. Resting for most of the time lets intake through.
            time.sleep(min(3 * (time.monotonic() - start), 0.2))
        if len(batch) >= _BATCH:
            keep(lab, batch)
            done, batch = done + len(batch), []
    if batch:
        keep(lab, batch)
    return done + len(batch)
