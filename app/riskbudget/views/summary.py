"""The main figures of the portfolio, each beside today's."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.catalogue.costs import COSTS, TRANSACTION_COSTS
from riskbudget.text.units import COST, COUNT, FRACTION, RETURN
from riskbudget.views.solved import Measured, Solved
from riskbudget.views.style import HELD, percent

NO_GAP = 1e-4  # a smaller one tells a reader no more
LARGEST_FEW = 10
_TIE = 1e-6


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""
    today: str | None = None  # the same figure for today's holdings


def return_and_risk(measured: Measured) -> Iterator[Figure]:
    result, today, style = measured.result, measured.today, measured.style

    def figure(label: str, value: float | None, todays: float | None, period: str = style.period) -> Figure:
        return Figure(
            label, style.write(value, RETURN), period, None if todays is None else style.write(todays, RETURN)
        )

    if measured.has_returns:
        yield figure("Expected return", result.expected_return, today.expected_return if today else None)
    if measured.has_returns and result.active_return is not None:
        yield figure("Active return", result.active_return, today.active_return if today else None)
    yield figure("Volatility", result.volatility, today.volatility if today else None)
    if result.tracking_error is not None:
        yield figure("Tracking error", result.tracking_error, today.active_volatility if today else None)
    if measured.request.risk_measure.type != "volatility":
        yield figure(f"Risk: {measured.measure}", result.risk, today.risk if today else None, measured.horizon)


def positions(measured: Measured, cash_label: str = "Cash") -> Iterator[Figure]:
    weights, style = measured.weights, measured.style
    shorts = int((weights < -HELD).sum())
    among = f"of {len(weights):,}" + (f", {shorts:,} of them short" if shorts else "")
    yield _of_weights(measured, "Assets held", among, lambda x: style.write((np.abs(x) > HELD).sum(), COUNT))
    if (cash := 1 - float(weights.sum())) < -HELD:
        yield Figure("Borrowed", _share(measured, -cash), f"to invest {_share(measured, 1 - cash)}")
    elif cash > HELD:
        yield Figure(cash_label, _share(measured, cash), "of the account")
    if shorts:
        yield _of_weights(measured, "Gross exposure", "long plus short", lambda x: _share(measured, np.abs(x).sum()))


def main_figures(solved: Solved) -> Iterator[Figure]:
    result = solved.result
    yield from return_and_risk(solved)
    if solved.request.objective == "diversification" and result.outcome != "approximate":
        yield Figure("Evenness", _share(solved, result.objective), "100% is risk parity")
    yield from positions(solved)
    if result.turnover is not None:
        yield Figure("Turnover", _share(solved, result.turnover), "purchases plus sales")
    # A release stored only the total.
    paid = result.costs_paid or {TRANSACTION_COSTS.field: result.transaction_cost or 0.0}
    for entry in COSTS:
        if paid.get(entry.field):
            yield Figure(entry.label, solved.style.write(paid[entry.field], COST), "of the account")


def standing(solved: Solved) -> Iterator[Figure]:
    result = solved.result
    if result.budgets:
        met = sum(not budget.miss for budget in result.budgets)
        yield Figure("Budgets met", f"{met:,}", f"of {len(result.budgets):,}")
    if result.gap is not None and result.outcome == "feasible":
        yield Figure("Room to improve", _share(solved, max(result.gap, NO_GAP)), "at most")


def effective_number(measured: Measured) -> Figure:
    return _of_weights(measured, "Effective number", "of equal positions", _effective_number)


def _share(measured: Measured, fraction: float | None) -> str:
    return measured.style.write(fraction, FRACTION, places=1)


def concentration(solved: Solved) -> list[Figure]:
    today, risky_today = solved.today, solved.risky_today
    figures = [_peak(solved, "Largest position", np.abs(solved.weights), np.abs(today.weights) if today else None)]
    if solved.problem.size > LARGEST_FEW:
        label = f"Largest {LARGEST_FEW}"
        figures.append(_of_weights(solved, label, "of the account", _largest_few))
    figures.append(effective_number(solved))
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


def _of_weights(measured: Measured, label: str, note: str, write: Callable[[Array], str]) -> Figure:
    return Figure(label, write(measured.weights), note, write(measured.today.weights) if measured.today else None)


def _largest_few(weights: Array) -> str:
    return percent(float(np.sort(np.abs(weights))[-LARGEST_FEW:].sum()))


def _effective_number(weights: Array) -> str:
    squares = float(weights @ weights)
    return f"{np.abs(weights).sum() ** 2 / squares:,.1f}" if squares else "0"
