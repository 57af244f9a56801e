"""A user's files, read and matched, as the parts of a problem."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from riskbudget.errors import InputError, moved, refusal
from riskbudget.market.estimate import Estimate, Method, estimate
from riskbudget.market.factors import Regression, regress
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.content import Content
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.statement import Account
from riskbudget.market.files.reader import read_files
from riskbudget.market.files.source import File, Part, Reading, ReadOptions, Source
from riskbudget.market.files.tables.group import Group
from riskbudget.market.files.tables.matrix import LARGEST_VARIANCE
from riskbudget.market.holdings import LastPrices, Portfolio, benchmark_of, last_prices, portfolio_of
from riskbudget.market.matching import (
    distinctly_named,
    equal_budgets,
    matched_groups,
    matched_returns,
    warn_of_unbudgeted,
)
from riskbudget.market.padding import without_padding
from riskbudget.market.returns import Series, check_values
from riskbudget.market.wording import counted, folded, listed, quoted
from riskbudget.model.arrays import Array
from riskbudget.text.messages import Message

# The first part that names any assets says which there are.
_READING_ORDER: tuple[Part, ...] = (
    "file", "expected_returns", "groups", "budgets", "benchmark", "holdings", "factor_returns"
)  # fmt: skip


@dataclass(frozen=True)
class Upload:
    files: Sequence[File]
    options: ReadOptions

    @property
    def name(self) -> str | None:
        return self.files[0][1] if len(self.files) == 1 else counted(len(self.files), "file")


@dataclass(frozen=True)
class Selection:
    assets: Sequence[str] = ()
    exclude: Sequence[str] = ()
    start: date | None = None
    end: date | None = None
    group_by: str | None = None
    max_assets: int | None = None
    symbols: Sequence[str] = ()  # each is ASSET=SYMBOL
    equal_budgets: bool = True  # for groups that are given none


@dataclass(frozen=True)
class ValuedAccount:
    name: str | None
    portfolio: Portfolio | InputError
    warnings: list[str]


@dataclass
class Inputs:
    assets: list[str] = field(default_factory=list)
    series: Series | None = None
    estimate: Estimate | None = None
    covariance: Array | None = None
    expected_returns: Array | None = None  # from a file
    groups: list[Group] = field(default_factory=list)
    budgets: list[Group] = field(default_factory=list)
    last_prices: LastPrices | None = None  # of every asset in the file, since an excluded one may have to be sold
    holdings: Portfolio | None = None
    accounts: list[ValuedAccount] | None = None  # in place of `holdings`, if each was asked for
    benchmark: dict[str, float] | None = None
    factor_series: Series | None = None
    regression: Regression | None = None
    readings: list[Reading] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_inputs(
    uploads: Mapping[Part, Upload], method: Method | None, selection: Selection, readings: list[Reading] | None = None
) -> Inputs:
    """Without a method, a history is read and nothing is estimated from it.

    Each file's reading is added to `readings` as it starts, so that one which is refused can still be shown.
    """
    inputs = Inputs(readings=[] if readings is None else readings)
    sources = {
        part: Source(upload.options, Reading(part, upload.name), inputs.warnings) for part, upload in uploads.items()
    }
    contents: dict[Part, Content] = {}
    names: list[str] = []
    for part in _READING_ORDER:
        if part in uploads:
            inputs.readings.append(sources[part].reading)
            told = _known(part, names, contents.get("file"), selection)
            contents[part] = read_files(uploads[part].files, sources[part], told)
            names = names or ([] if part == "factor_returns" else _names_in(contents[part]))
    if "factor_returns" in contents and not (contents.get("file") and contents["file"].series):
        raise refusal(
            "/file",
            "factors_need_history",
            "a regression on factors needs the assets' prices or returns; send them as `file`",
        )
    known = Labels(names)
    inputs.assets = _selected(known, selection)
    if "file" in contents:
        _add_risk(inputs, contents["file"], method, selection)
    for part, content in contents.items():
        source = sources[part]
        if content.expected_returns is not None:
            inputs.expected_returns = matched_returns(content.expected_returns, inputs.assets, known, source)
        if part == "holdings" and source.options.each_account:
            inputs.accounts = [_valued(account, inputs) for account in content.accounts]
        elif content.positions and part == "holdings":
            inputs.holdings = portfolio_of(content.positions, inputs.assets, inputs.last_prices, source)
        elif content.positions:
            inputs.benchmark = benchmark_of(content.positions, inputs.assets, inputs.last_prices, source)
        if part == "factor_returns":
            _add_factors(inputs, content, method, source)
        elif content.groups:
            matched = matched_groups(content.groups, inputs.assets, known, inputs.groups, source)
            inputs.budgets += [group for group in matched if group.ends]
            own = [group for group in matched if group.classification]
            inputs.groups = list({(g.classification, g.name): g for g in inputs.groups + own}.values())
            if own and not inputs.budgets and part == "budgets" and selection.equal_budgets:
                inputs.budgets = equal_budgets(own, selection.group_by, inputs.warnings)
    has_risk = inputs.covariance is not None or inputs.series is not None
    wants_equal = selection.group_by or (inputs.groups and ("groups" in contents or not has_risk))
    if wants_equal and selection.equal_budgets and "budgets" not in contents and not inputs.budgets:
        inputs.budgets = equal_budgets(inputs.groups, selection.group_by, inputs.warnings)
    inputs.budgets = distinctly_named(inputs.budgets, inputs.groups)
    inputs.groups = distinctly_named(inputs.groups, inputs.groups)
    warn_of_unbudgeted(inputs.budgets, inputs.assets, inputs.warnings)
    _check_units(inputs, sources.get("file"))
    return inputs


def _known(part: Part, names: list[str], market: Content | None, selection: Selection) -> Known:
    if part not in ("holdings", "benchmark"):
        return Known(names)
    series = market.series if market else None
    last = last_prices(series)
    symbols = _aliases(selection.symbols, Labels(names))
    return Known(
        names, symbols, last.prices if last else {}, series.currencies if series else {}, by_symbol=part == "holdings"
    )


def _valued(account: Account, inputs: Inputs) -> ValuedAccount:
    portfolio = account.positions
    try:
        if not isinstance(portfolio, InputError):
            valued = portfolio_of(portfolio, inputs.assets, inputs.last_prices, account.source)
            return ValuedAccount(account.name, valued, account.source.warnings)
    except InputError as error:
        portfolio = error
    return ValuedAccount(account.name, portfolio, account.source.warnings)


def _aliases(symbols: Sequence[str], known: Labels) -> dict[str, str]:
    """The asset that each of the broker's symbols stands for. A name such as `GC=F` may hold the sign itself."""
    aliases: dict[str, str] = {}
    for pair in symbols:
        splits = [(pair[: sign.start()].strip(), pair[sign.end() :].strip()) for sign in re.finditer("=", pair)]
        found = [(asset, symbol) for label, symbol in splits if symbol and (asset := known.find(label))]
        if not found:
            raise refusal(
                "/symbols",
                "bad_symbol",
                "{pair} is not ASSET=SYMBOL for one of the assets; correct it",
                pair=quoted(pair),
            )
        asset, symbol = found[-1]
        if aliases.setdefault(folded(symbol), asset) != asset:
            raise refusal(
                "/symbols",
                "symbol_of_two_assets",
                "{symbol} is the symbol of two assets; keep one",
                symbol=quoted(symbol),
            )
    return aliases


