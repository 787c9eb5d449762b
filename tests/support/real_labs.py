"""Two real labs' control results, sent live as they were measured, with each incident closed at
once."""

import csv
from collections import defaultdict
from datetime import UTC, datetime
from itertools import groupby

from labqc.daemon.lab.actions.incidents import close
from labqc.daemon.lab.pipeline.intake import take
from labqc.daemon.reading.files import file_origin, read_file, source_of
from labqc.daemon.reading.mapping.reading import Tally
from labqc.daemon.reading.tables.opening import open_file
from labqc.storage.alerting.incidents import open_incidents
from tests.support.labs import LocalLab
from tests.support.paths import public
from tests.support.process import labqc

ICP = "instruments/geochem_icpms.xlsx"


def close_all(lab, cause="unknown", action="none"):
    with lab.db.read() as tx:
        actions = [each for each in open_incidents(tx) if each.severity == "action"]
    for incident in actions:
        close(lab, incident.id, "op-1", cause, action)


def share_held(lab):
    """Of the runs that had limits, how many are an action, and how many there are."""
    verdicts = [run["verdict"] for run in lab.export("runs") if run["checked"]]
    return verdicts.count("action"), len(verdicts)


def icp_live():
    """With the config that `inspect` writes. Returns the lab, and the gate's answer after each
    control that had limits."""
    path = public(ICP)
    lab, answers = LocalLab(labqc("inspect", path).stdout), []
    name, mapping = source_of(lab.config, path, None)
    with open_file(path) as file:
        results = list(read_file(lab.config, mapping, file, file_origin(path), lab.now, Tally()))
    for time, row in groupby(
        sorted(results, key=lambda result: result.time), lambda result: result.time
    ):
        lab.now = time + 1
        changes = take(lab, list(row), name).changes
        if any(new.checked for change in changes for _, new in change.pairs):
            answers.append(lab.gate(control=changes[0].series.control))
        lab.now += 1
        close_all(lab)
    return lab, answers


def _rows(name):
    with public(f"reference/{name}.csv").open() as file:
        return list(csv.DictReader(file))


def _epoch(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def _clinical_tables(preset, targets, stated):
    analytes = defaultdict(list)
    for (control, analyte), target in targets.items():
        figures = f"reference = {target['mean']}, sigma_i = {target['sd']}" if stated else ""
        analytes[control].append(f'analytes."{analyte}" = {{ {figures} }}')
    return "".join(
        f'[controls.{control}]\npreset = "{preset}"\ngroup = "chemistry"\n'
        + "\n".join(lines)
        + "\n"
        for control, lines in analytes.items()
    )


def clinical_live(preset, stated=True):
    """It has the lab's stated targets, or else learns. Returns the lab,
    and for each result over 5 stated SD from its target that had limits, whether it was an
    action."""
    changes = sorted(_rows("clinical_iqc_stated_targets"), key=lambda row: row["from"])
    targets = {(row["control"], row["analyte"]): row for row in reversed(changes)}
    lab, gross = LocalLab(_clinical_tables(preset, targets, stated)), []
    rows = sorted(_rows("clinical_iqc"), key=lambda row: row["time"])
    for time, together in groupby(enumerate(rows), lambda numbered: numbered[1]["time"]):
        lab.now = _epoch(time) - 0.5
        present = {(row["control"], row["analyte"]): row for row in changes if row["from"] <= time}
        if (targets | present) != targets:
            targets |= present
            lab.reconfigure(_clinical_tables(preset, targets, stated))
        lab.now += 0.6
        messages = [row | {"id": number, "set": str(number)} for number, row in together]
        lab.send(*messages)
        for row in messages:
            target = targets[row["control"], row["analyte"]]
            if abs(float(row["value"]) - float(target["mean"])) > 5 * float(target["sd"]):
                gross.append(row["set"])
        close_all(lab)
    sets = {judged["set"]: judged for judged in lab.export("sets")}
    return lab, [
        sets[name]["severity"] == "action" for name in gross if sets[name]["z"] is not None
    ]
