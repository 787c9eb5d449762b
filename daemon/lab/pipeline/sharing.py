"""Instruments that feed one series share its sums, so one's bias can hide behind another's."""

from collections.abc import Mapping, Sequence

from labqc.alerts import faults
from labqc.alerts.ledger import Ledger
from labqc.alerts.routing import About
from labqc.daemon.config.model import Config
from labqc.rules.names import folded
from labqc.storage.qc.series import Series
from labqc.storage.qc.usage import Usage, usage_of


def warn_of_sharing(
    ledger: Ledger, config: Config, series: Mapping[int, Series], new: Sequence[Usage]
) -> None:
    """Once for a control. Instruments that the config lists for it share it on purpose."""
    shared = {
        used.series_id for used in new if used.instrument and not series[used.series_id].instrument
    }
    feeding: dict[int, set[str]] = {}
    for used in usage_of(ledger.tx, shared):
        if used.instrument:
            name = config.catalog.instrument(used.instrument) or used.instrument
            feeding.setdefault(used.series_id, set()).add(name)
    for number, names in feeding.items():
        control = series[number].control
        on_purpose = all(
            (listed := config.schedule.instrument(name)) and control in listed.controls
            for name in names
        )
        if len(names) > 1 and not on_purpose:
            text = (
                f"{' and '.join(sorted(names)[:5])} feed the same charts, where a bias of one can "
                "hide behind the other. Set per_instrument = true, or list the control under each "
                "instrument."
            )
            faults.raise_fault(
                ledger, faults.SERIES_SHARED, folded(control), text, about=About(control)
            )
