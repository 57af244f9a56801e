"""The problem in homogeneous coordinates: each portfolio is a point w with sum(w) = 1.

The relaxation needs every quantity to be a quadratic form, so it writes each constant c as c * sum(w). This module is
the only place that knows how w comes from the weights x:

    a fixed net exposure     w = x + (1 - net) / d
    any other                w = (x, 1 - sum(x)), with cash as one more asset

The active weights are then the linear map a = w - origin * sum(w), which this module calls T. Their volatility sigma is
one more variable, and with it the risk k * sigma - m'a and the objective are linear in z = (w, sigma).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.absolute_sums import MAX_GROSS, AbsoluteSum
from riskbudget.model.limits.base import HUGE
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric

EASE = 1e-11  # each limit is widened by this, as the verifier widens it, which also leaves an equation an interior
_SAME_SUM = 1e-6


class Slab(NamedTuple):
    """low <= direction'(w, sigma) <= high."""

    direction: Array
    low: float
    high: float


@dataclass(frozen=True)
class Trades:
    """What a cap on sum(abs(x - centre)) allows, given the net exposure."""

    limit: str
    centre: Array  # in w, for the d assets
    bought: float
    sold: float


class Homogeneous:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        net = problem.limits.fixed_net
        self.has_cash = net is None
        self.shift = 0.0 if net is None else (1 - net) / problem.size
        self.size = problem.size + self.has_cash
        self.covariance = problem.covariance.with_cash() if self.has_cash else problem.covariance
        self.origin = self.padded(problem.origin + self.shift)
        self.is_plain = not self.origin.any()  # then T is the identity

    @property
    def has_riskless_point(self) -> bool:
        """Whether active weights of zero, which are the benchmark or cash alone, are among the points w."""
        return self.has_cash or abs(self.origin.sum() - 1) < _SAME_SUM

    def padded(self, values: Array, for_cash: float = 0.0) -> Array:
        """Values by asset, on the last axis, with an entry for cash if it has one."""
        if not self.has_cash:
            return values
        return np.concatenate([values, np.full((*values.shape[:-1], 1), for_cash)], axis=-1)

    def point(self, x: Array) -> Array:
        return self.padded(x + self.shift, 1 - float(x.sum()))

    def weights(self, w: Array) -> Array:
        return w[: self.problem.size] - self.shift

    def active(self, w: Array) -> Array:
        """Tw, for one point or for one a row."""
        return w if self.is_plain else w - w.sum(axis=-1, keepdims=True) * self.origin

    def pulled_back(self, forms: Array) -> Array:
        """Linear forms in the active weights, as forms in w."""
        return forms if self.is_plain else forms - (forms @ self.origin)[..., None]

    def covariance_times(self, w: Array) -> Array:
        """T'STw."""
        return self.pulled_back(self.covariance.times(self.active(w)))

    def weighted(self, v: Array) -> Symmetric:
        """The matrix in w of the form sum_i v_i a_i (Sa)_i."""
        matrix = self.covariance.weighted(v)
        if self.is_plain:
            return matrix
        at_origin = matrix.times(self.origin)
        return matrix.plus_outer(at_origin @ self.origin - 2 * at_origin, np.ones(self.size))

    def weighted_gradients(self, rows: Array, w: Array) -> Array:
        """The gradient in w of that form, for each of several v."""
        active = self.active(w)
        return self.pulled_back(rows * self.covariance.times(active) + self.covariance.times(rows * active))

    @cached_property
    def multiple(self) -> float:
        assert self.problem.measure.elliptical is not None
        return self.problem.measure.elliptical.multiple

    @cached_property
    def mean(self) -> Array:
        assert self.problem.measure.elliptical is not None
        return self.padded(self.problem.measure.elliptical.mean)

    @cached_property
    def gain(self) -> Array:
        """The utility before its kinks, as coefficients of z."""
        utility = self.problem.utility
        of_active = self.padded(utility.returns) + utility.risk_aversion * self.mean
        return np.append(self.pulled_back(of_active) + utility.base_return, -utility.risk_aversion * self.multiple)

    @cached_property
    def stated_box(self) -> tuple[Array, Array]:
        limits = self.problem.limits
        lower = self.padded(limits.lower + self.shift, 1 - limits.net.high)
        upper = self.padded(limits.upper + self.shift, 1 - limits.net.low)
        return _unless_huge(lower, -np.inf), _unless_huge(upper, np.inf)

    @cached_property
    def trades(self) -> list[Trades]:
        net, found = self.problem.limits.net, []
        for limit in self.problem.limits.of_type(AbsoluteSum):
            held = float(limit.centre.sum())
            bought = (limit.high + net.high - held) / 2
            sold = (limit.high - net.low + held) / 2
            if self.has_cash:
                bought, sold = min(bought, limit.high), min(sold, limit.high)
            if limit.high < HUGE:
                found.append(Trades(limit.name, limit.centre + self.shift, bought + EASE, sold + EASE))
        return found

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The weight bounds, tightened by the capped sums and then by sum(w) = 1."""
        lower, upper = self.stated_box
        for trades in self.trades:
            lower = np.maximum(lower, self.padded(trades.centre - trades.sold, -np.inf))
            upper = np.minimum(upper, self.padded(trades.centre + trades.bought, np.inf))
        if np.isfinite(lower).all():
            upper = np.minimum(upper, 1 - lower.sum() + lower)
        if np.isfinite(upper).all():
            lower = np.maximum(lower, 1 - upper.sum() + upper)
        return lower - EASE, upper + EASE

    @cached_property
    def centred_norms(self) -> list[Norm]:
        """The limits on sigma itself."""
        return [norm for norm in self.problem.limits.of_type(Norm) if np.array_equal(norm.centre, self.problem.origin)]

    @cached_property
    def off_centre_norms(self) -> list[Norm]:
        """Such as a cap on the portfolio's own volatility, beside a benchmark."""
        centred = {norm.name for norm in self.centred_norms}
        return [norm for norm in self.problem.limits.of_type(Norm) if norm.name not in centred]

    @cached_property
    def largest_volatility(self) -> float:
        assets = self.problem.size
        lower, upper = self.box
        own = np.sqrt(self.problem.covariance.diagonal) + TINY
        reach = np.maximum(self.origin - lower, upper - self.origin)[:assets]
        gross = 1 - 2 * np.minimum(lower, 0).sum()
        for limit in self.problem.limits.of_type(AbsoluteSum):
            if limit.name == MAX_GROSS:
                gross = min(gross, limit.high + assets * abs(self.shift))
        caps = [reach @ own, (gross + np.abs(self.origin).sum()) * own.max(), *(n.high for n in self.centred_norms)]
        return float(min(caps)) * (1 + EASE) if min(caps) < HUGE * own.max() else np.inf

    @cached_property
    def slabs(self) -> list[Slab]:
        """The linear limits, and then any target for sigma."""
        slabs = []
        for row in self.problem.limits.rows:
            constant = row.offset - self.shift * row.coefficients.sum()
            low = row.low if row.low > -HUGE * row.unit else -np.inf
            high = row.high if row.high < HUGE * row.unit else np.inf
            slabs.append(Slab(np.append(self.padded(row.coefficients), 0.0), low - constant, high - constant))
        sigma = np.append(np.zeros(self.size), 1.0)
        return slabs + [Slab(sigma, norm.low, norm.high) for norm in self.centred_norms if np.isfinite(norm.low)]

    def ball(self, trades: Trades) -> Symmetric:
        """The matrix of |x - centre|^2 - bought^2 - sold^2, which no portfolio within the cap makes positive."""
        centre = self.padded(trades.centre)
        with_sum = centre @ centre - trades.bought**2 - trades.sold**2 - 2 * centre
        return Symmetric.of_diagonal(self.padded(np.ones(self.problem.size))).plus_outer(with_sum, np.ones(self.size))


def _unless_huge(ends: Array, absent: float) -> Array:
    return np.where(np.abs(ends) < HUGE, ends, absent)
