"""The problem's own quadratic conditions on z = (w, sigma), which the relaxation calls its rows:

    the variance       a'Sa - sigma^2 = 0
    a budget's end     sigma * risk * (share - min) >= 0,  or  sigma * risk * (max - share) >= 0
    an off-centre cap  cap^2 - (x - centre)'S(x - centre) >= 0

With its sign as in the Lagrangian, row j is

    sum_i weights_ji a_i (Sa)_i + sigma * linear_j'w - [j is the variance] sigma^2 - sum_p atom_weights_jp * atom_p,

where an atom is a product of two linear forms, such as a factor's exposure and its marginal risk. So a budget on
factors needs no method of its own: each method treats the atoms as products, and adds their results to the rows'.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.sdp.homogeneous import EASE, Homogeneous
from riskbudget.solver.sdp.kkt_certificates import Lagrangian


class QuadraticRows:
    def __init__(self, space: Homogeneous) -> None:
        budgets = space.problem.budgets
        self.space = space
        # A target has one row, whose multiplier is free.
        self.floors = np.flatnonzero(np.isfinite(budgets.low))
        self.ceilings = np.flatnonzero(np.isfinite(budgets.high) & ~budgets.is_target)
        self.of_floors = slice(1, 1 + len(self.floors))
        self.of_ceilings = slice(self.of_floors.stop, self.of_floors.stop + len(self.ceilings))
        self.of_caps = slice(self.of_ceilings.stop, self.of_ceilings.stop + len(space.off_centre_norms))
        self.count = self.of_caps.stop
        self.is_inequality = np.ones(self.count, dtype=bool)
        self.is_inequality[0] = False
        self.is_inequality[self.of_floors] = ~budgets.is_target[self.floors]

        shares = np.zeros((self.count, space.problem.size))
        shares[self.of_floors] = budgets.asset_weights[self.floors] - budgets.low[self.floors, None]
        shares[self.of_ceilings] = budgets.high[self.ceilings, None] - budgets.asset_weights[self.ceilings]
        shares = space.padded(shares)
        self.weights = -space.multiple * shares
        self.weights[0] = 1.0
        self.linear = space.pulled_back(shares * space.mean)
        # Atom p is the product of forms 2p and 2p + 1.
        self.atom_forms = np.empty((0, space.size + 1))
        self.atom_weights = np.empty((self.count, 0))
        self._add_factor_atoms()
        self._add_cap_atoms()

    @property
    def sizes(self) -> Array:
        """Each row's size, in variances."""
        sizes: Array = np.abs(self.weights).max(axis=1).clip(min=1.0)
        return sizes

    def matrix(self, lagrangian: Lagrangian) -> Symmetric:
        """N, of the rows with these multipliers."""
        budgets = self.space.problem.budgets
        y = np.empty(self.count)
        y[0] = lagrangian.variance
        y[self.of_floors] = (lagrangian.budget_min - lagrangian.budget_max * budgets.is_target)[self.floors]
        y[self.of_ceilings] = lagrangian.budget_max[self.ceilings]
        y[self.of_caps] = [lagrangian.balls[norm.name] for norm in self.space.off_centre_norms]
        first, second = self.atom_forms[::2, :-1], self.atom_forms[1::2, :-1]
        return self.space.weighted(y @ self.weights).plus_outer(-(y @ self.atom_weights)[:, None] * first, second)

    def budget_multipliers(self, y: Array) -> tuple[Array, Array]:
        """For each budget, that of its minimum and that of its maximum."""
        at_least, at_most = np.zeros((2, len(self.space.problem.budgets)))
        at_least[self.floors] = np.maximum(y[self.of_floors], 0)
        at_most[self.floors] = np.maximum(-y[self.of_floors], 0)
        at_most[self.ceilings] = y[self.of_ceilings]
        return at_least, at_most

    def cap_multipliers(self, y: Array) -> dict[str, float]:
        return {norm.name: float(m) for norm, m in zip(self.space.off_centre_norms, y[self.of_caps], strict=True)}

    def _add_factor_atoms(self) -> None:
        space, problem = self.space, self.space.problem
        if not problem.budgets.any_on_factors or problem.factors is None:
            return
        factor_weights = problem.budgets.factor_weights
        weights = np.zeros((self.count, factor_weights.shape[1]))
        weights[self.of_floors] = space.multiple * factor_weights[self.floors]
        weights[self.of_ceilings] = -space.multiple * factor_weights[self.ceilings]
        for j in np.flatnonzero(weights.any(axis=0)):
            exposure, marginal = problem.factors.loadings[j], problem.factors.marginal_loadings[j]
            self._add_atom(self._on_active(exposure), self._on_active(marginal), weights[:, j])

    def _add_cap_atoms(self) -> None:
        """With e = benchmark - centre, the variance about the centre is sigma^2 + 2 e'Sa + e'Se."""
        space = self.space
        one, sigma = np.append(np.ones(space.size), 0.0), np.append(np.zeros(space.size), 1.0)
        for row, norm in enumerate(space.off_centre_norms, self.of_caps.start):
            offset = space.problem.origin - norm.centre
            cov_offset = space.problem.covariance.times(offset)
            room = (norm.high * (1 + EASE)) ** 2 - offset @ cov_offset
            in_row = 1.0 * (np.arange(self.count) == row)
            self._add_atom(one, room * one - 2 * self._on_active(cov_offset), in_row)
            self._add_atom(sigma, sigma, -in_row)

    def _on_active(self, form: Array) -> Array:
        return np.append(self.space.pulled_back(self.space.padded(form)), 0.0)

    def _add_atom(self, first: Array, second: Array, weights: Array) -> None:
        self.atom_forms = np.vstack([self.atom_forms, first, second])
        self.atom_weights = np.column_stack([self.atom_weights, weights])
