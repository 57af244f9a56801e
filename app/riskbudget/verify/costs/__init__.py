"""The costs that the verifier knows, one a file. Each names the model's class in `checks`."""

from __future__ import annotations

from riskbudget.model.costs import base
from riskbudget.verify.costs.base import Cost
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.reading import require
from riskbudget.verify.registry import classes_in


def read_cost(term: base.Cost, covariance: Covariance) -> Cost:
    classes: dict[type, type[Cost]] = classes_in(__name__)
    require(type(term) in classes, f"the verifier does not know the kind of the cost {term.name!r}")
    return classes[type(term)].read(term, covariance)
