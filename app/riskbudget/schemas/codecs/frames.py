"""NumPy and pandas values to the wire format. Whatever has labels is matched by them, and never by position.

pandas is not imported: whoever passes its objects has loaded it already.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from riskbudget.errors import InputError, json_pointer, refusal
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.history.looks import kind_of, looks_of, price_columns
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.reader import read_files
from riskbudget.market.files.source import Reading, ReadOptions, Source
from riskbudget.market.matching import distinctly_named, equal_budgets, matched_groups, warn_of_unbudgeted
from riskbudget.market.wording import listed
from riskbudget.model.arrays import Array
from riskbudget.schemas.universe import Universe, refuse_repeats
from riskbudget.text.messages import Message

Path = tuple[str | int, ...]

_DEEPEST = 50


def plain_problem(problem: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Dicts, lists, numbers and text, but for matrices, which stay arrays. `problem` is not changed."""
    if not isinstance(problem, Mapping):
        raise refusal("", "not_an_object", 'a problem is a dict, such as {{"history": prices, "budgets": "equal"}}')
    fields = dict(problem)
    if _is(fields.get("history"), "DataFrame"):
        fields["history"] = {"values": fields["history"]}
    for name, prepare in (("history", _with_dates), ("factor_model", _with_factors_matched)):
        if isinstance(fields.get(name), Mapping):
            fields[name] = prepare(dict(fields[name]))
    if (given := fields.get("assets")) is None:
        given = _labelled_assets(fields)
    if given is None or isinstance(given, str | set | frozenset | Mapping) or not isinstance(given, Iterable):
        raise refusal("/assets", "required", "assets is required: a list of names, unless the risk model has labels")
    assets = fields["assets"] = _names(given)
    if _is(fields.get("covariance"), "DataFrame"):
        fields["covariance"] = _aligned(fields["covariance"], ("covariance",), assets, assets)
    if isinstance(model := fields.get("factor_model"), dict) and _is(model.get("loadings"), "DataFrame"):
        model["loadings"] = _aligned(model["loadings"], ("factor_model", "loadings"), assets, None)
    if isinstance(history := fields.get("history"), dict) and _is(history.get("values"), "DataFrame"):
        history["values"] = _aligned(history["values"], ("history", "values"), None, assets)
        history["kind"] = history.get("kind") or _kind(history["values"])
    if "budgets" in fields:
        fields["budgets"] = _budgets(fields["budgets"], assets, warnings)
    return {key: plain(value, (key,), assets) for key, value in fields.items()}


def plain(value: Any, path: Path, assets: Sequence[str] = ()) -> Any:
    if len(path) > _DEEPEST:
        raise refusal(json_pointer(path[0]), "too_deep", "{field} is nested too deeply, or holds itself", field=path[0])
    if type(value) is list and set(map(type, value)) == {float} and path[-1] != "assets" and math.isfinite(sum(value)):
        return value  # a matrix's row, which is too long to visit cell by cell
    if type(value) is list and set(map(type, value)) == {str}:
        return value  # as are years of dates
    if _is(value, "DataFrame"):
        if 1 not in value.shape:
            raise refusal(
                json_pointer(*path),
                "several_columns",
                "{field} is a DataFrame of several columns; pass one column",
                field=path[-1],
            )
        value = value.iloc[:, 0] if value.shape[1] == 1 and (len(value) > 1 or len(assets) == 1) else value.iloc[0]
    if path[-1] == "assets" and path[0] != "metadata" and _is_collection(value):
        return _names(sorted(value, key=str) if isinstance(value, set | frozenset) else value)
    if _is(value, "Series") and _has_labels(value.index, assets) and path != ("history", "dates"):
        return _plain_map(zip(value.index, value.tolist(), strict=True), path, assets)
    if isinstance(value, Mapping):
        return _plain_map(value.items(), path, assets)
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu":
        return _matrix(value, path)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, list | tuple | np.ndarray) or _is(value, "Series") or _is(value, "Index"):
        return [plain(item, (*path, k), assets) for k, item in enumerate(value)]
    return _scalar(value, path)


