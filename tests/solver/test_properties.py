import pytest

from riskbudget.verify.proofs.branching.leaf import LeafChecker
from tests.support.properties import check_seed

SEEDS = range(40, 100)


@pytest.mark.parametrize("seed", SEEDS)
def test_bounds_outcomes_and_certificates_hold_on_a_random_problem(seed):
    assert check_seed(seed)[1] == []


def test_the_properties_fail_when_every_leafs_bound_is_too_low(monkeypatch, caplog):
    true_bound = LeafChecker.bound

    def lowered(checker, leaf, slabs):
        bound = true_bound(checker, leaf, slabs)
        return bound - 0.2 * abs(bound)

    monkeypatch.setattr(LeafChecker, "bound", lowered)
    assert any("disproved" in fault for seed in SEEDS for fault in check_seed(seed)[1])
    assert "passed the verifier" in caplog.text
    caplog.clear()


@pytest.mark.parametrize("seed", [242, 704, 1415, 1805, 4008, 8598, 9015, 9634])
def test_rare_problems_with_targets_positions_and_huge_limits(seed):
    assert check_seed(seed)[1] == []
