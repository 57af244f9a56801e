"""The limits that the verifier knows, one a file. To add one, subclass `Limit` and list it here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from riskbudget.model.limits import absolute_sums, base, bounds, norms, positions, rows
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.limits.absolute_sums import SumLimit
from riskbudget.verify.limits.base import Limit, UnknownLimit
from riskbudget.verify.limits.bounds import BoundsLimit
from riskbudget.verify.limits.norms import NormLimit
from riskbudget.verify.limits.positions import CountLimit, SizeLimit
from riskbudget.verify.limits.rows import RowLimit

# By exact type, since a subclass may mean something else.
_READERS: dict[type, Callable[[Any, Covariance], Limit]] = {
    bounds.WeightBounds: BoundsLimit.read,
    rows.Row: RowLimit.read,
    absolute_sums.AbsoluteSum: SumLimit.read,
    norms.Norm: NormLimit.read,
    positions.LeastPosition: SizeLimit.read,
    positions.PositionCount: CountLimit.read,
}


def read_limit(block: base.Limit, covariance: Covariance) -> Limit:
    reader = _READERS.get(type(block))
    return UnknownLimit(name=block.name) if reader is None else reader(block, covariance)
