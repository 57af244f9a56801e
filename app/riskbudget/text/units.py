"""What a number measures, which decides how it is written for people."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Unit(StrEnum):
    FRACTION = "fraction"  # of the account, of its risk or of a distribution: 0.1 is always 10%
    RETURN = "return"  # a return or a risk: 0.1 is 10% only if the input is known to be in fractions
    COST = "cost"  # a small fraction of the value traded or held, which desks quote in basis points
    COUNT = "count"
    MONEY = "money"
    SECONDS = "seconds"
    NUMBER = "number"  # any other, such as the exposure to a factor

    def __call__(self, value: float) -> Quantity:
        return Quantity(float(value), self)


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: Unit


FRACTION, RETURN, COST, COUNT, MONEY, SECONDS, NUMBER = Unit

# What a job's `metadata.units` may say of its returns and risks.
ANNUAL_FRACTIONS, FRACTIONS = "annual fractions", "fractions"
