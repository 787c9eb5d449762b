import pytest

from tests.support.sloppy import run


@pytest.mark.parametrize("first", [0, 80])
def test_no_time_in_doubt_is_released_and_a_tidy_lab_always_is(first):
    wrong, asked = run(range(first, first + 80))
    assert wrong == []
    assert min(asked["in doubt"], asked["tidy"]) >= 5
