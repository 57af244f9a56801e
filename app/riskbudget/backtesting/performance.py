"""The usual figures of an account's values v_t, with returns r_t = v_t / v_(t-1) - 1 and p rows in a year.

CAGR is v_T^(1 / years) - 1. Volatility is sqrt(p) times the sample deviation of r. The Sharpe ratio is p times the mean
of r less the return on cash, over the volatility. The drawdown is 1 - v_t / max(v_s for s <= t).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.backtesting.account import Account
from riskbudget.model.arrays import Array
from riskbudget.schemas.backtests import Performance

_STILL = 1e-12  # a smaller volatility is rounding
_LARGEST_LOG = 700  # of a float: a few days' gain, compounded over a year, can pass it


@dataclass(frozen=True)
class Span:
    """The time that a backtest covers."""

    years: float
    rows_a_year: float
    cash_returns: Array  # one for each return


def drawdowns(values: Array) -> Array:
    falls: Array = 1 - values / np.maximum.accumulate(values)
    return falls


def performance(account: Account, span: Span, benchmark: Account | None) -> Performance:
    values = account.values
    returns, growth = _returns(values), float(values[-1])
    volatility = _volatility(returns, span)
    excess = float(np.mean(returns - span.cash_returns)) * span.rows_a_year
    excess_volatility = _volatility(returns - span.cash_returns, span) or 0.0
    rebalancing = account.trades[1:] if account.starts_in_cash else account.trades
    return Performance(
        growth=growth,
        cagr=math.expm1(min(math.log(growth) / span.years, _LARGEST_LOG)) if growth > 0 else -1.0,
        volatility=volatility,
        sharpe=excess / volatility if volatility and min(volatility, excess_volatility) > _STILL else None,
        max_drawdown=float(drawdowns(values).max()),
        rebalances=len(account.trades),
        turnover=math.fsum(trade.turnover for trade in rebalancing) / span.years,
        costs=1 - math.prod(1 - trade.cost for trade in account.trades),
        tracking_error=None if benchmark is None else _volatility(returns - _returns(benchmark.values), span),
    )


def _returns(values: Array) -> Array:
    ratios: Array = np.divide(values[1:], values[:-1], out=np.ones(len(values) - 1), where=values[:-1] > 0)
    return ratios - 1


def _volatility(returns: Array, span: Span) -> float | None:
    return float(np.std(returns, ddof=1)) * math.sqrt(span.rows_a_year) if len(returns) > 1 else None
