"""Numbers as a reader wants to see them, by their unit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, Self

from riskbudget.schemas.problem import RiskModelRequest
from riskbudget.text.units import ANNUAL_FRACTIONS, COST, COUNT, FRACTION, FRACTIONS, RETURN, Unit

MINUS, NOTHING = "\N{MINUS SIGN}", "\N{EN DASH}"
POINT, BASIS_POINT = 0.01, 1e-4
HELD = 1e-7  # a smaller weight is what the solver leaves of zero

_MOST_PLACES = 9  # beyond them, an exposure of zero is rounding
_PERIODS = {ANNUAL_FRACTIONS: "a year", FRACTIONS: "over the file's period"}


def percent(fraction: float | None, places: int = 1) -> str:
    """A small share keeps a digit, so that a holding never reads as none."""
    if fraction is None:
        return NOTHING
    value = 100 * fraction
    if abs(value) < 1e-6:
        return "0%"
    if abs(value) < 0.005:
        return "<0.01%" if value > 0 else f">{MINUS}0.01%"
    return f"{value:,.{max(places, 2) if abs(value) < 1 else places}f}%".replace("-", MINUS)


def asked_percent(fraction: float) -> str:
    return number(100 * fraction, 4) + "%"


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    text = f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"
    return text.replace("-", MINUS)


def few_digits(size: float) -> str:
    """Three digits, but only two decimals unless the size would then read as none."""
    return number(round(size, 2), 3) if size >= 0.01 else number(size, 1)


def signed_percent(fraction: float) -> str:
    text = percent(fraction, 2)
    return "+" + text if text[0].isdigit() and text != "0%" else text


def beta(exposure: float) -> str:
    return f"{round(exposure, 2) + 0.0:.2f}".replace("-", MINUS)


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


@dataclass(frozen=True)
class Style:
    """That of the pages. A covariance does not say its units, so a return is a percentage only if they are known."""

    units: str | None  # ANNUAL_FRACTIONS, FRACTIONS, or None if they are not known

    @classmethod
    def of(cls, request: RiskModelRequest | None, metadata: Mapping[str, object] | None) -> Self:
        history = request.history if request else None
        if history is not None and (history.dates or history.periods_per_year):
            return cls(ANNUAL_FRACTIONS)
        return cls(next((units for units in _PERIODS if units == (metadata or {}).get("units")), None))

    @property
    def are_fractions(self) -> bool:
        return self.units is not None

    @property
    def period(self) -> str:
        return _PERIODS.get(self.units or "", "in the units of the input")

    def is_percentage(self, unit: Unit) -> bool:
        return unit is FRACTION or (unit in (RETURN, COST) and self.are_fractions)

    def write(self, value: float | None, unit: Unit, places: int | None = None) -> str:
        """A figure that was measured."""
        if value is None:
            return NOTHING
        if unit is COST:
            return f"{few_digits(value / BASIS_POINT)} bp" if self.are_fractions else number(value, 3)
        if unit is COUNT:
            return f"{value:,.0f}"
        if self.is_percentage(unit):
            return percent(value, 2 if places is None else places)
        if places is not None:
            return f"{value:z,.{places}f}".replace("-", MINUS)
        return number(value if unit is RETURN else round(value, _MOST_PLACES))

    def asked(self, value: float, unit: Unit) -> str:
        """A figure that the user typed, as typed."""
        return asked_percent(value) if self.is_percentage(unit) else number(value)

    def range(self, low: float | None, high: float | None, unit: Unit = FRACTION) -> str:
        least, most = (None if end is None or math.isinf(end) else self.asked(end, unit) for end in (low, high))
        if least and most:
            return least if low == high else f"{least} to {most}"
        return f"at least {least}" if least else f"at most {most}" if most else ""

    def wanted(self, budget: Share) -> str:
        """A budget's target, or its range."""
        return self.range(budget.min, budget.max) if budget.target is None else self.asked(budget.target, FRACTION)


class Share(Protocol):
    target: float | None
    min: float | None
    max: float | None
