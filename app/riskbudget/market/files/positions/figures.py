"""Which columns hold the quantity, the price, the value and the weight. What the votes leave open is asked."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.instructions import numbered, unclear_role
from riskbudget.market.files.positions.headers import Strength
from riskbudget.market.files.positions.sample import (
    AMOUNTS,
    Choice,
    Sample,
    is_in_proportion,
    multiplies,
    sums_to_whole,
)
from riskbudget.market.files.positions.two_values import in_two_currencies
from riskbudget.market.files.positions.votes import NEAREST_VOTES, SUM_VOTES, votes_of
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted

_GROWTH = 5.0  # the most by which a typical position differs from its cost, as a ratio
_OF_KIND: dict[str | None, Role] = {"quantities": "quantity", "values": "value", "weights": "weight"}


def figure_columns(sample: Sample, source: Source) -> dict[Role, int]:
    with np.errstate(all="ignore"):
        roles = _amount_columns(sample, source)
        if (weight := _weight_column(sample, roles, source)) is not None:
            roles["weight"] = weight
    asked = _OF_KIND.get(source.options.kind)
    if asked in roles or (asked is None and roles.keys() - {"price"}):
        return roles
    return _lone_column(sample, asked, roles, source)


def _amount_columns(sample: Sample, source: Source) -> dict[Role, int]:
    votes = votes_of(sample)
    most = max(each.total for each in votes.values())
    best, *rivals = (choice for choice in votes if votes[choice].total == most)
    # A bare product does not outweigh another value that has as much else to show.
    enough = max(most - votes[best].of_bare_product, sample.strength(best.quantity, "quantity") + NEAREST_VOTES)
    rivals += [choice for choice in votes if choice.value != best.value and enough <= votes[choice].total < most]
    roles = {role: column for role, column in zip(AMOUNTS, best, strict=True) if column is not None}
    if "base_value" in sample.given:
        roles["base_value"] = sample.given["base_value"]
    elif twins := in_two_currencies(sample, best, source):
        roles["value"], roles["base_value"] = twins

    def rivals_for(role: Role) -> set[int]:
        own = {roles.get(role), roles.get("base_value", roles.get(role))}
        others = {rival[AMOUNTS.index(role)] for rival in rivals}
        return {c for c in others if c is not None and not any(sample.are_alike(c, mine) for mine in own)}

    if all(rival == (best.price, best.quantity, best.value) for rival in rivals) and rivals_for("quantity"):
        source.warn(
            "quantity_or_price",
            "either of {columns} could be the quantity, so only the values were read; say which in `{option}`",
            columns=numbered(sample.labels, [roles.pop("quantity"), roles.pop("price")]),
            option=source.option("columns"),
        )
        return roles
    for role in ("value", "quantity", "price"):
        matters = role != "price" or "value" not in roles
        if (others := rivals_for(role)) and role in roles and matters and not _are_weights_enough(sample, source):
            raise unclear_role(role, sample.labels, sorted({roles[role], *others}), source)
    _refuse_unproven_value(sample, best, most, roles, source)
    _warn_of_unproven_price(sample, best, source)
    return roles


def _are_weights_enough(sample: Sample, source: Source) -> bool:
    is_wanted = source.options.kind == "weights" or (source.reading.part == "benchmark" and not source.options.kind)
    return is_wanted and bool(sample.claiming("weight"))


def _refuse_unproven_value(
    sample: Sample, choice: Choice, votes: float, roles: Mapping[Role, int], source: Source
) -> None:
    """A product and nothing more could as well be the cost, if another column is about as large."""
    if choice.value is None or "value" in sample.given or _are_weights_enough(sample, source):
        return
    if votes - sample.strength(choice.quantity, "quantity") < SUM_VOTES:
        sizes = {c: np.nansum(sample.numbers[c]) / np.nansum(sample.numbers[choice.value]) for c in sample.amounts}
        if alike := [c for c, size in sizes.items() if c not in roles.values() and 1 / _GROWTH < size < _GROWTH]:
            raise unclear_role("value", sample.labels, sorted([choice.value, *alike]), source)


def _warn_of_unproven_price(sample: Sample, choice: Choice, source: Source) -> None:
    is_needed = choice.value is None and np.isnan(sample.last_prices).all()
    if choice.price is None or "price" in sample.given or not is_needed:
        return
    has_rival = choice.quantity is not None and any(
        multiplies(sample, Choice(choice.quantity, *pair)) for pair in permutations(sample.amounts, 2)
    )
    if has_rival or sample.strength(choice.price, "price") == Strength.QUALIFIED:
        source.warn(
            "price_unproven",
            "{label} was read as today's price, though no value bears it out; if it is not, say so in `{option}`",
            label=quoted(sample.labels[choice.price]),
            option=source.option("columns"),
        )


def _weight_column(sample: Sample, roles: Mapping[Role, int], source: Source) -> int | None:
    value = roles.get("base_value", roles.get("value"))
    has_amounts = bool(roles.keys() - {"price"})

    def fits(column: int) -> bool:
        return value is not None and is_in_proportion(sample, value, column)

    def claim(column: int) -> tuple[int, bool, bool]:
        return sample.strength(column, "weight"), sums_to_whole(sample, column), fits(column)

    def shows_itself(column: int) -> bool:
        signs = column in sample.percent, sums_to_whole(sample, column)
        return any(signs) and fits(column) if has_amounts else all(signs)

    columns = sample.claiming("weight") or [c for c in sample.free if c not in roles.values() and shows_itself(c)]
    best = [c for c in columns if claim(c) == max(map(claim, columns))]
    if all(sample.are_alike(best[0], c) for c in best[1:]):
        return next(iter(best), None)
    if has_amounts and not _are_weights_enough(sample, source):
        return None
    raise unclear_role("weight", sample.labels, best, source)


def _lone_column(sample: Sample, asked: Role | None, roles: dict[Role, int], source: Source) -> dict[Role, int]:
    """For a list whose headers and arithmetic say nothing, or nothing of the kind that the user asked for."""
    columns = [c for c in sample.numbers if c not in roles.values() and c not in sample.given.values()]
    columns = [c for c in columns if c in sample.free] or (columns if asked or len(sample.numbers) == 1 else [])
    if not columns and asked and len(sample.numbers) == 1:  # the user knows better than the header
        return {asked: next(iter(sample.numbers))}
    if not columns:
        raise source.no_table("no_figures", "no column holds a quantity, a value or a weight")
    with np.errstate(all="ignore"):
        wholes = [c for c in columns if sums_to_whole(sample, c)]
    is_benchmark = source.reading.part == "benchmark"
    if asked is None and len(wholes) == 1 and (is_benchmark or np.nanmax(sample.numbers[wholes[0]]) <= 1):
        return roles | {"weight": wholes[0]}
    if len(columns) > 1 and asked:
        raise unclear_role(asked, sample.labels, columns, source)
    if len(columns) > 1:
        raise source.ask(
            "columns",
            "figures_unclear",
            "none of {columns} is called a quantity, a value or a weight, and they do not multiply to one another; "
            "say what one is in `{option}`, as in quantity={number}",
            columns=numbered(sample.labels, columns),
            number=columns[0] + 1,
        )
    is_percent = columns[0] in sample.percent and not words.says_percent(sample.labels[columns[0]])
    if role := asked or ("weight" if is_percent else "value" if is_benchmark else None):
        return roles | {role: columns[0]}
    raise source.ask(
        "kind",
        "kind_unclear",
        "the numbers under {label} could be quantities, values or weights; set `{option}` to say which",
        label=quoted(sample.labels[columns[0]] or f"column {columns[0] + 1}"),
    )
