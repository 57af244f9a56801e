"""The outcome in plain words, with the way out where there is no portfolio."""

from __future__ import annotations

import numpy as np

from riskbudget.engine.result.remedies import described
from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.certificates import UniqueCertificate
from riskbudget.model.covariance import riskless_assets, undiversified_volatility
from riskbudget.model.limits.base import MET
from riskbudget.model.objectives.diversification import Diversification
from riskbudget.model.problem import Problem
from riskbudget.schemas.messages import message_of
from riskbudget.schemas.universe import listed
from riskbudget.solver.outcomes import Solution
from riskbudget.solver.special.scaling import best_multiple
from riskbudget.solver.special.share_signs import never_positive
from riskbudget.text.messages import Message, first_few, joined, phrase
from riskbudget.text.units import FRACTION, RETURN, SECONDS

_NEGLIGIBLE = 1e-5  # a weight, or a share of the undiversified volatility
_NAMED_WEIGHT = 1e-3  # of the largest: a smaller weight is not worth naming
_MOST_NAMED_BREACHES = 3
_LEAST_GAP = 1e-6  # that is written

_OR_CLOSEST = phrase(
    ', or [set on_infeasible to "closest"](set on_infeasible=closest)[ for the nearest portfolio](the purpose)'
)
_OR_PROPORTIONAL = phrase(', or [to "proportional"](on_infeasible=proportional) for one that still holds every asset')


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


def _percent(gap: float) -> Message:
    return phrase("{gap:.2g%}" if gap < 0.1 else "{gap:.0%}", gap=FRACTION(max(gap, _LEAST_GAP)))


def _optimal(problem: Problem, solution: Solution) -> str:
    assert solution.gap is not None
    assert solution.candidate is not None
    assert solution.certificate is not None
    gap = _percent(solution.gap)
    if not solution.candidate.figures.has_risk:
        return Message(
            "holds_benchmark",
            "Proven optimal: track the benchmark. No departure from it earns enough to pay for its risk.",
        )
    if isinstance(solution.certificate, UniqueCertificate):
        signs = _signs(problem)
        if solution.problem.limits.fixed_net is None:
            return Message(
                "best_multiple",
                "Proven optimal: only multiples of one {signs} meet the budgets, and this is the best of them.",
                signs=signs,
            )
        return Message(
            "only_portfolio", "Proven optimal: this is the only {signs} that meets the budgets.", signs=signs
        )
    rivals = phrase("portfolio" if solution.certificate.net_exposure is None else "portfolio with this net exposure")
    return Message(
        "proven",
        "Proven optimal: every budget and limit is met, and no {rivals} is better by more than {gap}.",
        rivals=rivals,
        gap=gap,
    )


def _signs(problem: Problem) -> Message:
    return phrase("long-only portfolio" if _is_long_only(problem) else "portfolio with these signs")


def _is_long_only(problem: Problem) -> bool:
    return problem.limits.forbids_shorts and problem.benchmark is None


def _feasible(problem: Problem, solution: Solution) -> str:
    settings, is_evenness = problem.settings, isinstance(problem.objective, Diversification)
    if solution.stop_reason == "time_limit" and solution.journal.finished_early:
        why = phrase("The search was asked to finish early.")
    elif solution.stop_reason == "time_limit":
        why = phrase(
            "The search stopped at the time limit of {seconds} s; a longer one may do better.",
            seconds=SECONDS(settings.time_limit),
        )
    elif solution.stop_reason == "stalled" and problem.measure.kinked is not None and not is_evenness:
        why = phrase(
            "Under this risk measure the bound is loose and cannot be tightened further, so more time would not help."
        )
    elif solution.stop_reason == "stalled":
        why = phrase("The search stopped because it had stalled: more time would not help.")
    elif settings.method == "auto":
        why = phrase("[The method](method) auto ended.")
    else:
        why = phrase("[The method](method) {method} ended; auto goes on to seek a proof.", method=settings.method)
    if is_evenness and solution.gap is not None and solution.stop_reason != "time_limit":
        return Message(
            "limits_cost_evenness",
            "Every budget and limit is met. The limits leave the risk {gap} less evenly spread than the "
            "budgets alone would, and no better portfolio was found within them.",
            gap=_percent(solution.gap / (1 + solution.gap)),
        )
    if solution.gap is None:
        return Message(
            "no_bound",
            "Every budget and limit is met, but no bound is known, so a better portfolio may exist. {why}",
            why=why,
        )
    return Message(
        "gap_left",
        "Every budget and limit is met. A better portfolio may exist, by at most {gap}. {why}",
        gap=_percent(solution.gap),
        why=why,
    )


