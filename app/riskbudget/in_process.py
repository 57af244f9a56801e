"""`riskbudget.solve` and `riskbudget.risk`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from riskbudget.engine.risk import split_risk
from riskbudget.engine.solve import solve_request
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.frames import plain_problem
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.problem import parse_problem
from riskbudget.schemas.result import Result
from riskbudget.schemas.risk import RiskReport, RiskRequest
from riskbudget.schemas.values import parse


def solve(problem: Mapping[str, Any], *, on_progress: Callable[[Progress], None] | None = None) -> Result:
    """Solve a problem in this process. It is the body of `POST /v1/jobs`, and may hold NumPy and pandas values.

    >>> result = riskbudget.solve({"history": prices, "budgets": "equal"})  # doctest: +SKIP

    Bad input raises `InputError`. A problem with no portfolio does not raise: read `result.outcome`.
    """
    warnings: list[str] = []
    result = solve_request(parse_problem(without_tracking(plain_problem(problem, warnings))), on_progress)
    result.set_warnings(warnings, result.warning_messages)
    return result


def risk(request: Mapping[str, Any]) -> RiskReport:
    """The risk of given weights, split by asset, group and factor. The request is the body of `POST /v1/risk`.

    >>> report = riskbudget.risk({"history": prices, "weights": weights})  # doctest: +SKIP
    """
    warnings: list[str] = []
    report = split_risk(parse(RiskRequest, plain_problem(request, warnings)))
    report.set_warnings(warnings, report.warning_messages)
    return report
