"""The manual says nothing that the code or the tests do not have."""

import doctest
import re

import pytest

from tests.releases.record import public_names
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_named_tests_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", text(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    for path in re.findall(r"`(tests/[\w/.]+)`", text(page)):
        assert (ROOT / path).exists(), path


def test_the_notebook_example_runs():
    outcome = doctest.testfile(str(ROOT / "docs" / "getting-started.md"), module_relative=False)
    assert outcome.attempted
    assert not outcome.failed


def test_every_metric_and_setting_is_in_the_manual():
    words = set(re.findall(r"\w+", " ".join(map(text, PAGES))))
    named = (name.split() for name in public_names() if name.startswith(("metric", "config")))
    wanted = {name.rpartition(".")[2] for _, name in named if "_process_" not in name}
    assert wanted - words == set()
