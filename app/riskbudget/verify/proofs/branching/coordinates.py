"""Coordinates w that sum to 1, so that any constant c can be written c * sum(w), and every term is homogeneous.

If the net exposure is one number, w = x + shift with shift = (1 - net) / d. Otherwise w = (x, 1 - sum(x)), and the last
entry is cash. Either way the active weights are the first d entries of w - origin * sum(w), and sigma is their
volatility.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.absolute_sums import MAX_GROSS
from riskbudget.verify.limits.absolute_sums import SumLimit
from riskbudget.verify.limits.norms import NormLimit
from riskbudget.verify.proofs.box import implied_box
from riskbudget.verify.rounding import EASE, ROUNDING, down, exact_sum, up
from riskbudget.verify.statement import Statement


class Coordinates:
    def __init__(self, statement: Statement) -> None:
        net = statement.fixed_net
        self.statement = statement
        self.assets = statement.size
        self.size = self.assets + (net is None)
        self.shift = 0.0 if net is None else (1 - net) / self.assets
        self.origin = statement.origin + self.shift  # on the d assets
        self.origin_sizes = np.abs(statement.origin) + abs(self.shift)
        lower, upper = implied_box(statement)
        self.lower = down(lower + (self.shift - ROUNDING * abs(self.shift)))
        self.upper = up(upper + (self.shift + ROUNDING * abs(self.shift)))

    def padded(self, values: Array) -> Array:
        """A vector over the assets, or one a row, with a zero for any cash."""
        if self.size == self.assets:
            return values
        return np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)

    def constant_of(self, slopes: Array, centre: Array, *constants: float) -> tuple[float, float]:
        """The c with slopes'(x - centre) + sum(constants) = slopes'w + c, and what its terms add up to in size."""
        terms = np.concatenate([-slopes * centre, -slopes * self.shift, constants])
        return exact_sum(terms[terms != 0]), float(np.abs(terms).sum())

    def is_on_sigma(self, norm: NormLimit) -> bool:
        return np.array_equal(norm.centre, self.statement.origin)

    def largest_sigma(self) -> float:
        """The least of three caps: from the box, from the gross exposure, and from the limits on sigma itself."""
        statement, assets = self.statement, self.assets
        volatilities = statement.covariance.volatilities + TINY  # or a riskless asset with no bound gives 0 * inf
        farthest = np.maximum(self.origin - self.lower[:assets], self.upper[:assets] - self.origin)
        gross = 1 - 2 * np.minimum(self.lower, 0).sum()
        for limit in statement.limits_of(SumLimit):
            if limit.name == MAX_GROSS:
                gross = min(gross, limit.high + assets * abs(self.shift))
        caps = [
            farthest @ volatilities,
            (gross + np.abs(self.origin).sum()) * volatilities.max(),
            *(norm.high for norm in statement.limits_of(NormLimit) if self.is_on_sigma(norm)),
        ]
        return float(min(caps)) * (1 + EASE)
