"""The part of each budget's share that comes from factors, and its derivatives.

With exposures f = B'a and variance V = a'Sa, a weighted sum of the factors' shares is s = sum_j w_j f_j (Ff)_j / V.
Writing q for its numerator, the quotient rule gives

    gradient  (grad q - 2 s Sa) / V,        Hessian  (hess q - 2 s S - 2 (grad s)(Sa)' - 2 (Sa)(grad s)') / V.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.covariance import Covariance, Factors, variances
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True)
class FactorShares:
    covariance: Covariance
    factors: Factors
    weights: Array  # (budgets, k)

    def values(self, active: Array) -> Array:
        """For one portfolio or for one a row."""
        variance = variances(self.covariance, active)[..., None] + TINY
        return self.factors.contributions(active) @ self.weights.T / variance

    def jacobian(self, active: Array) -> Array:
        factors = self.factors
        of_numerator = (self.weights * (factors.marginal_loadings @ active)) @ factors.loadings
        of_numerator += (self.weights * (factors.loadings @ active)) @ factors.marginal_loadings
        cov_active = self.covariance.times(active)
        jacobian: Array = (of_numerator - 2 * np.outer(self.values(active), cov_active)) / (active @ cov_active)
        return jacobian

    def curvature(self, active: Array, multipliers: Array) -> Symmetric:
        """The Hessian of multipliers' values."""
        cov_active = self.covariance.times(active)
        factor = 2 / max(float(active @ cov_active), TINY)
        share = float(multipliers @ self.values(active))
        by_factor = multipliers @ self.weights
        used = np.flatnonzero(by_factor)
        hessian = self.covariance.weighted(np.full(len(active), -factor * share))
        hessian = hessian.plus_outer(
            factor * by_factor[used, None] * self.factors.loadings[used], self.factors.marginal_loadings[used]
        )
        return hessian.plus_outer(-2 * factor * multipliers @ self.jacobian(active), cov_active)
