"""Reads a relaxed solution as a mixture of portfolios, to see where the relaxation is loose.

The primal matrix Z is a second moment over z = (w, sigma). Scaled so that sum(w) has mean square 1, it has a mean, and
a covariance that is zero exactly when the relaxation is tight. The covariance's leading directions, measured in risk,
are the null directions of N. They are found by subspace iteration.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array, Indices
from riskbudget.solver.sdp.dual_problem import DualProblem
from riskbudget.solver.sdp.forms import FIRST_BOUND, SIGMA, first_slab_form
from riskbudget.solver.sdp.iterates import Relaxed

_DIRECTIONS = 5
_SWEEPS = 4
_OWN_RISK = 0.05  # a little of the assets' own variances keeps moves along a perfect hedge in sight
_INDEPENDENT = 1e-14  # of the largest eigenvalue
_DECIMALS = 8  # of a direction in a certificate
_USEFUL_SHARE = 0.15  # the widest spread is cut unless it does less than this of what another does for the budgets
_MOST_FORMS = 600  # whose products are looked at
_VIOLATED = 1e-3  # of the worst violation


@dataclass(frozen=True)
class Mixture:
    mean: Array
    spreads: Array  # (k, n + 1), the largest first: the covariance is about spreads' spreads
    loosest: Array  # the spread that the relaxation gains most from
    direction: Array  # the linear form that measures it

    @property
    def width(self) -> float:
        """The standard deviation of that form."""
        return float(np.linalg.norm(self.spreads @ self.direction))

    def points(self) -> list[Array]:
        mean, spread = self.mean[:-1], self.loosest[:-1]
        return [mean, mean + spread, mean - spread]


def read_mixture(dual: DualProblem, relaxed: Relaxed) -> Mixture | None:
    space = dual.space
    mean = relaxed.moments(np.append(np.ones(space.size), 0.0)[None])[0]
    mass = mean[:-1].sum()
    mean = mean / mass
    if not (mass > 0 and np.isfinite(mean).all()):
        return None
    variances = space.covariance.diagonal + 1e-3 * space.covariance.diagonal.mean()
    active = space.active(mean[:-1])
    variance = max(active @ space.covariance.times(active), mean[-1] ** 2)
    own = _OWN_RISK * variances * variance / max(variances @ active**2, variance / space.size)

    def in_risk(rows: Array) -> Array:
        return np.column_stack([space.covariance_times(rows[:, :-1]) + own * rows[:, :-1], rows[:, -1]])

    def covariance_times(forms: Array) -> Array:
        centred: Array = relaxed.moments(forms) / float(mass) - np.outer(forms @ mean, mean)
        return centred

    block = np.random.default_rng(0).standard_normal((min(_DIRECTIONS, space.size), space.size + 1))
    for _ in range(_SWEEPS):
        block = covariance_times(in_risk(block))
        if not np.isfinite(gram := in_risk(block) @ block.T).all():
            return None
        values, vectors = np.linalg.eigh(gram)
        if not (kept := values > _INDEPENDENT * values[-1]).any():
            return None
        block = vectors.T[kept] @ block / np.sqrt(values[kept, None])
    forms = in_risk(block)
    if not np.isfinite(moments := covariance_times(forms) @ forms.T).all():
        return None
    values, vectors = np.linalg.eigh(moments)
    spreads = (np.sqrt(np.maximum(values, 0))[:, None] * vectors.T @ block)[::-1]
    loosest = _most_useful(dual, relaxed.value.y, spreads)
    direction = in_risk(loosest[None])[0]
    if not direction.any():
        return None
    return Mixture(mean, spreads, loosest, np.round(direction / np.abs(direction).max(), _DECIMALS))


def _most_useful(dual: DualProblem, y: Array, spreads: Array) -> Array:
    """The widest spread; unless it is merely free, and another does far more to meet the budgets."""
    space, quadratics = dual.space, dual.quadratics
    multipliers = np.r_[0.0, y[dual.rows][1:]]
    w, sigma = spreads[:, :-1], spreads[:, -1]
    active = space.active(w)
    atoms = spreads @ quadratics.atom_forms.T
    effect = (active * (multipliers @ quadratics.weights)) @ space.covariance.times(active).T
    effect += np.outer(w @ (multipliers @ quadratics.linear), sigma)
    effect -= (atoms[:, ::2] * (multipliers @ quadratics.atom_weights)) @ atoms[:, 1::2].T
    values, vectors = np.linalg.eigh(effect + effect.T)
    spread: Array = vectors[:, 0] @ spreads if _USEFUL_SHARE * values[0] < min(effect[0, 0], 0) else spreads[0]
    return spread


def violated_pairs(dual: DualProblem, mixture: Mixture, most: int) -> Indices:
    """The products of two forms that the mixture makes most negative, and that the relaxation lacks."""
    forms = dual.numbered_forms
    bounds = np.arange(FIRST_BOUND, first_slab_form(dual.space))
    values = forms.values(np.vstack([mixture.mean, mixture.spreads]))
    spans = np.linalg.norm(values, axis=0)
    others = np.delete(np.arange(len(forms)), bounds)
    values[:, others] *= np.abs(mixture.spreads[:, :-1]).max() / np.maximum(spans[others], TINY)
    live = np.flatnonzero(spans > 0)
    live = np.sort(live[np.argsort(-np.linalg.norm(values[1:, live], axis=0))[:_MOST_FORMS]])
    products = np.triu(values[:, live].T @ values[:, live], 1)
    worst = np.argsort(products, axis=None)[: most + len(dual.pairs)]
    worst = worst[products.flat[worst] < _VIOLATED * min(products.min(), 0)]
    pairs = live[np.column_stack(np.unravel_index(worst, products.shape))]

    as_number = [len(forms), 1]
    present = np.r_[np.sort(dual.pairs) @ as_number, SIGMA * len(forms) + bounds]
    new: Indices = pairs[~np.isin(pairs @ as_number, present)]
    return new[:most]
