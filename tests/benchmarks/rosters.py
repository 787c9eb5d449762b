"""The precision review on simulated rosters. The figures stand in docs/methods.md."""

from tests.benchmarks import Figure
from tests.support import rosters


def run(_folder, quick):
    windows = 20 if quick else 1000

    def percent(happens):
        return 100 * sum(happens(seed, 1 + seed % 2) for seed in range(windows)) / windows

    def named(**roster):
        return percent(lambda *s: rosters.operators(rosters.on_shifts(*s, **roster)).differ)

    errors = (rosters.error_of_s_i(rosters.with_stand_in(s, 1 + s % 2)) for s in range(windows))
    worst = 100 * max(map(abs, errors))
    what = f"with a stand-in, s_I against the results' SD: the worst of {windows:,} windows"
    yield Figure(what, f"{worst:.1f} %", "< 10 %", worst < 10)
    found = percent(lambda *s: rosters.operators(rosters.paired(*s, offset=1)).p < 0.01)
    yield Figure("a paired offset of one σ_r is found", f"{found:.1f} %", "≥ 90 %", found >= 90)
    half = 0.5 * 2**0.5
    for what, rate in {
        "equal operators on the same days are named": percent(
            lambda *s: rosters.operators(rosters.paired(*s, offset=0)).differ
        ),
        "equal operators on weekly shifts are named": named(labelled=True),
        "the same, with no calibration labels": named(labelled=False),
        "an unbiased lab with u = 0.5 σ_I is called biased": percent(
            lambda seed, _: rosters.is_called_biased(seed, half)
        ),
    }.items():
        yield Figure(what, f"{rate:.1f} %", "≤ 3 %", rate <= 3)
    unstated = percent(lambda seed, _: rosters.is_called_biased(seed, half, stated=False))
    yield Figure("the same, with no reference_uncertainty", f"{unstated:.1f} %")
    at_hand = percent(lambda *s: rosters.covers(*s)[0])
    in_general = percent(lambda *s: rosters.covers(*s)[1])
    yield Figure(
        "95 % intervals that hold, with three crossed operators: at hand, in general",
        f"{at_hand:.0f} %, {in_general:.0f} %",
    )
