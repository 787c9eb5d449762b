"""How each instrument stands: as its worst series does."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from sqlalchemy import Connection

from labqc.daemon.config.model import Config
from labqc.daemon.lab.state.gate.checks import is_undetectable
from labqc.daemon.lab.state.standing import OVERDUE_KINDS, RANK, Standing, State
from labqc.rules.history.sets import CLOCK_SLACK
from labqc.rules.names import folded
from labqc.storage.alerting.incidents import Incident, OpenCount
from labqc.storage.qc.checks import checks_before
from labqc.storage.qc.usage import Usage, usage_of


def instrument_claims(
    tx: Connection, found: list[Standing], now: float
) -> Iterator[tuple[Standing, str, State]]:
    """What each series says of its instruments. Where results name none, their group stands in."""
    usage = defaultdict(list)
    for used in usage_of(tx, [each.series.id for each in found if not each.series.instrument]):
        if used.instrument:
            usage[used.series_id].append(used)
    for standing in filter(_counts, found):
        for name, state in _states(tx, standing, usage[standing.series.id], now):
            yield standing, name, state


def instrument_states(
    config: Config, claims: Iterable[tuple[str, State]], incidents: Iterable[OpenCount]
) -> dict[str, State]:
    """The worst that its series claim, or that an open incident says."""
    states = [*claims]
    states += [(each.instrument, _of_incident(each)) for each in incidents if each.instrument]
    spelt: dict[str, str] = {}
    worst: dict[str, State] = {}
    for name, state in sorted(states):  # so that an instrument is always spelt the same
        listed = config.catalog.instrument(name)
        if not (listed and config.instruments[listed].retired):
            name = spelt.setdefault(folded(listed or name), listed or name)
            worst[name] = min(state, worst.get(name, state), key=RANK.__getitem__)
    return worst


def _counts(standing: Standing) -> bool:
    """A series that will never have limits must not keep its instrument learning."""
    if standing.incidents:
        return True
    hopeless = standing.latest is not None and is_undetectable(standing.latest, standing.plan)
    return (
        standing.current
        and standing.spec is not None
        and standing.why != "retired"
        and not hopeless
    )


def _states(
    tx: Connection, standing: Standing, usage: list[Usage], now: float
) -> Iterator[tuple[str, State]]:
    series, latest = standing.series, standing.latest
    if series.instrument or len(usage) < 2:
        if name := series.instrument or (latest and latest.instrument) or standing.plan.group:
            yield name, standing.state
        return
    # They share the series, so each goes by its own last check, and by incidents that name none.
    for used in usage:
        check = next(
            checks_before(tx, series.id, used.instrument, used.first, now + CLOCK_SLACK), None
        )
        name = (check and check.instrument) or used.instrument
        if check is None or not check.clean:
            yield name, State.LEARNING if standing.plan.unlearned else State.UNCHECKED
        else:
            yield name, State.IN_CONTROL
        yield from (
            (name, _of_incident(each)) for each in standing.incidents if not each.instrument
        )


def _of_incident(incident: Incident | OpenCount) -> State:
    return State.OVERDUE if incident.kind in OVERDUE_KINDS else State(incident.severity.value)
