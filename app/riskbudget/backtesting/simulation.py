"""Walks through a plan's dates with the portfolio and its two yardsticks, and writes up how they did."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from statistics import fmean

import numpy as np
from threadpoolctl import threadpool_limits

from riskbudget.backtesting.account import Account, Market, Trade
from riskbudget.backtesting.attribution import Attribution
from riskbudget.backtesting.cautions import cautions, warnings_of_dates
from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.performance import Span, drawdowns, performance
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.restriction import restricted_weights
from riskbudget.market.periods import DAYS_A_YEAR, infer_period, steps_in_days
from riskbudget.market.wording import counted
from riskbudget.model.arrays import Array, Mask
from riskbudget.model.outcome import FinishEarly
from riskbudget.schemas.backtests import (
    AssetChange,
    BacktestResult,
    BudgetRecord,
    Rebalance,
    SkippedDate,
    ValueSeries,
)
from riskbudget.schemas.messages import message_of
from riskbudget.text.messages import Message

Decide = Callable[[int, Array], Decision]  # from a date's number and the drifted holdings


def simulate(plan: Plan, decide: Decide) -> BacktestResult:
    """After the first date, `decide` may raise `FinishEarly` to end the backtest on the day that it has reached."""
    simulation = Simulation(plan)
    with threadpool_limits(1), suppress(FinishEarly):  # one thread for the estimates too, as for a solve
        for k in range(len(plan)):
            simulation.step(k, decide(k, simulation.portfolio.weights))
    return simulation.result()


class Simulation:
    def __init__(self, plan: Plan) -> None:
        self.plan, first = plan, plan.rows[0]
        self.market = Market.of(plan.series, plan.dates, plan.request.cash_return)
        nothing = np.zeros(plan.universe.size)
        self.portfolio = Account(self.market, first, plan.starting_weights, plan.costs)
        self.equal_weights = Account(self.market, first, plan.starting_weights, plan.costs)
        self.benchmark = None if plan.request.benchmark is None else Account(self.market, first, nothing)
        self.benchmark_weights = plan.universe.vector(plan.request.benchmark, "benchmark", default=0.0)
        self.attribution = Attribution(plan)
        self.decisions: list[Decision] = []
        self.rebalances: list[Rebalance] = []
        self.asset_changes: list[AssetChange] = []
        self.held: Decision | None = None  # the last decision that had a portfolio
        self.present = plan.present(0)

    def step(self, k: int, decision: Decision) -> None:
        """Trades on one date, and holds until the next."""
        plan = self.plan
        row, until = plan.rows[k], plan.rows[k + 1] if k + 1 < len(plan) else len(plan.dates) - 1
        self._note_assets(k)
        trade = Trade()
        if decision.weights is not None:
            trade, self.held = self.portfolio.trade(np.array(decision.weights)), decision
        weights = self.portfolio.weights
        contributions = self.portfolio.hold_until(until)
        self.equal_weights.trade(self.present / max(int(self.present.sum()), 1))
        self.equal_weights.hold_until(until)
        if self.benchmark is not None:
            self.benchmark.trade(restricted_weights(self.benchmark_weights, self.present))
            contributions -= self.benchmark.hold_until(until)
        realised = self.attribution.add(slice(row + 1, until + 1), contributions, self.held)
        self.decisions.append(decision)
        self.rebalances.append(
            Rebalance(
                date=plan.date(k),
                outcome=decision.outcome or "invalid",
                weights=weights.tolist(),
                turnover=trade.turnover,
                cost=trade.cost,
                volatility=decision.volatility,
                asked=[decision.asked.get(name) for name in self.attribution.names],
                forecast=[decision.forecast.get(name) for name in self.attribution.names],
                realised=_with_nulls(realised),
            )
        )

    def result(self) -> BacktestResult:
        plan, benchmark = self.plan, self.benchmark
        rows = slice(plan.rows[0], plan.rows[0] + len(self.portfolio.values))
        dates = plan.dates[rows]
        span = Span(
            years=float(steps_in_days(dates).sum()) / DAYS_A_YEAR,
            rows_a_year=plan.request.history.periods_per_year or infer_period(plan.dates).per_year,
            cash_returns=self.market.cash_returns[rows][1:],
        )
        series = ValueSeries(
            dates=[text.removesuffix("T00:00:00") for text in np.datetime_as_string(dates, "s").tolist()],
            portfolio=self.portfolio.values.tolist(),
            drawdown=drawdowns(self.portfolio.values).tolist(),
            equal_weights=self.equal_weights.values.tolist(),
            benchmark=None if benchmark is None else benchmark.values.tolist(),
        )
        skipped = [
            SkippedDate(date=plan.date(k), message=decision.structured(decision.message))
            for k, decision in enumerate(self.decisions)
            if decision.weights is None
        ]
        return BacktestResult(
            start=series.dates[0],
            end=series.dates[-1],
            summary=performance(self.portfolio, span, benchmark),
            equal_weights=performance(self.equal_weights, span, benchmark),
            benchmark=None if benchmark is None else performance(benchmark, span, None),
            budgets=self._budget_records(),
            skipped=skipped,
            asset_changes=self.asset_changes,
            warnings=[*self._alarms(series, skipped), *cautions(plan), *warnings_of_dates(plan, self.decisions)],
            assets=list(plan.universe.assets),
            rebalances=self.rebalances,
            series=series,
        )

    def _note_assets(self, k: int) -> None:
        def names(which: Mask) -> list[str]:
            return [self.plan.universe.assets[i] for i in np.flatnonzero(which)]

        before, now = self.present, self.plan.present(k)
        if (before != now).any():
            change = AssetChange(date=self.plan.date(k), entered=names(now & ~before), left=names(before & ~now))
            self.asset_changes.append(change)
        self.present = now

    def _budget_records(self) -> list[BudgetRecord]:
        realised = _with_nulls(self.attribution.overall())
        return [
            BudgetRecord(
                name=str(budget.name),
                target=_mean((day.asked[k] for day in self.rebalances), otherwise=budget.target),
                min=budget.min,
                max=budget.max,
                forecast=_mean(day.forecast[k] for day in self.rebalances),
                realised=realised[k],
            )
            for k, budget in enumerate(self.attribution.budgets)
        ]

    def _alarms(self, series: ValueSeries, skipped: list[SkippedDate]) -> Iterable[str]:
        dates = counted(len(self.decisions), "date")
        if len(self.decisions) < len(self.plan):
            yield Message(
                "ended_early",
                "the backtest was ended early, after {dates} of {planned}",
                dates=dates,
                planned=len(self.plan),
            )
        if self.portfolio.is_ruined:
            yield Message(
                "all_lost",
                "the portfolio lost everything on {date}, and stayed at 0",
                date=series.dates[series.portfolio.index(0)],
            )
        if skipped:
            yield (
                Message(
                    "dates_skipped",
                    "{count} of {dates} had no portfolio, so the holdings were kept. The first was {date}: {why}",
                    count=len(skipped),
                    dates=dates,
                    date=skipped[0].date,
                    why=message_of(skipped[0].structured_message),
                )
            )
        if missed := sum(decision.outcome == "approximate" for decision in self.decisions):
            yield Message(
                "budgets_missed", "on {dates} the portfolio only came near the budgets", dates=counted(missed, "date")
            )


def _with_nulls(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _mean(values: Iterable[float | None], otherwise: float | None = None) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else otherwise