def _names_in(content: Content) -> list[str]:
    if table := content.series or content.covariance:
        return list(table.assets)
    if content.accounts:
        return content.held
    members = (asset for group in content.groups for asset in group.assets)
    return list(content.expected_returns or dict.fromkeys(members))


def _selected(known: Labels, selection: Selection) -> list[str]:
    chosen = {}
    for option, given in (("assets", selection.assets), ("exclude", selection.exclude)):
        labels = [part.strip() for text in given for part in ([text] if known.find(text) else re.split("[,;]", text))]
        if unknown := [label for label in labels if label and not known.find(label)]:
            raise refusal(
                f"/{option}",
                "unknown_assets",
                "`{option}` names {names}, which the file does not have",
                option=option,
                names=known.with_hints(unknown),
            )
        chosen[option] = dict.fromkeys(known.find(label) or "" for label in labels if label)
    assets = [asset for asset in chosen["assets"] or known.names if asset not in chosen["exclude"]]
    if not assets:
        raise refusal("/exclude", "no_asset_left", "no asset is left; keep at least one")
    return assets


def _add_risk(inputs: Inputs, content: Content, method: Method | None, selection: Selection) -> None:
    if not (table := content.series or content.covariance):
        return
    if selection.max_assets and len(inputs.assets) > selection.max_assets:
        raise refusal(
            "/assets",
            "too_many_assets",
            "the file has {count} assets, past this server's limit of {most}; choose some with `assets`, "
            "or ask the operator to raise RISKBUDGET_MAX_DENSE_ASSETS",
            count=len(inputs.assets),
            most=selection.max_assets,
        )
    position = {asset: k for k, asset in enumerate(table.assets)}
    columns = [position[asset] for asset in inputs.assets]
    if content.covariance:
        inputs.covariance = content.covariance.rows[np.ix_(columns, columns)]
    elif series := content.series:
        series = _within(series, selection)
        inputs.last_prices = last_prices(series)
        is_whole = columns == list(range(len(table.assets)))
        inputs.series = series if is_whole else replace(series, assets=inputs.assets, values=series.values[:, columns])
        try:
            if method is None:
                check_values(inputs.series)
                return
            inputs.estimate = estimate(inputs.series, method)
        except InputError as error:
            raise moved(error, lambda pointer: pointer.replace("/values", "/file")) from None
        inputs.covariance = inputs.estimate.covariance
        inputs.warnings += inputs.estimate.warnings
        if inputs.estimate.periods_per_year is None:
            inputs.warnings.append(
                Message(
                    "period_unknown",
                    "the period is unknown, so figures are per row; set `periods_per_year` for annual ones",
                )
            )


