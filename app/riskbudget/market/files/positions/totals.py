"""Lines that are sums of other lines, and whether what was read adds up to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import plain, words_of
from riskbudget.market.files.positions.cash import CURRENCY_WORDS
from riskbudget.market.files.positions.headers import COST, NOT_TODAYS
from riskbudget.market.files.positions.lines import COUNTED, NAN, Line, first_given, is_given
from riskbudget.market.files.preview import MOST_SHOWN, Total
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted
from riskbudget.model.arrays import Array
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import MONEY

TOTAL = words_of(
    "total, totals, subtotal, sum, summe, gesamt, gesamtwert, gesamtsumme, zwischensumme, depotwert, totale, totaal, "
    "totalt, summa, 合计, 总计, 合計, итого"
)
BESIDE_TOTAL = CURRENCY_WORDS | words_of(
    "grand, sub, account, accounts, position, positions, portfolio, net, market, value, holdings, in"
)

_LOOSELY = 1e-3  # of a sum of rounded weights or converted values
_SERIOUS = 0.01  # of a total: more than accrued interest or a late price explains
_ROUND_DIGITS = 3
_MOST_CHECKED = 500  # totals of one account

Figure = Callable[[Line], float]
_quantity, _value, _weight = attrgetter("quantity"), attrgetter("value"), attrgetter("weight")


def mark_named_totals(lines: list[Line]) -> None:
    """`Total Stock Market` is a fund, so the label must say nothing else. SUM and TOTAL are tickers too."""
    quantities = 0.0
    for line in lines:
        may_be_security = line.name == "SUM" or (line.name and line.is_priced)
        if line.is_open and not line.is_known and (not may_be_security or math.isclose(line.quantity, quantities)):
            labels = [line.name] if line.name else line.labels
            if any((tokens := set(plain(text).split())) & TOTAL and tokens <= TOTAL | BESIDE_TOTAL for text in labels):
                line.use = "total"
        quantities += first_given(line.quantity, 0)


def plain_sum(lines: list[Line]) -> float:
    """Of those that are plainly securities or cash."""
    plain_lines = (x for x in lines if x.use == "cash" or (x.use == "position" and (x.is_known or x.is_priced)))
    return sum(first_given(_in_base(line), 0) for line in plain_lines if line.type != "future")


def mark_sums(lines: list[Line], wider: Sequence[float]) -> None:
    """Totals under any label, above or below their lines, by their arithmetic. `wider` sums reach beyond these."""
    bare = _bare_lines(lines)
    doubtful = [k for k, line in enumerate(lines) if _may_be_sum(line, line in bare)][-_MOST_CHECKED:]

    def is_sum(place: int, fewest: int) -> bool:
        line = lines[place]
        fewest = 1 if _says_total(line) or not line.label else fewest
        is_wider = not line.is_priced and any(math.isclose(line.size, each, rel_tol=_LOOSELY) for each in wider)
        return is_wider or any(
            _is_sum(line, group) for group in _groups(lines, place, doubtful) if len(group) >= fewest
        )

    # A line that equals one other could be chance, unless it says that it is a total, or the list has more like it.
    has_subtotals = sum(is_sum(k, 1) for k in doubtful if lines[k] in bare) > 1
    for k in doubtful:
        if is_sum(k, 1 if has_subtotals and lines[k] in bare else 2):
            lines[k].use = "total"
    for line in (lines[k] for k in doubtful if lines[k] in bare):
        if line.use == "position" and _says_total(line) and not is_given(line.quantity):
            is_other_figure = any(COST.search(text) or NOT_TODAYS.search(text) for text in map(plain, line.labels))
            line.use = "unused" if is_other_figure else "total"


def _bare_lines(lines: list[Line]) -> set[Line]:
    """Those that lack a figure which every security has, such as a quantity or a price."""
    securities = [line for line in lines if line.use == "position" and (line.is_known or line.is_priced)]
    if not securities or not (others := [x for x in lines if x.is_open and not x.is_known and not x.is_priced]):
        return set()
    usual = [
        c for c in range(len(lines[0].cells)) if all(is_number(line.cells[c]) for line in securities[:_MOST_CHECKED])
    ]
    return {line for line in others if any(is_gap(line.cells[c]) for c in usual)}


def _says_total(line: Line) -> bool:
    return any(words.mentions(text, TOTAL) for text in (*line.labels, line.text("account")))


def _may_be_sum(line: Line, is_bare: bool) -> bool:
    if line.use not in COUNTED or line.is_given or line.is_known:
        return False
    if _says_total(line) or not line.label:
        return True
    if line.use == "cash":
        return False
    if line.weight in (1, 100) or is_bare:
        return True
    # Among lines that look the same, round numbers add up by chance.
    is_round = float(f"{line.size:.{_ROUND_DIGITS}g}") == line.size and not is_given(line.quantity)
    return not (is_given(line.price) or words.is_ticker(line.name) or is_round)


def _groups(lines: list[Line], place: int, doubtful: list[int]) -> Iterator[list[Line]]:
    """What a line could be the sum of: the lines up to the nearest one like it, or up to the end, on either side."""
    line, others = lines[place], set(doubtful)
    for side in (range(place - 1, -1, -1), range(place + 1, len(lines))):
        group: list[Line] = []
        for k in side:
            is_break = lines[k].use == "total" or k in others or (lines[k].use == "cash") != (line.use == "cash")
            if group and (is_break or _says_total(line) or not line.label):
                yield group
            if lines[k].use in COUNTED and not (side.step > 0 and k in others and not is_given(lines[k].quantity)):
                group.append(lines[k])
            if len(group) > _MOST_CHECKED:
                group += [lines[j] for j in side[side.index(k) + 1 :] if lines[j].use in COUNTED]
                break
        yield group


def _is_sum(line: Line, group: list[Line]) -> bool:
    """With a quantity, it is a security unless that is a sum too."""

    def adds_up(figure: Figure, stated: float) -> bool:
        is_rounded = figure is _weight or _says_total(line) or not line.label or any(x.rate > 0 for x in group)
        slack = _LOOSELY * abs(stated) if is_rounded else len(group) * (0.01 if stated % 1 else 0.5)
        return abs(sum(map(figure, group)) - stated) <= slack

    if line.is_priced and line.label and not adds_up(_quantity, line.quantity):
        return False
    return any(adds_up(figure, stated) for figure, stated in _comparisons(line))


def _comparisons(total: Line) -> Iterator[tuple[Figure, float]]:
    """A total's figure, with each figure of the lines that it may sum."""
    if is_given(money := first_given(total.base_value, total.value)):
        yield _in_base, money
        yield _value, first_given(total.value, money)
    elif is_given(total.weight):
        yield _weight, total.weight
    else:
        yield _quantity, total.quantity
        yield _in_base, total.quantity  # a short row, whose one number fell under the quantities


