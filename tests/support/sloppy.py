"""A sloppy sender, and the truth that it garbles.

A lab checks each instrument now and then. A gross failure puts in doubt every time between the good
check before it and the good check after it. That is the whole model; the rest is how the checks
reach labqc. Left out is only what nobody could tell: a good check under another real instrument's
name, and a wrong time that has passed when the result arrives.

    python -m tests.support.sloppy FIRST LAST    runs those seeds
"""

import random
import sys
from collections import Counter
from dataclasses import dataclass

from labqc.daemon.config.times import iso
from labqc.daemon.lab.actions import incidents
from labqc.daemon.lab.actions.results import set_excluded
from labqc.daemon.service.jobs.watch import watch
from labqc.storage.alerting.incidents import open_incidents
from tests.support.labs import HOUR, LocalLab

MISHAPS = (
    *(
        "same set name",
        "no set name",
        "same id",
        "no id",
        "wrong unit",
        "off scale",
        "lost replicate",
    ),
    *("no lot", "lot typo", "no instrument", "instrument typo", "control typo", "ahead", "no time"),
    *(
        "late",
        "resent",
        "corrected",
        "misspelt correction",
        "excluded",
        "imported",
        "reload",
        "closed",
    ),
)


@dataclass
class Check:
    time: float
    instrument: str
    lot: str
    failed: bool
    mishaps: set


def in_doubt(checks, instrument, time):
    """The truth: the check before that time or the one after it failed."""
    own = [check for check in checks if check.instrument == instrument]
    before = [check for check in own if check.time <= time][-1:]
    after = [check for check in own if check.time > time][:1]
    return any(check.failed for check in before + after)


