"""Jobs and backtests side by side: what came out of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from riskbudget.schemas.backtests import BacktestResult
from riskbudget.schemas.jobs import JobFacts
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.result import Result
from riskbudget.text.units import RETURN
from riskbudget.views import backtest as backtest_views
from riskbudget.views.style import NOTHING, Style, number, percent
from riskbudget.web.compare.requests import differences
from riskbudget.web.shared.charts import Chart
from riskbudget.web.shared.time_charts import Line, line_chart

Row = tuple[str, list[str]]  # a label, and a cell for each run


@dataclass(frozen=True)
class Run:
    """A job, which has at most one of the two results."""

    job: JobFacts
    request: ProblemRequest
    style: Style
    solved: Result | None = None
    backtest: BacktestResult | None = None

    @property
    def figures(self) -> dict[str, str]:
        if backtest := self.backtest:
            period = {"From": backtest.start[:10], "To": backtest.end[:10]}
            skipped = {"Dates with no portfolio": f"{len(backtest.skipped):,}"}
            return period | backtest_views.figures(backtest.summary, self.style) | skipped
        if (result := self.solved) is None or result.weights is None:
            return {}
        return {
            "Expected return": self.style.write(
                result.expected_return if self.request.expected_returns else None, RETURN
            ),
            "Forecast volatility": self.style.write(result.volatility, RETURN),
            "Forecast tracking error": self.style.write(result.tracking_error, RETURN),
            "Cash": percent(result.cash or None),
            "Turnover": percent(result.turnover),
            "Assets held": number(sum(map(bool, result.weights.values()))),
            "Gap to the bound": percent(result.gap),
        }

    @property
    def shares(self) -> dict[str, float | None]:
        if self.backtest:
            return {budget.name: budget.realised for budget in self.backtest.budgets}
        return {budget.name: budget.achieved for budget in self.solved.budgets} if self.solved else {}

    @property
    def weights(self) -> dict[str, float]:
        if self.backtest:
            return dict(zip(self.backtest.assets, self.backtest.rebalances[-1].weights, strict=True))
        return (self.solved and self.solved.weights) or {}


class Comparison:
    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self.backtests = {k: run.backtest for k, run in enumerate(runs) if run.backtest}

    @property
    def asked(self) -> list[Row]:
        styles = {run.style for run in self.runs}
        return differences([run.request for run in self.runs], styles.pop() if len(styles) == 1 else Style(None))

    @property
    def figures(self) -> list[Row]:
        columns = [run.figures for run in self.runs]
        labels = dict.fromkeys(label for column in columns for label in column)
        rows = [(label, [column.get(label, NOTHING) for column in columns]) for label in labels]
        return [(label, cells) for label, cells in rows if set(cells) != {NOTHING}]

    @property
    def shares(self) -> list[Row]:
        return _widest_first([run.shares for run in self.runs], percent)

    @property
    def weights(self) -> list[Row]:
        rows = _widest_first([run.weights for run in self.runs], percent)
        return [(asset, cells) for asset, cells in rows if set(cells) - {percent(0), NOTHING}]

    @property
    def have_different_periods(self) -> bool:
        return len({(result.start, result.end) for result in self.backtests.values()}) > 1

    @property
    def value_chart(self) -> Chart | None:
        lines = [Line(f"colour-{k}", each.series.dates, each.series.portfolio) for k, each in self.backtests.items()]
        return line_chart(lines, number)


def _widest_first(columns: Sequence[Mapping[str, float | None]], write: Callable[[float | None], str]) -> list[Row]:
    def width(name: str) -> float:
        values = [column.get(name) or 0.0 for column in columns if column]
        return max(values) - min(values)

    names = sorted(dict.fromkeys(name for column in columns for name in column), key=width, reverse=True)
    return [(name, [write(column.get(name)) for column in columns]) for name in names]
