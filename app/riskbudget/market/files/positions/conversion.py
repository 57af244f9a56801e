"""Each line's rate, and its value in the account's currency, as far as its list shows them.

A list shows a rate in one of three ways: in a column, as the ratio of two values, or as the factor by which quantity
times price misses the value.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from statistics import median

import numpy as np

from riskbudget.market.files.cells.currencies import (
    PENCE,
    PENNY,
    POUNDS,
    code_of,
    codes_of,
    is_plausible,
    mark_in,
    mark_of_amount,
)
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.positions.headers import says_base, says_local
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.lines import COUNTED, NAN, Line, first_given, is_given
from riskbudget.market.files.positions.sample import NEAR, ROUNDING, SCALES, are_in_proportion
from riskbudget.market.files.positions.totals import plain_sum
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted

_SAME_SUM, _SAME_RATE = 1e-4, 0.01
_LEAST_RATE = 0.03  # by which a value must miss quantity times price, to be converted and not just late
_FAR = 2.0  # times the last price


def spell_currencies(lines: Iterable[Line], in_use: set[str]) -> None:
    """Signs become codes, and pence become pounds."""
    for line in lines:
        if line.currency:
            line.currency = code_of(line.currency, in_use)
        if line.currency == PENCE:
            line.value *= PENNY if _is_valued_in_pence(line) else 1
            line.currency, line.multiplier = POUNDS, first_given(line.multiplier, 1) * PENNY
            line.rate /= 1 if is_plausible(line.rate, POUNDS, "USD") else PENNY


def _is_valued_in_pence(line: Line) -> bool:
    if is_given(factor := _factor(line, line.value)):
        return math.isclose(factor, 1, rel_tol=_LEAST_RATE)
    label = line.section.labels[line.columns.roles["value"]] if "value" in line.columns.roles else ""
    mark = mark_of_amount(line.text("value")) or mark_in(label)
    return not says_base(label) and code_of(mark or PENCE) == PENCE


def convert(lines: list[Line], base: str | None, known: Known, source: Source) -> str | None:
    """Gives the lines of one list their rates and their values in the account's currency, and returns that currency."""
    counted = [line for line in lines if line.use in COUNTED and line.type != "future"]
    if not counted:
        return base
    roles, labels = lines[0].columns.roles, lines[0].section.labels
    currencies = {line.currency for line in counted} - {""}
    if "base_value" in roles:
        base = _currency_of_column(lines, "base_value", currencies) or base
    elif "value" in roles and not says_local(labels[roles["value"]]) and "value" not in lines[0].columns.given:
        named = _currency_of_column(lines, "value", currencies)
        is_said = bool(named and currencies - {named}) or (says_base(labels[roles["value"]]) and bool(currencies))
        if is_said or _are_converted(lines, counted, known):
            _move_to_base(lines)
        base = named or base
    base = base or _home(counted) or _home_by_last_prices(counted, known) or None
    if "rate" in roles:
        _turn_rates(lines, counted, base, labels[roles["rate"]], source)
    for line in lines:
        line.rate = _rate_of(line, base)
        if line.use != "total":
            line.convert()
    return base


def _currency_of_column(lines: list[Line], role: Role, in_use: set[str]) -> str | None:
    """By its header, or by the one sign in all its cells. A `$` that fits every line says nothing."""
    column = lines[0].columns.roles[role]
    signs = {mark_of_amount(line.cells[column]) for line in lines if line.use in COUNTED and line.cells[column]}
    mark = mark_in(lines[0].section.labels[column]) or (signs.pop() if len(signs) == 1 else "")
    if not mark or (len(in_use) > 1 and in_use <= set(codes_of(mark)) and role == "value"):
        return None
    return POUNDS if (code := code_of(mark, in_use)) == PENCE else code


def _move_to_base(lines: list[Line]) -> None:
    """Cash may still show its own amount, as its quantity."""
    for line in lines:
        if line.text("value") and not is_given(line.base_value):
            is_amount = line.use == "cash" and line.quantity != 1 and first_given(line.price, 1) == 1
            line.base_value, line.value = line.value, line.quantity if is_amount else NAN


def _factor(line: Line, value: float) -> float:
    """By which quantity times price misses the value."""
    product = line.quantity * line.price * first_given(line.multiplier, 1)
    return value / product if product and value / product > 0 else NAN


def _is_scale(factor: float, within: float = ROUNDING) -> bool:
    return any(math.isclose(factor, scale, rel_tol=within) for scale in SCALES)


