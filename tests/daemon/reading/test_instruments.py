"""Real exports, each read by the config that `inspect` drafts for it."""

import io
from pathlib import Path

import pytest

from labqc.daemon.config.errors import InputError
from labqc.daemon.config.sources import MappingSettings
from labqc.daemon.reading.files import file_origin, read_file, source_of
from labqc.daemon.reading.inspection.report import first_draft
from labqc.daemon.reading.items import Reject, Result
from labqc.daemon.reading.mapping.reading import Tally
from tests.support.paths import public
from tests.support.tables import NOW, config_of, shown


def drafted(content, **settings):
    path, mapping = Path("export"), MappingSettings(**settings)
    config = config_of(first_draft(io.BytesIO(content), path, mapping, NOW).text)
    source = source_of(config, path, None)[1]
    items = read_file(config, source, io.BytesIO(content), file_origin(path), NOW, Tally())
    return config, list(items)


def export(name, **settings):
    return drafted(public(f"instruments/{name}").read_bytes(), **settings)[1]


def of(items, label, *fields):
    results = (item for item in items if isinstance(item, Result))
    return shown([r for r in results if r.series.label.startswith(label)], *fields)


def test_fiastar():
    items = export("foss_fiastar.csv")
    assert (of(items, "kontrole F"), of(items, "kontrole T")) == (["38", "37"], ["95", "96"])
    assert set(shown(items, "time")) == {"2015-05-14T15:46:14Z"}


def test_winescan():
    with pytest.raises(InputError, match="2 November 2005 or 11 February 2005"):
        export("foss_winescan_qc.csv")
    items = export("foss_winescan_qc.csv", dates="dmy")
    assert len(items) == 12 * 7
    assert of(items, "QC-001 Ethanol", "value", "time")[0] == ("14.23", "2005-11-02T13:33:00Z")
    sets = of(items, "QC-001 pH", "set")
    assert sets[::2] == sets[1::2]
    assert len(set(sets)) == 6


def test_seal():
    assert of(export("seal_aq2.csv"), "1ppm NH3") == ["1.1797", "1.2170"]


def test_arena():
    items = export("thermo_arena.csv")
    assert of(items, "qc-sugars", "value", "time")[0] == ("55.5998", "2014-11-10T22:26:31Z")
    assert len(of(items, "qc-sugars")) == 2
    # Of the 12 rows of qc-acdlm, one is a failed measurement with no value.
    assert len(of(items, "qc-acdlm")) == 11
    assert [item.cause for item in items if isinstance(item, Reject)] == ["value is missing"]


def test_gallery():
    values = of(export("thermo_gallery.tsv"), "rooi QC")
    assert (len(values), values[0]) == (6, "327.847")


def test_rigaku():
    items = export("rigaku_xrf.csv")
    assert of(items, "AMIS0299 Al2O3", "value", "time") == [("2.827", "2015-03-31T15:44:00Z")]
    assert (len(items), items[0].series.unit) == (35, "mass%")


def test_hach():
    items = export("hach_dr3900_utf16.csv")
    assert of(items, "DU-0001", "value", "time") == [("32.9", "2022-06-21T21:46:09Z")]
    assert items[0].series.unit == "mg/L"


def test_a_draft_has_the_controls_their_units_and_their_replicates():
    rows = [f"{name};{n};1,{n};2" for name in ("QC 1", "S-1", "QC 1") for n in (1, 2)]
    config, items = drafted("\n".join(["Sample;Rep;Cu (ppm);Fe [%]", *rows]).encode())
    specs = [(s.label, s.unit, s.plan.replicates) for s in config.catalog.stated()]
    assert specs == [("QC 1 Cu", "ppm", 2), ("QC 1 Fe", "%", 2)]
    assert of(items, "QC 1 Cu") == ["1.1", "1.2"] * 2


def test_text_of_the_file_stays_text_in_the_draft():
    config, items = drafted(b'control,value,unit\n"a""]\\ ${HOME}",1,${HOME}\n')
    assert [(s.control, s.unit) for s in config.catalog.stated()] == [('a"]\\ ${HOME}', "${HOME}")]
    assert shown(items) == ["1"]
