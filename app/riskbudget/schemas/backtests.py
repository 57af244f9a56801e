"""A backtest as a client asks for it, and what comes back."""

from __future__ import annotations

from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, StrictStr

from riskbudget.errors import refusal
from riskbudget.model.outcome import Outcome
from riskbudget.schemas.backtests_example import BACKTEST_EXAMPLE
from riskbudget.schemas.history import History
from riskbudget.schemas.jobs import JobSummary, Tracking
from riskbudget.schemas.messages import Sentence, Structure, Structures, Worded
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.values import FIRST_FAULT, Matrix, Names, Number, StrictModel

Frequency = Literal["weekly", "monthly", "quarterly", "yearly"]
TableName = Literal["values", "weights", "shares", "trades"]
Table = tuple[list[str], list[list[Any]]]  # the header, and a row for each date

DEFAULT_WINDOW = 252


class FactorReturns(StrictModel):
    """The factors' past, on which the assets are regressed afresh at each date."""

    factors: Names = Field(min_length=1, description="The factors' names. One called `RF` is the risk-free rate.")
    dates: Annotated[list[StrictStr], FIRST_FAULT] = Field(description="ISO 8601, one for each row.")
    values: Matrix = Field(description="A row for each date, in the order of `factors`.")
    kind: Literal["returns", "prices"] = Field("returns", description="Simple returns as fractions, or index levels.")


class BacktestRequest(Tracking, ProblemRequest):
    """A problem to solve again and again along `history`, each time with what was known on the day."""

    history: History = Field(description="Prices or returns, with `dates`. Null marks a day without a price.")
    window: StrictInt = Field(
        DEFAULT_WINDOW, ge=2, description="How many returns each estimate uses, the day of the decision included."
    )
    growing: StrictBool = Field(False, description="True to use every return so far, and at least `window` of them.")
    rebalance: Frequency = Field("monthly", description="Trades are at the close of each such period's last row.")
    cost: Annotated[Number, Field(ge=0, le=0.1)] | None = Field(
        None,
        description="Paid on the value traded, as a fraction: 0.001 is ten basis points. It does not change the "
        "weights chosen, as `transaction_costs` does. Default: `transaction_costs`, or else nothing.",
    )
    estimate_returns: StrictBool = Field(False, description="True to use each window's means as `expected_returns`.")
    factor_returns: FactorReturns | None = Field(
        None, description="With these, the risk model at each date is a regression of the window on the factors."
    )


class Performance(BaseModel):
    """How one way of investing did, after its costs."""

    growth: float = Field(description="What 1 at the start became.")
    cagr: float = Field(description="The compound annual return, in years of 365.25 days.")
    volatility: float | None = Field(description="Annual, of the returns from row to row. Null for a single return.")
    sharpe: float | None = Field(description="The annual mean return above `cash_return`, over the volatility.")
    max_drawdown: float = Field(description="The largest fall from a peak, as a positive fraction.")
    rebalances: int = Field(description="On how many dates it traded to new weights.")
    turnover: float = Field(description="Purchases plus sales in a year, over the value. The first purchase is apart.")
    costs: float = Field(description="The fraction of the final value that costs took, the first purchase included.")
    tracking_error: float | None = Field(None, description="Annual, against the benchmark if there is one.")


class BudgetRecord(BaseModel):
    """A budget's share of the risk, over the dates on which it had any asset to hold."""

    name: str = Field(description="As in the problem.")
    target: float | None = Field(description="The mean share asked for, which moves if another budget had no assets.")
    min: float | None = Field(description="The least share asked for, in place of a target.")
    max: float | None = Field(description="The largest share asked for, in place of a target.")
    forecast: float | None = Field(description="The mean share that the risk model gave it on the days of trading.")
    realised: float | None = Field(
        description="Its share of the variance of the returns that followed, before costs, whatever the risk measure. "
        "With a benchmark, of the active returns."
    )


