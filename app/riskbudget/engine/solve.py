"""From a request to its result, in this process."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cache
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from riskbudget.compile.problem import build_problem
from riskbudget.engine.result.assembly import to_result
from riskbudget.market.estimate import Estimate
from riskbudget.model.outcome import Progress
from riskbudget.schemas.problem import ProblemRequest, parse_problem
from riskbudget.schemas.result import Result
from riskbudget.solver.solve import solve

_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a small solve


@cache
def _keep_freed_memory() -> None:
    """glibc keeps freed blocks up to the largest that it has seen freed. Without this, page faults halve the speed."""
    np.empty(30 * 2**20, dtype=np.uint8)


def solve_request(
    request: ProblemRequest, on_progress: Callable[[Progress], None] | None = None, estimate: Estimate | None = None
) -> Result:
    """`on_progress` is called often, and may raise to abandon the solve.

    One thread makes the weights repeatable, and lets workers share a machine.
    """
    started = time.monotonic()
    _keep_freed_memory()
    with _thread_pools().limit(limits=1):
        problem = build_problem(request, estimate)
        return to_result(problem, solve(problem, on_progress, started), request.current_weights is not None)


def warm_up() -> None:
    """Runs the libraries once, so that a forked child does not pay for their first use.

    It leaves HiGHS alone, whose threads would not survive the fork.
    """
    for library in ("osqp", "scipy.optimize", "scipy.special"):  # the solver loads these only where it needs them
        import_module(library)
    budgets = [{"assets": ["a", "b"], "target": 0.7}]
    problem = {"assets": ["a", "b", "c"], "covariance": [[4, 1, 0], [1, 3, 1], [0, 1, 2]], "budgets": budgets}
    for method in ("auto", "sdp", "convex"):
        solve_request(parse_problem(problem | {"solver": {"method": method}}))
    solve_request(parse_problem(problem | {"budgets": "equal"}))
