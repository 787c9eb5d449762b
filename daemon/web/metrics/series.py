"""The lines of all series. They are kept as text, and only those that changed are made again."""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable

from prometheus_client.utils import floatToGoString
from sqlalchemy import Connection

from labqc.daemon.lab.health import Health
from labqc.daemon.lab.lab import Lab
from labqc.daemon.lab.state.in_use import lotless_key
from labqc.daemon.lab.state.instruments import instrument_claims, instrument_states
from labqc.daemon.lab.state.standing import Standing, State, standings_of
from labqc.daemon.lab.state.tracker import Slot, Tracker
from labqc.daemon.web.metrics.gauges import ABOUT, STATE_CODES, chart_lines, series_figures
from labqc.rules.charting.lines import limits
from labqc.rules.panel.budget import sum_limit
from labqc.rules.plan import Plan
from labqc.storage.alerting.incidents import count_open_incidents
from labqc.storage.errors import UnavailableError
from labqc.storage.qc.estimates import StoredEstimate, latest_estimates

_number: Callable[[float], str] = floatToGoString


class SeriesLines:
    def __init__(self, lab: Lab, health: Health) -> None:
        self._lab, self._health = lab, health
        self._lock = threading.Lock()
        self._tracker = Tracker()
        self._lines: dict[str, dict[Slot, bytes]] = {name: {} for name in ABOUT}
        # What each slot says of its instruments, and how often each such thing is said.
        self._claims: dict[Slot, list[tuple[str, State]]] = {}
        self._claimed = Counter[tuple[str, State]]()

    def pieces(self) -> list[bytes]:
        """In Prometheus' text format. There are none on a standby, or without the database."""
        if not (self._health.active and self._health.database):
            return []
        try:
            with self._lock, self._lab.db.read() as tx:
                return self._pieces(tx)
        except UnavailableError:
            return []

    def _pieces(self, tx: Connection) -> list[bytes]:
        config, now = self._lab.config, self._lab.clock()
        for slots, part in self._tracker.changed(tx, config, now):
            found = standings_of(tx, config, now, part)
            self._forget(slots)
            self._add_lines(found, latest_estimates(tx, [series.id for series in part.series]))
            for standing, name, state in instrument_claims(tx, found, now):
                self._claims.setdefault(lotless_key(standing.series.key), []).append((name, state))
                self._claimed[name, state] += 1
        pieces = []
        for name, lines in self._lines.items():
            pieces.append(_heading(name, ABOUT[name]))
            pieces += lines.values()
        pieces.append(_heading("instrument_state", f"Of its worst series: {ABOUT['series_state']}"))
        self._claimed = +self._claimed  # without what is no longer said
        states = instrument_states(config, self._claimed, count_open_incidents(tx))
        for name, state in states.items():
            labels = f"instrument={_quoted(name)}"
            pieces.append(_line("instrument_state", labels, STATE_CODES[state]))
        return pieces

    def _forget(self, slots: list[Slot]) -> None:
        for slot in slots:
            for lines in self._lines.values():
                lines.pop(slot, None)
            for claim in self._claims.pop(slot, ()):
                self._claimed[claim] -= 1

    def _add_lines(self, found: list[Standing], estimates: dict[int, StoredEstimate]) -> None:
        """A lot is no label: the figures are the current lot's, and the state is the worst of the
        current lot and any other with an open incident."""
        worst: defaultdict[Slot, int] = defaultdict(int)
        for standing in found:
            if standing.current or standing.incidents:
                slot = lotless_key(standing.series.key)
                worst[slot] = max(worst[slot], STATE_CODES[standing.state])
        charts = {}  # the lines of each plan, which many series may share
        for standing in found:
            if not standing.current or standing.spec is None:
                continue
            series, slot = standing.series, lotless_key(standing.series.key)
            # Labels stand in the order of the alphabet, as the client library puts them.
            analyte = f"analyte={_quoted(series.analyte)}"
            others = f"control={_quoted(series.control)},instrument={_quoted(series.instrument)}"
            figures = series_figures(standing, estimates.get(series.id))
            figures["series_state"] = worst[slot]
            for name, figure in figures.items():
                if figure is not None:
                    self._lines[name][slot] = _line(name, f"{analyte},{others}", figure)
            if id(standing.plan) not in charts:
                charts[id(standing.plan)] = _limits(standing.plan)
            self._lines["series_limit"][slot] = "".join(
                f'labqc_series_limit{{{analyte},chart="{chart}",{others},line="{line}"}} {value}\n'
                for chart, line, value in charts[id(standing.plan)]
            ).encode()


def _limits(plan: Plan) -> list[tuple[str, str, str]]:
    found = chart_lines(limits(plan), sum_limit(plan))
    return [(chart, line, _number(value)) for chart, line, value in found]


def _heading(name: str, about: str) -> bytes:
    return f"# HELP labqc_{name} {about}\n# TYPE labqc_{name} gauge\n".encode()


def _line(name: str, labels: str, value: float) -> bytes:
    return f"labqc_{name}{{{labels}}} {_number(value)}\n".encode()


def _quoted(name: str | None) -> str:
    escaped = (name or "").replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")
    return f'"{escaped}"'
