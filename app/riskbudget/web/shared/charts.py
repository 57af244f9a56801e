"""The geometry of bars and line charts, in percent of the drawing, so that one chart fits any width."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from riskbudget.schemas.result import ChainReport, GapPoint
from riskbudget.views.style import number

Point = tuple[float, float]
SMALLEST_VIOLATION = 1e-8  # where a logarithmic axis ends: the budgets are met


@dataclass(frozen=True)
class Scale:
    low: float
    high: float

    @classmethod
    def for_bars(cls, values: Iterable[float | None]) -> Scale:
        known = [0.0, *(value for value in values if value is not None)]
        return cls(1.02 * min(known), 1.02 * max(known) if any(known) else 1.0)

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2) + 0.0  # never -0.0

    def span(self, start: float | None, end: float | None) -> Point:
        """The left edge and the width. An absent end runs to the edge."""
        left, right = sorted((0.0 if start is None else self.at(start), 100.0 if end is None else self.at(end)))
        return left, round(right - left, 2)


@dataclass(frozen=True)
class Axis:
    place: Callable[[float], float]  # from the objective to the figure that is drawn
    unit: str

    def label(self, value: float) -> str:
        return number(value, 7) + self.unit


@dataclass(frozen=True)
class Chart:
    lines: list[tuple[str, str]]  # a CSS class, and the points of a polyline
    dots: list[tuple[str, float, float]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def gap_chart(history: Sequence[GapPoint], seconds: float, axis: Axis) -> Chart | None:
    """The best portfolio so far and the bound, as they close on each other."""
    best = [(point.seconds, axis.place(point.objective)) for point in history if point.objective is not None]
    bound = [(point.seconds, axis.place(point.bound)) for point in history if point.bound is not None]
    if not best:
        return None
    end = max(seconds, history[-1].seconds)
    series = [(name, _steps(points, end)) for name, points in (("bound", bound), ("best", best)) if points]
    return _chart(series, end, axis.label, mark_ends=True)


def objective_chart(chains: Sequence[ChainReport], axis: Axis) -> Chart | None:
    traces = [[axis.place(value) for value in chain.objective_trace] for chain in chains]
    return _trace_chart(chains, traces, axis.label)


def violation_chart(chains: Sequence[ChainReport]) -> Chart | None:
    traces = [[math.log10(max(value, SMALLEST_VIOLATION)) for value in chain.violation_trace] for chain in chains]
    return _trace_chart(chains, traces, lambda power: number(100 * 10**power, 2) + "%", least_step=1)


def _trace_chart(
    chains: Sequence[ChainReport], traces: list[list[float]], label: Callable[[float], str], least_step: float = 0
) -> Chart | None:
    reached = [-math.inf if chain.objective is None else chain.objective for chain in chains]
    worst_first = sorted((k for k, trace in enumerate(traces) if trace), key=reached.__getitem__)
    series = [
        (
            "best" if k == worst_first[-1] and math.isfinite(reached[k]) else "chain",
            list(zip(map(float, chains[k].trace_steps), traces[k], strict=False)),
        )
        for k in worst_first[-30:]
    ]
    return _chart(series, max(x for _, points in series for x, _ in points), label, least_step) if series else None


def _steps(points: list[Point], end: float) -> list[Point]:
    until = [x for x, _ in points[1:]] + [end]
    return [corner for (x, y), next_x in zip(points, until, strict=True) for corner in ((x, y), (next_x, y))]


def _chart(
    series: list[tuple[str, list[Point]]],
    end: float,
    label: Callable[[float], str],
    least_step: float = 0,
    mark_ends: bool = False,
) -> Chart:
    values = [y for _, points in series for _, y in points]
    levels = ticks(min(values), max(values), least_step)
    across, down = Scale(0, end or 1.0), Scale(levels[-1], levels[0])
    return Chart(
        lines=[(name, " ".join(f"{across.at(x)},{down.at(y)}" for x, y in points)) for name, points in series],
        dots=[(name, across.at(points[0][0]), down.at(points[0][1])) for name, points in series if mark_ends],
        x_ticks=[(across.at(x), number(x)) for x in ticks(0, across.high) if x <= across.high],
        y_ticks=[(down.at(y), label(y)) for y in levels],
    )


def ticks(low: float, high: float, least_step: float = 0) -> list[float]:
    """Round numbers from `low` or below to `high` or above."""
    size = max(abs(low), abs(high)) or 1.0
    if high - low < 1e-4 * size:
        low, high = low - 1e-3 * size, high + 1e-3 * size
    rough = max((high - low) / 4, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(multiple * power for multiple in (1, 2, 5, 10, 20) if multiple * power >= rough)
    return [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]
