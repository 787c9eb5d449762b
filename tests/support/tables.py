"""Read a small table as the commands do, and check on the way that each item can be read again."""

import io
from pathlib import Path

from labqc.daemon.config.load import parse_config
from labqc.daemon.config.sources import UNAIDED
from labqc.daemon.config.times import iso
from labqc.daemon.reading.files import read_file
from labqc.daemon.reading.items import Reject
from labqc.daemon.reading.mapping.reading import Origin, Tally
from labqc.daemon.reading.messages import reread

NOW = 1800000000.0  # January 2027
CONTROLS = """
[controls.gold]
unit = "g/t"
replicates = 2
sigma_r = 0.12
[controls.till]
unit = "µg/L"
baseline = 25
aliases = ["Стандарт"]
pattern = 'till-\\d+'
analytes.Cu = {}
analytes.Zn = { aliases = ["zinc"] }
"""


def config_of(tables=CONTROLS):
    return parse_config(tables, Path("labqc.toml"))


def read(content, mapping="", tables=CONTROLS, name="export.csv", tally=None):
    config = config_of(f'{tables}\n[sources.lab]\ntype = "file"\n{mapping}')
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    source = config.sources["lab"] if mapping else UNAIDED
    items = list(read_file(config, source, file, Origin(name, name), NOW, tally or Tally()))
    check_reread(config, "lab", items)
    return items


def check_reread(config, source, items):
    for item in items:
        raw = item.raw if isinstance(item, Reject) else item.raw.encode()
        again = reread(config, source, raw, item.where, NOW)
        if isinstance(item, Reject):
            assert [one.cause for one in again] == [item.cause]
        else:
            assert again == [item]


def shown(items, *fields):
    """A reject's cause, or a result's value, or else these of its fields."""

    def cell(item, field):
        if field == "time":
            return item.time and iso(item.time)
        return item.series.label if field == "series" else getattr(item, field)

    def show(item):
        if isinstance(item, Reject):
            return item.cause
        cells = tuple(cell(item, field) for field in fields or ("value",))
        return cells if len(cells) > 1 else cells[0]

    return [show(item) for item in items]
