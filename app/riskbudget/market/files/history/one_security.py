"""Columns that seem to be assets, but describe another column's security: its change, its open, an indicator."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.fields import Choice, choose_field
from riskbudget.market.files.history.kinship import Kinship, is_adjusted, kinship, return_form
from riskbudget.market.files.history.looks import look_of
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted, some
from riskbudget.model.arrays import Array

Links = dict[tuple[int, int], Kinship]  # from a price's column and another, to what the other is

_TICKERS = ("NAV", "PRC", "ADJ")  # which are also the names of fields
_ROWS = 300  # the latest, which are compared
_REACH = 6  # columns: a security's own stand together
_PROBE = 14  # columns: a table that has no kin among its first few is taken to have none
_DERIVED = ("change", "average", "volume")
_PHRASES = {
    "change": "the change in",
    "twin": "a multiple of",
    "quote": "another quote of",
    "average": "a moving average of",
    "volume": "a volume beside",
}


def columns_to_read(names: Sequence[str], values: Array, source: Source) -> list[Choice]:
    """A choice for each asset. `values` has a column for each name, oldest first."""
    everything = [Choice(k) for k in range(len(names))]
    if source.options.assets or len(names) == 1:
        return everything  # the user has said which columns are assets
    used = source.options.in_use(names)
    spare = [choice for choice in everything if choice.index not in set(used)]
    is_asked = any(plain(names[k]) == plain(source.options.field or "?") for k in used)
    links = {} if is_asked else _links(values, used)
    if is_asked or _is_one_security(names, used, links):
        choice = choose_field([names[k] for k in used], lambda k, most: values[-(most or 0) :, used[k]], source)
        if not is_asked:
            others = listed(names[k] for k in used if k != used[choice.index])
            source.warn(
                f"{others} describes the same security as {quoted(names[used[choice.index]])}, and was left out; "
                "if each is an asset, name them all in assets"
            )
        return [Choice(used[choice.index], choice.proven), *spare]
    _report_doubts(names, used, links, source)
    return [*_without_derived(names, values, used, links, source), *spare] if links else everything


def _links(values: Array, used: list[int]) -> Links:
    def among(columns: list[int]) -> Links:
        found: Links = {}
        for place, price in enumerate(columns):
            rows = np.flatnonzero(~np.isnan(values[:, price]))[-_ROWS:]
            if look_of(values[rows, price]) != "prices":
                continue
            for other in columns[max(place - _REACH, 0) : place + _REACH + 1]:
                if other != price and (kind := kinship(values[rows, price], values[rows, other])):
                    found[price, other] = kind
        return found

    links = among(used[:_PROBE])
    return among(used) if links and len(used) > _PROBE else links


def _is_one_security(names: Sequence[str], used: list[int], links: Links) -> bool:
    family = {used[0]}
    if closes := [k for k in used if plain(names[k]) in words.CLOSING + words.ADJUSTED and names[k] not in _TICKERS]:
        family = {closes[0]} | {k for k in used if words.is_field(names[k])}
    for _ in used[:_PROBE]:
        family |= {k for pair, kind in links.items() if kind != "volume" and family & set(pair) for k in pair}
    volumes = {other for (_, other), kind in links.items() if kind == "volume"}
    if family <= volumes and (rest := [k for k in used if k not in volumes]):
        return len(rest) == 1 or _is_one_security(names, rest, links)
    # Beside a column called Close, two columns that describe it show what the table is.
    return set(used) <= family | volumes or (bool(closes) and len(family) > 2 and len(closes) <= 2)


def _report_doubts(names: Sequence[str], used: list[int], links: Links, source: Source) -> None:
    pairs = {tuple(sorted(pair)): kind for pair, kind in links.items() if kind not in _DERIVED}
    phrases = [f"{quoted(names[b])} looks like {_PHRASES[kind]} {quoted(names[a])}" for (a, b), kind in pairs.items()]
    quotes = {k for pair, kind in pairs.items() if kind == "quote" for k in pair}
    if len(quotes) > max(2, len(used) / 2):
        raise source.fault(
            f"several columns describe each security: {some(phrases)}; name the columns to read in assets, "
            f"or set {source.option('field')} to read one alone",
            "field",
        )
    if phrases:
        source.warn(f"{some(phrases)}, but each was read as an asset; if it is none, name it in exclude")
    elif not links and (closes := [names[k] for k in used if plain(names[k]) in words.NEVER_AN_ASSET]):
        source.warn(
            f"{listed(closes)} was read as one asset among others; if the other columns describe the same security, "
            f"set {source.option('field')} to {quoted(closes[0])}"
        )


def _without_derived(
    names: Sequence[str], values: Array, used: list[int], links: Links, source: Source
) -> list[Choice]:
    derived = {other: (price, kind) for (price, other), kind in links.items() if kind in _DERIVED}
    prices = [k for k in used if k not in derived]
    if not derived:
        return [Choice(k) for k in used]
    returns = {
        price: Choice(other, form)
        for (price, other), kind in links.items()
        if kind == "change" and (form := return_form(values[:, price], values[:, other]))
    }
    forms = {choice.proven for choice in returns.values()}
    form = forms.pop() if len(forms) == 1 and set(returns) == set(prices) and source.options.kind != "prices" else None
    if form and any(is_adjusted(values[:, price], values[:, returns[price].index], form) for price in prices):
        source.note("The returns were read, since they allow for splits or dividends that the prices do not.")
        return [Choice(returns[price].index, form, names[price]) for price in prices]
    phrases = [f"{quoted(names[k])} is {_PHRASES[kind]} {quoted(names[price])}" for k, (price, kind) in derived.items()]
    source.warn(f"{some(phrases)}, and was left out; if it is an asset, name all the assets in assets")
    return [Choice(k) for k in prices]
