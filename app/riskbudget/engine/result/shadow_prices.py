"""What each budget and limit costs, where that is one number.

A cost is a multiplier. If the gradients of all that binds are dependent, many multipliers fit, and the objective has a
kink or a cliff there. Those costs are left out. The dependence among a partition's targets is settled instead, by
letting the other targets give way in proportion.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.arrays import TINY, Array, Indices
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.shadow_prices import ShadowPrices, shadow_prices

BINDS = 1e-7
_DEPENDENT = 1e-6  # a singular value of the unit gradients
_UNDETERMINED = 1e-4  # a multiplier that can move by this much of the loosest one's move has no single value


def reported_costs(problem: Problem, candidate: Candidate) -> tuple[Array | None, ShadowPrices | None]:
    """The budgets' costs and the limits'. NaN where there is no single one."""
    x, local = candidate.x, candidate.local
    # Among positions that are all long, the local solve may have had no row for the gross exposure.
    has_every_row = local is not None and len(local.kink_slopes) == len(problem.kinks)
    if local is None or not (local.converged and has_every_row and candidate.figures.has_risk):
        known = candidate.budget_prices
        return None if known is None else _giving_way(problem, x, known), None
    program = Program(problem)
    loose_rows, loose_bounds = _loose_direction(program, x)
    loose_rows[program.budget_rows] = _giving_way(problem, x, loose_rows[program.budget_rows])
    multipliers = local.multipliers.copy()
    multipliers[program.budget_rows] = _giving_way(problem, x, multipliers[program.budget_rows])
    unit = problem.objective.per_loss(candidate.figures.objective)
    determined = replace(
        local,
        multipliers=np.where(np.abs(loose_rows) > _UNDETERMINED, np.nan, unit * multipliers),
        bound_multipliers=np.where(np.abs(loose_bounds) > _UNDETERMINED, np.nan, unit * local.bound_multipliers),
    )
    prices = shadow_prices(program, determined)
    return prices.budgets, prices


def _loose_direction(program: Program, x: Array) -> tuple[Array, Array]:
    """A random change in the multipliers, of rows and of bounds, that leaves the free weights stationary."""
    point, limits = program.at(x), program.problem.limits
    binding = np.minimum(point.rows - program.low, program.high - point.rows) <= BINDS
    free = (x > limits.lower) & (x < limits.upper)
    if limits.on_positions:
        free &= np.abs(x) > limits.least_positions
    for kink in program.kinks:
        cap_binds = kink.is_capped and binding[program.row_of(kink)]
        free &= (x != kink.centre) | ((kink.costs == 0) & (not cap_binds))
    gradients = program.slopes(point).jacobian[binding]
    norms = np.maximum(np.linalg.norm(gradients, axis=1), 1.0)
    units = gradients[:, free] / norms[:, None]
    values, vectors = np.linalg.eigh(units @ units.T)
    null_space = vectors[:, values < _DEPENDENT**2]
    change = np.zeros(len(binding))
    change[binding] = null_space @ np.random.default_rng(0).uniform(1, 2, null_space.shape[1]) / norms
    change /= max(np.abs(change).max(initial=0.0), TINY)
    return change, change[binding] @ gradients


def _giving_way(problem: Problem, x: Array, costs: Array) -> Array:
    costs = costs.copy()
    for partition in _partitions(problem, x):
        costs[partition] -= problem.budgets.low[partition] @ costs[partition]
    return costs


def _partitions(problem: Problem, x: Array) -> tuple[Indices, ...]:
    """The partitions; or else targets that cover each held asset once, and so leave the others nothing."""
    budgets = problem.budgets
    targets = np.flatnonzero(budgets.is_target & ~budgets.is_on_factors)
    if budgets.partitions or not len(targets) or not problem.fits_search:
        return budgets.partitions
    held = budgets.asset_weights[targets][:, problem.active(x) != 0].T
    chosen = np.linalg.lstsq(held, np.ones(len(held)))[0] > 0.5
    covers = (held @ chosen == 1).all() and (budgets.members[targets[chosen]].sum(axis=0) == 0).any()
    return (targets[chosen],) if covers else ()
