"""Columns that seem to be assets, but describe another column's security: its change, its open, an indicator."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.fields import Choice, choose_field, differs_for_the_better
from riskbudget.market.files.history.kinship import DERIVED, Kinship, is_adjusted, kinship, return_form
from riskbudget.market.files.history.looks import look_of
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array
from riskbudget.text.messages import first_few

Links = dict[tuple[int, int], Kinship]  # from a price's column and another, to what the other is

_TICKERS = ("NAV", "PRC", "ADJ")  # which are also the names of fields
_ROWS = 300  # the latest, which are compared
_REACH = 6  # columns: a security's own stand together
_PROBE = 14  # columns: a table that has no kin among its first few is taken to have none
_MOST_BLOCKS = 6  # fields, in a table that gives one for every security and then the next
_PHRASES = {
    "change": "the change in",
    "twin": "a multiple of",
    "quote": "another quote of",
    "average": "a moving average of",
    "strength": "an indicator of",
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
    if is_asked or _is_one_security(names, used, links) or _is_lone_close(names, values, used):
        choice = choose_field([names[k] for k in used], lambda k, most: values[-(most or 0) :, used[k]], source)
        if not is_asked and len(used) > 1:
            others = listed(names[k] for k in used if k != used[choice.index])
            source.warn(
                "same_security",
                "{others} describes the same security as {kept}, and was left out; if each is an asset, "
                "name them all in `assets`",
                others=others,
                kept=quoted(names[used[choice.index]]),
            )
        return [Choice(used[choice.index], choice.proven), *spare]
    if adjusted := _adjusted_twins(names, values, used, links, source):
        return [*adjusted, *spare]
    _refuse_lone_change(names, values, used, links, source)
    _report_doubts(names, used, links, source)
    return [*_without_derived(names, values, used, links, source), *spare] if links else everything


def _links(values: Array, used: list[int]) -> Links:
    def at_distances(distances: Sequence[int], columns: list[int], count: int | None = None) -> Links:
        """From each of the first `count` columns, to those that stand so far from it."""
        found: Links = {}
        for place, price in enumerate(columns[:count]):
            rows = np.flatnonzero(~np.isnan(values[:, price]))[-_ROWS:]
            if look_of(values[rows, price]) != "prices":
                continue
            for other in (columns[place + step] for step in distances if 0 <= place + step < len(columns)):
                if kind := kinship(values[rows, price], values[rows, other]):
                    found[price, other] = kind
        return found

    near = [step for step in range(-_REACH, _REACH + 1) if step]
    links = at_distances(near, used[:_PROBE])
    if links and len(used) > _PROBE:
        links = at_distances(near, used)
    for blocks in range(2, _MOST_BLOCKS + 1):
        size, left_over = divmod(len(used), blocks)
        far = [size * step for step in range(1 - blocks, blocks) if step]
        if not left_over and size > _REACH and len({price for price, _ in at_distances(far, used, 2)}) == 2:
            links |= at_distances(far, used)
    return links


def _is_lone_close(names: Sequence[str], values: Array, used: list[int]) -> bool:
    """Whether the only column of prices is called so: what stands beside it is then about it."""
    if not any(plain(names[k]) in words.CLOSING + words.ADJUSTED and names[k] not in _TICKERS for k in used):
        return False
    prices = [k for k in used if look_of(values[:, k]) == "prices"]
    return len(prices) == 1 and plain(names[prices[0]]) in words.CLOSING + words.ADJUSTED


def _adjusted_twins(
    names: Sequence[str], values: Array, used: list[int], links: Links, source: Source
) -> list[Choice] | None:
    """If every security has a raw price and an adjusted one, always in the same order: the adjusted ones."""
    pairs = sorted((a, b) for (a, b), kind in links.items() if kind == "twin" and a < b)
    if sorted(k for pair in pairs for k in pair) != used:
        return None
    sides = [
        side
        for side in (0, 1)
        if any(differs_for_the_better(values[:, pair[side]], values[:, pair[1 - side]]) for pair in pairs)
    ]
    if len(sides) != 1:
        return None
    kept = [pair[sides[0]] for pair in pairs]
    source.warn(
        "unadjusted_twin",
        "{others} is the same price as {kept} without its splits or dividends, and was left out; if each is an asset, "
        "name them all in `assets`",
        others=listed(names[k] for k in used if k not in kept),
        kept=listed(names[k] for k in kept),
    )
    return [Choice(k) for k in kept]


def _refuse_lone_change(names: Sequence[str], values: Array, used: list[int], links: Links, source: Source) -> None:
    """A table of several assets gives the change of each. One that gives a single level's is about that level."""
    changes = sorted(pair for pair, kind in links.items() if kind == "change")
    if not changes:
        return
    price, change = changes[0]
    family = _family({price}, links)
    explained = family | {other for (_, other), kind in links.items() if kind in DERIVED}
    others = [k for k in used if k not in explained and look_of(values[:, k]) == "prices"]
    if others and all(own in family for own, _ in changes):
        raise source.ask(
            "field",
            "may_be_one_security",
            "{change} is the change in {price}, so {others} may describe the same security; "
            "set `{option}` to the column to read, or name the assets in `assets`",
            change=quoted(names[change]),
            price=quoted(names[price]),
            others=listed(names[k] for k in others),
        )