def _infeasible(problem: Problem, solution: Solution) -> str:
    conflict = solution.conflict
    assert conflict is not None
    remedies = [message_of(remedy.structured_message) for remedy in described(problem, solution.remedies)]
    ways_out = []
    if conflict.budgets and problem.settings.on_infeasible == "report":
        ways_out.append(_OR_CLOSEST)
        if solution.parity is not None and _may_be_proportional(problem):
            ways_out.append(_OR_PROPORTIONAL)
    culprit = "one of these"
    if len(conflict.budgets) + len(conflict.limits) == 1:
        culprit = "that budget" if conflict.budgets else "that limit"
    return Message(
        "parity_breaks_limits" if solution.parity is not None and conflict.budgets else "conflict",
        "No portfolio exists: {cause}. {advice}",
        cause=_conflict(problem, solution),
        advice=joined([*remedies, phrase("Relax or remove " + culprit + "{ways}.", ways=joined(ways_out, ""))], " "),
    )


def _may_be_proportional(problem: Problem) -> bool:
    limits = problem.limits
    return _is_long_only(problem) and bool((limits.upper > 0).all()) and limits.most_positions >= problem.size


def _approximate(problem: Problem, solution: Solution) -> str:
    assert solution.candidate is not None
    misses = np.abs(solution.candidate.figures.budget_misses)
    if misses.max(initial=0.0) <= MET:
        return Message(
            "best_not_sought",
            "Every budget and limit is met. [The method](method) least_squares does not seek the best such "
            "portfolio; auto does.",
        )
    worst = problem.budgets.names[int(misses.argmax())]
    why = (
        ""
        if solution.conflict is None
        else phrase(" No portfolio meets them all: {cause}.", cause=_conflict(problem, solution))
    )
    opening, is_rough = "This is the closest portfolio found", False
    if problem.settings.on_infeasible == "proportional" and problem.settings.method != "least_squares":
        local = solution.candidate.local
        is_cut_short = solution.journal.clock.left <= 0 or solution.journal.finished_early
        is_rough = is_cut_short and not (local and local.converged)
        opening = f"This is {'on the way to ' if is_rough else ''}the proportional portfolio, which holds every asset"
    miss = phrase(
        "The largest miss is {points:.3g} percentage points of risk, on {budget!r}.{why}",
        points=100 * misses.max(),
        budget=worst,
        why=why,
    )
    template = "{opening}: every limit on the weights is met, but the budgets are not. {miss}"
    return Message("on_the_way" if is_rough else "budgets_missed", template, opening=phrase(opening), miss=miss)


def _conflict(problem: Problem, solution: Solution) -> str:
    conflict = solution.conflict
    assert conflict is not None
    if solution.parity is not None and conflict.budgets:
        return _broken_by_parity(problem, solution.parity)
    members = [_budgets(conflict.budgets)] * bool(conflict.budgets)
    members += [_limits(problem, conflict.limits)] * bool(conflict.limits)
    return phrase(
        "{members} cannot be met together{since}"
        if len(conflict.budgets + conflict.limits) > 1
        else "{members} cannot be met{since}",
        members=joined(members, " and "),
        since=_riskless_members(problem, conflict.budgets),
    )


def _riskless_members(problem: Problem, budgets: list[str]) -> str:
    is_member = problem.budgets.only(budgets).members.sum(axis=0) > 0
    is_held = problem.limits.upper > problem.limits.lower
    names = [problem.assets[i] for i in np.flatnonzero(is_member & is_held & never_positive(problem))]
    if not names:
        return ""
    has, it = ("have", "they") if len(names) > 1 else ("has", "it")
    return phrase(
        ", since in this history {assets} {has} no risk by this measure, so {it} can carry no share of it",
        assets=listed(names),
        has=has,
        it=it,
    )


def _budgets(names: list[str]) -> Message:
    return phrase("the budgets {names}" if len(names) > 1 else "the budget {names}", names=listed(names))


def _limits(problem: Problem, names: list[str]) -> Message:
    built_in = {limit.name for limit in (*problem.limits.blocks, problem.limits.net) if not limit.entry.is_users}
    quoted = [phrase("[{name!r}]({name})", name=name) if name in built_in else repr(name) for name in names]
    return phrase("the limits {names}" if len(names) > 1 else "the limit {names}", names=first_few(quoted))


def _broken_by_parity(problem: Problem, certificate: UniqueCertificate) -> str:
    """The budgets leave one portfolio, so what it breaks says more than their names do."""
    signs = _signs(problem)
    opening = phrase("only one {signs} gives each asset its share of the risk", signs=signs)
    x = best_multiple(problem, certificate.portfolio / np.abs(certificate.portfolio).sum())
    if x is None or not (breaches := assess(problem, x).limit_breaches):
        return phrase("{opening}, and no multiple of it has the net exposure that is asked for", opening=opening)
    limits = list(dict.fromkeys(breach.name for breach in breaches))
    sentences = [breach.sentence for breach in breaches[:_MOST_NAMED_BREACHES]]
    if len(breaches) > _MOST_NAMED_BREACHES:
        sentences.append(phrase("and {more} more like these", more=len(breaches) - _MOST_NAMED_BREACHES))
    template = "{opening}, and it breaks {limits} ({breaches})"
    return phrase(template, opening=opening, limits=_limits(problem, limits), breaches=joined(sentences, "; "))