class Rebalance(BaseModel):
    """One date of the schedule. Shares are in the order of the result's `budgets`."""

    date: str = Field(description="The day at whose close it traded.")
    outcome: Outcome | Literal["invalid"] = Field(description="Of the solve; `invalid` if the problem was refused.")
    weights: list[float] = Field(description="Held after the close, in the order of `assets`.")
    turnover: float = Field(description="Purchases plus sales, as a fraction of the value.")
    cost: float = Field(description="As a fraction of the value.")
    volatility: float | None = Field(description="The forecast, annual.")
    asked: list[float | None] = Field(description="Each budget's target on the day.")
    forecast: list[float | None] = Field(description="Each budget's share under that day's risk model.")
    realised: list[float | None] = Field(description="Each budget's share of the variance until the next date.")


class SkippedDate(Worded):
    """A date with no portfolio, on which the holdings were kept."""

    date: str = Field(description="The day.")
    message: Sentence = Field(description="Why there was none.")
    structured_message: Structure = None


class AssetChange(BaseModel):
    """How the assets on offer differ from the previous date's."""

    date: str = Field(description="The day.")
    entered: list[str] = Field(description="Assets that now have enough history.")
    left: list[str] = Field(description="Assets that no longer have prices.")


class ValueSeries(BaseModel):
    """A value for each row of the history from the first date on, starting at 1."""

    dates: list[str] = Field(description="Oldest first.")
    portfolio: list[float] = Field(description="After costs. A trade's cost shows in the next row.")
    drawdown: list[float] = Field(description="The portfolio's fall from its peak, as a positive fraction.")
    equal_weights: list[float] = Field(description="As for the result's `equal_weights`.")
    benchmark: list[float] | None = Field(description="As for the result's `benchmark`.")


class BacktestResult(Worded):
    """How the problem would have done."""

    start: str = Field(description="The first date of the schedule.")
    end: str = Field(description="The last date of the history.")
    summary: Performance = Field(description="Of the portfolio.")
    equal_weights: Performance = Field(description="Of equal weights in the same assets, dates and costs.")
    benchmark: Performance | None = Field(description="Of the benchmark's weights, restored on each date at no cost.")
    budgets: list[BudgetRecord] = Field(description="Each budget's share: asked for, forecast and realised.")
    skipped: list[SkippedDate] = Field(description="The dates with no portfolio.")
    asset_changes: list[AssetChange] = Field(description="The dates on which assets entered or left.")
    warnings: list[Sentence] = Field(description="What to know before trusting the figures.")
    structured_warnings: Structures = Field([])
    assets: list[str] = Field(description="The order of each date's `weights`.")
    rebalances: list[Rebalance] = Field(description="Every date of the schedule, skipped ones too.")
    series: ValueSeries = Field(description="The value from row to row.")

    def table(self, name: TableName = "values") -> Table:
        """A header and rows, with the date first."""
        if name == "values":
            columns = {field: values for field, values in self.series if field != "dates" and values is not None}
            return ["date", *columns], [list(row) for row in zip(self.series.dates, *columns.values(), strict=True)]
        if name == "weights":
            return ["date", *self.assets], [[day.date, *day.weights] for day in self.rebalances]
        if name == "shares":
            return ["date", "budget", "asked", "forecast", "realised"], [
                [day.date, budget.name, *shares]
                for day in self.rebalances
                for budget, *shares in zip(self.budgets, day.asked, day.forecast, day.realised, strict=True)
            ]
        if name == "trades":
            fields = ["date", "outcome", "turnover", "cost", "volatility"]
            return fields, [[getattr(day, field) for field in fields] for day in self.rebalances]
        raise refusal(
            "",
            "unknown_table",
            "there is no table {name!r}; choose from {tables}",
            name=name,
            tables=", ".join(get_args(TableName)),
        )

    def to_pandas(self, name: TableName = "values") -> Any:
        """A DataFrame indexed by date: the `values`, `weights`, `shares` or `trades`."""
        import pandas

        header, rows = self.table(name)
        dates = pandas.to_datetime([row[0] for row in rows], format="ISO8601").rename("date")
        return pandas.DataFrame([row[1:] for row in rows], index=dates, columns=header[1:])


class Backtest(JobSummary):
    """A backtest's job, with its result once it has succeeded."""

    model_config = ConfigDict(json_schema_extra={"examples": [BACKTEST_EXAMPLE]})

    result: BacktestResult | None = Field(None, description="Null until `status` is `succeeded`.")
