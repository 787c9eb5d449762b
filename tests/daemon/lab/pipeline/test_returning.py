import pytest

from labqc.storage.qc.versions import find_versions
from tests.support.labs import LocalLab

WHOLE = "[controls.ash]\nbaseline = 4\nreplicates = 2\n"


def plan(lab):
    with lab.db.read() as tx:
        return find_versions(tx)[-1].version.plan


@pytest.fixture
def learned():
    lab = LocalLab(WHOLE)
    for low in (10.0, 10.2, 9.9, 10.1):
        lab.measure("ash", low, round(low + 0.1, 1))
    assert not plan(lab).unlearned
    yield lab
    lab.verify()


@pytest.mark.parametrize(
    "slip", ["", "baseline = 4", "baseline = 2", "replicates = 2\nreference = 3\nsigma_r = 1"]
)
def test_settings_that_come_back_bring_their_limits_back(learned, slip):
    before = plan(learned)
    learned.reconfigure(f"[controls.ash]\n{slip}")
    learned.measure("ash", 50, 52)
    learned.reconfigure(WHOLE + "cusum_h = 5")
    assert (plan(learned).limit_settings, plan(learned).cusum_h) == (before.limit_settings, 5)
    learned.measure("ash", 12, 12.1)
    assert "mean.action" in learned.export("sets")[-1]["signals"]


def test_settings_that_were_never_there_are_learned_anew(learned):
    learned.reconfigure(WHOLE.replace("= 2", "= 3"))
    assert plan(learned).unlearned
