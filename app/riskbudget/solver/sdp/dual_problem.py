"""The Lagrangian dual of one region of portfolios, which is the dual of Shor's semidefinite relaxation (1987).

Take sigma * (t * sum(w) - objective), and subtract multiples y of quadratics that are not negative in the region. What
remains is w'N(y)w + sigma * (linear(y) + t)'w + corner(y) * sigma^2, affine in y. If it is never negative, no portfolio
has an objective above t. While N is positive definite, with P its inverse, q = linear / 2, a = 1'P1 and b = 1'Pq, the
least such t is

    t(y) = -2 (b + r) / a,        r = sqrt(b^2 - a (q'Pq - corner)).

t is convex, its minimum is the SDP's value, and v = -P(q + t/2) gives the relaxed portfolio v / r, of volatility 1 / r.

The multipliers come in this order:

    rows        the `QuadraticRows`: free for an equation, and otherwise positive
    products    of two `Forms`: positive
    balls       around the capped sums of absolute values, when there are products of bounds too: positive
    prices      of those caps: positive
    bounds      of the weights (their forms times sigma): positive
    slopes      of each term |x_i - centre_i|: within its cost plus its cap's price

The last two touch one asset each and leave N alone, so Newton's method can eliminate them cheaply.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.certificates import Leaf, Products
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.numerics.linalg import Factor, factorize
from riskbudget.solver.sdp.forms import FIRST_BOUND, SIGMA, Forms
from riskbudget.solver.sdp.homogeneous import Slab
from riskbudget.solver.sdp.quadratic_rows import QuadraticRows


@dataclass(frozen=True)
class AbsoluteTerms:
    """One of the problem's kinks, and where its multipliers are."""

    limit: str
    assets: Indices
    centre: Array
    costs: Array
    slopes: slice
    price: int | None


@dataclass(frozen=True)
class DualValue:
    """The dual function at some multipliers."""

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


