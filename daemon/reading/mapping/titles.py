"""What the lines above a block, and its sheet's name, say of all its rows."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.cells.times import is_time, joined
from labqc.daemon.reading.cells.units import is_unit, without_unit
from labqc.daemon.reading.mapping import hints
from labqc.daemon.reading.mapping.names import common_field
from labqc.daemon.reading.mapping.vocabulary import Vocabulary
from labqc.daemon.reading.tables.lines import CLOCK, filled, is_page_line, labelled, title_kind
from labqc.daemon.reading.tables.rows import Header
from labqc.daemon.reading.tables.templates import template_fields
from labqc.rules.names import folded

SHEET = "\0sheet"  # the kind of title that a sheet's name is
_STATED = "\0stated"  # no line is of this kind, so a block that no template fits is not excused
_SAMPLE_IN_PROSE = re.compile(r"(?i)(.*\b(?:sample|control|probe))\s+(\S.*)")


class Said(NamedTuple):
    """One text of a title."""

    label: str
    text: str
    kind: str  # of its line
    row: int


def stated_fields(header: Header, mapping: MappingSettings) -> dict[str, Said]:
    """By the mapping's templates. The line nearest to the block counts."""
    found = {}
    if mapping.sheet_name and header.sheet_name:
        fields = template_fields(mapping.sheet_name, [header.sheet_name]) or {}
        found = {name: Said("", text, SHEET, 0) for name, text in fields.items()}
    for row, cells in header.above:
        for template in mapping.above:
            fields = template_fields(template, cells) or {}
            found |= {name: Said("", text, _STATED, row) for name, text in fields.items()}
    return found


def texts_above(header: Header, vocabulary: Vocabulary) -> Iterator[Said]:
    for row, cells in header.above:
        kind = title_kind(cells, vocabulary)
        for label, cell in labelled(cells):
            if not vocabulary.is_control(cell) and (prose := _SAMPLE_IN_PROSE.fullmatch(cell)):
                yield Said(label, cell, kind, row)
                label, cell = prose.groups()
                if not vocabulary.is_control(cell):
                    continue
            for part in name_and_time(cell):
                yield Said(label, part, kind, row)


def name_and_time(cell: str) -> list[str]:
    """
    >>> name_and_time("QC 1 3/16/2026 8:01"), name_and_time("QC 1")
    (['QC 1', '3/16/2026 8:01'], ['QC 1'])
    """
    if len(cell) < 200 and not is_time(cell):
        for space in re.finditer(r"[\s,]+(?=\d)", cell):
            if is_time(time := cell[space.end() :]):
                return [cell[: space.start()], time]
    return [cell]


def names_field(label: str, field: str) -> bool:
    found = common_field(label)
    return found is not None and found.field == field


def control_above(header: Header, vocabulary: Vocabulary) -> Said | None:
    """A control that is only mentioned, as in "Calibrated with: QC 1", is not the sample."""
    texts = [
        s for s in texts_above(header, vocabulary) if not hints.hints_at(s.label, hints.MENTION)
    ]
    samples = [s for s in texts if names_field(s.label, "control") and _about_a_sample(s)]
    if samples and not any(vocabulary.is_control(said.text) for said in samples):
        own = [s for s in texts if s.label and _about_a_sample(s) and s.row == samples[-1].row]
        return next((said for said in own if vocabulary.is_control(said.text)), samples[-1])
    return _one(header, samples or texts, vocabulary.is_control, "control")


def _about_a_sample(said: Said) -> bool:
    return hints.hints_at(said.label, hints.SAMPLE)


def analyte_above(header: Header, vocabulary: Vocabulary) -> Said | None:
    texts = list(texts_above(header, vocabulary))
    # Where one is labelled as the analyte, another may be its internal standard.
    named = [said for said in texts if names_field(said.label, "analyte")]
    if named and vocabulary.analytes and not any(vocabulary.analyte(s.text) for s in named):
        return None
    own = [said for said in texts if not hints.words_of(said.label) & {"istd", "internal", "is"}]
    return _one(header, named or own, vocabulary.analyte, "analyte")


def _one(
    header: Header, texts: list[Said], test: Callable[[str], object], what: str
) -> Said | None:
    found = [said for said in texts if test(said.text)]
    if found:  # a later title of the same kind, about something else, ends it
        kind, row = found[-1].kind, found[-1].row
        if kind and any(said.kind == kind and said.row > row for said in texts):
            return None
        found = [said for said in found if said.row == row or said.kind != kind]
    if len({folded(said.text) for said in found}) > 1:
        raise InputError(
            f"the lines above row {header.number} name both {found[0].text} and {found[-1].text}; "
            f'say which is the {what}, like above = "Name: {{{what}}}", for its source'
        )
    if found:
        return found[-1]
    return Said("", header.sheet_name, SHEET, 0) if test(header.sheet_name) else None


def bare_titles(header: Header, vocabulary: Vocabulary) -> dict[str, int]:
    """The row of each title that is a lone text with no label, and so may be any kind of name."""
    return {
        texts[0]: row
        for row, cells in header.above
        if len(texts := filled(cells)) == 1
        and not (title_kind(cells, vocabulary) or is_page_line((row, cells)) or is_time(texts[0]))
    }


def template_for(header: Header, said: Said, field: str) -> str:
    """The `above` that would take this field from such a title."""
    cells = next(cells for row, cells in header.above if row == said.row)
    mark = re.search(rf"{re.escape(said.label)}(\s*[:=])", " ".join(cells))
    return f'"{said.label}{mark[1] if mark else ""} {{{field}}}"'


def time_above(header: Header, vocabulary: Vocabulary, beside: Said | None = None) -> str | None:
    """Of several times, that in the line of `beside`, or else that which is labelled as one."""
    texts = [said for said in texts_above(header, vocabulary) if is_measured_at(said.label)]
    times = [said for said in texts if is_time(said.text)]
    times = [said for said in times if beside and said.row == beside.row] or times
    named = [s for s in times if names_field(s.label, "time") or names_field(s.label, "date")]
    found = list(dict.fromkeys(said.text for said in named or times))
    if len(found) > 1:
        raise InputError(
            f"the lines above row {header.number} hold the times {found[0]} and {found[1]}; "
            'say which counts, like above = "Measured: {time}", for its source'
        )
    clocks = [said.text for said in texts if CLOCK.fullmatch(said.text)]
    if found and len(clocks) == 1 and ":" not in found[0] and _is_clock_label(texts, clocks[0]):
        return joined(found[0], clocks[0])
    return found[0] if found else None


def _is_clock_label(texts: list[Said], clock: str) -> bool:
    labels = [said.label for said in texts if said.text == clock]
    return any(names_field(label, "time") or is_time(label) for label in labels)


def is_measured_at(label: str) -> bool:
    text = folded(label)
    other = hints.OTHER_DATE.search(text) and not names_field(label, "control")
    return not (other or hints.NOT_MEASURED_AT.search(text))


def unit_above(header: Header, vocabulary: Vocabulary, analyte: Said | None) -> str | None:
    """A unit that is labelled as one, or that follows the analyte's name."""
    if analyte and (unit := without_unit(analyte.text)[1]):
        return unit
    for said in reversed(list(texts_above(header, vocabulary))):
        follows = analyte is not None and said.label == analyte.text
        if is_unit(said.text) and (follows or names_field(said.label, "unit")):
            return said.text.strip("()[]")
    return None
