"""Which of a security's columns to read: an adjusted price, or else a return, or else the close."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.kinship import (
    DERIVED,
    ReturnForm,
    is_adjusted,
    is_better_adjusted,
    is_later,
    kinship,
    return_form,
)
from riskbudget.market.files.history.looks import look_of
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array

# The values of the k-th field, oldest first: each asset's after the last one's, with NaN between them. The second
# argument is the most that are wanted, or None for all.
FieldValues = Callable[[int, int | None], Array]

_SAMPLE = 500  # values, which show how two fields are related
_LEAST_DIVIDEND = 0.002
_MOST_COMPARED = 40  # fields


@dataclass(frozen=True)
class Choice:
    index: int
    proven: ReturnForm | None = None  # by the price beside it
    name: str | None = None  # of the asset, if the column has another


def choose_field(labels: Sequence[str], values: FieldValues, source: Source) -> Choice:
    choice = _asked_for(labels, source) or _best(labels, values, source)
    label = source.reading.field = labels[choice.index]
    if len(labels) > 1:
        unadjusted = " It may not be adjusted for splits and dividends." if plain(label) in words.CLOSING else ""
        source.note(
            "field_chosen",
            "The values are those of {label}; set `{option}` for another.{caution}",
            label=quoted(label),
            option=source.option("field"),
            caution=unadjusted,
        )
    return choice


def _asked_for(labels: Sequence[str], source: Source) -> Choice | None:
    if wanted := source.options.field:
        index = labels.index(wanted) if wanted in labels else _first_called([plain(wanted)], labels)
        if index is None:
            raise _unsettled(f"no column is {quoted(wanted)}", labels, source)
        return Choice(index)
    index = _first_called(words.RETURN, labels) if source.options.kind in ("returns", "log_returns") else None
    return None if index is None else Choice(index)


def _unsettled(cause: str, labels: Sequence[str], source: Source) -> InputError:
    return source.ask(
        "field", "field_unclear", "{cause}; set `{option}` to one of {labels}", cause=cause, labels=listed(labels)
    )


def _first_called(names: Sequence[str], labels: Sequence[str]) -> int | None:
    available = {plain(label): k for k, label in enumerate(labels)}
    return next((available[name] for name in names if name in available), None)


def _best(labels: Sequence[str], values: FieldValues, source: Source) -> Choice:
    if len(labels) == 1:
        return Choice(0)
    if (adjusted := _first_called(words.ADJUSTED, labels)) is not None:
        return Choice(adjusted)
    price = _first_called(words.CLOSING, labels)
    if price is None and (named := _first_called((*words.RETURN, "value"), labels)) is not None:
        return Choice(named)
    # Open, high and volume are known to be of no use. Any other column may hold a return or an adjusted price.
    candidates = [k for k, label in enumerate(labels) if k == price or plain(label) not in words.NEVER_READ]
    samples = {k: values(k, _SAMPLE) for k in candidates[:_MOST_COMPARED]}
    if price is None and (price := _close_by_numbers(samples)) is None:
        raise _unsettled("several columns describe one security, and any could be its price", labels, source)
    if source.options.kind == "prices":
        return Choice(price)
    return _better_than_raw(price, labels, samples, values, source) or Choice(price)


def _close_by_numbers(samples: dict[int, Array]) -> int | None:
    levels = [k for k, sample in samples.items() if look_of(sample) == "prices" and _varies(sample)]
    kin = {(a, b): kinship(samples[a], samples[b]) for a in levels for b in samples if a != b}
    levels = [b for b in levels if not any(kin[a, b] in DERIVED for a in levels if a != b)]
    with_return = [a for a in levels if any(return_form(samples[a], samples[b]) for b in samples if b not in levels)]
    if len(with_return) == 1:
        return with_return[0]
    if any(all(kin[a, b] is None for a in levels if a != b) for b in levels) and len(levels) > 1:
        return None  # a level that is nothing to the others could be the price as well as they
    with_change = [a for a in levels if any(kin[a, b] == "change" for b in samples if a != b)]
    levels = with_change or levels
    if len(levels) > 2:
        levels = [k for k in levels if not _is_extreme(k, levels, samples)]

    def is_last(column: int) -> bool:
        rivals = [k for k in levels if k != column and kin[column, k] != "twin"]
        return all(is_later(samples[column], samples[k]) for k in rivals)

    return next(filter(is_last, levels), None)


def _varies(sample: Array) -> bool:
    """Unlike a count of shares or a multiplier, which each asset repeats."""
    return bool(np.nan_to_num(np.diff(sample)).any())


def _is_extreme(column: int, levels: list[int], samples: dict[int, Array]) -> bool:
    """Whether the column is a high or a low: always on one side of two others."""
    gaps = [samples[column] - samples[other] for other in levels if other != column]
    gaps = [gap for gap in gaps if np.nanmedian(np.abs(gap / samples[column])) < 0.1]
    return any(sum(not (sign * gap < 0).any() for gap in gaps) >= max(2, len(gaps) - 1) for sign in (1, -1))


def _better_than_raw(
    price: int, labels: Sequence[str], samples: dict[int, Array], values: FieldValues, source: Source
) -> Choice | None:
    """A column called a return wins if the price bears it out, and any other if it also differs from the price."""
    sample = values(price, _SAMPLE)
    others = sorted((k for k in samples if k != price), key=lambda k: plain(labels[k]) not in words.RETURN)
    for k in others:
        is_called_return = plain(labels[k]) in words.RETURN
        if form := return_form(sample, samples[k]):
            if is_called_return or is_adjusted(values(price, None), values(k, None), form):
                return Choice(k, form)
        elif is_called_return:
            source.note(
                "returns_unlike_prices",
                "The values under {returns} are not each row's return on {prices}.",
                returns=quoted(labels[k]),
                prices=quoted(labels[price]),
            )
        elif kinship(sample, samples[k]) == "twin" and differs_for_the_better(values(k, None), values(price, None)):
            return Choice(k)
    return None


def differs_for_the_better(twin: Array, price: Array) -> bool:
    twin, price = (np.where(column > 0, column, np.nan) for column in (twin, price))
    returns = np.concatenate([[np.nan], twin[1:] / twin[:-1] - 1])
    differs = is_adjusted(price, returns, ReturnForm("returns", "fractions"), _LEAST_DIVIDEND)
    return differs and is_better_adjusted(twin, price)
