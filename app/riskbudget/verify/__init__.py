"""Rechecks a result with NumPy and SciPy alone, trusting nothing that the solver computed.

Read `portfolio` and `figures` (the weights), then `forms` and `branching` (the usual proof), then `special`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbudget.model.problem import Problem
from riskbudget.verify.branching import branching_bound
from riskbudget.verify.figures import check_portfolio
from riskbudget.verify.portfolio import Rejected, numbers, require
from riskbudget.verify.special import shares_bound, signs_bound, tangent_bound, unique_bound

__all__ = ["Verdict", "verify"]

CERTIFICATE_VERSION = 1
_PROOFS = {
    "branching": branching_bound,
    "tangent": tangent_bound,
    "shares": shares_bound,
    "unique": unique_bound,
    "signs": signs_bound,
}


@dataclass(frozen=True)
class Verdict:
    holds: bool
    lines: list[str]  # what was checked; if it does not hold, the last line says why


def verify(problem: Problem, result: Mapping[str, Any]) -> Verdict:
    lines: list[str] = []
    try:
        with np.errstate(all="ignore"):
            _check(problem, result, lines)
    except Rejected as reason:
        return Verdict(False, [*lines, f"REJECTED: {reason}"])
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        return Verdict(False, [*lines, f"REJECTED: the result is malformed ({type(error).__name__}: {error})"])
    return Verdict(True, lines)


def proven_bound(problem: Problem, certificate: Mapping[str, Any], caution: float = 1.0) -> float:
    """The bound on the objective that `certificate` proves: -inf if it proves that no portfolio exists.

    `caution` multiplies the margins for rounding, so that a claim made here also holds on another machine.
    """
    return _PROOFS[certificate["kind"]](problem, certificate, caution)


def _check(problem: Problem, result: Mapping[str, Any], lines: list[str]) -> None:
    outcome = result["outcome"]
    require(
        outcome in ("optimal", "feasible", "approximate", "infeasible"), f"the outcome {outcome} has nothing to check"
    )
    if outcome == "infeasible":
        budgets, limits = result["conflict"]["budgets"], result["conflict"]["limits"]
        require(result.get("weights") is None, "an infeasible result has weights")
        known = set(budgets) <= set(problem.budgets.names) and set(limits) <= set(problem.limits.names)
        require(known, "the conflict names a budget or limit that the problem does not have")
        bound = proven_bound(problem.only(budgets, limits), _certificate(problem, result))
        require(bound == -np.inf, "the certificate does not rule every portfolio out")
        lines.append(f"No portfolio meets these together: {', '.join([*budgets, *limits])}.")
        return
    objective, scale = check_portfolio(problem, result)
    met = "every limit; the budgets are missed as shown" if outcome == "approximate" else "every budget and limit"
    lines.append(f"The weights meet {met}. Their objective is {objective:.10g}, and the reported figures are theirs.")
    if result.get("bound") is None and outcome != "optimal":
        require(result.get("gap") is None, "there is a gap but no bound")
        lines.append("No bound is claimed: a better portfolio may exist.")
        return
    certificate = _certificate(problem, result)
    bound = result["bound"]
    gap = (numbers([bound], 1)[0] - objective) / scale
    require(bound == certificate["bound"], "the bound is not the one that the certificate states")
    require(proven_bound(problem, certificate) <= bound, f"the certificate does not prove the bound {bound:.10g}")
    require(gap >= -1e-7 and abs(gap - result["gap"]) <= 1e-7 * max(gap, 1), f"the gap is {gap:.3g}, not as reported")
    require(outcome != "optimal" or gap <= problem.settings.gap_tolerance + 1e-9, f"a gap of {gap:.3g} is not optimal")
    lines.append(f"The {certificate['kind']} certificate holds: no portfolio passes {bound:.10g}, a gap of {gap:.2g}.")


def _certificate(problem: Problem, result: Mapping[str, Any]) -> Mapping[str, Any]:
    certificate: Mapping[str, Any] = result.get("certificate") or {}
    require(bool(certificate), "the result has no certificate")
    require(certificate["version"] == CERTIFICATE_VERSION, "the certificate is of a newer version; upgrade riskbudget")
    require(certificate["problem"] == problem.fingerprint, "the certificate is for another problem")
    return certificate
