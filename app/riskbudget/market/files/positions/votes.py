"""How well each choice of columns reconciles.

A statement has several columns that could be each, such as the cost beside the value. Every choice of a quantity q, a
price p and a value v gets votes, from its headers and from each of these that holds on most rows:

    q p = v         but for rounding, a multiplier or a rate
    v / q = last    it comes nearer to the price file's last prices than any other choice
    v = w total     the values are in proportion to a column of weights
    v = a + b       the value is a cost plus a gain, or an opening value plus a change
    q (a - b) = c   the quantity gives a gain

A column whose header does not claim the role is chosen only if the arithmetic suggests it.
"""

from __future__ import annotations

import math
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from riskbudget.market.files.positions.headers import role_claimed
from riskbudget.market.files.positions.sample import (
    AMOUNTS,
    NEAR,
    Choice,
    Sample,
    distances,
    fitting_rows,
    gives_a_gain,
    is_in_proportion,
    is_near,
    is_sum_of_two,
    is_whole,
    multiplies,
    nearness,
    sums_to_whole,
)

NEAREST_VOTES, SUM_VOTES = 3, 2

_PRODUCT_VOTES, _WEIGHTS_VOTES = 4, 3
_BARE_PRODUCT_VOTES = 1  # where no header says that it is of today's price, since a cost multiplies too
_BEST_FIT_VOTES, _WHOLE_VOTES, _NEAR_VOTES = 0.5, 0.25, 0.125  # these only settle a tie
_AS_NEAR = 0.99


class Votes(NamedTuple):
    total: float
    of_bare_product: float  # the part of them that a cost would get as well


def votes_of(sample: Sample) -> dict[Choice, Votes]:
    triples = map(Choice._make, permutations(sample.amounts, 3))
    products = {each: int(fitting_rows(sample, each)[0].sum()) for each in triples if multiplies(sample, each)}
    best_fit = max(products.values(), default=0)
    weights = [c for c in sample.free if c not in sample.amounts or sums_to_whole(sample, c)]
    weighted = [v for v in sample.amounts if any(is_in_proportion(sample, v, w) for w in weights if w != v)]
    sums = [v for v in sample.amounts if is_sum_of_two(sample, v)]
    quantities = sample.claiming("quantity")
    gaining = [q for q in quantities if len(quantities) > 1 and gives_a_gain(sample, q)]
    choices = _choices(sample, list(products), [v for v in (*weighted, *sums) if v not in weights])
    # Where they multiply, the price is compared, since the value may be converted.
    near = {each: nearness(sample, each._replace(value=None) if each in products else each) for each in choices}
    nearest = max(near.values()) * _AS_NEAR

    def votes(choice: Choice) -> Votes:
        is_bare = not sample.strength(choice.price, "price") and not sample.strength(choice.value, "value")
        of_product = 0.0
        if choice in products:
            of_product = _BARE_PRODUCT_VOTES if is_bare else _PRODUCT_VOTES
            of_product += _BEST_FIT_VOTES * (products[choice] == best_fit)
            of_product += _WHOLE_VOTES * is_whole(sample, choice.quantity)
        total = (
            sum(map(sample.strength, choice, AMOUNTS))
            + of_product
            + is_near(sample, choice) * (_NEAR_VOTES + NEAREST_VOTES * (near[choice] > nearest))
            + _WEIGHTS_VOTES * (choice.value in weighted)
            + SUM_VOTES * (choice.value in sums)
            + SUM_VOTES * (choice.quantity in gaining)
        )
        return Votes(total, of_product * is_bare)

    return {choice: votes(choice) for choice in choices}


def _choices(sample: Sample, products: list[Choice], likely_values: list[int]) -> list[Choice]:
    """Those that the headers allow, and those that the arithmetic suggests."""
    quantities, prices, values = (list[int | None](sample.claiming(role)) or [None] for role in AMOUNTS)
    claimed = map(Choice._make, product(quantities, prices, values))
    marked = [
        Choice(quantity, price, value)
        for quantity, value in permutations(sample.amounts, 2)
        if role_claimed(sample.labels[quantity]) != "price" and role_claimed(sample.labels[value]) != "quantity"
        if np.nan_to_num(sample.numbers[quantity]).max() != 1 and is_near(sample, Choice(quantity, None, value))
        for price in prices
    ]
    # What multiplies may be the cost, and the value stand beside it with no price.
    beside = [Choice(each.quantity, None, v) for each in products for v in (*sample.claiming("value"), *likely_values)]
    suggested = [choice for choice in (*products, *marked, *beside) if not _may_be_cost(sample, choice)]
    return [
        choice
        for choice in dict.fromkeys([*claimed, *suggested])
        if all(sample.given.get(role, column) == column for role, column in zip(AMOUNTS, choice, strict=True))
        if all(choice.count(column) == 1 for column in choice if column is not None)
    ]


def _may_be_cost(sample: Sample, choice: Choice) -> bool:
    """Known quantities and last prices need no value. One that no header vouches for must then fit on every row."""
    is_claimed = choice.price in sample.claiming("price") or choice.value in sample.claiming("value")
    if is_claimed or not sample.claiming("quantity") or len(set(sample.currencies) - {""}) > 1:
        return False
    return bool((distances(sample, choice) > math.log(NEAR)).any())
