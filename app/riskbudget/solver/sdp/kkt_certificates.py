"""Certificates from a local optimum's own Karush-Kuhn-Tucker multipliers, which cost one factorisation to try."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskbudget.model.certificates import Leaf, NormTangent, Products, TangentCertificate
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.shadow_prices import shadow_prices
from riskbudget.solver.sdp.forms import FIRST_BOUND, SIGMA, SIGMA_CAP, first_slab_form
from riskbudget.solver.sdp.homogeneous import Homogeneous

_BINDS = 1e-9  # of the objective's scale: a bound with a smaller multiplier is left out
_NARROWEST_BOX = 1e-6


def kkt_leaves(space: Homogeneous, candidate: Candidate) -> Iterator[Leaf]:
    """Leaves whose quadratic is stationary at the candidate. If one is also convex, the candidate is the optimum.

    A bound that binds may be multiplied by sigma, or by the other end of its range, which adds curvature. Both are
    tried.
    """
    problem, figures = space.problem, candidate.figures
    if candidate.local is None or not figures.has_risk:
        return
    program = Program(problem)
    prices = shadow_prices(program, candidate.local)
    sigma = figures.active_volatility
    u = -prices.budgets / figures.risk
    by_asset = u @ problem.budgets.asset_weights - u @ figures.budget_shares
    drift = by_asset @ (space.mean[: problem.size] * problem.active(candidate.x))
    balls = {norm.name: prices.limits[norm.name] * sigma / (2 * norm.high) for norm in space.off_centre_norms}
    sigma_price = problem.risk_aversion * space.multiple + sum(prices.limits[n.name] for n in space.centred_norms)

    targets = [prices.limits[norm.name] for norm in space.centred_norms if np.isfinite(norm.low)]
    of_slabs = np.r_[prices.of_rows(program), targets]
    limit_forms = np.r_[SIGMA_CAP, first_slab_form(space) + 2 * np.arange(len(of_slabs)) + (of_slabs > 0)]
    cap_price = sum(prices.limits[norm.name] for norm in space.centred_norms if not np.isfinite(norm.low))
    limit_weights = np.r_[cap_price, np.abs(of_slabs)]

    of_bounds = space.padded(prices.bounds, -prices.net)
    assets = np.flatnonzero(np.abs(of_bounds) > _BINDS * figures.scale)
    at_top = of_bounds[assets] > 0
    near = FIRST_BOUND + assets + space.size * at_top
    far = FIRST_BOUND + assets + space.size * ~at_top
    widths = np.ptp(space.box, axis=0)[assets]
    is_boxed = np.isfinite(widths) & (widths > _NARROWEST_BOX)
    for by_far_end in ([is_boxed] if is_boxed.any() else []) + [np.zeros_like(is_boxed)]:
        yield Leaf(
            variance=float(sigma_price + drift / sigma) / 2 + sum(balls.values()),
            budget_min=np.maximum(u, 0),
            budget_max=np.maximum(-u, 0),
            products=Products(
                first=np.r_[near, limit_forms],
                second=np.r_[np.where(by_far_end, far, SIGMA), np.full_like(limit_forms, SIGMA)],
                weights=np.r_[np.where(by_far_end, sigma / widths, 1.0) * np.abs(of_bounds[assets]), limit_weights],
            ),
            slopes=prices.slopes,
            balls=balls,
        )


def tangent_certificate(problem: Problem, candidate: Candidate) -> TangentCertificate | None:
    """From the optimum of a problem with no budgets."""
    if (local := candidate.local) is None:
        return None
    program = Program(problem)
    prices = shadow_prices(program, local)
    caps = {norm.name: prices.limits[norm.name] for norm in problem.limits.of_type(Norm)}
    return TangentCertificate(
        sum=-prices.net,
        rows=-prices.of_rows(program),
        slopes=prices.slopes,
        norms={name: NormTangent(price=price, point=local.x) for name, price in caps.items() if price > 0},
        point=local.x,
        scenario_weights=local.scenario_weights,
    )
