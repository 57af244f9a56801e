"""What a backtest's page shows of its result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.schemas.backtests import BacktestResult, BudgetRecord
from riskbudget.text.units import FRACTIONS
from riskbudget.views.backtest import accounts, performance
from riskbudget.views.style import Style, asked_percent, number
from riskbudget.web.shared.charts import Chart, Scale
from riskbudget.web.shared.time_charts import Line, line_chart, stacked_chart

MOST_SHARE_CHARTS = 12
_STYLE = Style(FRACTIONS)
_MOST_LAYERS = 8  # as many as there are colours, the last being for all other assets


@dataclass(frozen=True)
class Layer:
    style: str
    name: str
    weights: Array


class BacktestReport:
    def __init__(self, result: BacktestResult) -> None:
        self.result = result
        self.accounts = accounts(result)
        self.performance = performance(result, _STYLE)
        self._trade_dates = [day.date for day in result.rebalances]

    @property
    def value_chart(self) -> Chart | None:
        series = self.result.series
        by_style = {"yardstick": series.equal_weights, "index": series.benchmark, "best": series.portfolio}
        return line_chart([Line(style, series.dates, values) for style, values in by_style.items() if values], number)

    @property
    def drawdown_chart(self) -> Chart | None:
        series = self.result.series
        return line_chart([Line("fall", series.dates, [-fall for fall in series.drawdown])], asked_percent)

    @cached_property
    def layers(self) -> list[Layer]:
        """The assets with the largest weights, and then the others together."""
        assets, weights = self.result.assets, np.array([day.weights for day in self.result.rebalances])
        sizes = np.abs(weights).mean(axis=0)
        held = [i for i in np.argsort(-sizes, kind="stable").tolist() if sizes[i] > 0]
        named = held if len(held) <= _MOST_LAYERS else held[: _MOST_LAYERS - 1]
        layers = [Layer(f"colour-{k}", assets[i], weights[:, i]) for k, i in enumerate(named)]
        if others := held[len(named) :]:
            layers.append(Layer("others", f"{len(others):,} others", weights[:, others].sum(axis=1)))
        return layers

    @property
    def weights_chart(self) -> Chart | None:
        layers = {f"area {layer.style}": layer.weights for layer in self.layers}
        return stacked_chart([*self._trade_dates, self.result.end], layers, asked_percent) if layers else None

    @property
    def budgets(self) -> list[tuple[BudgetRecord, str]]:
        return [(budget, _STYLE.wanted(budget)) for budget in self.result.budgets]

    @cached_property
    def budget_scale(self) -> Scale:
        shares = ((each.target, each.min, each.max, each.forecast, each.realised) for each in self.result.budgets)
        return Scale.for_bars(share for row in shares for share in row)

    @property
    def share_charts(self) -> list[tuple[str, Chart]]:
        charts = ((budget, self._share_chart(k)) for k, budget in enumerate(self.result.budgets[:MOST_SHARE_CHARTS]))
        return [(budget.name, chart) for budget, chart in charts if chart]

    def _share_chart(self, k: int) -> Chart | None:
        days, budget = self.result.rebalances, self.result.budgets[k]
        ends = [[end] * len(days) for end in (budget.min, budget.max)]
        lines = [
            Line("realised", self._trade_dates, [day.realised[k] for day in days]),
            Line("best", self._trade_dates, [day.forecast[k] for day in days]),
            *(Line("wanted", self._trade_dates, values) for values in ([day.asked[k] for day in days], *ends)),
        ]
        return line_chart(lines, asked_percent) if len(days) > 1 else None
