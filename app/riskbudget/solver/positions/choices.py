"""What has been decided about each asset, and the problem that is left."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array, Indices, Mask
from riskbudget.model.certificates import Choice
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.positions import is_too_small
from riskbudget.model.problem import Problem

_NAME = "the positions chosen"


@dataclass(frozen=True)
class Choices:
    problem: Problem
    held: Mask  # these count as positions
    floors: Array
    caps: Array

    @classmethod
    def none(cls, problem: Problem) -> Choices:
        """An asset whose bounds leave out zero is held from the start."""
        limits = problem.limits
        unlimited = np.full(problem.size, np.inf)
        choices = cls(problem, np.zeros(problem.size, dtype=bool), -unlimited, unlimited)
        return replace(choices, held=(limits.lower > 0) | (limits.upper < 0))

    @classmethod
    def of_portfolio(cls, problem: Problem, x: Array) -> Choices:
        return cls.none(problem).holding(np.flatnonzero(x), x).choosing(np.flatnonzero(x == 0), "out")

    def choosing(self, assets: Indices | list[int], choice: Choice) -> Choices:
        least = self.problem.limits.least_positions[assets]
        held, floors, caps = self.held.copy(), self.floors.copy(), self.caps.copy()
        held[assets] |= choice != "out"
        if choice in ("out", "long"):
            floors[assets] = np.maximum(floors[assets], least if choice == "long" else 0.0)
        if choice in ("out", "short"):
            caps[assets] = np.minimum(caps[assets], -least if choice == "short" else 0.0)
        return Choices(self.problem, held, floors, caps)

    def holding(self, assets: Indices, x: Array) -> Choices:
        """Each on the side that it has in `x`."""
        has_least = self.problem.limits.least_positions[assets] > 0
        is_short = (x[assets] < 0) | (self.upper[assets] <= 0)
        choices = self.choosing(assets[~has_least], "held")
        return choices.choosing(assets[has_least & is_short], "short").choosing(assets[has_least & ~is_short], "long")

    def ways_to_choose(self, asset: int) -> tuple[Choice, ...]:
        return ("out", "long", "short") if self.problem.limits.least_positions[asset] > 0 else ("out", "held")

    @cached_property
    def _is_out_of_room(self) -> Mask:
        """Once the count is reached, no other asset may be held."""
        return ~self.held & bool(self.held.sum() >= self.problem.limits.most_positions)

    @cached_property
    def lower(self) -> Array:
        lower = np.maximum(self.problem.limits.lower, self.floors)
        return np.where(self._is_out_of_room, np.maximum(lower, 0.0), lower)

    @cached_property
    def upper(self) -> Array:
        upper = np.minimum(self.problem.limits.upper, self.caps)
        return np.where(self._is_out_of_room, np.minimum(upper, 0.0), upper)

    @property
    def is_empty(self) -> bool:
        return bool(self.held.sum() > self.problem.limits.most_positions or (self.lower > self.upper).any())

    @property
    def is_open(self) -> Mask:
        """The assets that may still be either held or left out."""
        is_open: Mask = ~self.held & (self.lower < self.upper)
        return is_open

    @cached_property
    def relaxed(self) -> Problem:
        """With the choices as bounds, in place of the limits on positions."""
        limits = self.problem.limits
        bounds = WeightBounds(name=_NAME, lower=self.lower, upper=self.upper)
        others = limits.without(*(limit.name for limit in limits.on_positions))
        return replace(self.problem, limits=others.plus(bounds))

    def too_small(self, x: Array) -> Indices:
        return np.flatnonzero(is_too_small(x, self.problem.limits.least_positions))

    def surplus(self, x: Array) -> int:
        """How many more positions `x` has than are allowed."""
        return int(max(np.count_nonzero(x) - self.problem.limits.most_positions, 0))
