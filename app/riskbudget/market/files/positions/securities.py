"""Which lines are one security. Lots add up, but one ticker with two names or identifiers is two assets."""

from __future__ import annotations

import math

from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.positions.headers import COST
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.lines import Line, is_given
from riskbudget.market.files.positions.sample import NEAR
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.wording import LONGEST_NAME, listed, quoted
from riskbudget.text.messages import first_few

_OF_THE_ROW = ("id", "code")  # these may number the rows, or flag them
_TELLING: tuple[Role, ...] = ("name", "identifier", "exchange", "expiry", "currency", "type")
_MOST_OF_A_TICKER = 200  # securities that are compared, as the bonds of one issuer may be many


def securities_in(lines: list[Line], known: Known, source: Source) -> dict[str, list[Line]]:
    by_ticker: dict[str, list[Line]] = {}
    for line in lines:
        by_ticker.setdefault(line.label, []).append(line)
    securities: dict[str, list[Line]] = {}
    for ticker, same in by_ticker.items():
        apart = _told_apart(same, source) if len(same) > 1 else [same]
        own = apart[0] if len(apart) == 1 else _the_asset(ticker, apart, known, source)
        for each in apart:
            name = ticker if each is own else f"{ticker} ({', '.join(_differences(each, apart))})"[:LONGEST_NAME]
            securities.setdefault(name, []).extend(each)
    if repeated := {name: same for name, same in securities.items() if len(same) > 1}:
        _refuse_several_dates(repeated, source)
        source.warn("lines_added_up", "{names} is on several lines, which were added up", names=listed(repeated))
    return securities


def _told_apart(lines: list[Line], source: Source) -> list[list[Line]]:
    apart: list[list[Line]] = []
    for line in lines:
        same = next((each for each in apart[:_MOST_OF_A_TICKER] if _are_one(each[0], line, source)), None)
        if same is None:
            apart.append(same := [])
        same.append(line)
    return apart


def _are_one(first: Line, second: Line, source: Source) -> bool:
    """The best evidence that both have decides: an identifier, the same price, a name."""

    def texts(role: Role) -> set[str]:
        own = [plain(line.text(role)) for line in (first, second)]
        return set(own) if all(own) else set()

    if (
        len(texts("expiry")) > 1
        or len({first.currency, second.currency} - {""}) > 1
        or len({first.type, second.type} - {None}) > 1
    ):
        return False
    if texts("identifier") and plain(first.section.labels[first.columns.roles["identifier"]]) not in _OF_THE_ROW:
        return len(texts("identifier")) == 1
    if first.has_price_of(second):
        return True
    # An account may buy one security in two places, but an index lists it once.
    return len(texts("name") or (texts("exchange") if source.reading.part == "benchmark" else ())) < 2


def _differences(lines: list[Line], apart: list[list[Line]]) -> list[str]:
    roles = [role for role in _TELLING if len({each[0].text(role) for each in apart[:_MOST_OF_A_TICKER]}) > 1]
    return [text for role in roles if (text := lines[0].text(role))] or [lines[0].currency or lines[0].where]


def _the_asset(ticker: str, apart: list[list[Line]], known: Known, source: Source) -> list[Line] | None:
    """Of several securities with one ticker, the one that the price file means: by the user's word, or by its price."""
    if not apart[0][0].is_known:
        return None
    named = [each for each in apart if any(known.symbols.find(text) == ticker for text in _differences(each, apart))]
    last = known.prices.get(ticker, math.nan)
    near = [each for each in apart if last / NEAR < each[0].unit_price < last * NEAR]
    described = first_few(
        [f"{listed(_differences(each, apart))} on {each[0].where}" for each in apart[:_MOST_OF_A_TICKER]]
    )
    if len(named) == 1:
        return named[0]
    if len(near) != 1:
        raise source.ask(
            "symbols",
            "ticker_of_several",
            "{ticker} stands for several securities: {securities}; "
            "say which is the asset in `{option}`, as in {example}",
            ticker=quoted(ticker),
            securities=described,
            example=quoted(f"{ticker}={_differences(apart[0], apart)[0]}"),
        )
    source.warn(
        "ticker_of_several",
        "{ticker} stands for several securities: {securities}; going by its price, the one on {where} is the asset; "
        "if not, say which in `symbols`",
        ticker=quoted(ticker),
        securities=described,
        where=near[0][0].where,
    )
    return near[0]


def _refuse_several_dates(repeated: dict[str, list[Line]], source: Source) -> None:
    """The same position on two dates does not add up. Lots have dates too, but one price, or else their own costs."""
    dated = {name: same for name, same in repeated.items() if len({line.text("date") for line in same} - {""}) > 1}
    for name, (first, *others) in dated.items():
        labels, column = first.section.labels, first.columns.roles["date"]
        costs = [c for c, label in enumerate(labels) if COST.search(plain(label))]
        has_own_costs = any(line.cells[c] != first.cells[c] for line in others for c in costs)
        if not (all(map(first.has_price_of, others)) if is_given(first.unit_price) else has_own_costs):
            raise source.fault(
                "several_dates",
                "{name} is repeated, and its rows have several dates under {label}; keep one date's rows, "
                "or if they are lots, put ignore={number} in `{option}`",
                name=quoted(name),
                label=quoted(labels[column]),
                number=column + 1,
                option=source.option("columns"),
            )
