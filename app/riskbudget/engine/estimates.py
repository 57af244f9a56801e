"""Reads files, and answers with the parts of a problem."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from riskbudget.engine.stating import problem_of, record_of
from riskbudget.errors import InputError, refusal
from riskbudget.market.estimate import Method
from riskbudget.market.factors import Regression
from riskbudget.market.files.cells.currencies import PENCE
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.instructions import ROLES
from riskbudget.market.files.positions.account import Position
from riskbudget.market.files.source import (
    OWN_OPTIONS,
    File,
    Part,
    Reading,
    ReadOptions,
)
from riskbudget.market.holdings import Portfolio
from riskbudget.market.inputs import Inputs, Selection, Upload, ValuedAccount, read_inputs
from riskbudget.market.periods import date_text
from riskbudget.market.returns import Series
from riskbudget.schemas.estimates import (
    AssetGroup,
    EstimatedFactorModel,
    EstimateOptions,
    Estimates,
    FactorFit,
    FactorHistory,
    LastPrices,
)
from riskbudget.schemas.history import History
from riskbudget.schemas.holdings import AccountHoldings, HeldInstrument, Holdings, UnknownHolding
from riskbudget.schemas.messages import FieldError
from riskbudget.schemas.problem import AssetBudget
from riskbudget.schemas.readings import FilePreview, FileReading, OtherFileReading, Preview

_FIRST_PARTS = ("file", "budgets", "groups", "expected_returns")  # those that `files` describes
_DIGITS = 14  # of a price that was worked out: the rest come from arithmetic
_MOST_HINTS = 200  # each takes a search through the assets


def estimate_files(
    files: Mapping[Part, File | list[File]],
    options: EstimateOptions,
    max_unpacked_bytes: int = ReadOptions.max_unpacked_bytes,
    max_assets: int | None = None,
) -> Estimates:
    """`files` holds each part's bytes and file name, or a list of such if its table is spread over several files."""
    method = None if options.history_only else Method(**_method_options(options))
    inputs = read_inputs(_uploads(files, options, max_unpacked_bytes), method, _selection(options, max_assets))
    reply = _reply(inputs, options)
    if options.include_problem:
        reply.problem = problem_of(reply, from_history=options.include_history or options.history_only)
        reply.problem |= record_of(reply, options)
        reply.covariance = reply.history = None
    return reply


def preview_files(
    files: Mapping[Part, File | list[File]],
    options: EstimateOptions,
    max_unpacked_bytes: int = ReadOptions.max_unpacked_bytes,
) -> Preview:
    """Reads the files as `estimate_files` does, but estimates nothing, and shows a file that is refused too."""
    uploads, readings, errors = _uploads(files, options, max_unpacked_bytes), list[Reading](), list[FieldError]()
    try:
        read_inputs(uploads, None, _selection(options, None), readings)
    except InputError as error:
        errors = list(map(FieldError.of, error.errors))
    shown = [
        _reading(each) | {"sample": map(asdict, each.preview.sample), "roles": ROLES[each.part]} for each in readings
    ]
    return Preview(files=list(map(FilePreview.model_validate, shown)), errors=errors)


def _uploads(files: Mapping[Part, File | list[File]], options: EstimateOptions, max_bytes: int) -> dict[Part, Upload]:
    if not files:
        raise refusal("/file", "required", "no file was sent; send one as the body, or as the form field named file")
    if options.each_account and (options.pool_accounts or options.account):
        raise refusal(
            "/each_account",
            "options_conflict",
            "`each_account` does not go with `account` or `pool_accounts`; keep one",
        )
    uploads = {}
    for part, given in files.items():
        named = [(data, name and name[-200:]) for data, name in (given if isinstance(given, list) else [given])]
        uploads[part] = Upload(named, replace(_read_options(part, options), max_unpacked_bytes=max_bytes))
    return uploads


def _selection(options: EstimateOptions, max_assets: int | None) -> Selection:
    chosen = options.model_dump(include={"assets", "exclude", "start", "end", "group_by", "symbols", "equal_budgets"})
    return Selection(max_assets=max_assets, **chosen)


def _method_options(options: EstimateOptions) -> dict[str, Any]:
    """The estimator is among them only if the user named one."""
    names = {"gaps", "periods_per_year", "half_life", "factors", "padding"}
    return options.model_dump(include=names | (options.model_fields_set & {"estimator"}))


def _read_options(part: Part, options: EstimateOptions) -> ReadOptions:
    prefix = "" if part == "file" else f"{part}_"
    given: dict[str, Any] = {
        name: getattr(options, prefix + name) for name in OWN_OPTIONS if hasattr(options, prefix + name)
    }
    if part == "file":
        given |= options.model_dump(include={"periods_per_year", "assets", "exclude"})
    if part == "holdings":
        given |= options.model_dump(include={"account", "pool_accounts", "each_account"})
    if part in ("holdings", "benchmark"):
        given |= options.model_dump(include={"currency", "fx"})
    return ReadOptions(decimal=options.decimal, encoding=options.encoding, **given)


