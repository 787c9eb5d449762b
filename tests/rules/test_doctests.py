import doctest
import importlib
import pkgutil

import labqc.rules


def test_every_example_in_the_library_gives_what_it_shows():
    found = pkgutil.walk_packages(labqc.rules.__path__, "labqc.rules.")
    outcomes = [doctest.testmod(importlib.import_module(module.name)) for module in found]
    assert sum(outcome.attempted for outcome in outcomes) > 15
    assert sum(outcome.failed for outcome in outcomes) == 0
