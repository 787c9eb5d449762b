"""The overview: the series by instrument and control, and the sets that wait for results."""

from fastapi import APIRouter, Request, Response

from labqc.daemon.lab.state.overview import count_states, searched
from labqc.daemon.lab.state.places import instruments_of
from labqc.daemon.lab.state.standing import State, standings
from labqc.daemon.web.filters import is_old
from labqc.daemon.web.pages.forms import PageNumber
from labqc.daemon.web.pages.sections import page_of_sections, sections_of
from labqc.daemon.web.pages.thumbnails import POINTS, thumbnail
from labqc.daemon.web.parameters import TheLab
from labqc.daemon.web.rendering import page
from labqc.storage.alerting.incidents import open_incidents
from labqc.storage.alerting.silences import silences_at
from labqc.storage.qc.browsing import glances
from labqc.storage.qc.sets import waiting_sets

routes = APIRouter()

TILES = 60
_WAITING = 8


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
        instruments = instruments_of(tx, lab.config, [each.series for each in chosen])
        grouped = sections_of(chosen, instruments, search, fold=not (search.strip() or state))
        sections, number, pages = page_of_sections(grouped, number, TILES)
        thumbnails = {
            each.series.id: thumbnail(glances(tx, each.series.id, POINTS), each.plan)
            for section in sections
            for each in section.tiles
        }
        series = {each.series.id: each.series for each in found}
        due = waiting_sets(tx, limit=None if search.strip() else _WAITING + 1)
        waiting = [(series[i], judged) for i, judged in due if i in series]
        faults = [incident for incident in open_incidents(tx) if incident.control is None]
        silences = silences_at(tx, now)
    in_control = [each for each in found if each.state is State.IN_CONTROL]
    return page(
        request,
        "overview.html",
        sections=sections,
        thumbnails=thumbnails,
        last_check=max((each.latest.time for each in found if each.latest), default=None),
        counts=count_states(found),
        old=sum(is_old(now, each.latest.time) for each in in_control if each.latest),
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
