"""What each outcome claims, and so what must be checked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.model.problem import Problem
from riskbudget.verify.figures import check_figures
from riskbudget.verify.proofs import proven_bound
from riskbudget.verify.reading import MALFORMED, Json, Rejected, number, require
from riskbudget.verify.rounding import MET, exact_sum
from riskbudget.verify.statement import Statement
from riskbudget.verify.weights import Portfolio, check_budgets, check_weights

_CHECKED_OUTCOMES = ("optimal", "feasible", "approximate", "infeasible")
_GAP_ROUNDING = 1e-7  # a gap is a difference of figures that are each right only to MET
_TOLERANCE_ROUNDING = 1e-9  # a gap that the solver found equal to its tolerance may come out a little over
_DISPROVED = 1e-5  # of the gap's denominator: meeting the limits only within MET does not gain weights this much


@dataclass(frozen=True)
class Verdict:
    holds: bool
    lines: list[str]  # what was checked; if it does not hold, the last line says why


def verify(problem: Problem, result: Json) -> Verdict:
    lines: list[str] = []
    try:
        with np.errstate(all="ignore"):
            for line in _checks(problem, result):
                lines.append(line)
    except Rejected as reason:
        return Verdict(False, [*lines, f"REJECTED: {reason}"])
    except MALFORMED as error:
        return Verdict(False, [*lines, f"REJECTED: the result is malformed ({type(error).__name__}: {error})"])
    return Verdict(True, lines)


def _checks(problem: Problem, result: Json) -> Iterator[str]:
    """Yields a line for each claim that holds."""
    outcome, statement = result["outcome"], Statement.of(problem)
    require(outcome in _CHECKED_OUTCOMES, f"the outcome {outcome} has nothing to check")
    require(result.get("estimator") in (None, problem.estimator), "the result names another estimator")
    has_bound = result.get("bound") is not None
    require(has_bound or result.get("gap") is None, "there is a gap but no bound")
    if outcome in ("optimal", "feasible"):
        require(result.get("conflict") is None, f"a result that is {outcome} has a conflict")
    else:
        require(not has_bound, f"a result that is {outcome} has a bound")
    if outcome == "infeasible":
        require(result.get("weights") is None, "an infeasible result has weights")
        yield _check_conflict(problem, statement, result)
        return

    portfolio = check_weights(statement, problem.assets, result)
    if outcome == "approximate":
        settings = problem.settings
        is_asked_for = settings.on_infeasible != "report" or settings.method == "least_squares"
        require(is_asked_for, "no approximation was asked for")
    elif portfolio.shares is not None:
        check_budgets(statement, portfolio.shares)
    check_figures(statement, problem.assets, result, portfolio)
    yield from _weights_lines(outcome, portfolio)

    if has_bound or outcome == "optimal":
        yield from _check_bound(problem, statement, result, portfolio)
    elif result.get("conflict") is None:
        yield "No bound is claimed: a better portfolio may exist."
    elif result.get("certificate") is None and result.get("names_held") is None:
        yield "The conflict is NOT proven: results of this age carry no certificate for it. Solve again to get one."
    else:
        yield _check_conflict(problem, statement, result)


def _weights_lines(outcome: str, portfolio: Portfolio) -> Iterator[str]:
    met = "every limit; the budgets are missed as shown" if outcome == "approximate" else "every budget and limit"
    objective = f"{portfolio.objective:.10g}"
    yield f"The weights meet {met}. Their objective is {objective}, and the reported figures are theirs."
    if portfolio.is_short_of_target:
        yield f"Their volatility, {portfolio.volatility:.6g}, is below the target: the net exposure is at its cap."
    if portfolio.shares is None:
        yield "They have no active risk, and so no shares of it."


def _check_conflict(problem: Problem, statement: Statement, result: Json) -> str:
    budgets, limits = result["conflict"]["budgets"], result["conflict"]["limits"]
    bound = proven_bound(statement.only(budgets, limits), _certificate(problem, result))
    require(bound == -np.inf, "the certificate does not rule every portfolio out")
    return f"No portfolio meets these together: {', '.join([*budgets, *limits])}."


def _check_bound(problem: Problem, statement: Statement, result: Json, portfolio: Portfolio) -> Iterator[str]:
    certificate = _certificate(problem, result)
    bound = number(result["bound"])
    require(result["bound"] == certificate["bound"], "the bound is not the one that the certificate states")
    proven = proven_bound(statement, certificate)
    require(proven <= result["bound"], f"the certificate does not prove the bound {bound:.10g}")
    if certificate.get("net_exposure") is None:
        require(not portfolio.is_short_of_target, "the certificate covers only portfolios that reach the target")
    else:
        yield _check_net_exposure(statement, number(certificate["net_exposure"]), portfolio)
    require(proven >= portfolio.objective - _DISPROVED * portfolio.scale, "the weights have disproved the certificate")

    gap = (bound - portfolio.objective) / portfolio.scale
    require(gap >= -_GAP_ROUNDING, "the bound is below the objective")
    require(abs(gap - number(result["gap"])) <= _GAP_ROUNDING * max(gap, 1), f"the gap is {gap:.3g}, not as reported")
    is_closed = gap <= problem.settings.gap_tolerance + _TOLERANCE_ROUNDING
    require(is_closed or result["outcome"] != "optimal", f"a gap of {gap:.3g} is not optimal")
    yield f"The {certificate['kind']} certificate holds: no portfolio passes {bound:.10g}, a gap of {gap:.2g}."


def _check_net_exposure(statement: Statement, net: float, portfolio: Portfolio) -> str:
    """What `proofs` cannot check without the weights."""
    assert statement.target is not None
    require(abs(exact_sum(portfolio.weights) - net) <= MET, "the weights do not have the certificate's net exposure")
    is_below_target = portfolio.volatility < statement.target.low
    require(is_below_target or statement.scales_to_target, "the certificate leaves out a target that is met")
    return f"The bound is for portfolios with a net exposure of {net:.10g}, whatever their volatility."


def _certificate(problem: Problem, result: Json) -> Json:
    certificate: Json = result.get("certificate") or {}
    require(bool(certificate), "the result has no certificate")
    require("version" in certificate, "the certificate has no version")
    require(certificate["problem"] == problem.fingerprint, "the certificate is for another problem")
    return certificate