def _reply(inputs: Inputs, options: EstimateOptions) -> Estimates:
    given, known = inputs.expected_returns, Labels(inputs.assets)
    reply = Estimates(
        assets=inputs.assets,
        covariance=inputs.covariance,
        expected_returns=None if given is None else given.tolist(),
        expected_returns_source=None if given is None else "file",
        budgets=[AssetBudget(name=group.name, assets=group.assets, **group.ends) for group in inputs.budgets],
        groups=[AssetGroup(name=g.name, classification=g.classification or "", assets=g.assets) for g in inputs.groups],
        last_prices=LastPrices(**asdict(inputs.last_prices)) if inputs.last_prices else None,
        holdings=_holdings(inputs.holdings, known) if inputs.holdings else None,
        accounts=None if inputs.accounts is None else [_account(each, known) for each in inputs.accounts],
        benchmark=inputs.benchmark,
        files=[FileReading(**_reading(each)) for each in inputs.readings if each.part in _FIRST_PARTS],
        other_files=[OtherFileReading(**_reading(each)) for each in inputs.readings if each.part not in _FIRST_PARTS],
        warnings=inputs.warnings,
    )
    if series := inputs.series:
        _add_history(reply, series, inputs, options)
    if estimate := inputs.estimate:
        if given is None:
            reply.expected_returns, reply.expected_returns_source = estimate.expected_returns.tolist(), "history"
        reply.period, reply.periods_per_year = estimate.period, estimate.periods_per_year
        reply.estimator, reply.shrinkage, reply.gaps = estimate.estimator, estimate.shrinkage, options.gaps
        reply.rows_used = dict(zip(inputs.assets, estimate.rows_used.tolist(), strict=True))
    if inputs.regression:
        reply.factor_model = _factor_model(inputs.regression)
        reply.factor_fit = _factor_fit(inputs.regression, inputs.assets)
    return reply


def _add_history(reply: Estimates, series: Series, inputs: Inputs, options: EstimateOptions) -> None:
    if series.dates is not None:
        reply.start, reply.end = date_text(series.dates[0]), date_text(series.dates[-1])
    if not (options.include_history or options.history_only):
        return
    method = _method_options(options) | ({"estimator": inputs.estimate.estimator} if inputs.estimate else {})
    reply.history = History(kind=series.kind, values=series.values, dates=_dates(series), **method)
    if factors := inputs.factor_series:
        values = [[None if math.isnan(value) else value for value in row] for row in factors.values.tolist()]
        reply.factor_history = FactorHistory(
            factors=list(factors.assets), kind=factors.kind, dates=_dates(factors), values=values
        )


def _dates(series: Series) -> list[str] | None:
    return None if series.dates is None else [date_text(day) for day in series.dates]


def _reading(reading: Reading) -> dict[str, Any]:
    return vars(reading) | {"table": asdict(replace(reading.preview, sample=()))}


def _account(account: ValuedAccount, known: Labels) -> AccountHoldings:
    read = account.portfolio
    return AccountHoldings(
        account=account.name,
        holdings=None if isinstance(read, InputError) else _holdings(read, known),
        errors=list(map(FieldError.of, read.errors)) if isinstance(read, InputError) else [],
        warnings=account.warnings,
    )


def _holdings(portfolio: Portfolio, known: Labels) -> Holdings:
    unknown = [
        UnknownHolding(name=name, weight=weight, nearest=known.nearest(name) if place < _MOST_HINTS else None)
        for place, (name, weight) in enumerate(portfolio.unknown.items())
    ]
    positions = portfolio.positions
    return Holdings(
        weights=portfolio.weights,
        cash_weight=portfolio.cash_weight,
        unknown=unknown,
        quantities=portfolio.quantities,
        prices=portfolio.prices,
        net_value=portfolio.net_value,
        valued_by=portfolio.valued_by,
        cash=positions.cash,
        account=positions.account,
        currency=positions.rates.base,
        fx=dict(positions.rates.worth),
        cash_by_currency=positions.balances,
        instruments={
            each.name: _instrument(each, portfolio.prices.get(each.name, math.nan)) for each in positions.held
        },
        restrictions={each.name: each.restriction for each in positions.held if each.restriction},
        open_orders={each.name: each.open_orders for each in positions.held if each.open_orders},
    )


def _instrument(position: Position, unit: float) -> HeldInstrument:
    """`unit` is what one is worth in the account's currency."""
    price = unit / (position.multiplier * position.rate)
    return HeldInstrument(
        type=position.type,
        currency=PENCE if position.is_in_pence else position.currency,
        price=None if math.isnan(price) else float(f"{price:.{_DIGITS}g}"),
        multiplier=1 if position.is_in_pence else position.multiplier,
        exchange=position.exchange,
        expiry=position.expiry,
    )


def _factor_model(regression: Regression) -> EstimatedFactorModel:
    return EstimatedFactorModel(
        factors=regression.factors,
        loadings=regression.loadings.tolist(),
        factor_covariance=regression.factor_covariance.tolist(),
        specific_variance=regression.specific_variance.tolist(),
    )


def _factor_fit(regression: Regression, assets: list[str]) -> FactorFit:
    return FactorFit(
        period=regression.period.name,
        periods_per_year=regression.period.per_year,
        start=date_text(regression.dates[0]),
        end=date_text(regression.dates[-1]),
        risk_free=regression.risk_free,
        rows_used=dict(zip(assets, regression.rows_used.tolist(), strict=True)),
        r_squared=dict(zip(assets, regression.r_squared.tolist(), strict=True)),
    )
