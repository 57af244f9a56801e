"""A list may give each value twice: in the line's own currency, and in the account's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.market.files.cells.currencies import could_be_rates
from riskbudget.market.files.instructions import unclear_role
from riskbudget.market.files.positions.headers import role_claimed, says_local, says_one_currency
from riskbudget.market.files.positions.sample import CENTS, ROUNDING, Choice, Sample, fitting_rows, multiplies, nearness
from riskbudget.market.files.source import Source


def in_two_currencies(sample: Sample, choice: Choice, source: Source) -> tuple[int, int] | None:
    """The columns of the value in each line's own currency and in the account's, if the list has both."""
    if choice.value is None:
        return None
    others = (c for c in sample.amounts if c not in choice and _is_converted(sample, choice, c))
    if (
        other := max(others, key=lambda c: (sample.strength(c, "value"), _is_product(sample, choice, c)), default=None)
    ) is None:
        return None

    unconverted = replace(sample, rates=np.ones(len(sample.rates)))

    def how_local(column: int) -> tuple[bool, bool, int, bool, float]:
        own, label = choice._replace(value=column), sample.labels[column]
        fitting = 0 if None in own else int(fitting_rows(unconverted, own)[0].sum())
        is_near = nearness(sample, own)
        return sample.given.get("value") == column, says_local(label), fitting, not says_one_currency(label), is_near

    if how_local(choice.value) == how_local(other):
        raise unclear_role("base_value", sample.labels, sorted((choice.value, other)), source)
    local, base = sorted((choice.value, other), key=how_local, reverse=True)
    return local, base


def _is_converted(sample: Sample, choice: Choice, other: int) -> bool:
    """Whether the two columns differ by one rate for each currency, and something says that it is a rate."""
    assert choice.value is not None
    values, others = sample.numbers[choice.value], sample.numbers[other]
    ratios, is_given = others / values, np.abs(others * values) > 0
    is_same = is_given & np.isclose(others, values, rtol=0, atol=CENTS)
    if np.array_equal(is_same, is_given) or (ratios[is_given] < 0).any():
        return False
    labels = [sample.labels[c] for c in (choice.value, other)]
    is_value = role_claimed(labels[1]) == "value" or _is_product(sample, choice, other)
    is_said = any(map(says_local, labels)) or says_one_currency(labels[0]) != says_one_currency(labels[1])
    if not any(sample.currencies):
        return is_value and is_said
    rates = {}
    for rows in (rows & is_given for rows in sample.by_currency):
        if rows.any() and (currency := sample.currencies[int(np.argmax(rows))]):
            rates[currency] = float(np.median(ratios[rows]))
            if not np.allclose(values[rows] * rates[currency], others[rows], rtol=2 * ROUNDING, atol=1):
                return False
    is_by_the_rate = np.isclose(np.abs(np.log(ratios)), np.abs(np.log(sample.rates)), atol=ROUNDING)[is_given].all()
    return bool(is_by_the_rate or (is_value and (is_said or is_same.any())) or could_be_rates(rates))


def _is_product(sample: Sample, choice: Choice, column: int) -> bool:
    return None not in choice and multiplies(sample, choice._replace(value=column))
