"""The outcome in plain words, with the way out where there is no portfolio."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import MET, Assessment, assess
from riskbudget.model.covariance import riskless_assets
from riskbudget.model.problem import Problem
from riskbudget.schemas.build.universe import listed
from riskbudget.solver.conflict import Conflict
from riskbudget.solver.pipeline import Solution

_ZERO_WEIGHT = 1e-7


def message(problem: Problem, solution: Solution) -> str:
    match solution.outcome:
        case "optimal":
            return _optimal(solution)
        case "feasible":
            return _feasible(problem, solution)
        case "approximate":
            return _approximate(problem, solution)
        case "infeasible":
            assert solution.conflict is not None
            has_budgets = bool(solution.conflict.budgets)
            way_out = ', or set on_infeasible to "closest" for the nearest portfolio' if has_budgets else ""
            return (
                f"No portfolio exists: {_conflict(problem, solution.conflict)}. Relax or remove one of these{way_out}."
            )
        case "unbounded":
            return _unbounded(problem, solution)
        case "degenerate":
            return _degenerate(problem, solution)
        case "not_found":
            return _not_found(problem, solution)


def zero_budget_notes(problem: Problem, figures: Assessment) -> list[str]:
    """A share of zero comes from holding nothing, or from a perfect hedge."""
    budgets, notes = problem.budgets, []
    held = budgets.members @ np.abs(figures.weights)
    for k in np.flatnonzero((budgets.high == 0) & (np.abs(figures.budget_shares) <= MET)):
        how = "holding none of its assets"
        if held[k] > _ZERO_WEIGHT:
            how = (
                f"a hedge: its assets have a gross weight of {held[k]:.4g}. To exclude them, set their max_weight to 0"
            )
        notes.append(f"the zero budget {budgets.names[k]!r} is met by {how}")
    return notes


def _percent(gap: float) -> str:
    return "0.0001%" if gap < 1e-6 else f"{100 * gap:.2g}%" if gap < 0.1 else f"{100 * gap:.0f}%"


def _optimal(solution: Solution) -> str:
    assert solution.gap is not None
    if solution.certificate and solution.certificate["kind"] == "unique":
        return "Proven optimal: this is the only long-only portfolio that meets the budgets."
    gap = _percent(solution.gap)
    return f"Proven optimal: every budget and limit is met, and no portfolio is better by more than {gap}."


def _feasible(problem: Problem, solution: Solution) -> str:
    settings = problem.settings
    if solution.stop_reason == "time_limit":
        why = f"The search stopped at the time limit of {settings.time_limit:g} s; a longer one may do better."
    elif solution.stop_reason == "stalled":
        why = "The search stopped because it had stalled."
    else:
        why = f"The method {settings.method} ended{'; auto goes on to seek a proof' * (settings.method != 'auto')}."
    if solution.gap is None:
        return f"Every budget and limit is met, but no bound is known, so a better portfolio may exist. {why}"
    return f"Every budget and limit is met. A better portfolio may exist, by at most {_percent(solution.gap)}. {why}"


def _approximate(problem: Problem, solution: Solution) -> str:
    assert solution.candidate is not None
    misses = np.abs(solution.candidate.figures.budget_misses)
    if misses.max(initial=0.0) <= MET:
        return (
            "Every budget and limit is met. The method least_squares does not seek the best such portfolio; auto does."
        )
    worst = problem.budgets.names[int(misses.argmax())]
    why = "" if solution.conflict is None else f" No portfolio meets them all: {_conflict(problem, solution.conflict)}."
    return (
        "This is the closest portfolio found: every limit on the weights is met, but the budgets are not. "
        f"The largest miss is {100 * misses.max():.3g} percentage points of risk, on {worst!r}.{why}"
    )


def _conflict(problem: Problem, conflict: Conflict) -> str:
    parts = [
        f"the {kind}{'s' * (len(names) > 1)} {listed(names)}"
        for kind, names in (("budget", conflict.budgets), ("limit", conflict.limits))
        if names
    ]
    sentence = " and ".join(parts) + " cannot be met" + " together" * (len(conflict.budgets + conflict.limits) > 1)
    if conflict.certificate["kind"] == "unique":
        breaches = assess(problem, np.array(conflict.certificate["portfolio"])).limit_breaches
        sentence += "".join(f" (in the only long-only portfolio with these shares, {b.sentence})" for b in breaches[:1])
    return sentence


def _largest(problem: Problem, weights: Array) -> str:
    order = np.argsort(-weights)
    return listed([problem.assets[i] for i in order if weights[i] > max(1e-3 * np.abs(weights).max(), 0)])


def _unbounded(problem: Problem, solution: Solution) -> str:
    ray = solution.search.ray
    assert ray is not None
    remedy = "Raise risk_aversion if that trade has risk, or limit"
    if ray.safe_aversion is not None:
        remedy = f"A risk_aversion of {float(f'{1.05 * ray.safe_aversion:.3g}'):g} or more bounds it; or limit"
    bought, sold = _largest(problem, ray.direction), _largest(problem, -ray.direction)
    return (
        f"The objective has no limit: buying {bought} against {sold} gains at any size. "
        f"{remedy} the weights with long_only, min_weight, max_weight or max_gross."
    )


def _degenerate(problem: Problem, solution: Solution) -> str:
    figures = solution.search.degenerate
    assert figures is not None
    x, own = figures.weights, np.sqrt(problem.covariance.diagonal)
    found = "The best portfolio" if solution.stop_reason == "gap_closed" else "The best portfolio found"
    if figures.volatility > 1e-5 * max(np.abs(x) @ own, 1e-3 * own.max()):
        return (
            f"A portfolio of {_largest(problem, x)} has a risk of {figures.risk:.4g}, which is not positive, or "
            "barely: its return outweighs its tail. Shares of such a risk mean nothing, and no portfolio with a "
            "positive one was found to do better. Use a higher confidence, a shorter horizon, or volatility."
        )
    if np.abs(x[~riskless_assets(problem.covariance)]).sum() < 1e-5:
        return (
            f"{found} is wholly in {_largest(problem, x)}, which is riskless, so shares of its risk mean nothing. "
            "Cap that with max_weight, leave it out, or give expected_returns that reward risk."
        )
    return (
        f"{found} is a perfect hedge of {_largest(problem, np.abs(x))}, which the singular covariance makes "
        "riskless, so shares of its risk mean nothing. Use a covariance of full rank, such as a Ledoit-Wolf "
        "estimate, or limit the weights."
    )


def _not_found(problem: Problem, solution: Solution) -> str:
    rejected, settings = solution.search.rejected, problem.settings
    if rejected is not None and rejected.breaches:
        return f"In the portfolio of the method convex, {rejected.breaches[0]}. That method cannot steer; use auto."
    remedies = {
        "a longer time_limit": solution.stop_reason == "time_limit",
        "the method auto": settings.method != "auto",
        "wider budgets or limits": True,
        'on_infeasible "closest"': not settings.closest,
    }
    ways_out = ", or ".join(remedy for remedy, applies in remedies.items() if applies)
    within = f" within the time limit of {settings.time_limit:g} s" * (solution.stop_reason == "time_limit")
    return f"No portfolio was found{within}, and none was ruled out. Try {ways_out}."