def _in_base(line: Line) -> float:
    return first_given(line.base_value, line.value, line.quantity * line.price * first_given(line.multiplier, 1))


class Sums:
    """All that the lines of one account can be added up to."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines
        self._selections: dict[Figure, Array] = {}

    def selections(self, figure: Figure) -> Array:
        """A row for each way to count the lines: with and without the futures, the cash, and what the user left out."""
        if figure not in self._selections:
            sizes = np.nan_to_num([figure(line) for line in self.lines])
            is_owned = np.array([line.type != "future" for line in self.lines], dtype=bool)
            kinds = (COUNTED, ("position",), (*COUNTED, "ignore"))
            counted = [sizes * [line.use in uses for line in self.lines] for uses in kinds]
            self._selections[figure] = np.array([each * kept for each in counted for kept in (is_owned, 1)])
        return self._selections[figure]

    @property
    def wholes(self) -> Array:
        """In money. The first is the account's value."""
        return np.asarray(self.selections(_in_base).sum(axis=1))

    def around(self, place: int, figure: Figure) -> Array:
        """Of each run of lines that ends or starts at this place, of them all, and of each currency, type or class."""
        sizes = self.selections(figure)
        runs = [np.cumsum(side, axis=1).ravel() for side in (sizes[:, :place][:, ::-1], sizes[:, place + 1 :])]
        kinds: dict[object, float] = {}
        for line, size in zip(self.lines, sizes[1].tolist(), strict=True):
            for kind in {line.currency, line.type, line.use, *(line.cells[c] for c in line.columns.classes)}:
                kinds[kind] = kinds.get(kind, 0.0) + size
        return np.concatenate([sizes.sum(axis=1), *runs, list(kinds.values())])

    def since_last_total(self, place: int, figure: Figure) -> float:
        start = max((k for k in range(place) if self.lines[k].use == "total"), default=0)
        return float(self.selections(figure)[0, start:place].sum())

    def matching(self, sums: Array, stated: float, figure: Figure = _in_base) -> float:
        """The sum that is the stated one but for the rounding of its lines; NaN if none is."""
        sizes = self.selections(figure)[0]
        is_converted = any(is_given(line.rate) and line.rate != 1 for line in self.lines)
        unit: float = 0.01 if (sizes % 1).any() or stated % 1 else 1.0
        slack = unit * (int(np.count_nonzero(sizes)) + 1) / 2 + abs(stated) * (_LOOSELY if is_converted else 0)
        if figure is _weight:
            slack = abs(stated) * _SERIOUS
        nearest = float(sums[np.argmin(np.abs(sums - stated))])
        return nearest if abs(nearest - stated) <= slack + (0 if stated % 1 else 0.5 * (abs(stated) > 100)) else NAN


