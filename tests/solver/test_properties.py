import pytest

from tests.support.properties import check_seed


@pytest.mark.parametrize("seed", range(40, 100))
def test_bounds_outcomes_and_certificates_hold_on_a_random_problem(seed):
    assert check_seed(seed)[1] == []
