"""Limits on which assets are held: a least size for each position, and a most count.

They are not convex, so local solvers and bounds leave them out, and the search branches on them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.limits.base import Breach, Limit, LimitInputs, ScalarLimit


def is_too_small(x: Array, least_sizes: Array) -> Mask:
    too_small: Mask = (x != 0) & (np.abs(x) < least_sizes)
    return too_small


@dataclass(frozen=True, kw_only=True)
class LeastPosition(Limit):
    """Each weight is zero, or at least `sizes` long or short. Like a weight bound, it is exact."""

    sizes: Array

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self | None:
        return cls(name=inputs.entry.field, entry=inputs.entry, sizes=inputs.value) if inputs.value.any() else None

    def excess(self, x: Array) -> Array:
        excess: Array = np.minimum(np.abs(x), self.sizes - np.abs(x)).max(axis=-1)
        return excess

    def breaches(self, x: Array, assets: tuple[str, ...]) -> list[Breach]:
        return [
            Breach(self.name, f"the position in {assets[i]!r}", abs(x[i]), self.sizes[i], np.inf, self.entry)
            for i in np.flatnonzero(is_too_small(x, self.sizes))
        ]


@dataclass(frozen=True, kw_only=True)
class PositionCount(ScalarLimit):
    """On the number of weights that are not zero. It has no `low`."""

    def value(self, x: Array) -> Array:
        return np.asarray(np.count_nonzero(x, axis=-1), dtype=float)
