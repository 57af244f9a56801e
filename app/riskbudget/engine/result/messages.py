"""The outcome in plain words, with the way out where there is no portfolio."""

from __future__ import annotations

import numpy as np

from riskbudget.engine.result.remedies import described
from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.certificates import UniqueCertificate
from riskbudget.model.covariance import riskless_assets, undiversified_volatility
from riskbudget.model.limits.base import MET
from riskbudget.model.problem import Problem
from riskbudget.schemas.universe import listed
from riskbudget.solver.outcomes import Solution
from riskbudget.solver.special.scaling import best_multiple
from riskbudget.solver.special.share_signs import never_positive

_NEGLIGIBLE = 1e-5  # a weight, or a share of the undiversified volatility
_NAMED_WEIGHT = 1e-3  # of the largest: a smaller weight is not worth naming
_MOST_NAMED_BREACHES = 3


def message(problem: Problem, solution: Solution) -> str:
    match solution.outcome:
        case "optimal":
            return _optimal(problem, solution)
        case "feasible":
            return _feasible(problem, solution)
        case "approximate":
            return _approximate(problem, solution)
        case "infeasible":
            return _infeasible(problem, solution)
        case "unbounded":
            return _unbounded(problem, solution)
        case "degenerate":
            return _degenerate(problem, solution)
        case "not_found":
            return _not_found(problem, solution)


def _percent(gap: float) -> str:
    return "0.0001%" if gap < 1e-6 else f"{100 * gap:.2g}%" if gap < 0.1 else f"{100 * gap:.0f}%"


def _optimal(problem: Problem, solution: Solution) -> str:
    assert solution.gap is not None
    assert solution.candidate is not None
    assert solution.certificate is not None
    gap = _percent(solution.gap)
    if not solution.candidate.figures.has_risk:
        return "Proven optimal: track the benchmark. No departure from it earns enough to pay for its risk."
    if isinstance(solution.certificate, UniqueCertificate):
        signs = "long-only portfolio" if _is_long_only(problem) else "portfolio with these signs"
        if solution.problem.limits.fixed_net is None:
            return f"Proven optimal: only multiples of one {signs} meet the budgets, and this is the best of them."
        return f"Proven optimal: this is the only {signs} that meets the budgets."
    rivals = "portfolio" if solution.certificate.net_exposure is None else "portfolio with this net exposure"
    return f"Proven optimal: every budget and limit is met, and no {rivals} is better by more than {gap}."


def _is_long_only(problem: Problem) -> bool:
    return problem.limits.forbids_shorts and problem.benchmark is None


def _feasible(problem: Problem, solution: Solution) -> str:
    settings = problem.settings
    if solution.stop_reason == "time_limit" and solution.journal.finished_early:
        why = "The search was asked to finish early."
    elif solution.stop_reason == "time_limit":
        why = f"The search stopped at the time limit of {settings.time_limit:g} s; a longer one may do better."
    elif solution.stop_reason == "stalled" and problem.measure.kinked is not None and problem.spread is None:
        why = "Under this risk measure the bound is loose and cannot be tightened further, so more time would not help."
    elif solution.stop_reason == "stalled":
        why = "The search stopped because it had stalled: more time would not help."
    elif settings.method == "auto":
        why = "The method auto ended."
    else:
        why = f"The method {settings.method} ended; auto goes on to seek a proof."
    if problem.spread is not None and solution.gap is not None and solution.stop_reason != "time_limit":
        return (
            f"Every budget and limit is met. The limits leave the risk {_percent(solution.gap / (1 + solution.gap))} "
            "less evenly spread than the budgets alone would, and no better portfolio was found within them."
        )
    if solution.gap is None:
        return f"Every budget and limit is met, but no bound is known, so a better portfolio may exist. {why}"
    return f"Every budget and limit is met. A better portfolio may exist, by at most {_percent(solution.gap)}. {why}"


