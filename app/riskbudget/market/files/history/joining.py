"""Panels from several files, sheets or blocks to one. Values meet by their dates, never by their rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.market.files.cells.labels import check_labels
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.source import Source
from riskbudget.market.periods import Dates, date_text
from riskbudget.market.wording import listed, quoted


@dataclass(frozen=True)
class Piece:
    name: str  # of the file, sheet or block
    panel: Panel


def joined(pieces: Sequence[Piece], source: Source) -> Panel:
    if undated := [piece.name for piece in pieces if piece.panel.dates is None]:
        raise source.fault(
            "piece_without_dates",
            "{names} has no dates, so it cannot be lined up with the others; add them",
            names=listed(undated),
        )
    _check_fields(pieces, source)
    pieces = _distinctly_named(pieces)
    panels = [piece.panel for piece in pieces]
    assets = list(dict.fromkeys(asset for panel in panels for asset in panel.assets))
    check_labels(assets, "the files", source)
    dates = np.unique(np.concatenate([_dates(panel) for panel in panels]))
    if len(dates) * len(assets) > source.options.max_cells:
        raise source.too_large()
    position = {asset: k for k, asset in enumerate(assets)}
    values = np.full((len(dates), len(assets)), np.nan)
    percent = np.zeros(values.shape, dtype=bool)
    all_say_percent = all(panel.said_percent for panel in panels)
    classes: dict[str, dict[str, str]] = {}
    currencies: dict[str, set[str]] = {}
    for piece, panel in zip(pieces, panels, strict=True):
        cells = np.ix_(np.searchsorted(dates, _dates(panel)), np.array([position[asset] for asset in panel.assets]))
        earlier, is_given = values[cells], ~np.isnan(panel.values)
        if (differs := is_given & ~np.isnan(earlier) & (earlier != panel.values)).any():
            row, column = np.argwhere(differs)[0]
            raise source.fault(
                "pieces_disagree",
                "{asset} is repeated in {piece}, with another value on {date}; keep one, "
                "or give the two assets different names",
                asset=quoted(panel.assets[column]),
                piece=quoted(piece.name),
                date=date_text(_dates(panel)[row]),
            )
        values[cells] = np.where(is_given, panel.values, earlier)
        percent[cells] |= panel.percent | (is_given & panel.said_percent & (not all_say_percent))
        for classification, groups in panel.classes.items():
            classes.setdefault(classification, {}).update(groups)
        for asset, marks in panel.currencies.items():
            currencies.setdefault(asset, set()).update(marks)
    return replace(
        panels[0],
        assets=assets,
        values=values,
        dates=dates,
        percent=percent,
        said_percent=all_say_percent,
        has_currency=any(panel.has_currency for panel in panels),
        classes=classes,
        currencies=currencies,
        pieces=tuple(panels),
    )


def _dates(panel: Panel) -> Dates:
    assert panel.dates is not None
    return panel.dates


def _check_fields(pieces: Sequence[Piece], source: Source) -> None:
    first = pieces[0]
    if other := next((piece for piece in pieces if piece.panel.proven != first.panel.proven), None):
        raise source.ask(
            "field",
            "pieces_of_two_kinds",
            "{first} and {other} do not hold the same kind of value; set `field` to a column that both have, "
            "or save both as prices",
            first=quoted(first.name),
            other=quoted(other.name),
        )


def _distinctly_named(pieces: Sequence[Piece]) -> list[Piece]:
    """Files that each have one column, under the same header, are named after the files.

    If they hardly share a date they are one asset's history in parts, such as a file for each year.
    """
    singles = [piece for piece in pieces if len(piece.panel.assets) == 1]
    headers = Counter(piece.panel.assets[0] for piece in singles)
    renamed = set()
    for header in (header for header, count in headers.items() if count > 1):
        panels = [piece.panel for piece in singles if piece.panel.assets[0] == header]
        dates = np.concatenate([_dates(panel) for panel in panels])
        if len(np.unique(dates)) < len(dates) - len(panels):
            renamed.add(header)
    return [
        replace(piece, panel=piece.panel.named(piece.name))
        if len(piece.panel.assets) == 1 and piece.panel.assets[0] in renamed
        else piece
        for piece in pieces
    ]
