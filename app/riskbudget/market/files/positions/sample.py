"""Some rows of a list as numbers, and the arithmetic that can hold between their columns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from riskbudget.market.files.cells.grid import Row
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.positions.headers import claim_of, role_claimed
from riskbudget.market.files.preview import Role
from riskbudget.model.arrays import Array, Mask

SCALES = (1.0, 0.01, 100.0)  # a bond is quoted by the hundred, a London share in pence, and an option by the share
NEAR = 1.25  # the most by which a price has moved, as a ratio, if it is the same price
ROUNDING = 0.002  # of a product or a rate, as a fraction
WHOLE_WITHIN = 0.02  # of their sum, for weights to pass as the whole portfolio
AMOUNTS: tuple[Role, ...] = ("quantity", "price", "value")
CENTS = 0.015  # by which a sum of two rounded amounts may be off

_HALF_A_CENT = 0.005
_MOST_COMPARED = 16  # columns


class Choice(NamedTuple):
    quantity: int | None
    price: int | None
    value: int | None


@dataclass(frozen=True)
class Sample:
    """Some rows of a list. NaN stands for a cell that is no number."""

    labels: Row
    numbers: Mapping[int, Array]  # of each column that has no role yet
    percent: frozenset[int]
    given: Mapping[Role, int]  # by the user
    last_prices: Array
    currencies: list[str]  # empty for a row that names none
    multipliers: Array
    rates: Array

    def claiming(self, role: Role) -> list[int]:
        if role in self.given:
            return [self.given[role]]
        return self._called(role) or [
            c for c in self.free if plain(self.labels[c]) == "amount" and self._needs_amount(role)
        ]

    def _called(self, role: Role) -> list[int]:
        return [c for c in self.free if role_claimed(self.labels[c]) == role]

    def _needs_amount(self, role: Role) -> bool:
        """An amount is the quantity beside a value. Beside a quantity, it is the value if nothing else can give one."""
        if role == "value":
            return (
                bool(self._called("quantity")) and not self._called("price") and bool(np.isnan(self.last_prices).all())
            )
        return role == "quantity" and bool(self._called("value"))

    @cached_property
    def free(self) -> list[int]:
        """The columns that could be any figure, those with a known header first."""
        columns = [c for c in self.numbers if c not in self.given.values() and role_claimed(self.labels[c]) != "ignore"]
        columns = [c for c in columns if np.nan_to_num(self.numbers[c]).any()] or columns
        return sorted(columns, key=lambda c: claim_of(self.labels[c]) is None)[:_MOST_COMPARED]

    @cached_property
    def amounts(self) -> list[int]:
        """Those that could be a quantity, a price or a value."""
        given = [c for role, c in self.given.items() if role in AMOUNTS]
        return [*given, *(c for c in self.free if c not in self.percent and c not in self.claiming("weight"))]

    @cached_property
    def by_currency(self) -> list[Mask]:
        return [np.array(self.currencies) == currency for currency in dict.fromkeys(self.currencies)]

    def strength(self, column: int | None, role: Role) -> int:
        claim = None if column is None else claim_of(self.labels[column])
        return claim.strength if claim and claim.role == role else 0

    def are_alike(self, first: int | None, second: int | None) -> bool:
        if first is None or second is None:
            return first == second
        return np.array_equal(self.numbers[first], self.numbers[second], equal_nan=True)


def fitting_rows(sample: Sample, choice: Choice) -> tuple[Mask, Mask]:
    """The rows on which q p = v, and those that can show it: a factor of 1 proves nothing."""
    quantity, price, value = (np.abs(sample.numbers[column]) for column in choice if column is not None)
    telling = (quantity * price * value > 0) & (price != 1) & (quantity != 1)
    slack = value * (ROUNDING + _HALF_A_CENT / price) + _HALF_A_CENT
    multipliers = np.array([sample.multipliers, *(np.full(len(value), scale) for scale in SCALES)])
    rates = np.array([np.ones(len(value)), sample.rates, 1 / sample.rates])
    fits = np.abs(quantity * price * multipliers[:, None] * rates - value) <= slack
    return telling & fits.any(axis=(0, 1)), telling


def multiplies(sample: Sample, choice: Choice) -> bool:
    """On most rows of some currency, since the values of the others may have been converted."""
    fits, telling = fitting_rows(sample, choice)
    return any(2 * fits[rows].sum() > telling[rows].sum() for rows in sample.by_currency)


def gives_a_gain(sample: Sample, quantity: int) -> bool:
    """Whether the quantity times the difference of two columns is a third."""
    others = [numbers for c, numbers in sample.numbers.items() if c != quantity and np.nan_to_num(numbers).any()]
    return any(
        np.isclose(sample.numbers[quantity] * (price - cost), gain, rtol=ROUNDING, atol=0)[gain != 0].mean() > 0.8
        for price, cost, gain in permutations(others[:_MOST_COMPARED], 3)
    )


def distances(sample: Sample, choice: Choice) -> Array:
    """How far each unit's price is from the last in the price file, in logs. NaN if either is missing."""
    if choice.quantity is not None and choice.value is not None:
        prices = sample.numbers[choice.value] / sample.numbers[choice.quantity]
    else:
        prices = np.full(len(sample.last_prices), np.nan) if choice.price is None else sample.numbers[choice.price]
    return np.abs(np.log(np.abs(prices) / sample.last_prices))


def nearness(sample: Sample, choice: Choice) -> float:
    """0 if no price is near the last."""
    return float(np.nansum(np.maximum(math.log(NEAR) - distances(sample, choice), 0))) / len(sample.last_prices)


def is_near(sample: Sample, choice: Choice) -> bool:
    """On most rows of some currency."""
    apart = distances(sample, choice)
    near, given = apart < math.log(NEAR), np.isfinite(apart)
    return any(2 * near[rows].sum() > given[rows].sum() for rows in sample.by_currency)


def is_whole(sample: Sample, column: int | None) -> bool:
    return column is not None and not np.nan_to_num(sample.numbers[column] % 1).any()


def is_in_proportion(sample: Sample, value: int, weight: int) -> bool:
    return are_in_proportion(sample.numbers[value], sample.numbers[weight])


def are_in_proportion(values: Array, weights: Array) -> bool:
    given = ~np.isnan(values + weights)
    values, weights = values[given], weights[given]
    if len(values) < 2 or not values.any() or not weights.any():
        return False
    return bool(np.allclose(values / np.abs(values).sum(), weights / np.abs(weights).sum(), rtol=0.01, atol=0.001))


def is_sum_of_two(sample: Sample, value: int) -> bool:
    """Both parts must count on a row, or a column of zeros would prove it."""
    values = sample.numbers[value]
    parts = [numbers for c, numbers in sample.numbers.items() if c != value][: 2 * _MOST_COMPARED]

    def holds_on(first: Array, second: Array) -> int:
        return int(np.sum((np.abs(first + second - values) < CENTS) & (first * second != 0)))

    return any(2 * holds_on(*pair) > np.isfinite(values).sum() for pair in combinations(parts, 2))


def sums_to_whole(sample: Sample, column: int) -> bool:
    """With or without a row for their total."""
    numbers = sample.numbers[column]
    sums = np.nansum(numbers) - np.array([0, np.nan_to_num(numbers).max()])
    wholes = (1, 100) if column in sample.percent or not is_whole(sample, column) else ()
    return any((np.abs(sums / whole - 1) < WHOLE_WITHIN).any() for whole in wholes)
