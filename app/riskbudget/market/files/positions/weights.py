"""Whether a list's weights are percent or fractions."""

from __future__ import annotations

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.positions.books import Book
from riskbudget.market.files.positions.lines import (
    COUNTED,
    is_given,
)
from riskbudget.market.files.positions.sample import WHOLE_WITHIN
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted

_LARGEST_FRACTION = 3.0  # no one position is three times the account


def scale_weights(books: list[Book], source: Source) -> None:
    """To fractions. Those with a percent sign are fractions already."""
    weighted = [[x for x in book.lines if x.use in COUNTED and is_given(x.weight)] for book in books]
    if not (lines := max(weighted, key=len)):
        return
    label = lines[0].section.labels[lines[0].columns.roles["weight"]]
    signs = ["%" in line.text("weight") for line in lines if line.weight]
    weights = np.array([line.weight for line in lines])
    units = "fractions" if any(signs) else source.options.units
    if any(signs) and not all(signs):
        raise source.fault(
            "some_weights_in_percent",
            "only some weights under {label} have a % sign; write them alike",
            label=quoted(label),
        )
    if not units and max(np.abs(weights).max(), abs(weights.sum()) / 2) > _LARGEST_FRACTION:
        units = "percent"
    elif not units and (abs(weights.sum() - 1) < WHOLE_WITHIN or not words.says_percent(label)):
        units = "fractions"
    elif not units:
        raise source.ask(
            "units",
            "units_unclear",
            "the weights sum to {total}, which could be percent or fractions; set `{option}` to say which",
            total=weights.sum(),
        )
    source.reading.units = "percent" if any(signs) else units
    for line in (line for own in weighted for line in own if units == "percent"):
        line.weight /= 100