def _is(value: object, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def _names(labels: Iterable[Any]) -> list[Any]:
    """A ticker such as 7203 is a number in an index, and text on the wire."""
    named = (str, int, np.integer)
    return [str(label) if isinstance(label, named) else label for label in labels]


def _has_labels(index: Any, assets: Sequence[str] | None) -> bool:
    """The 0, 1, 2 that pandas supplies are positions, unless the assets have those names."""
    is_default = _is(index, "RangeIndex") and index.start == 0 and index.step == 1
    return not is_default or (assets is not None and set(map(str, assets)) == set(_names(index)))


def _text_labels(labels: Iterable[Any], path: Path) -> list[str]:
    names = _names(labels)
    if not all(isinstance(name, str) for name in names):
        odd = type(next(name for name in names if not isinstance(name, str))).__name__
        remedy = 'select one level, as in prices["Close"]' if odd == "tuple" else "use the assets' names"
        raise refusal(
            json_pointer(*path),
            "bad_label",
            "{field} has a {odd} as a label; {remedy}",
            field=path[-1],
            odd=odd,
            remedy=remedy,
        )
    refuse_repeats(names, json_pointer(*path), f"the labels of {path[-1]}")
    return names


def _plain_map(items: Iterable[tuple[Any, Any]], path: Path, assets: Sequence[str]) -> dict[str, Any]:
    pairs = list(items)
    keys = _text_labels((key for key, _ in pairs), path)
    return {key: plain(value, (*path, key), assets) for key, (_, value) in zip(keys, pairs, strict=True)}


def _scalar(value: Any, path: Path) -> Any:
    if isinstance(value, date | np.datetime64) or _is(value, "Period"):
        return _date_text(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Decimal) and value.is_finite() and path[0] == "orders":
        return value
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value) and path[:2] == ("history", "values"):
            return None
        # JSON would carry it as null, which for a limit means none.
        raise refusal(
            json_pointer(*path),
            "not_finite",
            "{field} is {value}; give a finite number",
            field=".".join(map(str, path)),
            value=value,
        )
    return value


def _matrix(values: Any, path: Path) -> Array:
    matrix = np.asarray(np.ma.filled(values.astype(float, copy=path[0] != "covariance"), np.nan))
    if path[0] == "history" and np.isinf(matrix).any():
        raise refusal(
            "/history/values", "not_finite", "values holds an infinity; give a finite number, or NaN for a gap"
        )
    return matrix


def _date_text(value: Any) -> Any:
    if _is(value, "Period"):
        value = value.end_time.floor("D") if value.end_time.date() != value.start_time.date() else value.start_time
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[us]"))
    return value.isoformat() if isinstance(value, date) else str(value)


def _labelled_assets(fields: dict[str, Any]) -> Iterable[Any] | None:
    def inner(name: str, key: str) -> Any:
        return fields[name].get(key) if isinstance(fields.get(name), dict) else None

    for path, axis, value in (
        (("covariance",), "columns", fields.get("covariance")),
        (("history", "values"), "columns", inner("history", "values")),
        (("factor_model", "loadings"), "index", inner("factor_model", "loadings")),
    ):
        if _is(value, "DataFrame") or isinstance(value, Mapping):
            return _text_labels(value if isinstance(value, Mapping) else getattr(value, axis), path)
    return None


def _aligned(frame: Any, path: Path, rows: Sequence[str] | None, columns: Sequence[str] | None) -> Array:
    """The frame's numbers, with the rows and the columns in the order of the names given for each."""
    try:
        values: Array = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        odd = listed(str(name) for name, kind in frame.dtypes.items() if kind.kind not in "fiu")
        raise refusal(
            json_pointer(*path), "not_numbers", "the column {odd} does not hold numbers; convert or drop it", odd=odd
        ) from None
    labels = [frame.index, frame.columns]
    if rows is not None and columns is not None and len(labels[0]) == len(labels[1]):
        # A square matrix labelled on one side only has the same order on the other.
        labels = [own if _has_labels(own, rows) else other for own, other in (labels, labels[::-1])]
    for axis, (index, names) in enumerate(zip(labels, (rows, columns), strict=True)):
        if names is not None and _has_labels(index, names):
            positions = Universe(_text_labels(names, path)).cover(
                _text_labels(index, path), json_pointer(*path), str(path[-1])
            )
            values = np.take(values, np.argsort(positions), axis=axis)
    return values


