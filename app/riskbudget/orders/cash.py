"""The part of a portfolio that is the account's cash, which orders leave or borrow and never trade."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.covariance import riskless_assets
from riskbudget.model.problem import Problem

NO_CASH = 1e-7  # weights that sum to 1 within this are fully invested
PLACES = 12  # of the account that count, so that 1 - 0.6 of 1,000 is 400 exactly
CASH_NAME = re.compile(r".*\bcash\b.*|usd|eur|gbp|jpy|chf|cad|aud", re.IGNORECASE)
CASH_VOLATILITY = 0.2  # of the largest volatility: an asset with more is not like cash


@dataclass(frozen=True)
class Target:
    """A job's weights, split into what is held in securities and what is held in cash."""

    weights: Array  # zero for the cash asset
    cash: float  # a fraction of the account; negative if borrowed

    @classmethod
    def of(cls, problem: Problem, weights: Array, cash_asset: str | None) -> Target:
        invested = weights.copy()
        if cash_asset is not None:
            invested[problem.assets.index(cash_asset)] = 0.0
        cash = 1 - float(invested.sum())
        return cls(invested, round(cash, PLACES) if abs(cash) > NO_CASH else 0.0)

    def reserve(self, value: float) -> Decimal:
        """The least cash that an account of this value is left with."""
        return Decimal(f"{self.cash * value:.{PLACES}g}")


def cash_lookalikes(problem: Problem) -> list[str]:
    """The assets that have no risk, or have little and are named as cash is. CASH and USD are tickers too."""
    is_riskless = riskless_assets(problem.covariance)
    calm = np.flatnonzero(_is_calm(problem))
    return [problem.assets[i] for i in calm if is_riskless[i] or CASH_NAME.fullmatch(problem.assets[i])]


def is_too_volatile_for_cash(problem: Problem, asset: str) -> bool:
    return not _is_calm(problem)[problem.assets.index(asset)]


def _is_calm(problem: Problem) -> Mask:
    variances = problem.covariance.diagonal
    is_calm: Mask = variances <= CASH_VOLATILITY**2 * variances.max()
    return is_calm