def _family(columns: set[int], links: Links) -> set[int]:
    """These columns and all their kin. A volume could be any security's, so it joins none."""
    for _ in range(_PROBE):
        columns = columns | {
            k for pair, kind in links.items() if kind != "volume" and columns & set(pair) for k in pair
        }
    return columns


def _is_one_security(names: Sequence[str], used: list[int], links: Links) -> bool:
    family = {used[0]}
    if closes := [k for k in used if plain(names[k]) in words.CLOSING + words.ADJUSTED and names[k] not in _TICKERS]:
        family = {closes[0]} | {k for k in used if words.is_field(names[k])}
    family = _family(family, links)
    volumes = {other for (_, other), kind in links.items() if kind == "volume"}
    if family <= volumes and (rest := [k for k in used if k not in volumes]):
        return len(rest) == 1 or _is_one_security(names, rest, links)
    # Beside a column called Close, two columns that describe it show what the table is.
    return set(used) <= family | volumes or (bool(closes) and len(family) > 2 and len(closes) <= 2)


def _report_doubts(names: Sequence[str], used: list[int], links: Links, source: Source) -> None:
    pairs = {tuple(sorted(pair)): kind for pair, kind in links.items() if kind not in DERIVED}
    phrases = [f"{quoted(names[b])} looks like {_PHRASES[kind]} {quoted(names[a])}" for (a, b), kind in pairs.items()]
    quotes = {k for pair, kind in pairs.items() if kind == "quote" for k in pair}
    if len(quotes) > max(2, len(used) / 2):
        raise source.ask(
            "field",
            "several_quotes",
            "several columns describe each security: {kin}; name the columns to read in `assets`, "
            "or set `{option}` to read one alone",
            kin=first_few(phrases),
        )
    if phrases:
        source.warn(
            "columns_look_related",
            "{kin}, but each was read as an asset; if it is none, name it in `exclude`",
            kin=first_few(phrases),
        )
    elif not links and (closes := [names[k] for k in used if plain(names[k]) in words.NEVER_AN_ASSET]):
        source.warn(
            "close_among_assets",
            "{closes} was read as one asset among others; if the other columns describe the same security, "
            "set `{option}` to {close}",
            closes=listed(closes),
            option=source.option("field"),
            close=quoted(closes[0]),
        )


def _without_derived(
    names: Sequence[str], values: Array, used: list[int], links: Links, source: Source
) -> list[Choice]:
    derived = {other: (price, kind) for (price, other), kind in links.items() if kind in DERIVED}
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
        source.note(
            "returns_preferred",
            "The returns were read, since they allow for splits or dividends that the prices do not.",
        )
        return [Choice(returns[price].index, form, names[price]) for price in prices]
    phrases = [f"{quoted(names[k])} is {_PHRASES[kind]} {quoted(names[price])}" for k, (price, kind) in derived.items()]
    source.warn(
        "derived_columns_left_out",
        "{kin}, and was left out; if it is an asset, name all the assets in `assets`",
        kin=first_few(phrases),
    )
    return [Choice(k) for k in prices]
