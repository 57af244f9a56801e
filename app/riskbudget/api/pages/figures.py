"""Numbers as a reader wants to see them."""

from __future__ import annotations

import math
from dataclasses import dataclass

MINUS, NOTHING = "\N{MINUS SIGN}", "\N{EN DASH}"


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
    """A figure that the user typed, as typed."""
    return number(100 * fraction, 4) + "%"


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    text = f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"
    return text.replace("-", MINUS)


def signed(text: str, value: float) -> str:
    return "+" + text if value > 0 else text


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


@dataclass(frozen=True)
class Units:
    """A covariance does not say its units. Returns and risks are shown as percentages only where they are known."""

    is_annual_fraction: bool

    def amount(self, value: float | None) -> str:
        return percent(value, 2) if self.is_annual_fraction else number(value)

    def change(self, value: float | None) -> str:
        if value is None:
            return NOTHING
        if not self.is_annual_fraction:
            return signed(number(value, 3), value)
        return "0 bp" if abs(value) < 5e-7 else signed(f"{value * 1e4:,.2f} bp".replace("-", MINUS), value)

    @property
    def period(self) -> str:
        return "a year" if self.is_annual_fraction else "in the units of the input"
