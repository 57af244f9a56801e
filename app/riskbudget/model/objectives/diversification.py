"""The diversification is exp(-sum(s log s)) / count, for the assets' shares of risk s, none of which may be negative.

Parity gives 1. The numerator is the effective number of bets of Meucci, "Managing diversification" (2009), taken over
assets. With g the gradient of the risk R, H its Hessian, and s = x g / R, the negative entropy sum(s log s) has

    gradient  (v g + H (v x)) / R,    for v = log s less its mean under s,
    Hessian   that of the weighted share v's, at fixed v, plus J' diag(1 / s) J,

where J = (M - s g') / R is the shares' Jacobian and M = diag(g) + diag(x) H. A factor model keeps all of it low-rank.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.base import MET, Breach
from riskbudget.model.objectives.base import Curvature, Loss, Risk
from riskbudget.model.objectives.scale_free import ScaleFree, ScaleFreeLoss
from riskbudget.model.objectives.utility import RISK_AVERSION
from riskbudget.model.symmetric import Symmetric

if TYPE_CHECKING:
    from riskbudget.model.problem import Problem

_LEAST_SHARE = 1e-9  # below it s log s goes on as a parabola, so that a start may have negative shares


@dataclass(frozen=True, kw_only=True)
class Diversification(ScaleFree):
    count: int  # of the assets that are not excluded
    stated_aversion: float = 1.0  # it changes no answer, but stored fingerprints hold it

    def value(self, problem: Problem, x: Array, risk: Array | float, contributions: Array) -> Array:
        shares = np.maximum(contributions / contributions.sum(axis=-1, keepdims=True), TINY)
        evenness: Array = np.exp(-np.vecdot(shares, np.log(shares))) / self.count
        return evenness

    def loss(self, problem: Problem) -> Loss:
        return _NegativeEntropy(problem)

    def gap_scale(self, problem: Problem, value: float, active_volatility: float, volatility: float) -> float:
        return value if value > 0 else 1.0

    def fingerprint(self) -> dict[str, ArrayLike]:
        return {RISK_AVERSION: self.stated_aversion, "diversification": []}

    def per_loss(self, value: float) -> float:
        return value

    def breaches(self, assets: tuple[str, ...], shares: Array) -> list[Breach]:
        return [
            Breach.of_range("objective", f"the share of {assets[i]!r}", shares[i], 0.0, np.inf)
            for i in np.flatnonzero(shares < -MET)
        ]


class _NegativeEntropy(ScaleFreeLoss):
    def value(self, risk: Risk) -> float:
        shares = risk.shares
        kept = np.maximum(shares, _LEAST_SHARE)
        below = shares - kept
        return float(shares @ np.log(kept) + below.sum() + below @ below / (2 * _LEAST_SHARE)) + super().value(risk)

    def gradient(self, risk: Risk) -> Array:
        return self._share_gradient(risk, self._slopes(risk)) + super().gradient(risk)

    def curvature(self, risk: Risk) -> Curvature:
        x, total, shares = risk.active, risk.total, risk.shares
        slopes = self._slopes(risk)
        hessian = self.measure.curvature(x, 1.0, np.zeros_like(x))
        of_total = risk.marginals + hessian.times(x)
        weights = 1 / (np.maximum(shares, _LEAST_SHARE) * total**2)
        across = risk.marginals * weights * shares + hessian.times(x * weights * shares)  # M' diag(weights) s
        beside_total = (weights @ shares**2) * of_total - 2 * across - 2 * self._share_gradient(risk, slopes) / total
        rest = _gram(risk.marginals, x, hessian, weights).plus_outer(beside_total, of_total)
        return Curvature(0.0, slopes / total, self._with_pull(rest))

    def _slopes(self, risk: Risk) -> Array:
        shares = risk.shares
        kept = np.maximum(shares, _LEAST_SHARE)
        slopes: Array = np.log(kept) + (shares - kept) / _LEAST_SHARE
        return slopes - float(slopes @ shares)

    def _share_gradient(self, risk: Risk, v: Array) -> Array:
        through_marginals: Array = self.measure.hessian_times(risk.active, (v * risk.active)[None])[0]
        return (v * risk.marginals + through_marginals) / risk.total


def _gram(marginals: Array, x: Array, hessian: Symmetric, weights: Array) -> Symmetric:
    """M' diag(weights) M, for M = diag(marginals) + diag(x) hessian."""
    if hessian.dense is not None or 2 * len(hessian.left) >= len(x):
        root = hessian.to_dense() * x[:, None]
        root[np.diag_indices(len(x))] += marginals
        root *= np.sqrt(weights)[:, None]
        return Symmetric.of_dense(root.T @ root)
    # M = diag(diagonal) + left' right
    diagonal = marginals + x * hessian.diagonal
    left = np.vstack([hessian.left, hessian.right]) * (x / 2)
    right = np.vstack([hessian.right, hessian.left])
    partner = 2 * left * (weights * diagonal) + (left * weights) @ left.T @ right
    return Symmetric(None, weights * diagonal**2, partner, right)
