"""The first problems of each family in bench/silent_errors.py."""

import pytest

from hard_problems import FAMILIES
from hard_problems.problem import judge

PROBLEMS = 8


@pytest.mark.parametrize("name", FAMILIES)
def test_no_result_is_wrong_in_silence(name):
    outcomes = [judge(name, FAMILIES[name], index) for index in range(PROBLEMS)]
    assert [it.description for it in outcomes if it.miss > 1 and not it.flagged] == []
    flagged = [it.description for it in outcomes if it.flagged]
    assert len(flagged) <= 1, flagged
