"""Covariance estimators for T returns of d assets, per period.

With X the returns less their means, and S = X'X / (T - 1):

sample                   S.
ledoit_wolf              (1 - a) C + a m I, where C = X'X / T, m = trace(C) / d and
                         a = min(1, sum_t |x_t x_t' - C|^2 / (T^2 |C - m I|^2))   (Ledoit and Wolf, 2004).
ledoit_wolf_correlation  The same for returns scaled to unit variance, then scaled back: S keeps its diagonal.
ewma                     sum_t w_t x_t x_t' / (1 - sum_t w_t^2), about the weighted mean. The weights sum to 1 and
                         halve every `half_life` rows into the past.
pca                      The largest `factors` eigenpairs of S, plus the diagonal that restores its variances.

NaN marks a return that an asset lacks. Each variance then uses the asset's own rows, and each correlation the rows
that its pair shares. Only NumPy is used, because a verifier must be able to repeat the estimate; the tests compare
with scikit-learn and pandas.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskbudget.model.arrays import Array, Mask

Estimator = Literal["ledoit_wolf", "ledoit_wolf_correlation", "sample", "ewma", "pca"]

DEFAULT_HALF_LIFE = 60.0
_CONSTANT = 1e-12  # a spread of returns this small is the rounding of a price ratio


@dataclass(frozen=True)
class Fit:
    covariance: Array
    shrinkage: float | None = None
    repaired: bool = False  # pairwise correlations contradicted each other


def fit(returns: Array, estimator: Estimator, half_life: float = DEFAULT_HALF_LIFE, factors: int = 1) -> Fit:
    """An asset whose return never varies is riskless, and no estimator lends it a variance."""
    risky = np.fmax.reduce(returns) - np.fmin.reduce(returns) > _CONSTANT
    covariance = np.zeros((len(risky), len(risky)))
    if not risky.any():
        return Fit(covariance)
    returns, shrinkage = returns if risky.all() else returns[:, risky], None
    ages = np.arange(len(returns))[::-1]
    # The floor keeps an asset that was last seen long ago from having no weight at all.
    weights = np.maximum(0.5 ** (ages / half_life), 1e-100) if estimator == "ewma" else np.ones(len(ages))
    matrix, repaired = _weighted_covariance(returns, weights)
    if estimator == "ledoit_wolf":
        rows = np.sum(~np.isnan(returns), axis=0)
        matrix = _rescaled(matrix, np.sqrt((rows - 1) / rows))
        shrinkage = _shrinkage(returns)
        matrix = (1 - shrinkage) * matrix + shrinkage * np.diag(matrix).mean() * np.eye(len(matrix))
    elif estimator == "ledoit_wolf_correlation":
        shrinkage = _shrinkage(returns / np.sqrt(np.diag(matrix)))
        matrix = (1 - shrinkage) * matrix + shrinkage * np.diag(np.diag(matrix))
    elif estimator == "pca":
        values, vectors = np.linalg.eigh(matrix)
        common = (vectors[:, -factors:] * values[-factors:]) @ vectors[:, -factors:].T
        matrix = common + np.diag(np.maximum(np.diag(matrix) - np.diag(common), 0))
    covariance[np.ix_(risky, risky)] = (matrix + matrix.T) / 2
    return Fit(covariance, shrinkage, repaired)


def _weighted_covariance(returns: Array, weights: Array) -> tuple[Array, bool]:
    """A history can be large, so one copy of it is made, and changed in place."""
    seen = ~np.isnan(returns)
    totals = np.einsum("t,ti->i", weights, seen)
    unbiased = 1 / np.maximum(1 - np.einsum("t,ti->i", weights**2, seen) / totals**2, 1e-12)
    weighted = np.where(seen, returns, 0.0)
    weighted -= weights @ weighted / totals
    weighted *= seen
    weighted *= np.sqrt(weights)[:, None]
    products = weighted.T @ weighted
    if seen.all():
        return products * unbiased[0] / totals[0], False
    variances = unbiased * np.diag(products) / totals
    squares = np.square(weighted, out=weighted)
    shared = np.sqrt(squares.T @ seen)  # [i, j]: the size of asset i over the rows that j has too
    sizes = shared * shared.T
    correlation = np.divide(products, sizes, out=np.eye(len(sizes)), where=sizes > 0)
    correlation, repaired = _consistent(correlation)
    return _rescaled(correlation, np.sqrt(variances)), repaired


def _consistent(correlation: Array) -> tuple[Array, bool]:
    """A negative eigenvalue measures the noise. Raising the small ones to 0 would invent riskless hedges."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] > -1e-12:
        return correlation, False
    raised = (vectors * np.maximum(values, np.minimum(-values[0], 0.01))) @ vectors.T
    return _rescaled(raised, 1 / np.sqrt(np.diag(raised))), True


def _rescaled(matrix: Array, scale: Array) -> Array:
    return matrix * np.outer(scale, scale)


def _shrinkage(returns: Array) -> float:
    """Ledoit and Wolf's intensity, each entry's sampling variance taken over the rows that its pair shares."""
    seen = ~np.isnan(returns)
    rows = len(seen) if seen.all() else np.maximum(_shared_rows(seen), 1)
    centred = np.where(seen, returns, 0.0)
    centred -= centred.sum(axis=0) / seen.sum(axis=0)
    centred *= seen
    centred /= max(centred.max(), -centred.min())
    moments = centred.T @ centred / rows
    squares = np.square(centred, out=centred)
    noise = np.sum((squares.T @ squares / rows - moments**2) / rows)
    distance = np.sum((moments - np.diag(moments).mean() * np.eye(len(moments))) ** 2)
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0


def _shared_rows(seen: Mask) -> Array:
    ones = seen.astype(float)
    counts: Array = ones.T @ ones
    return counts
