"""The bound that one leaf's multipliers prove: the S-procedure, on the weights w and the active volatility sigma.

With the risk R = multiple * sigma - mean'a, each of these quadratics is at least 0 at an admissible portfolio:

    sigma * R * (share - low), sigma * R * (high - share)    for each budget                budget_min, budget_max
    sigma^2 - a'Sa, and its negative                         since sigma is the volatility  variance
    the product of any two of the `forms`                                                   products
    sigma * (the `trading` terms, plus the costs)                                           slopes
    what a ball around a capped sum, or a capped volatility, leaves                         balls

Take the leaf's combination of them from sigma * (t - objective). If the `quadratic` that remains is positive
semidefinite, no portfolio in the leaf has an objective above t. Nor has one a sigma of 0, since the quadratic is then
positive. With the objective left out, t < 0 is a contradiction, and the leaf is empty.

See Shor, "Quadratic optimization problems" (1987), and for the products Sherali and Adams, "A Reformulation-
Linearization Technique for Solving Discrete and Continuous Nonconvex Problems" (1999).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.verify.limits.absolute_sums import SumLimit
from riskbudget.verify.limits.norms import NormLimit
from riskbudget.verify.matrices import Matrix
from riskbudget.verify.measures.elliptical import EllipticalRisk
from riskbudget.verify.proofs.branching.coordinates import Coordinates
from riskbudget.verify.proofs.branching.forms import OBJECTIVE, Forms, Slab, numbered_forms
from riskbudget.verify.proofs.branching.quadratic import LEAST_ROUNDINGS, Quadratic
from riskbudget.verify.proofs.trading import trading_terms
from riskbudget.verify.reading import Json, Rejected, indices, non_negative, number, require
from riskbudget.verify.rounding import EASE, exact_sum
from riskbudget.verify.statement import Statement

_LEAST_TYPICAL_SIGMA = 1e-60  # it is a divisor


class LeafChecker:
    def __init__(self, statement: Statement, caution: float) -> None:
        if not isinstance(statement.measure, EllipticalRisk):
            raise Rejected("a branching certificate does not apply to this risk measure")
        self.statement = statement
        self.measure = statement.measure
        self.caution = caution
        self.coordinates = Coordinates(statement)
        self.forms = numbered_forms(self.coordinates, self.measure)
        self.typical_sigma = float(np.sqrt(statement.covariance.variances.mean())) + _LEAST_TYPICAL_SIGMA
        self.budgets_by_asset = statement.budgets.members.T.tocsr()
        self.budgets_by_factor = statement.budgets.factor_members.T.tocsr()

    def bound(self, leaf: Json, slabs: Sequence[Slab]) -> float:
        """-inf if the leaf is empty."""
        has_objective = not leaf.get("empty")
        cutoff = None if leaf.get("cutoff") is None else number(leaf["cutoff"])
        forms = self.forms.with_cutoff(cutoff).plus_slabs(slabs)
        quadratic = self.own_quadratic(leaf)
        if has_objective:
            self.subtract_objective(quadratic, self.forms)
        forms.subtract_products(quadratic, *self.read_products(leaf, len(forms)))
        self._subtract_trading(quadratic, leaf, has_objective)

        bound = quadratic.least_t(self.typical_sigma, self.caution)
        if not has_objective:
            require(bound < 0, "a leaf said to be empty is not proven so")
            bound = -np.inf
        return bound if cutoff is None else max(bound, cutoff)

    @staticmethod
    def read_products(leaf: Json, form_count: int) -> tuple[Indices, Indices, Array]:
        products = leaf["products"]
        weights = non_negative(products["weights"], len(products["weights"]))
        first, second = (indices(products[side], len(weights), form_count) for side in ("first", "second"))
        return first, second, weights

    def own_quadratic(self, leaf: Json) -> Quadratic:
        """With the problem's own quadratic conditions taken from it: the budgets, the variance and the balls."""
        quadratic = Quadratic(self.coordinates.size)
        self._subtract_budgets_and_variance(quadratic, leaf)
        self._subtract_balls(quadratic, leaf)
        return quadratic

    @staticmethod
    def subtract_objective(quadratic: Quadratic, forms: Forms) -> None:
        quadratic.linear -= forms.combine(np.array([OBJECTIVE]), np.ones(1))
        quadratic.corner -= forms.sigma[OBJECTIVE]
        quadratic.linear_size += forms.span[OBJECTIVE]
        quadratic.corner_size += abs(forms.sigma[OBJECTIVE])

    def _subtract_budgets_and_variance(self, quadratic: Quadratic, leaf: Json) -> None:
        """sigma * R * (asset i's share) is multiple * a_i (Sa)_i - sigma * mean_i a_i, and the shares sum to 1."""
        statement, measure, coordinates = self.statement, self.measure, self.coordinates
        budgets = statement.budgets
        at_least, at_most = (non_negative(leaf[end], len(budgets)) for end in ("budget_min", "budget_max"))
        lows = at_least[at_least > 0] * (budgets.low[at_least > 0] - EASE)
        highs = at_most[at_most > 0] * (budgets.high[at_most > 0] + EASE)
        budget_size = float(np.abs(lows).sum() + np.abs(highs).sum() + at_least.sum() + at_most.sum())
        require(budget_size < np.inf, "a multiplier is on an end that its budget does not have")

        # The specific share is all the assets' shares, less all the factors'.
        by_factor = self.budgets_by_factor @ (at_least - at_most)
        by_asset = self.budgets_by_asset @ (at_least - at_most) + by_factor[-1] + highs.sum() - lows.sum()
        require(not by_factor.any() or not measure.mean.any(), "factors do not split a risk that has a mean")
        variance = number(leaf["variance"])
        matrix = statement.covariance.weighted(variance - measure.multiple * by_asset)
        self._add_matrix_sizes(
            quadratic, abs(variance) + measure.multiple * budget_size, statement.covariance.volatilities
        )
        if by_factor.any():
            matrix = self._less_factors(quadratic, matrix, by_factor[:-1] - by_factor[-1], budget_size)
        self._add_on_active_weights(quadratic, matrix)
        quadratic.corner -= variance
        quadratic.corner_size += abs(variance)

        slopes = by_asset * measure.mean
        quadratic.linear += coordinates.padded(slopes) - slopes @ coordinates.origin
        mean_sizes = np.abs(measure.mean)
        quadratic.linear_size += budget_size * (mean_sizes.max() + mean_sizes @ coordinates.origin_sizes)

    def _less_factors(self, quadratic: Quadratic, matrix: Matrix, by_factor: Array, budget_size: float) -> Matrix:
        """sigma * R * (factor j's share) is multiple * f_j (F f)_j, for the exposures f = B'a."""
        factors, multiple = self.statement.factors, self.measure.multiple
        assert factors is not None
        undiversified = np.sqrt(np.abs(factors.covariance.diagonal())) @ np.abs(factors.loadings)
        self._add_matrix_sizes(quadratic, multiple * budget_size, undiversified)
        used = by_factor != 0
        left = -multiple * by_factor[used, None] * factors.loadings[used]
        return matrix.plus_outer(left, factors.covariance[used] @ factors.loadings)

    def _add_on_active_weights(self, quadratic: Quadratic, matrix: Matrix) -> None:
        """a'Ma = w'Mw - 2 (M origin)'w sum(w) + (origin' M origin) sum(w)^2."""
        padded, origin = self.coordinates.padded, self.coordinates.origin
        quadratic.dense = matrix.dense
        quadratic.diagonal += padded(matrix.diagonal)
        quadratic.add_outer(padded(matrix.left), padded(matrix.right))
        if origin.any():
            moved = matrix.times(origin)
            quadratic.with_sum += origin @ moved - 2 * padded(moved)

    def _add_matrix_sizes(self, quadratic: Quadratic, weight: float, volatilities: Array) -> None:
        """For a'Ma, where the terms of M_ij come to at most weight * volatilities_i * volatilities_j."""
        at_origin = float(volatilities @ self.coordinates.origin_sizes)
        quadratic.diagonal_sizes += weight * self.coordinates.padded(volatilities**2)
        quadratic.entry_size += weight * at_origin * (at_origin + 2 * volatilities.max())

    def _subtract_trading(self, quadratic: Quadratic, leaf: Json, with_costs: bool) -> None:
        slopes, constants, term_size = np.zeros(self.statement.size), [0.0], 0.0
        for term in trading_terms(self.statement, leaf, with_costs):
            constant, size = self.coordinates.constant_of(-term.slopes, term.centre, term.allowance)
            slopes -= term.slopes
            constants.append(constant)
            term_size += size
        constant = exact_sum(constants)
        quadratic.linear -= self.coordinates.padded(slopes) + constant
        # The sums are exact, so their terms were rounded once, and each margin allows for more than that.
        quadratic.linear_size += max(abs(constant), 2 * term_size / LEAST_ROUNDINGS) + np.abs(slopes).max()

    def _subtract_balls(self, quadratic: Quadratic, leaf: Json) -> None:
        balls = leaf.get("balls", {})
        for limit in self.statement.limits:
            if limit.name in balls:
                (weight,) = non_negative([balls[limit.name]], 1)
                if weight and isinstance(limit, SumLimit):
                    self._subtract_sum_ball(quadratic, limit, weight)
                if weight and isinstance(limit, NormLimit):
                    self._subtract_norm_ball(quadratic, limit, weight)

    def _subtract_sum_ball(self, quadratic: Quadratic, limit: SumLimit, weight: float) -> None:
        """bought^2 + sold^2 - |x - centre|^2: squares of numbers of one sign sum to no more than their sum's square."""
        coordinates = self.coordinates
        centre = limit.centre + coordinates.shift
        radius_squared = np.square(limit.most_traded(self.statement.net)).sum()
        quadratic.diagonal += weight * coordinates.padded(np.ones_like(centre))
        quadratic.with_sum += weight * (centre @ centre - radius_squared - 2 * coordinates.padded(centre))
        centre_size = np.linalg.norm(np.abs(limit.centre) + abs(coordinates.shift))
        quadratic.entry_size += weight * ((1 + centre_size) ** 2 + radius_squared)

    def _subtract_norm_ball(self, quadratic: Quadratic, limit: NormLimit, weight: float) -> None:
        """high^2 - (a + e)'S(a + e) = high^2 - sigma^2 - 2 e'Sa - e'Se, for e = origin - centre."""
        coordinates, covariance = self.coordinates, self.statement.covariance
        e = self.statement.origin - limit.centre
        moved = covariance.times(e)
        high_squared = np.square(limit.high * (1 + EASE))
        on_active = coordinates.padded(moved) - moved @ coordinates.origin
        quadratic.with_sum += weight * (2 * on_active + e @ moved - high_squared)
        quadratic.corner += weight
        of_e = covariance.undiversified(e)
        of_active = covariance.volatilities.max() + covariance.undiversified(coordinates.origin_sizes)
        quadratic.entry_size += weight * (2 * of_e * of_active + of_e**2 + high_squared)
        quadratic.corner_size += weight