def _largest(problem: Problem, weights: Array) -> str:
    least = _NAMED_WEIGHT * np.abs(weights).max()
    return listed([problem.assets[i] for i in np.argsort(-weights) if weights[i] > least])


def _unbounded(problem: Problem, solution: Solution) -> str:
    ray = solution.ray
    assert ray is not None
    remedy = phrase("Raise `risk_aversion` if that trade has risk, or limit")
    if ray.safe_aversion is not None:
        remedy = phrase(
            "A `risk_aversion` of {safe} or more bounds it; or limit", safe=float(f"{1.05 * ray.safe_aversion:.3g}")
        )
    bought, sold = (_largest(problem, sign * ray.direction) or "cash" for sign in (1, -1))
    limits = phrase(
        "`net_exposure`, `max_volatility`" if problem.limits.fixed_net is None else "`long_only`, `min_weight`"
    )
    return Message(
        "unbounded",
        "The objective has no limit: buying {bought} against {sold} gains at any size. {remedy} the weights "
        "with {limits}, `max_weight` or `max_gross`.",
        bought=bought,
        sold=sold,
        remedy=remedy,
        limits=limits,
    )


def _degenerate(problem: Problem, solution: Solution) -> str:
    figures = solution.near_miss
    assert figures is not None
    active, covariance = problem.active(figures.weights), problem.covariance
    found = phrase("The best portfolio" if solution.stop_reason == "gap_closed" else "The best portfolio found")
    if np.abs(active).sum() < _NEGLIGIBLE:
        return _holds_nothing(problem, found)
    largest = float(np.sqrt(covariance.diagonal.max()))
    if figures.active_volatility > _NEGLIGIBLE * max(undiversified_volatility(covariance, active), 1e-3 * largest):
        return Message(
            "risk_not_positive",
            "A portfolio of {assets} has a risk of {risk:.4g}, which is not positive, or barely: its return "
            "outweighs its tail. Shares of such a risk mean nothing, and no portfolio with a positive one was"
            " found to do better. Use a higher confidence, a shorter horizon, or volatility.",
            assets=_largest(problem, active),
            risk=RETURN(figures.risk),
        )
    if np.abs(active[~riskless_assets(covariance)]).sum() < _NEGLIGIBLE:
        return Message(
            "all_riskless",
            "{found} is wholly in {assets}, which is riskless, so shares of its risk mean nothing. To hold "
            "cash, leave that asset out and set `net_exposure` or `target_volatility`. Or give "
            "`expected_returns` that reward risk.",
            found=found,
            assets=_largest(problem, active),
        )
    return Message(
        "perfect_hedge",
        "{found} is a perfect hedge of {assets}, which the singular covariance makes riskless, so shares of "
        "its risk mean nothing. Use a covariance of full rank, such as a Ledoit-Wolf estimate, or limit the "
        "weights.",
        found=found,
        assets=_largest(problem, np.abs(active)),
    )


def _holds_nothing(problem: Problem, found: str) -> str:
    if problem.benchmark is None:
        return Message(
            "all_cash",
            "{found} holds nothing but cash, so there is no risk to share. Give `target_volatility`, or a "
            "least `net_exposure`, or `expected_returns` that outweigh `risk_aversion`.",
            found=found,
        )
    if not problem.utility.relative_returns.any():
        return Message(
            "no_reason_to_depart",
            "{found} is the benchmark itself, so there is no active risk to share. Give `expected_returns`, "
            "which are the reason to depart from it, with `max_tracking_error` and a `risk_aversion` of 0. Or"
            " drop the budgets, to track the benchmark.",
            found=found,
        )
    return Message(
        "departure_does_not_pay",
        "{found} is the benchmark itself, so there is no active risk to share: within these budgets no "
        "`expected_returns` pay for their risk. Set `risk_aversion` to 0 and give `max_tracking_error`, or "
        "widen the budgets.",
        found=found,
    )


def _not_found(problem: Problem, solution: Solution) -> str:
    rejected, settings = solution.near_miss, problem.settings
    if rejected is not None and rejected.breaches:
        return Message(
            "method_cannot_steer",
            "In the portfolio of [the method](method) convex, {breach}. That method cannot steer; use auto.",
            breach=rejected.breaches[0].sentence,
        )
    if solution.journal.finished_early:
        return Message(
            "finished_early",
            "The search was asked to finish before it had found a portfolio. Solve again, and let it run for longer.",
        )
    remedies = {
        "a longer `time_limit`": solution.stop_reason == "time_limit",
        "[the method](method) auto": settings.method != "auto",
        "wider budgets or limits": True,
        '[on_infeasible "closest"](on_infeasible=closest)': settings.on_infeasible == "report",
    }
    ways_out = joined((phrase(remedy) for remedy, applies in remedies.items() if applies), ", or ")
    within = (
        phrase(" within the time limit of {seconds} s", seconds=SECONDS(settings.time_limit))
        if solution.stop_reason == "time_limit"
        else ""
    )
    return Message(
        "not_found",
        "No portfolio was found{within}, and none was ruled out. Try {ways_out}.",
        within=within,
        ways_out=ways_out,
    )
