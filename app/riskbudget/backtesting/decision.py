"""What was decided on one date. Workers pass it to each other as bytes."""

from __future__ import annotations

import msgspec

from riskbudget.model.outcome import Outcome


class Decision(msgspec.Struct, kw_only=True):
    outcome: Outcome | None  # None if the date's problem was refused
    message: str = ""  # why there are no weights
    weights: list[float] | None = None  # of all the backtest's assets
    volatility: float | None = None
    asked: dict[str, float | None] = {}  # by budget, for those in force
    forecast: dict[str, float | None] = {}
    factor_exposures: dict[str, float] = {}
    warnings: list[str] = []
