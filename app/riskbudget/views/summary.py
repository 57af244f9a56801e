"""The main figures of the portfolio, each beside today's."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.web.shared import outcomes as wording
from riskbudget.views.style import HELD, number, percent
from riskbudget.views.solved import Figure, Solved

LARGEST_FEW = 10
_TIE = 1e-6


def main_figures(solved: Solved) -> list[Figure]:
    return [*_return_and_risk(solved), *_positions(solved), *_standing(solved)]


def _return_and_risk(solved: Solved) -> Iterator[Figure]:
    result, today, units = solved.result, solved.today, solved.units

    def figure(label: str, value: float | None, todays: float | None, period: str = units.period) -> Figure:
        return Figure(label, units.amount(value), period, None if todays is None else units.amount(todays))

    if solved.has_returns:
        yield figure("Expected return", result.expected_return, today.expected_return if today else None)
    if solved.has_returns and result.active_return is not None:
        yield figure("Active return", result.active_return, today.active_return if today else None)
    yield figure("Volatility", result.volatility, today.volatility if today else None)
    if result.tracking_error is not None:
        yield figure("Tracking error", result.tracking_error, today.active_volatility if today else None)
    if (spec := solved.request.risk_measure).type != "volatility":
        horizon = wording.measure_horizon(spec, units)
        yield figure(f"Risk: {solved.measure}", result.risk, today.risk if today else None, horizon)
    if solved.request.objective == "diversification" and result.outcome != "approximate":
        yield Figure("Evenness", percent(result.objective), "100% is risk parity")


def _positions(solved: Solved) -> Iterator[Figure]:
    weights, result = solved.weights, solved.result
    shorts = int((weights < -HELD).sum())
    among = f"of {solved.problem.size:,}" + (f", {shorts:,} of them short" if shorts else "")
    yield _of_weights(solved, "Assets held", among, lambda x: f"{(np.abs(x) > HELD).sum():,}")
    if (cash := 1 - float(weights.sum())) < -HELD:
        yield Figure("Borrowed", percent(-cash), f"to invest {percent(1 - cash)}")
    elif cash > HELD:
        yield Figure("Cash", percent(cash), "of the account")
    if shorts:
        yield _of_weights(solved, "Gross exposure", "long plus short", lambda x: percent(float(np.abs(x).sum())))
    if result.turnover is not None:
        yield Figure("Turnover", percent(result.turnover), "purchases plus sales")
    if result.transaction_cost:
        yield Figure("Trading cost", solved.units.small_amount(result.transaction_cost), "of the account")


def _standing(solved: Solved) -> Iterator[Figure]:
    result = solved.result
    if result.budgets:
        yield Figure(
            "Budgets met", f"{sum(not budget.miss for budget in result.budgets):,}", f"of {len(result.budgets):,}"
        )
    if result.gap is not None and result.outcome == "feasible":
        yield Figure("Room to improve", percent(max(result.gap, wording.NO_GAP)), "at most")


def concentration(solved: Solved) -> list[Figure]:
    today, risky_today = solved.today, solved.risky_today
    figures = [_peak(solved, "Largest position", np.abs(solved.weights), np.abs(today.weights) if today else None)]
    if solved.problem.size > LARGEST_FEW:
        label = f"Largest {LARGEST_FEW}"
        figures.append(_of_weights(solved, label, "of the account", _largest_few))
    figures.append(_of_weights(solved, "Effective number", "of equal positions", _effective_number))
    if solved.shares is not None:
        shares_today = risky_today.asset_shares if risky_today else None
        figures.append(_peak(solved, "Largest share of risk", solved.shares, shares_today))
    return figures


def _peak(solved: Solved, label: str, values: Array, values_today: Array | None) -> Figure:
    def where(values: Array) -> str:
        tied = np.flatnonzero(values > values.max() - _TIE)
        return f"in {solved.problem.assets[tied[0]]}" if len(tied) == 1 else f"in each of {len(tied):,}"

    today = None if values_today is None else f"{percent(float(values_today.max()))} {where(values_today)}"
    return Figure(label, percent(float(values.max())), where(values), today)


def _of_weights(solved: Solved, label: str, note: str, write: Callable[[Array], str]) -> Figure:
    return Figure(label, write(solved.weights), note, write(solved.today.weights) if solved.today else None)


def _largest_few(weights: Array) -> str:
    return percent(float(np.sort(np.abs(weights))[-LARGEST_FEW:].sum()))


def _effective_number(weights: Array) -> str:
    squares = float(weights @ weights)
    return f"{np.abs(weights).sum() ** 2 / squares:,.1f}" if squares else number(None)