def _with_dates(history: dict[str, Any]) -> dict[str, Any]:
    frame = history.get("values")
    if isinstance(frame, Mapping) and frame and all(_is(column, "Series") for column in frame.values()):
        frame = sys.modules["pandas"].DataFrame(dict(frame))  # joined by date
    if frame is None or not _is(frame, "DataFrame"):
        return history
    dated = [name for name, kind in frame.dtypes.items() if kind.kind == "M" or str(name).casefold() == "date"]
    if dated:
        frame = frame.set_index(dated[0])
    if history.get("dates") is None and frame.index.dtype.kind not in "iuf":
        index = frame.index
        if isinstance(index.dtype, np.dtype) and index.dtype.kind == "M":  # dates with no time zone, all at once
            history["dates"] = np.datetime_as_string(index.to_numpy(), "us").tolist()
        else:
            history["dates"] = [_date_text(label) for label in index]
    return history | {"values": frame}


def _kind(values: Array) -> str:
    values = np.where(np.abs(values) < 1e30, values, np.nan)
    looks = looks_of(values)
    if (kind := kind_of(values, looks)) == "prices" or (kind == "returns" and not price_columns(values, looks)):
        return str(kind)
    raise refusal(
        "/history/kind",
        "kind_unclear",
        'the values could be prices or returns; say which, as in {{"kind": "prices", "values": frame}}',
    )


def _with_factors_matched(model: dict[str, Any]) -> dict[str, Any]:
    loadings: Any = model.get("loadings")
    covariance: Any = model.get("factor_covariance")
    if _is(covariance, "DataFrame"):
        path = ("factor_model", "factor_covariance")
        factors = _text_labels(covariance.columns, path)
        if _is(loadings, "DataFrame") and _has_labels(loadings.columns, None) and _has_labels(covariance.columns, None):
            own = _text_labels(loadings.columns, ("factor_model", "loadings"))
            if unmatched := sorted(set(own) ^ set(factors)):
                detail = Message(
                    "unknown_factor",
                    "the factor {names} must be in both loadings and `factor_covariance`",
                    names=listed(unmatched),
                )
                raise InputError.at(json_pointer(*path), detail)
            factors = own
        model["factor_covariance"] = _aligned(covariance, path, factors, factors)
    return model


def _budgets(budgets: Any, assets: list[str], warnings: list[str]) -> Any:
    """Numbers are one target an asset; a table, or a Series of sectors, is read as a budgets file is."""
    if _is(budgets, "DataFrame") or (_is(budgets, "Series") and budgets.dtype.kind not in "fiu"):
        return _table_budgets(budgets, assets, warnings)
    is_positional = isinstance(budgets, np.ndarray) or (
        _is(budgets, "Series") and not _has_labels(budgets.index, assets)
    )
    if not is_positional:
        return budgets
    if np.shape(budgets) != (len(assets),):
        raise refusal(
            "/budgets",
            "wrong_shape",
            "budgets has the shape {shape}; give {assets} targets",
            shape=np.shape(budgets),
            assets=len(assets),
        )
    return dict(zip(assets, budgets.tolist(), strict=True))


def _table_budgets(table: Any, assets: list[str], warnings: list[str]) -> list[dict[str, Any]]:
    if _is(table, "Series"):
        table = table.to_frame(table.name or "group")
    lists = table.map(lambda cell: ";".join(map(str, cell)) if _is_collection(cell) else cell)
    text = lists.to_csv(index=table.index.dtype.kind != "i" or str(table.index[:1].tolist())[1:-1] in assets)
    source, known = Source(ReadOptions(decimal="point"), Reading("budgets"), warnings), Labels(map(str, assets))
    groups = matched_groups(
        read_files([(text.encode(), None)], source, Known(known.names)).groups, assets, known, [], source
    )
    budgets = [group for group in groups if group.ends] or equal_budgets(groups, None, warnings)
    if not budgets:
        raise InputError.at("/budgets", warnings[-1])
    warn_of_unbudgeted(budgets, assets, warnings)
    return [{"name": group.name, "assets": group.assets, **group.ends} for group in distinctly_named(budgets, [])]