class DualProblem:
    def __init__(
        self, quadratics: QuadraticRows, pairs: Indices, path: Sequence[Slab] = (), cutoff: float | None = None
    ) -> None:
        """`pairs` has shape (m, 2), and numbers the forms to multiply."""
        self.quadratics = quadratics
        self.space = space = quadratics.space
        self.pairs = pairs
        self.path = tuple(path)
        self.cutoff = cutoff

        # The terms are all products of two forms: the rows' atoms, and then the pairs.
        self.numbered_forms = Forms.of(space, cutoff, path)
        self.forms = self.numbered_forms.extended(quadratics.atom_forms)
        atoms = np.arange(len(self.numbered_forms), len(self.forms)).reshape(-1, 2)
        self.atom_count = len(atoms)
        self.terms = np.vstack([atoms, pairs])
        self.first = self.forms.vectors(self.terms[:, 0])
        self.second = self.forms.vectors(self.terms[:, 1])
        self.curved = np.flatnonzero(self.first.any(axis=1) & self.second.any(axis=1))  # the terms that move N
        self.curved_pair_count = int((self.curved >= self.atom_count).sum())

        has_box_products = self.curved_pair_count >= space.size
        capped = [trades for trades in space.trades if trades.limit in {kink.limit for kink in space.problem.kinks}]
        self.balls = {trades.limit: space.ball(trades) for trades in capped if has_box_products}
        self.bounds = self._bound_forms(has_box_products)
        counts = [quadratics.count, len(pairs), len(self.balls), len(capped), len(self.bounds)]
        ends = np.cumsum([0, *counts]).tolist()
        self.rows, self.products, self.on_balls, self.prices, self.on_bounds = map(slice, ends, ends[1:])
        self.absolute_terms = self._absolute_terms([trades.limit for trades in capped])
        self.count = self.absolute_terms[-1].slopes.stop if self.absolute_terms else self.on_bounds.stop
        self.coupled = self.prices.stop  # the multipliers after these belong to single assets
        self.positive = np.r_[np.flatnonzero(quadratics.is_inequality), self.products.start : self.on_bounds.stop]
        caps = {kink.limit: kink.cap for kink in space.problem.kinks}
        self.caps = np.array([caps[trades.limit] for trades in capped])

        # Each multiplier of a single asset belongs to the form own_sign * w[own_asset] + own_offset * sum(w).
        self.own_asset = np.concatenate([self.forms.index[self.bounds], *(t.assets for t in self.absolute_terms)])
        self.own_offset = np.concatenate([self.forms.offset[self.bounds], *(t.centre for t in self.absolute_terms)])
        self.own_sign = np.r_[self.forms.slope[self.bounds], -np.ones(self.count - self.on_bounds.stop)]

    def _bound_forms(self, has_box_products: bool) -> Indices:
        space = self.space
        has_linear_terms = np.ptp(space.gain[:-1]) or space.mean.any() or space.problem.kinks or space.slabs
        if has_box_products and not has_linear_terms:  # then the products of the bounds imply them
            return np.empty(0, dtype=np.intp)
        return FIRST_BOUND + np.flatnonzero(np.isfinite(np.concatenate(space.stated_box)))

    def _absolute_terms(self, capped: list[str]) -> list[AbsoluteTerms]:
        found, start = [], self.on_bounds.stop
        for kink in self.space.problem.kinks:
            price = self.prices.start + capped.index(kink.limit) if kink.limit in capped else None
            if len(assets := np.flatnonzero((kink.costs > 0) | (price is not None))):
                slopes = slice(start, start + len(assets))
                centre = kink.centre[assets] + self.space.shift
                found.append(AbsoluteTerms(kink.limit, assets, centre, kink.costs[assets], slopes, price))
                start = slopes.stop
        return found

    def term_weights(self, y: Array) -> Array:
        return np.concatenate([y[self.rows] @ self.quadratics.atom_weights, y[self.products]])

    def folded(self, by_term: Array) -> Array:
        """Along the first axis, from (rows, atoms, the rest) to the multipliers: each atom is added to its rows."""
        if not self.atom_count:
            return by_term
        atoms = slice(self.rows.stop, self.rows.stop + self.atom_count)
        folded = np.delete(by_term, atoms, axis=0)
        folded[self.rows] += self.quadratics.atom_weights @ by_term[atoms]
        return folded

    def inequalities(self, y: Array, with_costs: bool = True) -> Array:
        """What must stay positive. Without the costs, how that changes along a direction y."""
        parts = [y[self.positive]]
        for terms in self.absolute_terms:
            steepest = terms.costs if with_costs else 0.0
            if terms.price is not None:
                steepest = steepest + y[terms.price]
            parts += [steepest + y[terms.slopes], steepest - y[terms.slopes]]
        return np.concatenate(parts)

    def inequalities_adjoint(self, by_inequality: Array) -> Array:
        gathered = np.zeros(self.count)
        gathered[self.positive] = by_inequality[: len(self.positive)]
        for terms, below, above in self.slope_inequalities(by_inequality):
            gathered[terms.slopes] = below - above
            if terms.price is not None:
                gathered[terms.price] += (below + above).sum()
        return gathered

    def add_inequality_curvature(self, matrix: Array, stiffness: Array) -> None:
        """Adds B' diag(stiffness) B to the upper triangle, B being the inequalities' linear part."""
        matrix[self.positive, self.positive] += stiffness[: len(self.positive)]
        for terms, below, above in self.slope_inequalities(stiffness):
            matrix[terms.slopes, terms.slopes] += np.diag(below + above)
            if terms.price is not None:
                matrix[terms.price, terms.price] += (below + above).sum()
                matrix[terms.price, terms.slopes] += below - above

    def slope_inequalities(self, by_inequality: Array) -> Iterator[tuple[AbsoluteTerms, Array, Array]]:
        """For each kink, the values for its slopes' lower and upper limits."""
        start = len(self.positive)
        for terms in self.absolute_terms:
            below, above = by_inequality[start : start + 2 * len(terms.assets)].reshape(2, -1)
            start += 2 * len(below)
            yield terms, below, above

    def quadratic(self, y: Array) -> tuple[Symmetric, Array, float]:
        """N, linear and corner."""
        space, gain = self.space, self.space.gain
        matrix = space.weighted(y[self.rows] @ self.quadratics.weights)
        linear = y[self.rows] @ self.quadratics.linear - gain[:-1]
        corner = -gain[-1] - y[0]
        if len(self.terms):
            parts = self.forms.products(self.terms[:, 0], self.terms[:, 1], -self.term_weights(y))
            matrix, linear, corner = matrix + parts[0], linear + parts[1], corner + parts[2]
        for weight, ball in zip(y[self.on_balls], self.balls.values(), strict=True):
            matrix += ball.scaled(weight)
        if len(own := y[self.coupled :]):
            linear -= np.bincount(self.own_asset, own * self.own_sign, space.size)
            linear -= own @ self.own_offset + y[self.prices] @ self.caps
        return matrix, linear, corner

    def is_definite(self, y: Array) -> bool:
        return factorize(self.quadratic(y)[0]) is not None

    def at(self, y: Array) -> DualValue | None:
        """None if y gives no bound."""
        matrix, linear, corner = self.quadratic(y)
        if (factor := factorize(matrix)) is None:
            return None
        of_ones = factor.solve(np.ones(len(linear)))
        a = of_ones.sum()
        along = of_ones @ linear / (2 * a)
        across = linear / 2 - along
        of_across = factor.solve(across)
        schur_complement = corner - across @ of_across
        if not (schur_complement > 0 and a > 0):
            return None
        return DualValue(y, matrix, factor, of_ones, of_across, float(along), float(np.sqrt(schur_complement / a)))

    def leaf(self, y: Array) -> Leaf:
        """The multipliers as a certificate's leaf. Products of weight zero are left out."""
        at_least, at_most = self.quadratics.budget_multipliers(y)
        pairs = np.vstack([self.pairs, np.column_stack([self.bounds, np.full(len(self.bounds), SIGMA)])])
        weights = np.r_[y[self.products], y[self.on_bounds]]
        used = weights > 0
        assets = self.space.problem.size
        return Leaf(
            cutoff=self.cutoff,
            variance=float(y[0]),
            budget_min=at_least,
            budget_max=at_most,
            products=Products(first=pairs[used, 0], second=pairs[used, 1], weights=weights[used]),
            slopes={t.limit: np.bincount(t.assets, y[t.slopes], assets).astype(float) for t in self.absolute_terms},
            balls=dict(zip(self.balls, y[self.on_balls].tolist(), strict=True)) | self.quadratics.cap_multipliers(y),
        )
