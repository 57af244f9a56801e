"""The dual of the semidefinite relaxation, for one region of portfolios.

`verify.branching` derives it: multipliers y give a quadratic x'N(y)x + sigma * linear(y)'x + corner(y) * sigma^2,
affine in y. While N is positive definite, with P its inverse, q = linear / 2, a = 1'P1 and b = 1'Pq, the objective is
at most

    t(y) = -2 (b + r) / a,        r = sqrt(b^2 - a (q'Pq - corner)).

t is convex, its minimum is the SDP's value, and v = -P(q + t/2) gives the relaxed portfolio v / r, of volatility 1 / r.

The multipliers come in this order:

    rows        the variance identity, then the budgets: free for a target, positive for each end of a range
    products    of two `Forms`: positive
    balls       around the gross and turnover limits, when there are products of bounds too: positive
    prices      of the gross and turnover limits: positive
    bounds      of the weights (their forms times sigma): positive
    slopes      of |x - centre|, for gross exposure, turnover and costs: within the cost plus the price

The last two touch one asset each and leave N alone, so Newton's method can eliminate them cheaply.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.linalg import Factor, factorize
from riskbudget.verify.forms import FIRST_BOUND, SIGMA, Forms, Slab, ball, objective_form, sum_limits


@dataclass(frozen=True)
class Trading:
    """The slopes of one sum of |x - centre|, and the price of its limit if it has one."""

    name: str
    assets: Indices
    centre: Array
    costs: Array
    cap: float


@dataclass(frozen=True)
class Value:
    """The relaxation at some multipliers."""

    y: Array
    matrix: Symmetric
    factor: Factor
    of_ones: Array  # P1
    of_across: Array  # P(q - along * 1)
    along: float  # b / a
    reach: float  # r / a

    @property
    def bound(self) -> float:
        return -2 * (self.along + self.reach)

    def eased(self, weight: float) -> tuple[float, Array, float]:
        """t, v and r, with t free and a barrier of this weight on the quadratic's Schur complement."""
        reach = 2 * self.reach**2 / (weight + float(np.hypot(weight, 2 * self.reach)))
        r = reach * float(self.of_ones.sum())
        return -2 * (self.along + reach) - weight * float(np.log(r)), reach * self.of_ones - self.of_across, r


