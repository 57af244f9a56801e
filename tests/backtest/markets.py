"""Made-up prices, and a backtest done the slow way to compare with."""

import numpy as np
import pandas as pd


def random_prices(rows=400, assets="ABCD", seed=0):
    rng = np.random.default_rng(seed)
    moves = rng.normal(size=(rows, 1)) * 0.006 + rng.normal(size=(rows, len(assets))) * np.linspace(
        0.004, 0.02, len(assets)
    )
    return pd.DataFrame(
        100 * np.exp(np.cumsum(moves + 0.0003, axis=0)), pd.bdate_range("2020-01-01", periods=rows), list(assets)
    )


def sample(prices):
    return {"kind": "prices", "values": prices, "estimator": "sample"}


def parity(covariance):
    """By coordinate descent (Griveau-Billion, Richard and Roncalli, 2013)."""
    x = np.ones(len(covariance))
    for _ in range(200):
        for i, row in enumerate(covariance):
            others = row @ x - row[i] * x[i]
            x[i] = (np.sqrt(others**2 + 4 * row[i]) - others) / (2 * row[i])
    return x / x.sum()


def ledger(prices, weights, cost=0.0, cash_return=0.0):
    """The value on each day, before its trade, from a count of shares and a cash balance."""
    prices = prices.ffill().fillna(1.0).loc[weights.index[0] :]
    shares, cash, values, yesterday = np.zeros(prices.shape[1]), 1.0, {}, prices.index[0]
    for day, price in zip(prices.index, prices.to_numpy(), strict=True):
        cash *= (1 + cash_return) ** ((day - yesterday).days / 365.25)
        value = values[day] = cash + shares @ price
        if day in weights.index:
            wanted = weights.loc[day].to_numpy()
            value -= np.sum(cost * np.abs(wanted * value - shares * price))
            shares, cash = wanted * value / price, value * (1 - wanted.sum())
        yesterday = day
    return pd.Series(values)


def body_of(prices, **fields):
    """As JSON."""
    dates = prices.index.strftime("%Y-%m-%d").tolist()
    values = prices.astype(object).where(prices.notna(), None).to_numpy().tolist()
    return {"assets": list(prices), "history": {"kind": "prices", "dates": dates, "values": values}, **fields}