def _add_factors(inputs: Inputs, content: Content, method: Method | None, source: Source) -> None:
    if content.series is None or inputs.series is None:
        raise source.fault(
            "no_factor_history", "the file holds no history; give a row for each date and a column for each factor"
        )
    try:
        check_values(content.series)
    except InputError as error:
        raise InputError.at("/factor_returns", source.placed(error.errors[0].message)) from None
    inputs.factor_series = content.series
    if method is not None:
        series = without_padding(inputs.series, method.padding, [])  # the estimate has warned of it
        inputs.regression = regress(series, content.series, method.gaps, method.periods_per_year, inputs.warnings)


def _within(series: Series, selection: Selection) -> Series:
    if not (selection.start or selection.end):
        return series
    option = "start" if selection.start else "end"
    if series.dates is None:
        raise refusal(
            f"/{option}",
            "no_dates_to_select",
            "the file has no dates, so `{option}` cannot apply; remove it",
            option=option,
        )
    days = series.dates.astype("datetime64[D]")
    kept = (days >= np.datetime64(selection.start or date.min)) & (days <= np.datetime64(selection.end or date.max))
    if not kept.any():
        raise refusal(
            f"/{option}",
            "outside_the_dates",
            "the file runs from {first} to {last}; choose dates within that",
            first=days[0],
            last=days[-1],
        )
    return replace(series, values=series.values[kept], dates=series.dates[kept])


def _check_units(inputs: Inputs, source: Source | None) -> None:
    """A covariance's scale changes no weight, until expected returns are set against it."""
    if source is None or inputs.series or inputs.covariance is None or source.options.units:
        return
    variances = np.diag(inputs.covariance)
    if np.median(variances) > LARGEST_VARIANCE:
        large = listed([inputs.assets[int(np.argmax(variances))]])
        doubt = f"{large} has a variance of {variances.max():g}, which suggests returns in percent"
        if inputs.expected_returns is not None:
            raise source.ask(
                "units", "covariance_units_unclear", "{doubt}; set `units` to percent or fractions", doubt=doubt
            )
        source.warn(
            "covariance_looks_like_percent",
            "{doubt}; it was used as it is, so set `units` to percent for figures in fractions",
            doubt=doubt,
        )
