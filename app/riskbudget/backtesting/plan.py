"""A backtest's request, checked and laid out as one problem for each date. Nothing here solves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskbudget.backtesting.restriction import Restriction
from riskbudget.backtesting.schedule import on_offer, period_ends
from riskbudget.compile.costs import build_costs
from riskbudget.compile.history import method_of, series_of
from riskbudget.compile.problem import build_problem
from riskbudget.errors import Fault, InputError, refusal
from riskbudget.market.estimate import Estimate, estimate
from riskbudget.market.factors import regress
from riskbudget.market.padding import without_padding
from riskbudget.market.periods import Dates, date_text
from riskbudget.market.returns import Series, check_values
from riskbudget.model.arrays import Array, Mask
from riskbudget.model.catalogue.costs import COSTS
from riskbudget.model.costs.base import Cost
from riskbudget.schemas.backtests import BacktestRequest, FactorReturns
from riskbudget.schemas.history import History
from riskbudget.schemas.problem import FactorModel, ProblemRequest
from riskbudget.schemas.universe import Universe

MOST_WEIGHTS = 500_000  # dates of the schedule times assets, or times budgets: the result holds a number for each
MOST_PRICES = 10_000_000  # rows times assets

_SET_BY_DATE = {"history", "current_weights"}
_BESIDE_HISTORY = ("covariance", "factor_model", "factor_returns")  # each takes its place as the risk model


@dataclass(frozen=True)
class Day:
    """The problem of one date, over the assets that are `present`."""

    problem: ProblemRequest
    estimate: Estimate | None  # of the window, if that is the risk model
    present: Mask
    warnings: list[str]


class Plan:
    def __init__(self, request: BacktestRequest) -> None:
        self.request = request
        self.universe = Universe(request.assets)
        _check_fields(request)
        self.series = _dated_series(request.history, request.assets, "/history")
        assert self.series.dates is not None
        self.dates: Dates = self.series.dates
        self.factors = None if request.factor_returns is None else _factor_series(request.factor_returns)
        self._window_rows = request.window + (self.series.kind == "prices")
        ends = period_ends(self.dates, request.rebalance)
        self.rows: list[int] = ends[ends >= self._window_rows - 1].tolist()
        self._check_size()

        self.starting_weights = self.universe.vector(request.current_weights, "current_weights", default=0.0)
        self.costs = _costs_paid(request, self.universe)
        fields = {name: getattr(request, name) for name in ProblemRequest.model_fields.keys() - _SET_BY_DATE}
        self.problem = ProblemRequest.model_construct(**fields)
        self._restriction = Restriction(self.problem, self.universe)
        self._method = method_of(request.history)
        self._seen = ~np.isnan(self.series.values)
        self._present: dict[int, Mask] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_chained(self) -> bool:
        """Whether a date's weights depend on the holdings that the earlier dates leave."""
        has_costs = any(entry.value_in(self.request) is not None for entry in COSTS)
        return has_costs or self.request.constraints.max_turnover is not None

    def date(self, k: int) -> str:
        return date_text(self.dates[self.rows[k]])

    def check(self) -> None:
        """Refuses a problem that is wrong at the start, the middle and the end alike. One bad date is only skipped."""
        errors = []
        for k in dict.fromkeys([len(self) - 1, len(self) // 2, 0]):
            try:
                holdings = self.starting_weights if self.starting_weights.any() else self.equal_weights(k)
                day = self.day(k, holdings)
                with_holdings = day.problem.model_copy(update={"current_weights": holdings[day.present].tolist()})
                build_problem(with_holdings, day.estimate)
                return
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def present(self, k: int) -> Mask:
        return self._present[k] if k in self._present else self._known(k)[1]

    def equal_weights(self, k: int) -> Array:
        present = self.present(k)
        return present / max(int(present.sum()), 1)

    def day(self, k: int, holdings: Array | None = None) -> Day:
        """`holdings` are the drifted weights, which only a chained plan reads."""
        known, present = self._known(k)
        if not present.any():
            raise refusal(
                "/history", "no_asset_in_window", "no asset has prices for the whole window; shorten the window"
            )
        problem = self._restriction.to(present)
        rows = slice(0 if self.request.growing else len(known) - self._window_rows, len(known))
        window = Series(self.series.kind, problem.assets, known[rows][:, present], self.dates[rows])
        changes: dict[str, Any] = {}
        warnings: list[str] = []
        if self.is_chained:
            assert holdings is not None
            changes |= _trading_from(holdings, present, problem)
        if self.factors is not None:
            changes["factor_model"] = self._factor_model(window, self.factors, warnings)
        is_estimated = self.factors is None and problem.covariance is None and problem.factor_model is None
        estimated = self._estimate(window) if is_estimated or self.request.estimate_returns else None
        if estimated and self.request.estimate_returns:
            changes["expected_returns"] = estimated.expected_returns.tolist()
        if is_estimated:
            changes["history"] = self.request.history.model_copy(update={"values": window.values, "dates": None})
        return Day(problem.model_copy(update=changes), estimated if is_estimated else None, present, warnings)

    def _known(self, k: int) -> tuple[Array, Mask]:
        """The values up to the date, and the assets on offer. Every decision reads the history through this alone."""
        rows = slice(self.rows[k] + 1)
        values, seen, dates = self.series.values[rows], self._seen[rows], self.dates[rows]
        if self._method.padding == "drop":
            values = without_padding(replace(self.series, values=values, dates=dates), "drop", []).values
            has_moved = np.fmax.reduce(values) > np.fmin.reduce(values)
            seen = ~np.isnan(values) & has_moved
        self._present[k] = on_offer(seen, dates, self._window_rows)
        return values, self._present[k]

    def _estimate(self, window: Series) -> Estimate:
        try:
            return estimate(window, self._method)
        except InputError as error:
            raise _under("/history", error) from None

    def _factor_model(self, window: Series, factors: Series, warnings: list[str]) -> FactorModel:
        assert factors.dates is not None
        assert window.dates is not None
        is_known = factors.dates <= window.dates[-1]
        known = replace(factors, values=factors.values[is_known], dates=factors.dates[is_known])
        fit = regress(window, known, self._method.gaps, self._method.periods_per_year, warnings)
        return FactorModel(
            factors=fit.factors,
            loadings=fit.loadings,
            factor_covariance=fit.factor_covariance,
            specific_variance=fit.specific_variance.tolist(),
        )

    def _check_size(self) -> None:
        request, rows = self.request, len(self.dates)
        if not self.rows:
            raise refusal(
                "/window",
                "no_dates",
                "the history has {rows} rows, which leaves no {rebalance} date to trade on after a window of "
                "{window} returns; shorten the window, rebalance more often, or give more history",
                rows=rows,
                rebalance=request.rebalance,
                window=request.window,
            )
        width, what = max(
            (self.universe.size, "assets"), (0 if request.budgets == "equal" else len(request.budgets), "budgets")
        )
        if len(self) * width > MOST_WEIGHTS:
            raise refusal(
                "/rebalance",
                "too_many_weights",
                "{dates:,} dates times {width:,} {what} is past the limit of {most_weights:,}; rebalance less "
                "often, or use fewer {what} or a shorter history",
                dates=len(self),
                width=width,
                what=what,
                most_weights=MOST_WEIGHTS,
            )
        if self.series.values.size > MOST_PRICES:
            raise refusal(
                "/history/values",
                "too_many_prices",
                "{rows:,} rows times {assets:,} assets is past the limit of {most_prices:,}; use weekly prices, "
                "fewer assets or a shorter history",
                rows=rows,
                assets=self.universe.size,
                most_prices=MOST_PRICES,
            )


def _check_fields(request: BacktestRequest) -> None:
    if request.history.dates is None:
        raise refusal(
            "/history/dates", "required", "a backtest needs the history's dates, to know when to trade; give them"
        )
    if abs(request.cash_return) >= 1:
        raise refusal(
            "/cash_return",
            "looks_like_percent",
            "`cash_return` is a yearly rate[, as a fraction; write 3% as 0.03](and too large)",
        )
    if request.estimate_returns and request.expected_returns is not None:
        raise refusal("/estimate_returns", "given_twice", "give `expected_returns` or set `estimate_returns`, not both")
    risk_models = [name for name in _BESIDE_HISTORY if getattr(request, name) is not None]
    if len(risk_models) > 1:
        raise refusal(
            f"/{risk_models[0]}",
            "one_risk_model",
            "give only one of {fields} beside the history",
            fields=" and ".join(risk_models),
        )


def _dated_series(history: History, names: list[str], pointer: str) -> Series:
    """Without the rows that are wholly empty, as a vendor leaves them on holidays."""
    try:
        series = series_of(history, names)
        check_values(series)
    except InputError as error:
        raise _under(pointer, error) from None
    assert series.dates is not None
    is_open = ~np.isnan(series.values).all(axis=1)
    return series if is_open.all() else replace(series, values=series.values[is_open], dates=series.dates[is_open])


def _factor_series(given: FactorReturns) -> Series:
    history = History(kind=given.kind, values=given.values, dates=given.dates)
    series = _dated_series(history, given.factors, "/factor_returns")
    assert series.dates is not None
    months = series.dates.astype("datetime64[M]")
    if (series.dates == months).all():  # a month dated by its first day is not known until its last
        return replace(series, dates=((months + 1) - np.timedelta64(1, "D")).astype(series.dates.dtype))
    return series


def _costs_paid(request: BacktestRequest, universe: Universe) -> tuple[Cost, ...]:
    """The solver's terms, but that `cost` takes the place of `transaction_costs`. A first purchase pays them too."""
    rates = request.transaction_costs if request.cost is None else request.cost
    return build_costs(request.model_copy(update={"transaction_costs": rates, "current_weights": {}}), universe)


def _trading_from(holdings: Array, present: Mask, problem: ProblemRequest) -> dict[str, Any]:
    """The limit on turnover allows for a first purchase, and for reinvesting what has left, or it would bar both."""
    fields: dict[str, Any] = {entry.field: None for entry in COSTS if entry.needs == "current_weights"}
    most = None
    if holdings[present].any():
        fields = {"current_weights": holdings[present].tolist()}
        if problem.constraints.max_turnover is not None:
            most = problem.constraints.max_turnover + float(np.abs(holdings[~present]).sum())
    return fields | {"constraints": problem.constraints.model_copy(update={"max_turnover": most})}


def _under(pointer: str, error: InputError) -> InputError:
    return InputError(Fault(pointer + fault.pointer, fault.detail) for fault in error.errors)
