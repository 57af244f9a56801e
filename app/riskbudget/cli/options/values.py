"""Fractions and ranges as they are typed: 0.1, 10%, 25bp, 20%..40%, Value=..30%."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal, DecimalException

import typer

from riskbudget.model.catalogue.entries import Entry
from riskbudget.text.units import RETURN

_UNITS = {"%": Decimal("0.01"), "bps": Decimal("0.0001"), "bp": Decimal("0.0001")}
_RANGE_MARK = ".."


class Doubtful(float):
    """A bare number that may have been meant as a percentage. Only the problem can tell."""

    entry: Entry

    @property
    def advice(self) -> str:
        text, as_typed = f"{Decimal(repr(float(self))).normalize():f}", as_percent(float(self))
        as_fraction = f"{Decimal(text) / 100:f}"
        return f"{text} would mean {as_typed}. Write {text}% or {as_fraction} if you mean that, or else {as_typed}"


@dataclass(frozen=True)
class Fraction:
    """Reads 0.1, 10% or 1000bp. A bare number of size `doubtful` or more was probably meant as a percentage."""

    doubtful: float = math.inf
    entry: Entry | None = None  # if the problem could explain such a number, it is marked and not refused

    def __call__(self, text: str) -> float:
        text = text.strip().lower()
        unit = next((unit for unit in _UNITS if text.endswith(unit)), "")
        try:
            exact = Decimal(text.removesuffix(unit)) * _UNITS.get(unit, 1)
        except DecimalException:
            raise typer.BadParameter(f"{text!r} is not a number; write it as 0.1 or as 10%") from None
        if not math.isfinite(value := float(exact)):
            raise typer.BadParameter(f"{text!r} is not a finite number")
        if unit or abs(value) < self.doubtful:
            return value
        doubtful = Doubtful(value)
        if self.entry is None or not (self.entry.may_be_meant or self.entry.unit is RETURN):
            raise typer.BadParameter(doubtful.advice)
        doubtful.entry = self.entry
        return doubtful


@dataclass(frozen=True)
class Span:
    """An exact value, or a range with one end or both. `names` are those before an equals sign."""

    low: float | None
    high: float | None
    names: str = ""

    @property
    def ends(self) -> dict[str, float]:
        return {end: value for end, value in (("min", self.low), ("max", self.high)) if value is not None}

    @property
    def exact(self) -> float | None:
        return self.low if self.low == self.high else None


@dataclass(frozen=True)
class Range:
    """Reads 30%, 20%..40%, 20%.. or ..40%; if `is_named`, also with NAME= before it."""

    end: Fraction
    is_named: bool = False

    def __call__(self, text: str) -> Span:
        names, _, text = text.rpartition("=") if self.is_named else ("", "", text)
        if _RANGE_MARK not in text:
            return Span(self.end(text), self.end(text), names.strip())
        ends = [end.strip() for end in text.split(_RANGE_MARK, 1)]
        if not any(ends) or ends[1].startswith("."):
            raise typer.BadParameter(f"{text!r} is not a range; write it as 20%..40%, 20%.. or ..40%")
        low, high = (self.end(end) if end else None for end in ends)
        if low is not None and high is not None:
            if low > high:
                raise typer.BadParameter(f"{text!r} runs from {as_percent(low)} down to {as_percent(high)}")
            if low and high and ends[0][-1].isdigit() != ends[1][-1].isdigit():
                raise typer.BadParameter(f"{text!r} has a unit at one end only; write both alike, as in 20%..40%")
        return Span(low, high, names.strip())


def amount(text: str) -> Decimal:
    """Money, exactly. A comma is refused, since it marks thousands in some countries and decimals in others."""
    try:
        if (value := Decimal(text)).is_finite():
            return value
    except DecimalException:
        pass
    raise typer.BadParameter(f"{text!r} is not an amount; write it as 25000 or 25000.50")


def as_percent(value: float) -> str:
    """With every digit, so that typing it gives the same number back."""
    return f"{(Decimal(repr(value)) * 100).normalize():f}%"
