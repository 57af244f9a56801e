"""The catalogue is complete, and a limit is known by its entry and not by its name."""

from pkgutil import resolve_name
from typing import get_args

import pytest

import riskbudget
from riskbudget.model.catalogue.costs import COSTS
from riskbudget.model.catalogue.limits import LIMITS
from riskbudget.model.catalogue.measures import MEASURES
from riskbudget.schemas.problem import Constraints, MeasureSpec, parse_problem

PARITY = {"assets": ["a", "b"], "covariance": [[0.04, 0], [0, 0.01]], "budgets": "equal"}


def test_every_limit_and_measure_of_a_request_has_an_entry_whose_block_exists():
    assert {f"constraints.{name}" for name in Constraints.model_fields} <= {entry.path for entry in LIMITS}
    assert set(MEASURES) == set(get_args(MeasureSpec.model_fields["type"].annotation))
    for entry in (*LIMITS, *COSTS):
        assert entry.value_in(parse_problem(PARITY)) in (None, True, [])
    for entry in (*LIMITS, *COSTS, *MEASURES.values()):
        assert entry.block is None or isinstance(resolve_name(entry.block), type)


@pytest.mark.parametrize(("scale", "written"), [(1, "9.43%"), (1e4, "9.43")])
def test_a_remedy_writes_a_volatility_as_a_percentage_only_if_it_can_be_a_fraction(scale, written):
    covariance = [[0.04 * scale, 0], [0, 0.01 * scale]]
    result = riskbudget.solve(PARITY | {"covariance": covariance, "constraints": {"max_volatility": 0.01}})
    assert result.conflict.remedies[0].message == f"The least volatility with these budgets is {written}."


@pytest.mark.parametrize(
    "name", ["target_volatility", "max_tracking_error", "max_active_weight", "max_positions", "net_exposure"]
)
def test_a_linear_limit_is_the_same_under_the_name_of_a_limit_that_is_not_set(name):
    def solved(name, cap):
        return riskbudget.solve(PARITY | {"constraints": {"linear": [{"name": name, "assets": ["b"], "max": cap}]}})

    [remedy] = solved(name, 0.5).conflict.remedies
    assert (remedy.field, remedy.value) == ("constraints.linear.0.max", 0.667)
    assert "max_" not in " ".join(solved(name, 0.5).structured_message.fields)
    assert solved(name, 0.7).limits[0].model_dump() == solved("own", 0.7).limits[0].model_dump() | {"name": name}