class History:
    """One control with its instruments, in a lab that may have had others before."""

    def __init__(self, lab, seed):
        self.lab, self.seed, self.chance = lab, seed, random.Random(seed)
        draw = self.chance
        self.control = f"control{seed}x"
        self.instruments = [f"icp-{seed}-{letter}" for letter in "ab"[: draw.choice([1, 2])]]
        self.lots = draw.choice([[None], ["L-1"], ["L-1", "L-2"]])
        self.replicates = draw.choice([1, 2])
        self.split, self.listed, self.afresh = (draw.random() < share for share in (0.5, 0.5, 0.2))
        self.renamed, self.late, self.sent = False, [], 0
        careful, sound = draw.random() < 0.15, draw.random() < 0.15
        self.checks, time = [], lab.now
        for turn in range(len(self.instruments) + draw.randint(2, 5)):
            time += draw.choice([0.2, 1, 3, 5, 20]) * HOUR
            first = turn < len(self.instruments)  # each instrument starts with a proper check
            self.checks.append(
                Check(
                    time=time,
                    instrument=self.instruments[turn] if first else draw.choice(self.instruments),
                    lot=draw.choice(self.lots),
                    failed=not (first or sound) and draw.random() < 0.35,
                    mishaps=set()
                    if first or careful
                    else set(draw.sample(MISHAPS, draw.randint(0, 3))),
                )
            )

    def tables(self):
        name = f"new-{self.control}" if self.renamed else self.control
        lines = [f"[controls.{name}]", 'unit = "mg/L"', f"replicates = {self.replicates}"]
        lines += ["sigma_r = 0.1", "sigma_i = 0.15", f"per_instrument = {str(self.split).lower()}"]
        lines += [f"restarts_numbering = {str(self.afresh).lower()}"]
        if self.renamed:
            lines.append(f'aliases = "{self.control}"')
        lines += [f"lots.{lot}.reference = 10" if lot else "reference = 10" for lot in self.lots]
        if self.listed:
            lines += [f'[instruments.{each}]\ncontrols = "{name}"' for each in self.instruments]
        return "\n".join(lines)

    def play(self):
        self.lab.reconfigure(self.tables())
        for check in self.checks:
            self.lab.now = check.time
            self._send(check)
            self.lab.now += 60
            self._people(check)
        for messages, alert in self.late:
            self.lab.send(*messages, alert=alert)
        self.lab.now += self.chance.choice([0.2, 5, 30]) * HOUR
        watch(self.lab)
        if self.chance.random() < 0.5:
            self._close_all()

    def wrong_answers(self, counts):
        """Asked just after each check, which is also just before the next of its instrument."""
        tidy = not any(check.failed or check.mishaps for check in self.checks)
        for check in self.checks:
            time = check.time + 120
            doubted = in_doubt(self.checks, check.instrument, time)
            if not (doubted or tidy):
                continue
            questions = [{"instrument": check.instrument}, {"control": self.control}]
            questions.append(questions[0] | questions[1])
            # By control, an instrument that has yet to make its first check is owed one.
            begun = time > self.checks[len(self.instruments) - 1].time
            names = self.chance.choice(questions if begun else questions[::2])
            answer = self.lab.gate(time, **names)
            counts["in doubt" if doubted else "tidy"] += 1
            if answer["release"] == doubted:
                yield f"seed {self.seed}, {names} at {iso(time)}: {answer}"

    def _send(self, check):
        mishaps, messages = check.mishaps, self._messages(check)
        corrections = []
        if mishaps & {"corrected", "misspelt correction"} and not mishaps & {"no id", "same id"}:
            corrections = [
                self._mistype(message, "misspelt correction" in mishaps) for message in messages
            ]
        parts = [messages, corrections]
        if "resent" in mishaps:
            parts.append(messages)
        if self.chance.random() < 0.2:
            parts.reverse()
        for part in filter(None, parts):
            if "late" in mishaps and not mishaps & {"ahead", "no time"}:
                self.late.insert(0, (part, "imported" not in mishaps))
            else:
                self.outcome = self.lab.send(*part, alert="imported" not in mishaps)
                if (
                    "excluded" in mishaps
                    and part is messages
                    and len(self.outcome.stored) > 1
                    and not corrections
                ):
                    set_excluded(self.lab, self.outcome.stored[0].id, True, "op-1", "a bubble")

    def _mistype(self, message, misspelt):
        """Give the message a wrong value that passes, and return its correction."""
        self.sent += 1
        target = f"{message['id']}?" if misspelt else message["id"]
        correction = message | {"id": f"fix{self.sent}", "corrects": target}
        message["value"] = 10.02
        return correction

    def _messages(self, check):
        draw, mishaps = self.chance, check.mishaps
        level = draw.choice([5, 15]) if check.failed else 10
        shared = {
            "control": self.control,
            "unit": "mg/L",
            "time": iso(check.time),
            "set": f"run{self.sent}",
            "lot": check.lot,
            "instrument": check.instrument,
        }
        for mishap, change in {
            "same set name": {"set": "run0"},
            "no set name": {"set": None},
            "wrong unit": {"unit": "ppm"},
            "no lot": {"lot": None},
            "lot typo": {"lot": (check.lot or "").replace("-", "") or None},
            "no instrument": {"instrument": None},
            "instrument typo": {"instrument": check.instrument.replace("-", "", 1)},
            "control typo": {"control": self.control.replace("control", "contrl")},
            "ahead": {"time": iso(check.time + draw.choice([1, 20, 24 * 365]) * HOUR)},
            "no time": {"time": None},
        }.items():
            if mishap in mishaps:
                shared |= change
        messages = []
        for replicate in range(1 if "lost replicate" in mishaps else self.replicates):
            self.sent += 1
            value = round(level + draw.uniform(-0.04, 0.04), 4)
            if check.failed and "off scale" in mishaps:
                value = "OVER"
            sent_id = f"r{replicate + 1 if 'same id' in mishaps else self.sent}"
            messages.append(
                shared | {"id": None if "no id" in mishaps else sent_id, "value": value}
            )
        return messages

    def _people(self, check):
        if "reload" in check.mishaps:
            self.renamed = True
            self.lab.reconfigure(self.tables())
        if "closed" in check.mishaps:
            self._close_all()

    def _close_all(self):
        with self.lab.db.read() as tx:
            found = open_incidents(tx)
        # Together, since closing one restarts sums, which may withdraw another.
        if failed := [incident.id for incident in found if incident.failed is not None]:
            incidents.close_together(self.lab, failed, "op-1", "not known", "none")


def run(seeds):
    """Every wrong answer, and how many questions of each kind were asked."""
    wrong, counts, seeds = [], Counter(), list(seeds)
    for start in range(0, len(seeds), 20):
        lab = LocalLab("")
        for seed in seeds[start : start + 20]:
            history = History(lab, seed)
            history.play()
            wrong += history.wrong_answers(counts)
            lab.now += HOUR
        lab.verify()
        lab.db.close()
    return wrong, counts


if __name__ == "__main__":
    found, asked = run(range(int(sys.argv[1]), int(sys.argv[2]) + 1))
    print(*found, f"{len(found)} wrong answers; asked: {dict(asked)}", sep="\n")