def _by_currency(figures: Iterable[tuple[Line, float]]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for line, figure in figures:
        if line.currency and is_given(figure):
            found.setdefault(line.currency, []).append(figure)
    return found


def _are_converted(lines: list[Line], counted: list[Line], known: Known) -> bool:
    """Whether the one column of values is in the account's currency, though the lines have their own."""
    factors = _by_currency((line, _factor(line, line.value)) for line in counted if line.type != "bond")
    if _miss_by_rates(factors, counted):
        return True
    if len({line.currency for line in counted} - {""}) < 2:
        return False
    if are_in_proportion(*np.array([(line.value, line.weight) for line in counted]).T):
        return True
    if len(factors) > 1 or len({line.currency for line in counted if line.use == "position"} - {""}) < 2:
        return False  # each value is in its own currency, whatever a total makes of them
    total = plain_sum(counted)
    is_summed = any(math.isclose(line.value, total, rel_tol=_SAME_SUM) for line in lines if not line.is_known)
    return is_summed or _home_by_last_prices(counted, known) is not None


def _miss_by_rates(factors: dict[str, list[float]], counted: list[Line]) -> bool:
    """Whether quantity times price misses the value by one factor for each currency, or by the line's own rate."""
    foreign = [own for own in factors.values() if not any(_is_scale(each, _LEAST_RATE) for each in own)]
    is_steady = all(_is_scale(each / own[0], _SAME_RATE) for own in foreign for each in own)
    if foreign and is_steady and (len(factors) > 1 or len(foreign[0]) > 1):
        return True
    rated = [(_factor(x, x.value), x.rate) for x in counted if abs(x.rate - 1) > _SAME_RATE and x.price > 0]
    return bool(rated) and all(_is_scale(factor * rate) or _is_scale(factor / rate) for factor, rate in rated)


def _home_by_last_prices(counted: list[Line], known: Known) -> str | None:
    """For a list with no prices: the currency whose values are near the price file's, if others are a rate away.

    It is empty if several are near.
    """
    units = ((line, first_given(line.base_value, line.value) / (line.quantity or NAN)) for line in counted)
    moves = _by_currency((line, unit / known.prices.get(line.name, NAN)) for line, unit in units)
    homes = [currency for currency, own in moves.items() if 1 / NEAR < own[0] < NEAR]
    far = [(currency, own[0]) for currency, own in moves.items() if not 1 / _FAR < own[0] < _FAR]
    is_steady = all(0 < max(own) < min(own) * NEAR for own in moves.values())
    if homes and far and is_steady and all(is_plausible(move, currency, homes[0]) for currency, move in far):
        return homes[0] if len(homes) == 1 else ""
    return None


def _home(counted: list[Line]) -> str | None:
    """The one currency whose rate is 1."""

    def rate(line: Line) -> float:
        factor = _factor(line, line.base_value)
        return first_given(line.base_value / (line.value or NAN), line.rate, 1 if _is_scale(factor) else factor)

    rates = _by_currency((line, rate(line)) for line in counted)
    homes = [currency for currency, own in rates.items() if math.isclose(median(own), 1, rel_tol=_SAME_SUM)]
    return homes[0] if len(homes) == 1 else None


def _turn_rates(lines: list[Line], counted: list[Line], base: str | None, label: str, source: Source) -> None:
    """A column may give dollars for a yen, or yen for a dollar."""
    rated = [line for line in counted if abs(line.rate - 1) > 0]

    def is_borne_out(power: int) -> bool:
        if converted := [line for line in rated if is_given(line.base_value)]:
            factors = [
                first_given(x.base_value / (x.value or NAN), _factor(x, x.base_value)) / x.rate**power
                for x in converted
            ]
            return any(_is_scale(factor) for factor in factors)
        securities = [line for line in counted if line.is_known or line.is_priced or line.use == "cash"]
        values = np.array([_local_value(line) * first_given(line.rate, 1) ** power for line in securities])
        stated = [first_given(line.value, line.quantity) for line in lines if not line.is_known and not line.is_priced]
        is_stated = np.isclose(stated, values.sum(), rtol=_SAME_SUM).any()
        return bool(is_stated) or are_in_proportion(values, np.array([line.weight for line in securities]))

    if not rated:
        return
    powers = [power for power in (1, -1) if is_borne_out(power)]
    if len(powers) != 1:
        are_needed = any(not is_given(line.base_value) for line in rated)
        rates = {line.currency: line.rate for line in rated}
        powers = [direction(rates, base, label, source if are_needed else source.trial())]
    for line in lines:
        line.rate **= powers[0]


def direction(rates: Mapping[str, float], base: str | None, label: str, source: Source) -> int:
    """1 if amounts are to be multiplied by the rates, and -1 if divided, where no sum shows it."""
    powers = [
        p for p in (1, -1) if all(is_plausible(rate**p, currency, base or "") for currency, rate in rates.items())
    ]
    if len(powers) == 1:
        return powers[0]
    if not (says_base(label) or "to" in plain(label).split()):
        currency, rate = next(iter(rates.items()))
        source.warn(
            "rates_assumed",
            "amounts in other currencies were multiplied by their rates under {label}, so one {currency} is worth "
            "{rate}; if it is the other way round, give the rates in `fx`",
            label=quoted(label),
            currency=currency or "unit",
            rate=rate,
        )
    return 1


def _local_value(line: Line) -> float:
    return first_given(line.value, line.quantity * line.price * first_given(line.multiplier, 1))


def _rate_of(line: Line, base: str | None) -> float:
    """The two values come first, since a column of rates is rounded. A future's value may be only its gain."""
    of_values = line.base_value / (line.value or NAN)
    if is_given(line.rate) and (line.type == "future" or not abs(of_values / line.rate - 1) > ROUNDING):
        return line.rate
    if of_values > 0 or line.type == "future":
        return of_values if of_values > 0 else NAN
    if line.currency == base or not line.currency:
        return NAN
    factor = _factor(line, line.base_value)
    if _is_scale(factor) and factor > 0.5:  # its price was converted too
        line.price = NAN
        return NAN
    return next((factor / scale for scale in SCALES if is_plausible(factor / scale, line.currency, base or "")), NAN)
