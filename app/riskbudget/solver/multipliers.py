"""What a local optimum's own multipliers give: candidate certificates, and the costs of budgets and limits.

The local solve minimises phi + y'c + nu'x, phi being minus the objective. So raising an end that binds changes the
objective by its multiplier, and minus the multipliers are those of a certificate.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.solver.interior import LocalSolution
from riskbudget.solver.polish import Candidate
from riskbudget.solver.products import first_row_form
from riskbudget.solver.program import Program
from riskbudget.verify.forms import FIRST_BOUND, SIGMA, SIGMA_CAP, implied_box


@dataclass(frozen=True)
class Costs:
    """The change in the objective for a unit rise in the end that binds."""

    budgets: Array
    rows: Array
    bounds: Array
    weight_sum: float
    caps: dict[str, float]
    slopes: dict[str, list[float]]  # of the gross and turnover terms


def local_costs(problem: Problem, local: LocalSolution) -> Costs:
    program = Program(problem)
    # A one-sided row's multiplier can end a hair on the wrong side of zero.
    y = np.clip(
        local.multipliers,
        np.where(np.isfinite(program.low), -np.inf, 0),
        np.where(np.isfinite(program.high), np.inf, 0),
    )
    rows = {
        "max_volatility": program.volatility_row,
        "max_gross": program.gross_row,
        "max_turnover": program.turnover_row,
    }
    caps = {name: 0.0 if row is None else float(y[row]) for name, row in rows.items()}
    caps["max_volatility"] /= problem.limits.max_volatility
    slopes = {}
    for kink, slope in zip(program.kinks, local.kink_slopes, strict=True):
        slopes[kink.name] = (slope * (kink.costs + caps[f"max_{kink.name}"])).tolist()
    weight_sum = float(y[0] + np.median(problem.expected_returns))
    return Costs(
        y[program.budget_rows],
        y[program.limit_rows] / problem.limits.row_units,
        local.bound_multipliers,
        weight_sum,
        caps,
        slopes,
    )


def local_leaves(problem: Problem, candidate: Candidate) -> Iterator[dict[str, Any]]:
    """Leaves whose quadratic is stationary at the candidate. If one is also convex, the candidate is the optimum."""
    measure, figures, size = problem.measure, candidate.figures, problem.size
    if candidate.local is None or not isinstance(measure, Elliptical):
        return
    costs, sigma = local_costs(problem, candidate.local), figures.volatility
    u = -costs.budgets / figures.risk
    drift = (u @ problem.budgets.members - u @ figures.budget_shares) @ (measure.mean * candidate.x)
    leaf = costs.slopes | {
        "variance": float(problem.risk_aversion * measure.multiple + costs.caps["max_volatility"] + drift / sigma) / 2,
        "budget_min": np.maximum(u, 0).tolist(),
        "budget_max": np.maximum(-u, 0).tolist(),
    }
    rows = first_row_form(problem) + 2 * np.arange(len(costs.rows)) + (costs.rows > 0)
    others = [
        (SIGMA_CAP, SIGMA, costs.caps["max_volatility"]),
        *zip(rows.tolist(), [SIGMA] * len(rows), np.abs(costs.rows).tolist(), strict=True),
    ]
    assets = np.flatnonzero(np.abs(costs.bounds) > 1e-9 * figures.scale)
    pushes, at_top = np.abs(costs.bounds[assets]), costs.bounds[assets] > 0
    near, far = FIRST_BOUND + assets + size * at_top, FIRST_BOUND + assets + size * ~at_top
    widths = np.ptp(implied_box(problem), axis=0)[assets]
    boxed = np.isfinite(widths) & (widths > 1e-6)
    for as_product in [boxed] * bool(boxed.any()) + [np.zeros_like(boxed)]:
        second, weights = np.where(as_product, far, SIGMA), np.where(as_product, sigma / widths, 1.0) * pushes
        first_others, second_others, other_weights = map(list, zip(*others, strict=True))
        products = {
            "first": near.tolist() + first_others,
            "second": second.tolist() + second_others,
            "weights": weights.tolist() + other_weights,
        }
        yield leaf | {"products": products}


def tangent_certificate(problem: Problem, candidate: Candidate) -> dict[str, Any] | None:
    """From the optimum of the problem without its budgets."""
    if (local := candidate.local) is None:
        return None
    costs = local_costs(problem, local)
    certificate = {
        "kind": "tangent",
        "point": local.x.tolist(),
        "sum": -costs.weight_sum,
        "rows": (-costs.rows).tolist(),
    }
    if costs.caps["max_volatility"] > 0:
        certificate |= {"volatility": costs.caps["max_volatility"], "volatility_point": local.x.tolist()}
    if local.scenario_weights is not None:
        certificate["scenario_weights"] = local.scenario_weights.tolist()
    return certificate | costs.slopes
