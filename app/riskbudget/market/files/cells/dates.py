"""A column of cells to dates. The order of day and month is settled for the whole column, never cell by cell."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells.date_spellings import Spelling, gregorian, spelling, valid_date
from riskbudget.market.files.source import DateOrder, Source
from riskbudget.market.periods import Dates, steps_in_days
from riskbudget.market.wording import quoted
from riskbudget.text.messages import Message, joined, phrase

_ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first", "year_first")
_FEWEST_TO_JUDGE = 13  # twelve firsts of the month are also the first twelve days of January
_WHOLE = re.compile(r"\d+(\.0)?", re.ASCII)
_OF_TAIWAN = re.compile(r"1\d\d[-/.]\d\d?[-/.]\d")
_FEWEST_DATES, _FEWEST_SHORT_DATES, _JUDGED_DATES = 3, 5, 12
_SERIAL_ZERO = datetime(1899, 12, 30)
_MICROSECOND = timedelta(microseconds=1)
_SERIALS = (3_000, 80_000)  # 1908 to 2119


@dataclass(frozen=True)
class Moments:
    local_days: Dates
    instants: Dates  # in UTC, where a zone is given


def numeric_spelling(cell: str) -> Spelling | None:
    """A date written as a bare number: 20240131, 202401, 2024, 2024.01, a spreadsheet's serial or Unix time."""
    day: date | None = None
    if month := re.fullmatch(r"(\d{4})\.(0[1-9]|1[012])|(0[1-9]|1[012])\.(\d{4})", cell, re.A):
        day = valid_date(int(month[1] or month[4]), int(month[2] or month[3]))
        return Spelling({None: day}) if day else None
    if not (match := re.fullmatch(r"(\d{4,13})([.,]\d+)?(e0)?", cell, re.A)):
        return None
    digits, fraction = match[1], float("0." + (match[2] or ".0")[1:])
    if not fraction and len(digits) in (4, 6, 8):
        year = gregorian(int(digits[:4])) if digits[6:] else int(digits[:4])
        day = valid_date(year, int(digits[4:6] or 12), int(digits[6:]) if digits[6:] else None)
    elif not fraction and len(digits) == len("1140131"):
        day = valid_date(gregorian(int(digits[:3])), int(digits[3:5]), int(digits[5:]))
    if day:
        return Spelling({None: day})
    if _SERIALS[0] <= int(digits) <= _SERIALS[1]:
        moment = _SERIAL_ZERO + timedelta(days=int(digits), seconds=round(fraction * 86400))
    elif len(digits) in (9, 10, 12, 13):
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(digits) / (1000 if len(digits) > 10 else 1))
    else:
        return None
    return Spelling({None: moment.date()}, moment - datetime.combine(moment.date(), datetime.min.time()))


def any_spelling(cell: str) -> Spelling | None:
    return spelling(cell) or numeric_spelling(cell)


def are_numeric_dates(cells: Sequence[str], is_named: bool = False) -> bool:
    """Whether whole numbers are dates. Under an unknown header they must show it by their spacing."""
    spelt = {cell: numeric_spelling(cell) for cell in cells if _WHOLE.fullmatch(cell)}
    days = [found.days[None] for found in spelt.values() if found]
    if len(days) < max(_FEWEST_DATES, 0.8 * len(set(cells))):
        return False
    if len(days) < _FEWEST_SHORT_DATES and len(cells[0]) < len("YYYYMM") and not is_named:
        return False
    if len(days) >= _JUDGED_DATES and all(found and len(cell) == len("YYYYMMDD") for cell, found in spelt.items()):
        return True  # in any order, since few numbers of eight digits are dates by chance
    days = days[:_JUDGED_DATES]
    return is_named or (days in (sorted(days), sorted(days, reverse=True)) and is_regular(days))


def is_regular(days: Sequence[date]) -> bool:
    """Evenly spaced, but for weekends and holidays."""
    steps = steps_in_days(np.unique(np.array(days, dtype="datetime64[D]")))
    return bool(len(steps)) and bool(steps.max() <= 1.1 * steps.min() + 10)


