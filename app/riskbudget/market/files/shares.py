"""Budgets and expected returns to fractions. A number with a percent sign is plain; bare ones are judged by size."""

from __future__ import annotations

import numpy as np

from riskbudget.market.files.numbers import Numbers
from riskbudget.market.files.source import Source, Units
from riskbudget.model.arrays import Array

_SURELY_PERCENT = 5.0  # no budget is five times the whole risk
_LARGEST_FRACTION, _LEAST_PERCENT = 0.25, 1.5  # for the typical expected return


def budget_fractions(numbers: Numbers, totals: list[float], source: Source) -> Array:
    """`totals` holds what the targets would sum to, in each way that they might be meant."""
    sizes = _bare_sizes(numbers)
    units = source.options.units
    if not units and len(sizes):
        if any(abs(total - 100) < 0.5 for total in totals) or (sizes.max() >= _SURELY_PERCENT and sizes.min() >= 1):
            units = "percent"
        elif sizes.max() <= 1 or any(abs(total - 1) < 0.005 for total in totals):
            units = "fractions"
        else:
            raise _unclear(f"the budgets run from {sizes.min():g} to {sizes.max():g}", source)
    return _as_fractions(numbers, units, source)


def return_fractions(numbers: Numbers, source: Source) -> Array:
    sizes = _bare_sizes(numbers)
    units = source.options.units
    if not units and len(sizes):
        if np.median(sizes) >= _LEAST_PERCENT:
            units = "percent"
            option = source.option("units")
            source.warn(f"values such as {sizes[0]:g} were read as percent; if not so, set {option} to fractions")
        elif np.median(sizes) <= _LARGEST_FRACTION and sizes.max() < _LEAST_PERCENT:
            units = "fractions"
        else:
            raise _unclear(f"the expected returns run from {sizes.min():g} to {sizes.max():g} in size", source)
    return _as_fractions(numbers, units, source)


def _bare_sizes(numbers: Numbers) -> Array:
    sizes = np.abs(np.nan_to_num(numbers.values[~numbers.percent]))
    return sizes[sizes > 0]


def _unclear(cause: str, source: Source) -> Exception:
    return source.fault(f"{cause}, which could be percent or fractions; set {source.option('units')} to say", "units")


def _as_fractions(numbers: Numbers, units: Units | None, source: Source) -> Array:
    if (np.abs(numbers.values) > 1e30).any():
        raise source.fault("a number is too large to use; correct it")
    source.reading.units = units or ("percent" if numbers.percent.any() else None)
    return numbers.values / np.where(numbers.percent | (units == "percent"), 100, 1)