def _infeasible(problem: Problem, solution: Solution) -> str:
    conflict = solution.conflict
    assert conflict is not None
    remedies = [remedy.message for remedy in described(problem, solution.remedies)]
    way_out = ""
    if conflict.budgets and problem.settings.on_infeasible == "report":
        way_out = ', or set on_infeasible to "closest" for the nearest portfolio'
        if solution.parity is not None and _may_be_proportional(problem):
            way_out += ', or to "proportional" for one that still holds every asset'
    opening = f"No portfolio exists: {_conflict(problem, solution)}."
    culprit = "one of these"
    if len(conflict.budgets) + len(conflict.limits) == 1:
        culprit = "that budget" if conflict.budgets else "that limit"
    return " ".join([opening, *remedies, f"Relax or remove {culprit}{way_out}."])


def _may_be_proportional(problem: Problem) -> bool:
    limits = problem.limits
    return _is_long_only(problem) and bool((limits.upper > 0).all()) and limits.most_positions >= problem.size


def _approximate(problem: Problem, solution: Solution) -> str:
    assert solution.candidate is not None
    misses = np.abs(solution.candidate.figures.budget_misses)
    if misses.max(initial=0.0) <= MET:
        return (
            "Every budget and limit is met. The method least_squares does not seek the best such portfolio; auto does."
        )
    worst = problem.budgets.names[int(misses.argmax())]
    why = "" if solution.conflict is None else f" No portfolio meets them all: {_conflict(problem, solution)}."
    opening = "This is the closest portfolio found"
    if problem.settings.on_infeasible == "proportional" and problem.settings.method != "least_squares":
        local = solution.candidate.local
        is_cut_short = solution.journal.clock.left <= 0 or solution.journal.finished_early
        is_rough = is_cut_short and not (local and local.converged)
        opening = f"This is {'on the way to ' if is_rough else ''}the proportional portfolio, which holds every asset"
    return (
        f"{opening}: every limit on the weights is met, but the budgets are not. "
        f"The largest miss is {100 * misses.max():.3g} percentage points of risk, on {worst!r}.{why}"
    )


def _conflict(problem: Problem, solution: Solution) -> str:
    conflict = solution.conflict
    assert conflict is not None
    if solution.parity is not None and conflict.budgets:
        return _broken_by_parity(problem, solution.parity)
    parts = [_named(kind, names) for kind, names in (("budget", conflict.budgets), ("limit", conflict.limits)) if names]
    together = " together" if len(conflict.budgets + conflict.limits) > 1 else ""
    return f"{' and '.join(parts)} cannot be met{together}{_riskless_members(problem, conflict.budgets)}"


def _riskless_members(problem: Problem, budgets: list[str]) -> str:
    is_member = problem.budgets.only(budgets).members.sum(axis=0) > 0
    is_held = problem.limits.upper > problem.limits.lower
    names = [problem.assets[i] for i in np.flatnonzero(is_member & is_held & never_positive(problem))]
    if not names:
        return ""
    has, it = ("have", "they") if len(names) > 1 else ("has", "it")
    return f", since in this history {listed(names)} {has} no risk by this measure, so {it} can carry no share of it"


def _named(kind: str, names: list[str]) -> str:
    return f"the {kind}{'s' if len(names) > 1 else ''} {listed(names)}"


def _broken_by_parity(problem: Problem, certificate: UniqueCertificate) -> str:
    """The budgets leave one portfolio, so what it breaks says more than their names do."""
    signs = "long-only portfolio" if _is_long_only(problem) else "portfolio with these signs"
    opening = f"only one {signs} gives each asset its share of the risk"
    x = best_multiple(problem, certificate.portfolio / np.abs(certificate.portfolio).sum())
    if x is None or not (breaches := assess(problem, x).limit_breaches):
        return f"{opening}, and no multiple of it has the net exposure that is asked for"
    limits = list(dict.fromkeys(breach.name for breach in breaches))
    sentences = [breach.sentence for breach in breaches[:_MOST_NAMED_BREACHES]]
    if len(breaches) > _MOST_NAMED_BREACHES:
        sentences.append(f"and {len(breaches) - _MOST_NAMED_BREACHES} more like these")
    return f"{opening}, and it breaks {_named('limit', limits)} ({'; '.join(sentences)})"


