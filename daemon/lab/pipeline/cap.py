"""Who may still have a new series once there are `max_series`.

The cap is there to stop a sender that invents lots or instruments, and must not stop the others.
So it falls on the control that has the most series. The rest go on, each as long as it has fewer
than would still fit under twice the cap: however many run away, they leave room for a small one.
"""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import Connection

from labqc.daemon.config.catalog import SeriesSpec
from labqc.daemon.config.model import Config
from labqc.storage.qc.series import Series, count_by_analyte


class Cap:
    def __init__(
        self, tx: Connection, config: Config, unsaved: Iterable[tuple[Series, SeriesSpec]]
    ) -> None:
        self._config = config
        counts = Counter(count_by_analyte(tx))
        counts.update((series.control, series.analyte) for series, _ in unsaved)
        self._analytes = set(counts)
        self._of_control = Counter[str]()
        for (control, _), count in counts.items():
            self._of_control[control] += count
        self._total, self._most = counts.total(), max(self._of_control.values())

    def refusal(self, spec: SeriesSpec) -> str | None:
        """Why it may not be made. If it may, it counts from now on."""
        limit, own = self._config.max_series, self._of_control[spec.control]
        is_first = (spec.control, spec.analyte) not in self._analytes
        has_room = own < min(self._most, 2 * limit - self._total)
        if not (is_first or has_room or self._is_listed(spec)):
            return (
                f"{spec.label} would be a series past max_series = {limit}, and {spec.control} has "
                f"{own} already; check the sender's lot and instrument, or raise the limit"
            )
        self._analytes.add((spec.control, spec.analyte))
        self._of_control[spec.control] += 1
        self._total, self._most = self._total + 1, max(self._most, own + 1)
        return None

    def _is_listed(self, spec: SeriesSpec) -> bool:
        """No sender has invented what the config names."""
        schedule = self._config.schedule
        control = schedule.control(spec.control)
        knows_lot = not spec.lot or bool(control and control.lot(spec.lot))
        return knows_lot and (not spec.instrument or bool(schedule.instrument(spec.instrument)))
