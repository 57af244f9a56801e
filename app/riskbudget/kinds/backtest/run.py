"""The job that runs a backtest. Dates that do not depend on each other are shared with free workers."""

from __future__ import annotations

import msgspec

from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.simulation import simulate
from riskbudget.backtesting.solving import Decider, run_backtest
from riskbudget.kinds.work import Answer, Work
from riskbudget.model.arrays import Array
from riskbudget.model.outcome import Progress
from riskbudget.schemas.backtests import BacktestRequest, BacktestResult
from riskbudget.schemas.jobs import JobFigures


def run(request: BacktestRequest, work: Work) -> Answer:
    plan = Plan(request)
    result = run_backtest(plan, work.report) if plan.is_chained else _run_shared(plan, work)
    figures = JobFigures(
        assets=len(result.assets),
        volatility=result.summary.volatility,
        tracking_error=result.summary.tracking_error,
        names_held=sum(weight != 0 for weight in result.rebalances[-1].weights),
    )
    return Answer(result, figures)


def _run_shared(plan: Plan, work: Work) -> BacktestResult:
    decider = Decider(plan)
    parts = work.spread(len(plan), lambda k: msgspec.msgpack.encode(decider.decide(k)))

    def next_decision(k: int, _holdings: Array) -> Decision:
        if k:  # a backtest that is told to finish early still has its first date
            work.report(Progress(plan.date(k), k / len(plan)))
        return msgspec.msgpack.decode(next(parts), type=Decision)

    return simulate(plan, next_decision)
