"""Reads a relaxed solution as a mixture of portfolios, to see where it cheats.

The primal matrix Z is a second moment over z = (x, sigma). Scaled so that sum(x) has mean square 1, it has a mean, and
a covariance that is zero exactly when the relaxation is tight. The covariance's leading directions, measured in risk,
are the null directions of N.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.solver.relaxation import Relaxation
from riskbudget.solver.relaxed import Relaxed
from riskbudget.verify.forms import FIRST_BOUND, SIGMA

_DIRECTIONS = 5
_SWEEPS = 4


@dataclass(frozen=True)
class Mixture:
    mean: Array
    spreads: Array  # (k, d + 1), the largest first: the covariance is about spreads' spreads
    cheat: Array  # the spread that the relaxation gains most from
    across: Array  # the linear form that measures it

    @property
    def width(self) -> float:
        """The standard deviation of that form."""
        return float(np.linalg.norm(self.spreads @ self.across))

    def starts(self) -> list[Array]:
        mean, spread = self.mean[:-1], self.cheat[:-1]
        return [mean, mean + spread, mean - spread]


def read_mixture(relaxation: Relaxation, relaxed: Relaxed) -> Mixture | None:
    covariance, size = relaxation.problem.covariance, relaxation.problem.size
    mean = relaxed.moments(np.append(np.ones(size), 0.0)[None])[0]
    mass = mean[:-1].sum()
    mean = mean / mass
    if not (mass > 0 and np.isfinite(mean).all()):
        return None
    # A little of the variances keeps moves along a perfect hedge in sight.
    variances, x = covariance.diagonal + 1e-3 * covariance.diagonal.mean(), mean[:-1]
    own = 0.05 * variances * max(x @ covariance.times(x), mean[-1] ** 2) / (variances @ x**2)

    def in_risk(rows: Array) -> Array:
        return np.column_stack([covariance.times(rows[:, :-1]) + own * rows[:, :-1], rows[:, -1]])

    def spread(forms: Array) -> Array:
        centred: Array = relaxed.moments(forms) / float(mass) - np.outer(forms @ mean, mean)
        return centred

    block = np.random.default_rng(0).standard_normal((min(_DIRECTIONS, size), size + 1))
    for _ in range(_SWEEPS):
        block = spread(in_risk(block))
        values, vectors = np.linalg.eigh(in_risk(block) @ block.T)
        kept = values > 1e-14 * values[-1]
        if not kept.any():
            return None
        block = vectors.T[kept] @ block / np.sqrt(values[kept, None])
    forms = in_risk(block)
    values, vectors = np.linalg.eigh(spread(forms) @ forms.T)
    spreads = (np.sqrt(np.maximum(values, 0))[:, None] * vectors.T @ block)[::-1]
    cheat = _most_useful(relaxation, relaxed.value.y, spreads)
    across = in_risk(cheat[None])[0]
    return Mixture(mean, spreads, cheat, np.round(across / np.abs(across).max(), 8)) if across.any() else None


def _most_useful(relaxation: Relaxation, y: Array, spreads: Array) -> Array:
    """The widest spread; unless it is merely free, and another does far more to meet the budgets."""
    multipliers, x, sigma = y[relaxation.rows][1:], spreads[:, :-1], spreads[:, -1]
    effect = (x * (multipliers @ relaxation.row_weights[1:])) @ relaxation.problem.covariance.times(x).T
    effect += np.outer(x @ (multipliers @ relaxation.row_linear[1:]), sigma)
    values, vectors = np.linalg.eigh(effect + effect.T)
    spread: Array = vectors[:, 0] @ spreads if 0.15 * values[0] < min(effect[0, 0], 0) else spreads[0]
    return spread


def violated_pairs(relaxation: Relaxation, mixture: Mixture, most: int) -> Indices:
    """The products of two forms that the mixture makes most negative, and that the relaxation lacks."""
    forms, size = relaxation.forms, relaxation.problem.size
    points = np.vstack([mixture.mean, mixture.spreads])
    on_basis = np.hstack([points[:, :-1], points[:, :-1] @ forms.rows.T])
    values = (
        forms.slope * on_basis[:, forms.index]
        + np.outer(points[:, :-1].sum(axis=1), forms.offset)
        + np.outer(points[:, -1], forms.sigma)
    )
    spans, of_asset = np.linalg.norm(values, axis=0), np.zeros(len(forms.index), dtype=bool)
    of_asset[FIRST_BOUND : FIRST_BOUND + 2 * size] = True
    values[:, ~of_asset] *= np.abs(mixture.spreads[:, :-1]).max() / np.maximum(spans[~of_asset], 1e-300)
    live = np.flatnonzero(spans > 0)
    live = np.sort(live[np.argsort(-np.linalg.norm(values[1:, live], axis=0))[:600]])
    products = np.triu(values[:, live].T @ values[:, live], 1)
    count = len(forms.index)
    present = {
        *(np.sort(relaxation.pairs) @ [count, 1]).tolist(),
        *(SIGMA * count + FIRST_BOUND + np.arange(2 * size)).tolist(),
    }
    worst = np.argsort(products, axis=None)[: most + len(relaxation.pairs)]
    worst = worst[products.flat[worst] < 1e-3 * min(products.min(), 0)]
    pairs = live[np.column_stack(np.unravel_index(worst, products.shape))]
    new: Indices = pairs[np.array([code not in present for code in (pairs @ [count, 1]).tolist()], dtype=bool)]
    return new[:most]
