"""The geometry of charts over dates: lines, and layers stacked on each other."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.web.shared.charts import Chart, Scale, ticks

_MOST_STRETCHES = 400  # of a line, each drawn by its highest and lowest point
_MOST_DATE_TICKS = 5
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 24000)


@dataclass(frozen=True)
class Line:
    style: str  # CSS classes
    dates: Sequence[str]
    values: Sequence[float | None]


def line_chart(lines: Sequence[Line], label: Callable[[float], str]) -> Chart | None:
    """A line breaks where it has no value."""
    known = [value for line in lines for value in line.values if value is not None]
    if not known:
        return None
    frame = _Frame([day for line in lines for day in (line.dates[0], line.dates[-1])], min(known), max(known))
    drawn = [(line.style, frame.points(*_thinned(*run))) for line in lines for run in _unbroken(line)]
    return frame.chart(drawn, label)


def stacked_chart(dates: Sequence[str], layers: dict[str, Array], label: Callable[[float], str]) -> Chart:
    """`layers` has a value for each date but the last, which holds until the next. Negative ones stack downwards."""
    heights = np.array(list(layers.values()))
    edges = [np.cumsum(np.vstack([0 * heights[0], side(heights, 0)]), axis=0) for side in (np.maximum, np.minimum)]
    frame = _Frame(dates, round(float(edges[1].min()), 6), round(float(edges[0].max()), 6))
    corners = np.repeat(_days(dates), 2)[1:-1]
    around = np.concatenate([corners, corners[::-1]])
    outlines = [
        (style, frame.points(around, np.repeat(np.concatenate([edge[k + 1], edge[k, ::-1]]), 2)))
        for edge in edges
        for k, style in enumerate(layers)
        if (edge[k + 1] != edge[k]).any()
    ]
    return frame.chart(outlines, label)


class _Frame:
    def __init__(self, dates: Sequence[str], low: float, high: float) -> None:
        days = _days(dates)
        self._across = Scale(float(days.min()), float(max(days.max(), days.min() + 1)))
        self._levels = ticks(low, high)
        self._down = Scale(self._levels[-1], self._levels[0])

    def points(self, days: Array, values: Array) -> str:
        pairs = zip(days.tolist(), values.tolist(), strict=True)
        return " ".join(f"{self._across.at(day)},{self._down.at(value)}" for day, value in pairs)

    def chart(self, lines: list[tuple[str, str]], label: Callable[[float], str]) -> Chart:
        return Chart(
            lines=lines,
            dots=[],
            x_ticks=[(self._across.at(day), text) for day, text in _date_ticks(self._across.low, self._across.high)],
            y_ticks=[(self._down.at(level), label(level)) for level in self._levels],
        )


def _days(dates: Sequence[str]) -> Array:
    days: Array = (np.array(dates, dtype="datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "D")
    return days


def _unbroken(line: Line) -> Iterator[tuple[Array, Array]]:
    days, values = _days(line.dates), np.array(line.values, dtype=float)
    for is_gap, run in groupby(range(len(values)), lambda row: math.isnan(values[row])):
        if not is_gap:
            rows = list(run)
            yield days[rows], values[rows]


def _thinned(days: Array, values: Array) -> tuple[Array, Array]:
    """Every peak and trough that could be seen is kept."""
    stretches = np.array_split(np.arange(len(values)), min(len(values), _MOST_STRETCHES))
    extremes = (rows[pick(values[rows])] for rows in stretches for pick in (np.argmin, np.argmax))
    kept = sorted({0, len(values) - 1, *extremes})
    return days[kept], values[kept]


def _date_ticks(first: float, last: float) -> list[tuple[float, str]]:
    start, end = (int(np.datetime64(int(day), "D").astype("datetime64[M]").astype(int)) for day in (first, last))
    step = next((step for step in _MONTH_STEPS if end - start <= step * _MOST_DATE_TICKS), _MONTH_STEPS[-1])
    marks = []
    for month in range(start + 1, end + 1):
        if (month + 1970 * 12) % step == 0:
            day = np.datetime64(month, "M").astype("datetime64[D]")
            marks.append(
                (float(day.astype(int)), date.fromisoformat(str(day)).strftime("%b %y" if step < 12 else "%Y"))
            )
    return marks
