"""Where an order has each field: as its source says, else as its maker does, else as is usual."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from labqc.alerts.settings import matches
from labqc.daemon.config.sources import AnalyserSource
from labqc.daemon.reading.analysers.segments import Row

# Of several places, the first that is not empty counts.
Places = Mapping[str, tuple[str, ...]]
Filter = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Standard:
    row: str  # the kind of segment that holds a result
    places: Places
    other_names: Places  # tried if the config lacks the first name
    control: Filter  # any of these marks a control
    patient: Filter  # and these a patient, whatever else is marked
    raw: Filter  # signals, targets and the like, which are no results
    order: tuple[str, ...]  # together they tell one order from another
    numbered: tuple[str, ...]  # with any of these, no later order is called the same
    status: tuple[str, ...]
    flags: str
    sent: str  # when the message was sent
    pending: frozenset[str]  # statuses
    unfit: Mapping[str, str]  # statuses, and what they say
    corrected: frozenset[str]


STANDARDS = {
    "astm": Standard(
        row="R",
        places={
            "control": ("O-3.1", "O-4.3", "O-4.1"),
            "analyte": ("R-3.4", "R-3.5", "R-3.2", "R-3.1"),
            "value": ("R-4",),
            "unit": ("R-5",),
            "time": ("R-13", "R-12", "O-23"),
            "operator": ("R-11.1",),
            "instrument": ("R-14.1", "H-5.1"),
        },
        other_names={"control": ("O-3.1",), "analyte": ("R-3.2",)},
        control={"O-12": ("Q",), "H-12": ("Q",)},
        patient={},
        raw={},
        order=("O-3", "O-4", "O-7"),
        numbered=("O-7",),
        status=("R-9", "O-26"),
        flags="R-7",
        sent="H-14",
        pending=frozenset("PI"),
        unfit={"X": "could not be done", "W": "suspect", "N": "rejected"},
        corrected=frozenset("C"),
    ),
    "hl7": Standard(
        row="OBX",
        places={
            "control": ("SPM-2.1", "SPM-2.2", "SAC-3.1", "OBR-3.1", "OBR-2.1"),
            "analyte": ("OBX-3.1", "OBX-3.2", "OBX-3.4"),
            "value": ("OBX-5",),
            "unit": ("OBX-6",),
            "time": ("OBX-19", "OBX-14", "OBR-7"),
            "lot": ("INV-16",),
            "operator": ("OBX-16.1",),
            "instrument": ("OBX-18.1", "MSH-3.1"),
        },
        other_names={
            "control": ("SPM-2.1", "SPM-2.2", "SAC-3.1", "INV-1.1", "INV-1.2"),
            "analyte": ("OBX-3.2",),
        },
        control={"SPM-11": ("Q",), "MSH-11": ("Q",), "INV-3": ("CO",), "MSH-16": ("2",)},
        patient={"SPM-11": ("P",)},
        raw={"OBX-3.4": ("S_OTHER", "S_RAW", "S_IMAGE")},
        order=("SPM-2", "SAC-3", "OBR-2", "OBR-3"),
        numbered=("OBR-2", "OBR-3"),
        status=("OBX-11", "OBR-25"),
        flags="OBX-8",
        sent="MSH-7",
        pending=frozenset("PIO"),
        unfit={"X": "could not be done", "D": "withdrawn", "W": "withdrawn"},
        corrected=frozenset("CDW"),
    ),
}


@dataclass(frozen=True)
class Maker:
    name: str
    sign: Filter  # all of these tell its orders
    places: Places
    raw: Filter = field(default_factory=dict)
    resends: bool = False  # what it has not counted as saved
    # Its orders have no rows. These fields of OBR have a component for each control in the run.
    for_each_control: tuple[int, ...] = ()


MAKERS = (
    Maker("Horiba Yumizen", {"O-16.1": ("CTRL",)}, {"control": ("O-16.3",), "lot": ("O-3.1",)}),
    Maker("Roche cobas c", {"H-11.1": ("RSUPL",)}, {"control": ("O-3.2", "O-3.1", "O-4.1")}),
    Maker(
        "Cepheid GeneXpert",
        {"H-5.2": ("GeneXpert",)},
        {"analyte": ("R-3.7", "R-3.4")},
        raw={"R-3.8": ("EndPt", "Delta Ct")},
        resends=True,
    ),
    Maker("Abbott ARCHITECT", {"H-5.1": ("ARCHITECT",)}, {}, raw={"R-3.11": ("P",)}),
    Maker("Abbott AxSYM", {"H-5.1": ("AxSYM",)}, {}, raw={"R-3.8": ("P",)}),
    Maker("Mindray BS", {"H-5.1": ("Mindr*",), "H-12": ("PR",)}, {"analyte": ("R-3.1",)}),
    Maker(
        "Roche cobas pure",
        {"MSH-3.1": ("cobas*",), "INV-3": ("CO",)},
        {"control": ("INV-1.2", "SPM-2.1"), "lot": ("INV-16", "SAC-10")},
    ),
    Maker(
        "Mindray BC",
        {"OBR-4.3": ("99MRC",), "MSH-11": ("Q", "T")},
        {"control": ("OBX[05001]-5", "OBR-3.1"), "analyte": ("OBX-3.2",), "lot": ("PID-3.1",)},
        raw={"OBR-4.1": ("00007", "00008"), "OBX-3.1": ("05001",)},  # means, and the level
    ),
    Maker(
        "Mindray BS",
        {"MSH-16": ("2",)},
        {
            "control": ("OBR-13",),
            "analyte": ("OBR-3",),
            "value": ("OBR-20",),
            "unit": ("OBR-21",),
            "time": ("OBR-6", "OBR-7"),
            "lot": ("OBR-14",),
            "instrument": ("MSH-4",),
        },
        for_each_control=(13, 14, 20),
    ),
)

_STAMP = re.compile(r"(\d{8})(\d{4}(?:\d\d(?:\.\d+)?)?)([+-]\d{4})?")


def fitting(row: Row, wanted: Filter) -> list[str]:
    """The places of a filter that the row fits."""
    return [
        place
        for place, patterns in wanted.items()
        if any(matches(patterns, text) for text in row.spellings(place))
    ]


def _is_by(maker: Maker, order: Row) -> bool:
    if maker.for_each_control and order.order.rows:
        return False
    return len(fitting(order, maker.sign)) == len(maker.sign)


class Layout:
    def __init__(self, source: AnalyserSource, order: Row) -> None:
        self.standard = standard = STANDARDS[source.type]
        makers = (each for each in MAKERS if _is_by(each, order))
        self.maker = maker = next(makers, None)
        self.raw = {**standard.raw, **(maker.raw if maker else {})}
        self.places = {**standard.places, **(maker.places if maker else {})}
        self.other_names = dict(standard.other_names)
        for name in (*source.constants, *source.fields):
            stated = source.fields.get(name)
            self.places[name] = (str(stated),) if stated else ()
            self.other_names[name] = ()

    def place(self, row: Row, name: str) -> str | None:
        """The one that gives a field for this row."""
        return next((p for p in self.places.get(name, ()) if any(row.components(p))), None)

    def text(self, row: Row, name: str) -> str:
        return next(filter(None, map(row.text, self.places.get(name, ()))), "")


def iso_time(text: str) -> str:
    """Any other text is left to the reader of cells.

    >>> iso_time("20260311090500-0500"), iso_time("11.03.2026")
    ('2026-03-11T09:05:00-05:00', '11.03.2026')
    """
    found = _STAMP.fullmatch(text)
    try:
        return (
            datetime.fromisoformat("{}T{}{}".format(*found.groups(""))).isoformat()
            if found
            else text
        )
    except ValueError:
        return text