class Relaxation:
    def __init__(
        self, problem: Problem, pairs: Indices, path: Sequence[Slab] = (), cutoff: float | None = None
    ) -> None:
        """`pairs` has shape (m, 2), and numbers the forms to multiply."""
        measure, budgets, limits, size = problem.measure, problem.budgets, problem.limits, problem.size
        assert isinstance(measure, Elliptical)
        self.problem, self.pairs, self.path, self.cutoff = problem, pairs, tuple(path), cutoff
        self.forms = Forms.of(problem, cutoff, path)
        self.gain = objective_form(problem)

        self.floors = np.flatnonzero(np.isfinite(budgets.low))
        self.ceilings = np.flatnonzero(np.isfinite(budgets.high) & ~budgets.is_target)
        above = budgets.dense[self.floors] - budgets.low[self.floors, None]
        shares = np.vstack([above, budgets.high[self.ceilings, None] - budgets.dense[self.ceilings]])
        self.row_weights = np.vstack([np.ones(size), -measure.multiple * shares])
        self.row_linear = np.vstack([np.zeros(size), shares * measure.mean])

        self.first, self.second = (self._vectors(side) for side in pairs.T)
        self.curved = np.flatnonzero(self.first.any(axis=1) & self.second.any(axis=1))  # the products that move N
        self.bounds = FIRST_BOUND + np.flatnonzero(np.isfinite(np.r_[limits.lower, limits.upper]))
        self.trading = _trading(problem)
        if len(self.curved) >= size and not (
            np.ptp(self.gain[:-1]) or measure.mean.any() or self.trading or len(limits.rows)
        ):
            self.bounds = self.bounds[:0]  # with nothing linear in x, the products of the bounds imply them
        self.priced = [trading for trading in self.trading if trading.cap < np.inf]
        wanted = [trading.name for trading in self.priced] * bool(len(self.curved) >= size)
        self.balls = {
            name: ball(centre, bought, sold) for name, centre, bought, sold in sum_limits(problem) if name in wanted
        }
        counts = [len(self.row_weights), len(pairs), len(self.balls), len(self.priced), len(self.bounds)]
        ends = np.cumsum([0, *counts, *(len(trading.assets) for trading in self.trading)]).tolist()
        self.rows, self.products, self.on_balls, self.prices, self.on_bounds, *self.slopes = map(slice, ends, ends[1:])
        self.count, self.coupled = ends[-1], self.prices.stop
        ranged = np.r_[False, ~budgets.is_target[self.floors], np.ones(len(self.ceilings), dtype=bool)]
        self.positive = np.r_[np.flatnonzero(ranged), np.arange(self.products.start, self.on_bounds.stop)]

        # Each of the last multipliers belongs to the form own_sign * x[own_asset] + own_offset.
        self.own_asset = np.concatenate([self.forms.index[self.bounds], *(t.assets for t in self.trading)])
        self.own_offset = np.concatenate([self.forms.offset[self.bounds], *(t.centre for t in self.trading)])
        self.own_sign = np.r_[self.forms.slope[self.bounds], -np.ones(self.count - self.on_bounds.stop)]
        self.caps = np.array([trading.cap for trading in self.priced])

    def _vectors(self, forms: Indices) -> Array:
        return (
            self.forms.basis(self.forms.index[forms]) * self.forms.slope[forms, None] + self.forms.offset[forms, None]
        )

    def price_of(self, trading: Trading) -> int | None:
        """Where its price is among the multipliers."""
        names = [priced.name for priced in self.priced]
        return self.prices.start + names.index(trading.name) if trading.name in names else None

    def walls(self, y: Array, costs: bool = True) -> Array:
        """What must stay positive. Without `costs`, how that changes along a direction y."""
        parts = [y[self.positive]]
        for trading, slopes in zip(self.trading, self.slopes, strict=True):
            price = self.price_of(trading)
            allowed = trading.costs * costs + (0.0 if price is None else y[price])
            parts += [allowed + y[slopes], allowed - y[slopes]]
        return np.concatenate(parts)

    def onto_walls(self, by_wall: Array) -> Array:
        """The adjoint of the walls' linear part."""
        gathered = np.zeros(self.count)
        gathered[self.positive] = by_wall[: len(self.positive)]
        for price, slopes, up, down in self.slope_walls(by_wall):
            gathered[slopes] = up - down
            if price is not None:
                gathered[price] += (up + down).sum()
        return gathered

    def add_wall_curvature(self, matrix: Array, stiffness: Array) -> None:
        """Adds B' diag(stiffness) B to the upper triangle, B being the walls' linear part."""
        matrix[self.positive, self.positive] += stiffness[: len(self.positive)]
        for price, slopes, up, down in self.slope_walls(stiffness):
            matrix[slopes, slopes] += np.diag(up + down)
            if price is not None:
                matrix[price, price] += (up + down).sum()
                matrix[price, slopes] += up - down

    def slope_walls(self, by_wall: Array) -> Iterator[tuple[int | None, slice, Array, Array]]:
        """For each `Trading`: its price, its slopes, and the values for their two walls."""
        start = len(self.positive)
        for trading, slopes in zip(self.trading, self.slopes, strict=True):
            up, down = by_wall[start : start + 2 * len(trading.assets)].reshape(2, -1)
            start += 2 * len(up)
            yield self.price_of(trading), slopes, up, down

    def _quadratic(self, y: Array) -> tuple[Symmetric, Array, float]:
        own = y[self.coupled :]
        matrix = self.problem.covariance.weighted(y[self.rows] @ self.row_weights)
        linear, corner = y[self.rows] @ self.row_linear - self.gain[:-1], -self.gain[-1] - y[0]
        if len(self.pairs):
            more, more_linear, more_corner = self.forms.products(self.pairs[:, 0], self.pairs[:, 1], -y[self.products])
            matrix, linear, corner = matrix + more, linear + more_linear, corner + more_corner
        for weight, around in zip(y[self.on_balls], self.balls.values(), strict=True):
            matrix += around.scaled(weight)
        if len(own):
            linear -= np.bincount(self.own_asset, own * self.own_sign, self.problem.size)
            linear -= own @ self.own_offset + y[self.prices] @ self.caps
        return matrix, linear, corner

    def matrix(self, y: Array) -> Symmetric:
        """N."""
        return self._quadratic(y)[0]

    def is_definite(self, y: Array) -> bool:
        return factorize(self.matrix(y)) is not None

    def at(self, y: Array) -> Value | None:
        """None if y gives no bound."""
        matrix, linear, corner = self._quadratic(y)
        if (factor := factorize(matrix)) is None:
            return None
        of_ones = factor.solve(np.ones(len(linear)))
        a = of_ones.sum()
        along = of_ones @ linear / (2 * a)
        across = linear / 2 - along
        of_across = factor.solve(across)
        room = corner - across @ of_across
        if not (room > 0 and a > 0):
            return None
        return Value(y, matrix, factor, of_ones, of_across, float(along), float(np.sqrt(room / a)))

    def leaf(self, y: Array) -> dict[str, Any]:
        """The multipliers as a certificate's leaf. Products of weight zero are left out."""
        budgets, signed = self.problem.budgets, y[1 : 1 + len(self.floors)]
        at_least, at_most = np.zeros(len(budgets)), np.zeros(len(budgets))
        at_least[self.floors], at_most[self.floors] = np.maximum(signed, 0), np.maximum(-signed, 0)
        at_most[self.ceilings] = y[1 + len(self.floors) : self.rows.stop]
        pairs = np.vstack([self.pairs, np.column_stack([self.bounds, np.full(len(self.bounds), SIGMA)])])
        weights = np.r_[y[self.products], y[self.on_bounds]]
        first, second = pairs[weights > 0].T.tolist()
        leaf: dict[str, Any] = {
            "cutoff": self.cutoff,
            "variance": float(y[0]),
            "budget_min": at_least.tolist(),
            "budget_max": at_most.tolist(),
            "products": {"first": first, "second": second, "weights": weights[weights > 0].tolist()},
        }
        for trading, slopes in zip(self.trading, self.slopes, strict=True):
            leaf[trading.name] = np.bincount(trading.assets, y[slopes], self.problem.size).tolist()
        return leaf | {f"{name}_ball": float(weight) for name, weight in zip(self.balls, y[self.on_balls], strict=True)}


def _trading(problem: Problem) -> list[Trading]:
    limits, zero, found = problem.limits, np.zeros(problem.size), []
    gross = np.inf if limits.forbids_shorts else limits.max_gross
    for name, centre, costs, cap in (
        ("gross", zero, zero, gross),
        ("turnover", problem.current, problem.costs, limits.max_turnover),
    ):
        if len(assets := np.flatnonzero((costs > 0) | (cap < np.inf))):
            found.append(Trading(name, assets, centre[assets], costs[assets], cap))
    return found
