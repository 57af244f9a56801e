"""Numbers as a reader wants to see them."""

from __future__ import annotations

import math
from dataclasses import dataclass

MINUS, NOTHING = "\N{MINUS SIGN}", "\N{EN DASH}"
# The values of `metadata.units`, where the form records what it knows of its input.
ANNUAL_FRACTIONS, FRACTIONS = "annual fractions", "fractions"
POINT = 0.01
HELD = 1e-7  # a smaller weight is what the solver leaves of zero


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
class Units:
    """A covariance does not say its units. Returns and risks are shown as percentages only where they are known."""

    name: str | None  # ANNUAL_FRACTIONS, FRACTIONS, or None if they are not known

    @property
    def are_fractions(self) -> bool:
        return self.name is not None

    def amount(self, value: float | None) -> str:
        return percent(value, 2) if self.are_fractions else number(value)

    def asked(self, value: float) -> str:
        return asked_percent(value) if self.are_fractions else number(value)

    def small_amount(self, value: float) -> str:
        return f"{few_digits(value * 1e4)} bp" if self.are_fractions else number(value, 3)

    @property
    def period(self) -> str:
        periods = {ANNUAL_FRACTIONS: "a year", FRACTIONS: "over the file's period"}
        return periods.get(self.name or "", "in the units of the input")
