"""What several requests asked differently. It walks their fields, so that a new field needs nothing here."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

import numpy as np
from pydantic import BaseModel

from riskbudget.backtesting.restriction import listed_budgets
from riskbudget.model.catalogue import entries
from riskbudget.model.catalogue.limits import default_limit_name
from riskbudget.schemas.jobs import JobRequest
from riskbudget.schemas.problem import Budget, LinearLimit, ProblemRequest
from riskbudget.text.messages import first_few
from riskbudget.text.units import COST, FRACTION, NUMBER, RETURN, Unit
from riskbudget.views.style import NOTHING, Style, count, number
from riskbudget.web.shared.glossary import LABELS

_MOST_NAMED = 5
_BUDGET, _SETTING, _BY_ASSET = range(3)  # the order of the rows
_UNASKED = {"budgets", *(JobRequest.model_fields.keys() - ProblemRequest.model_fields.keys())}
_LABELS = LABELS | {
    "assets": "Assets",
    "factors": "Factors",
    "long_only": "Long only",
    "cost": "Cost paid on trades",
    "estimate_returns": "Expected returns from each window",
    "growing": "Growing window",
    "type": "Risk measure",
}
_UNITS = {
    **{entry.field: FRACTION if entry.unit is COST else entry.unit for entry in entries()},
    **dict.fromkeys(("benchmark", "current_weights", "confidence", "cost"), FRACTION),
    **dict.fromkeys(("expected_returns", "cash_return"), RETURN),
}
_TABLES = ("covariance", "loadings", "factor_covariance", "values", "dates")
_WITH_PARTS_NAMED = ("history", "factor_model", "factor_returns", "net_exposure")


@dataclass(frozen=True)
class _Entry:
    label: str
    text: str
    identity: Hashable = None  # what tells two entries apart where their text does not
    rank: int = _SETTING


def differences(requests: Sequence[ProblemRequest], style: Style) -> list[tuple[str, list[str]]]:
    """A label and a cell for each request. Budgets come first, and values by asset, which may be many, last."""
    columns = [{entry.label: entry for entry in _entries(request, style)} for request in requests]
    any_of_each = {label: entry for column in columns for label, entry in column.items()}
    rows = [
        (label, [column.get(label, _Entry(label, NOTHING)) for column in columns])
        for label in sorted(any_of_each, key=lambda label: any_of_each[label].rank)
    ]
    return [(label, _cells(entries)) for label, entries in rows if len(set(entries)) > 1]


def _cells(entries: list[_Entry]) -> list[str]:
    """Different things that read alike are lettered."""
    cells = []
    for entry in entries:
        alike = list(dict.fromkeys(other for other in entries if other.text == entry.text))
        cells.append(f"{entry.text} (set {ascii_uppercase[alike.index(entry)]})" if alike[1:] else entry.text)
    return cells


def _entries(request: ProblemRequest, style: Style) -> Iterator[_Entry]:
    budgets = [] if request.budgets == "equal" else listed_budgets(request)
    in_all = "equal for each asset" if request.budgets == "equal" else count(len(budgets), "budget")
    yield _Entry("Budgets", in_all, rank=_BUDGET)
    for budget in budgets:
        yield replace(_requirement(f"Budget “{budget.name}”", budget, request.assets), rank=_BUDGET)
    for field, value in request:
        if field not in _UNASKED:
            yield from _of_field(field, _label(field), value, request.assets, style)


def _of_field(
    field: str, label: str, value: object, assets: list[str], style: Style, unit: Unit = NUMBER
) -> Iterator[_Entry]:
    """`unit` is that of the field which holds this one."""
    if value is None:
        return
    unit = _UNITS.get(field, unit)
    if isinstance(value, BaseModel):
        for part, inner in value:
            named = f"{label}: {_label(part).lower()}" if field in _WITH_PARTS_NAMED else _label(part)
            yield from _of_field(part, named, inner, assets, style, unit)
    elif field == "linear" and isinstance(value, list):
        for k, limit in enumerate(value):
            yield _requirement(f"Limit “{limit.name or default_limit_name(k)}”", limit, assets)
    elif field in _TABLES:
        yield _table(label, value)
    elif isinstance(value, list) and all(isinstance(item, str) for item in value):
        yield _Entry(label, str(first_few(sorted(value), _MOST_NAMED)), frozenset(value))
    elif isinstance(value, list | dict):
        for asset, item in _by_asset(value, assets).items():
            yield _Entry(f"{label}: {asset}", _text(item, unit, style), item, _BY_ASSET)
    else:
        yield _Entry(label, _text(value, unit, style), repr(value))


def _requirement(label: str, wanted: Budget | LinearLimit, assets: list[str]) -> _Entry:
    """Its range, with what it covers as its identity."""
    target = getattr(wanted, "target", None)
    low, high = (wanted.min, wanted.max) if target is None else (target, target)
    coefficients = _by_asset(getattr(wanted, "coefficients", None) or {}, assets)
    rest = wanted.model_dump_json(exclude={"name", "assets", "coefficients"})
    text = Style(None).range(low, high, NUMBER if coefficients or getattr(wanted, "factor", None) else FRACTION)
    if wanted.assets and len(wanted.assets) > 1:
        text += f" on {count(len(wanted.assets), 'asset')}"
    return _Entry(label, text, (frozenset(wanted.assets or ()), frozenset(coefficients.items()), rest))


def _table(label: str, value: object) -> _Entry:
    if isinstance(value, np.ndarray):
        text, content = f"{len(value):,} rows of {value.shape[1]:,}", value.tobytes()
    else:
        assert isinstance(value, list | dict)
        text = f"{min(value)[:10]} to {max(value)[:10]}" if isinstance(value, list) else count(len(value), "asset")
        content = repr(value).encode()
    return _Entry(label, text, hashlib.sha256(content).digest())


def _by_asset(values: list[float] | dict[str, float], assets: list[str]) -> dict[str, float]:
    return values if isinstance(values, dict) else dict(zip(assets, values, strict=False))


def _label(field: str) -> str:
    return _LABELS.get(field, field.replace("_", " ").capitalize())


def _text(value: object, unit: Unit, style: Style) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, 6) if unit is NUMBER else style.asked(value, unit)
    return str(value).replace("_", " ")
