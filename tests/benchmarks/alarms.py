"""False and true actions under the preset "panel": simulated, and on real data."""

from itertools import product

from tests.benchmarks import Figure
from tests.support import real_labs
from tests.support.simulated import LEARNED, false_actions, runs_to_catch, trained

MODELS = {False: "independent", True: "correlated"}
SETS = {1: "single", 2: "duplicate"}
STATED = {
    "reference stated": ("reference",),
    "σ stated": ("sigma_m", "sigma_r"),
    "both stated": ("reference", "sigma_m", "sigma_r"),
}
LABS = {
    1: 200,
    43: 24,
    215: 20,
}  # of 100 days; a correlated lab has four runs a day, and half as many


def run(folder, quick):
    for series, replicates, correlated in product(LABS, SETS, MODELS):
        labs = 1 if quick else LABS[series] // (2 if correlated else 1)
        yield _held(
            f"{series} series, {SETS[replicates]}, {MODELS[correlated]}",
            false_actions(series, replicates, correlated, range(labs), 20 if quick else 100),
        )
    for (name, stated), replicates in product(STATED.items(), SETS):
        found = false_actions(43, replicates, False, range(1 if quick else LABS[43]), stated=stated)
        yield _held(f"43 series, {SETS[replicates]}, {name}", found)
    yield from _power(quick)
    yield from _real_data()


def _held(name, found):
    held, judged = found
    return Figure(
        f"stable runs with an action: {name}",
        f"{100 * held / judged:.2f} % of {judged:,}",
        "≤ 2 %",
        held <= 0.02 * judged,
    )


def _power(quick):
    labs, trials = (1, 10) if quick else (8, 50)
    for series, correlated, days in (
        (1, False, LEARNED),
        (43, False, LEARNED),
        (43, True, LEARNED),
        (43, False, 11),
        (43, False, 21),
    ):
        ready = [
            trained(series, 1, correlated, seed, days)
            for seed in range(labs * (5 if series == 1 else 1))
        ]
        for shift, everywhere in ((3, False), (4, False), (6, False), (2, True)):
            found = [
                runs_to_catch(lab, shift, everywhere, 1000 * i + seed)
                for i, lab in enumerate(ready)
                for seed in range(trials)
            ]
            at_once, in_three = (
                sum(0 < (runs or 0) <= most for runs in found) / len(found) for most in (1, 3)
            )
            target, met = "", None
            if (series, days) == (43, LEARNED) and shift == 6:
                target, met = "≥ 90 % at once", at_once >= 0.9
            elif (series, days) == (43, LEARNED) and everywhere:
                target, met = "≥ 75 % in three", in_three >= 0.75
            what = (
                f"{shift} SD in {'all' if everywhere else 'one'} of {series} series, "
                f"{MODELS[correlated]}, after {days - 1} days"
            )
            yield Figure(
                what,
                f"{100 * at_once:.0f} % at once, {100 * in_three:.0f} % in three runs",
                target,
                met,
            )


def _real_data():
    lab, answers = real_labs.icp_live()
    held, judged = real_labs.share_held(lab)
    yield Figure("ICP-MS: runs held", f"{held} of {judged}", "≤ 3 %", held <= 0.03 * judged)
    yes = sum(answer["release"] for answer in answers)
    yield Figure(
        "ICP-MS: the gate says yes after a control",
        f"{yes} of {len(answers)}",
        "≥ 90 %",
        yes >= 0.9 * len(answers),
    )
    for preset, stated in (("panel", False), ("panel", True), ("westgard", True)):
        lab, caught = real_labs.clinical_live(preset, stated)
        name = f"clinical, {preset}, {'stated' if stated else 'learned'}"
        held, judged = real_labs.share_held(lab)
        yield Figure(f"{name}: runs held", f"{held} of {judged}")
        yield Figure(
            f"{name}: over 5 stated SD, caught",
            f"{sum(caught)} of {len(caught)}",
            "all",
            all(caught),
        )