def checked_totals(sums: Sums, wider: Sequence[float], source: Source) -> list[Total]:
    """Each of the list's totals beside its sum. `wider` are sums that reach beyond these lines."""
    lines = sums.lines
    places = [k for k, line in enumerate(lines) if line.use == "total" and is_given(line.size)][-_MOST_CHECKED:]
    places = [k for k in places if not _sums_every_row(lines, k)]
    totals = [_checked(sums, k, wider) for k in places]
    source.record(totals=(*source.reading.preview.totals, *totals)[:MOST_SHOWN])
    is_vouched_for = any(total.agrees and np.isclose(total.found, sums.wholes).any() for total in totals)
    for k, total in zip(places, totals, strict=True):
        if not total.agrees:
            _report(total, lines[k], may_refuse=not is_vouched_for, lines=lines, source=source)
    return totals


def _sums_every_row(lines: list[Line], place: int) -> bool:
    """A spreadsheet's sum of a whole column counts lots and subtotals too, and says nothing of the account."""
    above = [line for line in lines[:place] if is_given(line.size)]
    has_others = any(line.use in ("lot", "total") and line.size for line in above)
    return has_others and math.isclose(sum(line.size for line in above), lines[place].size)


def _checked(sums: Sums, place: int, wider: Sequence[float]) -> Total:
    line = sums.lines[place]
    number, label = line.number, line.label or " ".join(line.labels)
    comparisons = list(_comparisons(line))
    for figure, stated in comparisons:
        if is_given(found := sums.matching(np.append(sums.around(place, figure), wider), stated, figure)):
            return Total(number, label, stated, found, agrees=True)
    figure, stated = comparisons[0]
    expected = (float(sums.selections(figure)[0].sum()), sums.since_last_total(place, figure))
    return Total(number, label, stated, min(expected, key=lambda each: abs(each - stated)), agrees=False)


def _report(total: Total, line: Line, may_refuse: bool, lines: list[Line], source: Source) -> None:
    """What a list with no cash lacks may be its cash, which the user can still give."""
    may_be_cash = total.stated > total.found and all(each.use != "cash" for each in lines)
    is_serious = abs(total.stated - total.found) > _SERIOUS * abs(total.stated)
    is_money = is_given(first_given(line.base_value, line.value))
    if may_refuse and is_serious and is_money and not may_be_cash and source.reading.part == "holdings":
        raise source.ask(
            "rows",
            "total_disagrees",
            "{cause}; correct the file, or put ignore={line} in `{option}` to read it as it is",
            cause=disagreement(total, line.where),
            line=total.line,
        )
    source.warn(
        "total_disagrees",
        "{cause}; check that no position and no cash is missing",
        cause=disagreement(total, line.where),
    )


def disagreement(total: Total, where: str) -> Message:
    return phrase(
        "the total{label} on {where} is {stated:,.2f}, but the lines add up to {found:,.2f}",
        label=f" {quoted(total.label)}" if total.label else "",
        where=where,
        stated=MONEY(total.stated),
        found=MONEY(total.found),
    )
