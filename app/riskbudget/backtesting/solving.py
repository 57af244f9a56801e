"""Solves a plan's dates, each as a single problem is solved and verified."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.simulation import simulate
from riskbudget.engine import solve_request
from riskbudget.errors import InputError
from riskbudget.model.arrays import Array
from riskbudget.model.outcome import Progress
from riskbudget.schemas.backtests import BacktestResult

OnProgress = Callable[[Progress], None]


def run_backtest(plan: Plan, on_progress: OnProgress | None = None) -> BacktestResult:
    """`on_progress` is called often, with the date as its stage, and may raise to abandon the backtest."""
    return simulate(plan, lambda k, holdings: decide(plan, k, holdings, on_progress))


def decide(plan: Plan, k: int, holdings: Array | None = None, on_progress: OnProgress | None = None) -> Decision:
    """The decision of date number `k`. Only a chained plan needs the holdings."""

    def report(within: Progress) -> None:
        if on_progress:
            on_progress(Progress(plan.date(k), (k + within.fraction) / len(plan)))

    if k:  # a backtest that is told to finish early still has its first date
        report(Progress("starting", 0.0))
    try:
        day = plan.day(k, holdings)
        result = solve_request(day.problem, report if on_progress else None, day.estimate)
    except InputError as error:
        return Decision(outcome=None, message=error.errors[0].detail)
    warnings = day.warnings + result.warnings
    if result.weights is None:
        return Decision(outcome=result.outcome, message=result.message, warnings=warnings)
    weights = np.zeros(plan.universe.size)
    weights[day.present] = [result.weights[asset] for asset in day.problem.assets]
    return Decision(
        outcome=result.outcome,
        message=result.message,
        weights=weights.tolist(),
        volatility=result.volatility,
        asked={budget.name: budget.target for budget in result.budgets},
        forecast={budget.name: budget.achieved for budget in result.budgets},
        factor_exposures=result.factor_exposures or {},
        warnings=warnings,
    )
