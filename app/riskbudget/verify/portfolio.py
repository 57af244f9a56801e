"""The problem's definitions, written again for the verifier, and its way of reading numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.historical import HistoricalCVaR, Semideviation
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem

_RANGE = 1e80  # beyond it, or its inverse, products of a certificate's numbers could overflow or lose their digits


class Rejected(Exception):
    """A claim that does not hold."""


def require(holds: bool | np.bool_, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


def numbers(values: Any, size: int, least: float = -np.inf) -> Array:
    vector = np.array(values, dtype=float)
    sound = vector.shape == (size,) and (np.abs(vector) < _RANGE).all() and (vector >= least).all()
    require(sound, "a list of numbers has the wrong length, size or sign")
    return np.where(np.abs(vector) > 1 / _RANGE, vector, 0.0)


def volatilities(problem: Problem, x: Array) -> Array:
    sigma: Array = np.sqrt(np.maximum((x * problem.covariance.times(x)).sum(axis=-1), 0))
    return sigma


def volatility_tangent(problem: Problem, x: Array) -> Array:
    """An h with volatility(y) >= h'y for every y. The margin covers a variance that is mostly rounding."""
    margin = problem.size * np.finfo(float).eps * (np.abs(x) @ np.sqrt(problem.covariance.diagonal)) ** 2
    return problem.covariance.times(x) / float(np.sqrt(volatilities(problem, x) ** 2 + margin))


def marginal_risk(problem: Problem, x: Array, scenario_weights: Any, exact: bool = True) -> Array:
    """A g with risk(y) >= g'y for every y, and risk(x) = g'x if `exact`."""
    measure = problem.measure
    if isinstance(measure, Elliptical):
        slope = problem.covariance.times(x) / volatilities(problem, x) if exact else volatility_tangent(problem, x)
        return measure.multiple * slope - measure.mean
    if isinstance(measure, Semideviation):
        short = np.maximum(measure.centred_losses @ x, 0)
        return short @ measure.centred_losses / float(np.sqrt(short @ short * (len(short) - 1)))
    if isinstance(measure, HistoricalCVaR):
        loss, tail = measure.losses @ x, (1 - measure.confidence) * len(measure.losses)
        q = numbers(scenario_weights, len(loss), least=0)
        cvar = np.sort(loss)[::-1] @ np.clip(tail - np.arange(len(loss)), 0, 1) / tail
        require(q.max() * tail <= 1 + 1e-10 and abs(q.sum() - 1) <= 1e-10, "the scenario weights are not a tail")
        require(not exact or q @ loss >= cvar - 1e-9 * np.abs(loss).max(), "the scenario weights miss the worst losses")
        return q @ measure.losses
    return measure.gradient(x)


def objectives(problem: Problem, x: Array, risk: Array | float) -> Array:
    return x @ problem.expected_returns - problem.risk_aversion * risk - np.abs(x - problem.current) @ problem.costs


def excess(problem: Problem, x: Array) -> Array:
    """For one portfolio or one a row: a least distance, in summed weight, from meeting all of the limits."""
    limits = problem.limits
    values = x @ limits.rows.T
    parts = [
        np.maximum(limits.lower - x, x - limits.upper).max(axis=-1),
        (
            np.maximum(limits.row_low - values, values - limits.row_high) / (np.abs(limits.rows).max(axis=1) + 1e-300)
        ).max(axis=-1, initial=-np.inf),
        (volatilities(problem, x) - limits.max_volatility) / np.sqrt(problem.covariance.diagonal.max()),
        np.abs(x).sum(axis=-1) - limits.max_gross,
        np.abs(x - problem.current).sum(axis=-1) - limits.max_turnover,
    ]
    worst: Array = np.max(parts, axis=0)
    return worst
