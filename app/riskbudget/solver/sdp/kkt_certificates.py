"""Certificates from a local optimum's own Karush-Kuhn-Tucker multipliers, which cost one factorisation to try."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.certificates import Leaf, NormTangent, Products, TangentCertificate
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.shadow_prices import ShadowPrices, shadow_prices
from riskbudget.solver.sdp.forms import FIRST_BOUND, SIGMA, SIGMA_CAP
from riskbudget.solver.sdp.homogeneous import Homogeneous
from riskbudget.solver.sdp.pieces import Pieces

_BINDS = 1e-9  # of the objective's scale: a limit with a smaller multiplier is left out
_AT_BOUND = 1e-9
_NARROWEST_BOX = 1e-6


@dataclass(frozen=True)
class Lagrangian:
    """The multipliers of the quadratic conditions that make a local optimum stationary, and those of its limits."""

    variance: float
    budget_min: Array
    budget_max: Array
    balls: dict[str, float]
    prices: ShadowPrices
    of_slabs: Array  # signed, in the order of `Homogeneous.slabs`
    of_sigma_cap: float


def lagrangian_at(space: Homogeneous, candidate: Candidate) -> Lagrangian | None:
    problem, figures = space.problem, candidate.figures
    if candidate.local is None or not figures.has_risk:
        return None
    program = Program(problem)
    prices = shadow_prices(program, candidate.local)
    sigma = figures.active_volatility
    u = -prices.budgets / figures.risk
    by_asset = u @ problem.budgets.asset_weights - u @ figures.budget_shares
    drift = by_asset @ (space.mean[: problem.size] * problem.active(candidate.x))
    balls = {norm.name: prices.limits[norm.name] * sigma / (2 * norm.high) for norm in space.off_centre_norms}
    of_targets = [prices.limits[norm.name] for norm in space.centred_norms if np.isfinite(norm.low)]
    of_caps = [prices.limits[norm.name] for norm in space.centred_norms if not np.isfinite(norm.low)]
    sigma_price = problem.utility.risk_aversion * space.multiple + sum(of_targets) + sum(of_caps)
    return Lagrangian(
        variance=float(sigma_price + drift / sigma) / 2 + sum(balls.values()),
        budget_min=np.maximum(u, 0),
        budget_max=np.maximum(-u, 0),
        balls=balls,
        prices=prices,
        of_slabs=np.r_[prices.of_rows(program), of_targets],
        of_sigma_cap=sum(of_caps),
    )


def _limit_forms(lagrangian: Lagrangian, size: int) -> tuple[Indices, Array]:
    """The cap on sigma and the end of each slab that binds, with their multipliers, among `size` coordinates."""
    of_slabs = lagrangian.of_slabs
    slab_forms = FIRST_BOUND + 2 * size + 2 * np.arange(len(of_slabs)) + (of_slabs > 0)
    return np.r_[SIGMA_CAP, slab_forms], np.r_[lagrangian.of_sigma_cap, np.abs(of_slabs)]


def binding_forms(pieces: Pieces, lagrangian: Lagrangian, scale: float) -> tuple[Indices, Array]:
    """The forms of `pieces` that bind at its portfolio, and their multipliers."""
    space, prices = pieces.space, lagrangian.prices
    # Of a kink's slope, the pieces take the part that is linear, and their bounds take the rest.
    of_bounds = space.padded(prices.bounds + sum(prices.slopes.values()), -prices.net)[pieces.source]
    for kink in space.problem.kinks:
        of_bounds -= pieces.absolute_sum(kink, kink.costs + prices.limits[kink.limit])[0]
    at_top = of_bounds > 0
    lower, upper = pieces.box
    is_at_bound = np.abs(pieces.point - np.where(at_top, upper, lower)) < _AT_BOUND
    bound_forms = FIRST_BOUND + np.arange(pieces.size) + pieces.size * at_top

    limit_forms, of_limits = _limit_forms(lagrangian, pieces.size)
    of_caps = [prices.limits[kink.limit] for kink in space.problem.kinks if kink.is_capped]
    cap_forms = FIRST_BOUND + 2 * pieces.size + 2 * len(space.slabs) + np.arange(len(of_caps))
    forms = np.r_[bound_forms[is_at_bound], limit_forms, cap_forms]
    multipliers = np.r_[np.abs(of_bounds[is_at_bound]), of_limits, of_caps]
    binds = multipliers > _BINDS * scale
    return forms[binds], multipliers[binds]


def kkt_leaves(space: Homogeneous, candidate: Candidate) -> Iterator[Leaf]:
    """Leaves whose quadratic is stationary at the candidate. If one is also convex, the candidate is the optimum.

    A bound that binds may be multiplied by sigma, or by the other end of its range, which adds curvature. Both are
    tried.
    """
    if (lagrangian := lagrangian_at(space, candidate)) is None:
        return
    sigma = candidate.figures.active_volatility
    limit_forms, of_limits = _limit_forms(lagrangian, space.size)
    of_bounds = space.padded(lagrangian.prices.bounds, -lagrangian.prices.net)
    assets = np.flatnonzero(np.abs(of_bounds) > _BINDS * candidate.figures.scale)
    at_top = of_bounds[assets] > 0
    near = FIRST_BOUND + assets + space.size * at_top
    far = FIRST_BOUND + assets + space.size * ~at_top
    widths = np.ptp(space.box, axis=0)[assets]
    is_boxed = np.isfinite(widths) & (widths > _NARROWEST_BOX)
    for by_far_end in ([is_boxed] if is_boxed.any() else []) + [np.zeros_like(is_boxed)]:
        yield Leaf(
            variance=lagrangian.variance,
            budget_min=lagrangian.budget_min,
            budget_max=lagrangian.budget_max,
            products=Products(
                first=np.r_[near, limit_forms],
                second=np.r_[np.where(by_far_end, far, SIGMA), np.full_like(limit_forms, SIGMA)],
                weights=np.r_[np.where(by_far_end, sigma / widths, 1.0) * np.abs(of_bounds[assets]), of_limits],
            ),
            slopes=lagrangian.prices.slopes,
            balls=lagrangian.balls,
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
        scenario_weights=None if local.rounded is None else local.rounded.weights,
    )
