"""`riskbudget.solve`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from riskbudget.engine import solve_request
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.frames import plain_problem
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.problem import parse_problem
from riskbudget.schemas.result import Result


def solve(problem: Mapping[str, Any], *, on_progress: Callable[[Progress], None] | None = None) -> Result:
    """Solve a problem in this process. It is the body of `POST /v1/jobs`, and may hold NumPy and pandas values.

    >>> result = riskbudget.solve({"history": prices, "budgets": "equal"})  # doctest: +SKIP

    Bad input raises `InputError`. A problem with no portfolio does not raise: read `result.outcome`.
    """
    warnings: list[str] = []
    result = solve_request(parse_problem(without_tracking(plain_problem(problem, warnings))), on_progress)
    result.warnings[:0] = warnings
    return result