def _largest(problem: Problem, weights: Array) -> str:
    least = _NAMED_WEIGHT * np.abs(weights).max()
    return listed([problem.assets[i] for i in np.argsort(-weights) if weights[i] > least])


def _unbounded(problem: Problem, solution: Solution) -> str:
    ray = solution.ray
    assert ray is not None
    remedy = "Raise risk_aversion if that trade has risk, or limit"
    if ray.safe_aversion is not None:
        remedy = f"A risk_aversion of {float(f'{1.05 * ray.safe_aversion:.3g}'):g} or more bounds it; or limit"
    bought, sold = (_largest(problem, sign * ray.direction) or "cash" for sign in (1, -1))
    limits = "long_only, min_weight" if problem.limits.fixed_net is not None else "net_exposure, max_volatility"
    return (
        f"The objective has no limit: buying {bought} against {sold} gains at any size. "
        f"{remedy} the weights with {limits}, max_weight or max_gross."
    )


def _degenerate(problem: Problem, solution: Solution) -> str:
    figures = solution.near_miss
    assert figures is not None
    active, covariance = problem.active(figures.weights), problem.covariance
    found = "The best portfolio" if solution.stop_reason == "gap_closed" else "The best portfolio found"
    if np.abs(active).sum() < _NEGLIGIBLE:
        return f"{found} {_holds_nothing(problem)}"
    largest = float(np.sqrt(covariance.diagonal.max()))
    if figures.active_volatility > _NEGLIGIBLE * max(undiversified_volatility(covariance, active), 1e-3 * largest):
        return (
            f"A portfolio of {_largest(problem, active)} has a risk of {figures.risk:.4g}, which is not positive, or "
            "barely: its return outweighs its tail. Shares of such a risk mean nothing, and no portfolio with a "
            "positive one was found to do better. Use a higher confidence, a shorter horizon, or volatility."
        )
    if np.abs(active[~riskless_assets(covariance)]).sum() < _NEGLIGIBLE:
        return (
            f"{found} is wholly in {_largest(problem, active)}, which is riskless, so shares of its risk mean nothing. "
            "To hold cash, leave that asset out and set net_exposure or target_volatility. Or give expected_returns "
            "that reward risk."
        )
    return (
        f"{found} is a perfect hedge of {_largest(problem, np.abs(active))}, which the singular covariance makes "
        "riskless, so shares of its risk mean nothing. Use a covariance of full rank, such as a Ledoit-Wolf "
        "estimate, or limit the weights."
    )


def _holds_nothing(problem: Problem) -> str:
    if problem.benchmark is None:
        return (
            "holds nothing but cash, so there is no risk to share. Give target_volatility, or a least net_exposure, "
            "or expected_returns that outweigh risk_aversion."
        )
    if not problem.relative_returns.any():
        return (
            "is the benchmark itself, so there is no active risk to share. Give expected_returns, which are the "
            "reason to depart from it, with max_tracking_error and a risk_aversion of 0. Or drop the budgets, to "
            "track the benchmark."
        )
    return (
        "is the benchmark itself, so there is no active risk to share: within these budgets no expected_returns pay "
        "for their risk. Set risk_aversion to 0 and give max_tracking_error, or widen the budgets."
    )


def _not_found(problem: Problem, solution: Solution) -> str:
    rejected, settings = solution.near_miss, problem.settings
    if rejected is not None and rejected.breaches:
        return f"In the portfolio of the method convex, {rejected.breaches[0]}. That method cannot steer; use auto."
    if solution.journal.finished_early:
        return "The search was asked to finish before it had found a portfolio. Solve again, and let it run for longer."
    remedies = {
        "a longer time_limit": solution.stop_reason == "time_limit",
        "the method auto": settings.method != "auto",
        "wider budgets or limits": True,
        'on_infeasible "closest"': settings.on_infeasible == "report",
    }
    ways_out = ", or ".join(remedy for remedy, applies in remedies.items() if applies)
    within = f" within the time limit of {settings.time_limit:g} s" if solution.stop_reason == "time_limit" else ""
    return f"No portfolio was found{within}, and none was ruled out. Try {ways_out}."
