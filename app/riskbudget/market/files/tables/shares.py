"""Budgets, returns and volatilities to fractions. One with a percent sign is plain; bare ones are judged by size.

A % in the header is only evidence: a workbook shows 20% and stores 0.2.
"""

from __future__ import annotations

import numpy as np

from riskbudget.market.files.cells.numbers import Numbers
from riskbudget.market.files.source import Source, Units
from riskbudget.model.arrays import Array

_SURELY_PERCENT = 5.0  # no budget is five times the whole risk
_LARGEST_FRACTION, _LEAST_PERCENT = 0.25, 1.5  # for the typical expected return
_LARGEST_VOLATILITY = 0.5  # for the typical one, as a fraction


def budget_fractions(numbers: Numbers, totals: list[float], said_percent: bool, source: Source) -> Array:
    """`totals` holds what the targets would sum to, in each way that they might be meant."""
    sizes = _bare_sizes(numbers)
    units = source.options.units
    if not units and len(sizes):
        is_large = sizes.max() > 1 if said_percent else sizes.max() >= _SURELY_PERCENT and sizes.min() >= 1
        if is_large or any(abs(total - 100) < 0.5 for total in totals):
            units = "percent"
        elif (sizes.max() <= 1 and not said_percent) or any(abs(total - 1) < 0.005 for total in totals):
            units = "fractions"
        else:
            raise _unclear(f"the budgets run from {sizes.min():g} to {sizes.max():g}", source)
    return _as_fractions(numbers, units, source)


def return_fractions(numbers: Numbers, said_percent: bool, source: Source) -> Array:
    sizes = _bare_sizes(numbers)
    units = source.options.units
    if not units and len(sizes):
        is_small = np.median(sizes) <= _LARGEST_FRACTION and sizes.max() < _LEAST_PERCENT
        if is_small != said_percent:
            units = "percent" if said_percent else "fractions"
        elif np.median(sizes) >= _LEAST_PERCENT:
            units = "percent"
            option = source.option("units")
            source.warn(
                "percent_assumed",
                "values such as {example} were read as percent; if not so, set `{option}` to fractions",
                example=sizes[0],
                option=option,
            )
        else:
            raise _unclear(f"the expected returns run from {sizes.min():g} to {sizes.max():g} in size", source)
    return _as_fractions(numbers, units, source)


def volatility_fractions(numbers: Numbers, source: Source) -> Array:
    sizes = _bare_sizes(numbers)
    units = source.options.units
    if not units and len(sizes):
        if sizes.max() < _LEAST_PERCENT and np.median(sizes) < _LARGEST_VOLATILITY:
            units = "fractions"
        elif np.median(sizes) >= _LEAST_PERCENT:
            units = "percent"
        else:
            raise _unclear(f"the volatilities run from {sizes.min():g} to {sizes.max():g}", source)
    return _as_fractions(numbers, units, source)


def _bare_sizes(numbers: Numbers) -> Array:
    sizes = np.abs(np.nan_to_num(numbers.values[~numbers.percent]))
    return sizes[sizes > 0]


def _unclear(cause: str, source: Source) -> Exception:
    return source.ask(
        "units",
        "units_unclear",
        "{cause}, which could be percent or fractions; set `{option}` to say which",
        cause=cause,
    )


def _as_fractions(numbers: Numbers, units: Units | None, source: Source) -> Array:
    if (np.abs(numbers.values) > 1e30).any():
        raise source.fault("number_too_large", "a number is too large to use; correct it")
    source.reading.units = units or ("percent" if numbers.percent.any() else None)
    return numbers.values / np.where(numbers.percent | (units == "percent"), 100, 1)
