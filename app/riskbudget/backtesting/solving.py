"""Solves a plan's dates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.parity import Parity
from riskbudget.backtesting.plan import Day, Plan
from riskbudget.backtesting.simulation import simulate
from riskbudget.engine.solve import solve_request
from riskbudget.errors import InputError, RiskBudgetError
from riskbudget.model.arrays import Array
from riskbudget.model.outcome import Progress
from riskbudget.schemas.backtests import BacktestResult
from riskbudget.schemas.messages import message_of

OnProgress = Callable[[Progress], None]


def run_backtest(plan: Plan, on_progress: OnProgress | None = None) -> BacktestResult:
    """`on_progress` is called often, with the date as its stage, and may raise to abandon the backtest."""
    decider = Decider(plan)

    def decide(k: int, holdings: Array) -> Decision:
        def report(fraction_of_date: float) -> None:
            if on_progress:
                on_progress(Progress(plan.date(k), (k + fraction_of_date) / len(plan)))

        if k:  # a backtest that is told to finish early still has its first date
            report(0.0)
        return decider.decide(k, holdings, lambda within: report(within.fraction))

    return simulate(plan, decide)


class Decider:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._parity: Parity | None = None

    def decide(self, k: int, holdings: Array | None, on_progress: OnProgress) -> Decision:
        """The decision of date number `k`, whichever were made before. Only a chained plan needs the holdings."""
        try:
            day = self._plan.day(k, holdings)
            return self._by_parity(day) or self._by_solving(day, on_progress)
        except InputError as error:
            return Decision(outcome=None, message=error.errors[0].message)
        except RiskBudgetError as error:  # the verifier withheld the answer, which need not cost the other dates theirs
            return Decision(outcome="not_found", message=str(error))

    def _by_parity(self, day: Day) -> Decision | None:
        if self._plan.is_chained:
            return None
        if self._parity is None or self._parity.problem.assets != tuple(day.problem.assets):
            self._parity = Parity(day)
        if not self._parity.applies or (found := self._parity.portfolio(day)) is None:
            return None
        (figures, warnings), budgets = found, self._parity.problem.budgets
        return Decision(
            outcome="optimal",
            weights=_among_all(figures.weights.tolist(), day),
            volatility=figures.volatility,
            asked=dict(zip(budgets.names, budgets.low.tolist(), strict=True)),
            forecast=dict(zip(budgets.names, figures.budget_shares.tolist(), strict=True)),
            warnings=day.warnings + warnings,
        )

    def _by_solving(self, day: Day, on_progress: OnProgress) -> Decision:
        result = solve_request(day.problem, on_progress, day.estimate)
        warnings = [*day.warnings, *result.warning_messages]
        if result.weights is None:
            return Decision(outcome=result.outcome, message=message_of(result.structured_message), warnings=warnings)
        return Decision(
            outcome=result.outcome,
            weights=_among_all([result.weights[asset] for asset in day.problem.assets], day),
            volatility=result.volatility,
            asked={budget.name: budget.target for budget in result.budgets},
            forecast={budget.name: budget.achieved for budget in result.budgets},
            factor_exposures=result.factor_exposures or {},
            warnings=warnings,
        )


def _among_all(weights: list[float], day: Day) -> list[float]:
    of_all = np.zeros(len(day.present))
    of_all[day.present] = weights
    return list(of_all.tolist())
