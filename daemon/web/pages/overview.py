"""The overview: every series, worst first, and the sets that wait for results."""

from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from labqc.daemon.lab.state.overview import count_states, searched
from labqc.daemon.lab.state.standing import State, standings
from labqc.daemon.web.pages.forms import PageNumber, list_page
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import page
from labqc.rules.panel.budget import mean_lines, plan_range_lines
from labqc.rules.plan import Plan
from labqc.storage.alerting.incidents import open_incidents
from labqc.storage.alerting.silences import silences_at
from labqc.storage.qc.browsing import Glance, glances
from labqc.storage.qc.sets import waiting_sets

routes = APIRouter()

TILES = 60
_POINTS, _WAITING = 24, 8
_WIDTH, _HEIGHT = 240, 48  # the thumbnail's viewBox


class Thumbnail(NamedTuple):
    """The latest points in σ, and the action limits."""

    points: list[tuple[float, float, str | None]]
    limits: list[float]


@routes.get("/")
def overview(
    request: Request,
    lab: TheLab,
    search: str = "",
    state: State | None = None,
    number: PageNumber = 1,
    wall: bool = False,
) -> Response:
    now = lab.clock()
    with lab.db.read() as tx:
        everything = standings(tx, lab.config, now)
        found = searched(everything, search)
        chosen = [each for each in found if state in (None, each.state)]
        shown, number, pages = list_page(chosen, number, TILES)
        tiles = [
            (each, _thumbnail(glances(tx, each.series.id, _POINTS), each.plan)) for each in shown
        ]
        series = {each.series.id: each.series for each in found}
        due = waiting_sets(tx, limit=None if search.strip() else _WAITING + 1)
        waiting = [(series[i], judged) for i, judged in due if i in series]
        faults = [incident for incident in open_incidents(tx) if incident.control is None]
        silences = silences_at(tx, now)
    return page(
        request,
        "overview.html",
        tiles=tiles,
        counts=count_states(found),
        total=len(found),
        any_series=bool(everything),
        state=state,
        search=search.strip(),
        wall=wall,
        number=number,
        pages=pages,
        waiting=waiting[:_WAITING],
        more_waiting=len(waiting) > _WAITING,
        faults=faults,
        silences=silences,
    )


def _thumbnail(latest: list[Glance], plan: Plan) -> Thumbnail:
    if any(point.z is not None for point in latest):
        values = [point.z for point in latest]
        _, action = mean_lines(plan)
        limits = [-action, action]
        low, high = -1.5 * action, 1.5 * action
    elif plan.replicates > 1 and any(point.range_ratio is not None for point in latest):
        _lower, _centre, _warning, action = plan_range_lines(plan)
        values = [point.range_ratio for point in latest]
        limits = [action]
        low, high = 0.0, action * 1.3
    else:
        values = [point.mean for point in latest]
        limits = []
        known = [value for value in values if value is not None] or [0.0]
        margin = (max(known) - min(known)) / 3 or abs(known[0]) or 1
        low, high = min(known) - margin, max(known) + margin

    def height(value: float) -> float:
        return round(4 + (_HEIGHT - 8) * (high - min(max(value, low), high)) / (high - low), 1)

    step = (_WIDTH - 10) / (_POINTS - 1)
    points = [
        (round(_WIDTH - 5 - (len(values) - 1 - i) * step, 1), height(value), latest[i].severity)
        for i, value in enumerate(values)
        if value is not None
    ]
    return Thumbnail(points, list(map(height, limits)))
