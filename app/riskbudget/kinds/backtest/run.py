"""Runs a backtest, in a worker. Each date is a part."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import msgspec

from riskbudget.backtesting.decision import Decision
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.simulation import Simulation
from riskbudget.backtesting.solving import Decider
from riskbudget.kinds.backtest.check import seconds_a_date
from riskbudget.kinds.work import Answer, Finished, OnProgress, Parts
from riskbudget.schemas.backtests import BacktestRequest
from riskbudget.schemas.jobs import JobFigures
from riskbudget.text.messages import Message

_PASSED_OVER = Message("date_unsolved", "the backtest was ended while this date was still being solved")


def run(request: BacktestRequest, on_progress: OnProgress) -> Parts:
    return _Dates(Plan(request))


class _Dates(Parts):
    def __init__(self, plan: Plan) -> None:
        self._plan, self._decider, self._simulation = plan, Decider(plan), Simulation(plan)
        self.count, self.seconds_each = len(plan), seconds_a_date(plan.request)

    def needs(self, index: int) -> Iterable[int]:
        return [index - 1] if self._plan.is_chained and index > 0 else []

    def stage(self, index: int) -> str:
        return self._plan.date(index)

    def solve(self, index: int, finished: Finished, on_progress: OnProgress) -> bytes:
        holdings = None
        if self._plan.is_chained:
            self._simulate_until(index, finished)
            holdings = self._simulation.portfolio.weights
        return msgspec.msgpack.encode(self._decider.decide(index, holdings, on_progress))

    def conclude(self, finished: Finished, warnings: Sequence[str]) -> Answer:
        self._simulate_until(max(finished) + 1, finished)
        result = self._simulation.result()
        result.set_warnings(result.warning_messages, warnings)
        figures = JobFigures(
            assets=len(result.assets),
            volatility=result.summary.volatility,
            tracking_error=result.summary.tracking_error,
            names_held=sum(weight != 0 for weight in result.rebalances[-1].weights),
        )
        return Answer(result, figures)

    def _simulate_until(self, end: int, finished: Finished) -> None:
        for index in range(len(self._simulation.decisions), end):
            if index in finished:
                decision = msgspec.msgpack.decode(finished[index], type=Decision)
            else:
                decision = Decision(outcome="not_found", message=_PASSED_OVER)
            self._simulation.step(index, decision)
