"""The limits that the verifier knows, one a file. Each names the model's class in `checks`."""

from __future__ import annotations

from riskbudget.model.limits import base
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.limits.base import Limit, UnknownLimit
from riskbudget.verify.registry import classes_in


def read_limit(block: base.Limit, covariance: Covariance) -> Limit:
    own_class: type[Limit] = classes_in(__name__).get(type(block), UnknownLimit)
    return own_class.read(block, covariance)
