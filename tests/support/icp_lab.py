"""The ICP-MS lab as a new user has it: the config from `inspect`, and the file imported."""

import re
import subprocess

from tests.support.paths import public
from tests.support.process import labqc
from tests.support.real_labs import ICP
from tests.support.servers import program


def import_icp(folder, *, preset=True):
    """Returns the config's tables. Without the preset, nearly every series has actions."""
    tables = labqc("inspect", public(ICP)).stdout
    if not preset:
        tables = re.sub(
            r"(?m)^group = .*\n", "", re.sub(r"(?m)^preset = .*", "baseline = 25", tables)
        )
    folder.mkdir(exist_ok=True)
    (folder / "labqc.toml").write_text(tables)
    labqc("import", public(ICP), "-c", folder / "labqc.toml")
    return tables


def pages_of(pdf):
    said = subprocess.check_output([program("pdfinfo", "poppler-utils"), pdf], text=True)
    return int(re.search(r"Pages:\s+(\d+)", said)[1])