def read_dates(cells: Sequence[str], where: Callable[[int], str], source: Source) -> Moments:
    """`cells` are distinct, and `where` names the place of one."""
    first_rows = {cell: row for row, cell in enumerate(cells)}
    spellings: dict[str, Spelling] = {}
    has_short_years = any(_OF_TAIWAN.match(cell) for cell in cells)  # before its year 100, they have two digits
    for cell, row in first_rows.items():
        if (
            not (spelt := any_spelling("0" + cell if has_short_years and cell[2:3] in "-/." else cell))
            or not spelt.days
        ):
            raise not_a_date(where(row), cell, source)
        spellings[cell] = spelt
    order = _order(spellings, lambda cell: f"{quoted(cell)} on {where(first_rows[cell])}", source)
    source.reading.date_order = order
    ordinals = np.array([_day(spelt, order).toordinal() for spelt in spellings.values()])
    days = (np.datetime64(date.min) + (ordinals - 1).astype("timedelta64[D]")).astype("datetime64[us]")
    shifts = np.array([(spelt.clock - spelt.zone) // _MICROSECOND for spelt in spellings.values()])
    return Moments(days, days + shifts.astype("timedelta64[us]"))


def not_a_date(where: str, cell: str, source: Source) -> InputError:
    return source.fault(
        "not_a_date",
        "{where} has {cell} where a date belongs; write it as 2024-01-31, or give its format in `{option}`",
        where=where,
        cell=quoted(cell),
        option=source.option("date_format"),
    )


def _day(spelt: Spelling, order: DateOrder | None) -> date:
    return spelt.days.get(None) or spelt.days[order]


def _order(spellings: dict[str, Spelling], name: Callable[[str], str], source: Source) -> DateOrder | None:
    open_cells = {cell: spelt for cell, spelt in spellings.items() if None not in spelt.days}
    if not open_cells:
        return None
    against = {order: next((c for c, s in open_cells.items() if order not in s.days), None) for order in _ORDERS}
    option = source.option("date_order")
    if given := source.options.date_order:
        if cell := against[given]:
            raise source.ask(
                "date_order",
                "date_order_contradicted",
                "{cell} is no date when read {order}; change `{option}`",
                cell=name(cell),
                order=_order_named(given),
            )
        return given
    readings = {o: [_day(spelt, o) for spelt in spellings.values()] for o in _ORDERS if not against[o]}
    if not readings:
        first, second = (name(against[order] or "") for order in _ORDERS[:2])
        raise source.fault(
            "dates_in_two_ways",
            "the dates are written in two ways, as {first} and {second}; write all as 2024-01-31",
            first=first,
            second=second,
        )
    regular = [order for order, days in readings.items() if is_regular(days)]
    if len(readings) > 1 and "year_first" in readings and not _year_may_be_first(readings, regular):
        del readings["year_first"]
    orders = list(readings)
    if all(readings[order] == readings[orders[0]] for order in orders):
        return orders[0]
    regular = [order for order in regular if order in readings]
    example = next(c for c, s in open_cells.items() if len({s.days[order] for order in orders}) > 1)
    if len(regular) == 1 and len(spellings) >= _FEWEST_TO_JUDGE:
        chosen, reason = regular[0], "only then are they evenly spaced"
    elif "." in example[:3] and orders == ["day_first", "month_first"]:
        chosen, reason = "day_first", "that is the custom with dots"
    else:
        raise source.ask(
            "date_order",
            "date_order_unclear",
            "the dates can be read with the {parts} first, as {cell}; set `{option}` to {orders}",
            parts=" or the ".join(order.split("_")[0] for order in orders),
            cell=name(example),
            orders=joined(map(_order_named, orders), " or "),
        )
    source.warn(
        "date_order_assumed",
        "dates such as {cell} were read {order}, since {reason}; if not so, set `{option}`",
        cell=quoted(example),
        order=_order_named(chosen),
        reason=reason,
        option=option,
    )
    return chosen


def _order_named(order: DateOrder) -> Message:
    return phrase("[{order}](date_order={order})", order=order)


def _year_may_be_first(readings: dict[DateOrder, list[date]], regular: list[DateOrder]) -> bool:
    """24-01-31 is rare, but read with the year last, its days become years, and it spans decades."""
    spans = {order: (max(days) - min(days)).days for order, days in readings.items()}
    shortest_other = min(span for order, span in spans.items() if order != "year_first")
    if regular and "year_first" not in regular:
        return False
    return spans["year_first"] < shortest_other
