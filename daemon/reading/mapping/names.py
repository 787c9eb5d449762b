"""The names that columns commonly have, and the words that mark a row of statistics."""

import re
from functools import lru_cache
from typing import NamedTuple

from labqc.daemon.config.catalog import near
from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.cells.units import without_unit
from labqc.daemon.reading.tables.rows import Header
from labqc.rules.names import folded


class CommonField(NamedTuple):
    field: str
    rank: int  # of the column's name among that field's names; 0 is the likeliest


# The likeliest first. "Lot #" and "batch" are left out: in an instrument's export they name a
# reagent or a tray, and would split or merge series unasked.
_COMMON = {
    "id": "id resultid",
    "control": "control controlname controlid qc qcname qcid samplectrlid samplename sampleno "
    "sampleid sample samplenumber samplecode samplelabel solutionlabel specimen specimenid "
    "material kontrolle probe probenname échantillon muestra контроль проба образец label name",
    "analyte": "analyte analytename testname testshortname test parameter element component "
    "compound assay analyt paramètre показатель компонент элемент",
    "value": "value result finalresult resultvalue concentration conc measuredvalue reading "
    "measurement messwert ergebnis wert résultat valeur resultado valor результат значение "
    "концентрация",
    "unit": "unit units resultunit resultunits uom einheit unité unidad единица единицы едизм",
    "time": "time timestamp datetime dateandtime resultdateandtime resultdatetime resulttime "
    "analysistime measuredat analysedat analyzedat measurementtime acquisitiontime ts "
    "zeitstempel zeit uhrzeit heure hora время датаивремя",
    "date": "date resultdate analysisdate measurementdate dateanalysed dateanalyzed datum fecha "
    "дата",
    "set": "set setid",
    "replicate": "replicate replicateno rep repno повтор",
    "lot": "lot controllot qclot",
    "operator": "operator operatorid analyst technician user bediener оператор",
    "instrument": "instrument instrumentid analyser analyzer gerät прибор",
    "calibration": "calibration calibrationid",
    "corrects": "corrects",
}
_RANKS = {
    name: CommonField(field, rank)
    for field, names in _COMMON.items()
    for rank, name in enumerate(names.split())
}
COMMON_NAMES = tuple(_RANKS)
_REPLICATE = re.compile(r"(x|y|rep|replicate|values?|result|reading)([0-9]{1,4})")
_SUMMARY = re.compile(
    r"(mean|average|avg|median|sd|stddev|stdev|standarddeviation|rsd|mittelwert|moyenne|среднее|ско"
    r"|χ|σ)"
    r"|std|cv|min|minimum|max|maximum|range|count|number|n|sum|totals?|summe|итого"
)


@lru_cache(8192)
def plain_name(name: str) -> str:
    """Without case, unit, spaces and punctuation."""
    return re.sub(r"[\W_]", "", folded(without_unit(name[:200])[0]).replace("#", "no"))


def common_field(name: str) -> CommonField | None:
    """The field that a column of this name usually holds, and the name's rank for it."""
    return _RANKS.get(plain_name(name))


def replicate_name(name: str) -> tuple[str, int] | None:
    """The stem and number of a name such as x1."""
    found = _REPLICATE.fullmatch(plain_name(name))
    return (found[1], int(found[2])) if found else None


def is_summary(cell: str, *, surely: bool = False) -> bool:
    """`surely` leaves out words such as STD and Total, which may also describe a sample."""
    found = len(cell) < 30 and _SUMMARY.fullmatch(plain_name(cell))
    return bool(found and (found[1] or not surely))


def find_column(header: Header, wanted: str | int) -> int | None:
    """By position from 1, or by name in any case. Two columns of one name are an error."""
    if isinstance(wanted, int):
        return wanted - 1 if wanted <= len(header.names) else None
    for spelling in (str, folded, plain_name):
        key = spelling(wanted)
        found = [at for at, name in enumerate(header.names) if key and spelling(name) == key]
        if len(found) > 1:
            positions = " and ".join(str(at + 1) for at in found)
            raise InputError(f"columns {positions} are both {wanted!r}; name one by its position")
        if found:
            return found[0]
    return None


def missing_column(header: Header, wanted: str | int) -> InputError:
    hint = near(str(wanted), header.names) or f"; {listed_columns(header)}"
    return InputError(f"there is no column {wanted!r}{hint}")


def listed_columns(header: Header) -> str:
    names = [name[:40] for name in header.names if name]
    if not names:
        return "no header was found"
    if len(names) > 20:
        names = [*names[:20], "…"]
    return f"the columns are {', '.join(names)}"
