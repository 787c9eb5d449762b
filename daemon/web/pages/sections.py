"""The overview's series under their headings, so that hundreds can be taken in at a glance."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from labqc.daemon.lab.state.overview import is_named
from labqc.daemon.lab.state.places import Place
from labqc.daemon.lab.state.standing import RANK, Standing, State
from labqc.daemon.web.pages.forms import ListPage, list_page

_MOST_UNFOLDED = 8
_TILES_OF_FOLDED = 4
_TROUBLE = (State.ACTION, State.WARNING, State.OVERDUE)


class Section(NamedTuple):
    title: str
    place: Place | None  # None if it has no one grid of runs
    standings: list[Standing]  # all of them, also those on another page
    tiles: list[Standing]
    chips: list[Standing]  # shown by name and state alone


def sections_of(
    found: list[Standing], instruments: Mapping[int, list[str]], search: str, *, fold: bool
) -> list[Section]:
    """In the order of their worst series. With `fold`, a control with many analytes has tiles
    only for the few that are worst."""
    named = [each for each in found if is_named(each, search)]
    if 0 < len(named) < len(found):
        rest = [each for each in found if not is_named(each, search)]
        first = Section(f"Named “{search.strip()}”", None, named, named, [])
        return [first, *sections_of(rest, instruments, "", fold=fold)]

    by_place, shared = defaultdict(list), set()
    for each in found:
        own = list(filter(None, instruments.get(each.series.id, ())))
        place = Place.of(each.series, ", ".join(own))
        by_place[place].append(each)
        if len(own) > 1:
            shared.add(place)
    sections = []
    for place, standings in by_place.items():
        tiles, chips = standings, []
        if fold and place.control and len(standings) > _MOST_UNFOLDED:
            tiles = sorted((each for each in standings if each.state in _TROUBLE), key=_badness)
            tiles = tiles[:_TILES_OF_FOLDED]
            chips = [each for each in standings if not any(each is tile for tile in tiles)]
        title = place.title or ("Other controls" if len(by_place) > 1 else "")
        grid = Place("", place.control) if place in shared else place
        sections.append(Section(title, grid, standings, tiles, chips))
    return sections


def _badness(standing: Standing) -> tuple[int, float]:
    point = standing.latest.point if standing.latest else None
    return RANK[standing.state], -abs(point.z or 0) if point else 0


def page_of_sections(sections: list[Section], number: int, size: int) -> ListPage[Section]:
    """So many tiles to a page. A section's chips take the room of one, after its tiles."""
    slots: list[tuple[int, Standing | None]] = []
    for index, section in enumerate(sections):
        slots += [(index, tile) for tile in section.tiles]
        if section.chips:
            slots.append((index, None))
    shown, number, pages = list_page(slots, number, size)
    cut: dict[int, Section] = {}
    for index, tile in shown:
        part = cut.setdefault(index, sections[index]._replace(tiles=[], chips=[]))
        if tile is None:
            part.chips.extend(sections[index].chips)
        else:
            part.tiles.append(tile)
    return ListPage(list(cut.values()), number, pages)
