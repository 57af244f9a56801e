"""Portfolios origin + k * y for scales k > 0, where the direction y is only known to lie near a given one.

Each limit allows an interval of scales. It is found from conditions slope * k <= room, each of which holds for every
direction that is near enough, so that the interval is never too short.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import Array
from riskbudget.verify.rounding import EPSILON, ROUNDING, exact_sum


@dataclass(frozen=True)
class Scales:
    least: float = 0.0
    most: float = np.inf

    @classmethod
    def where(cls, slopes: ArrayLike, rooms: ArrayLike) -> Scales:
        """The k with slopes * k <= rooms."""
        slopes, rooms = np.atleast_1d(slopes, rooms)
        if ((slopes == 0) & (rooms < 0)).any():
            return cls(most=0.0)
        ends = rooms / slopes
        return cls(float(ends[slopes < 0].max(initial=0.0)), float(ends[slopes > 0].min(initial=np.inf)))

    def __and__(self, other: Scales) -> Scales:
        return Scales(max(self.least, other.least), min(self.most, other.most))

    @property
    def is_empty(self) -> bool:
        return self.most < self.least or self.most <= 0


@dataclass(frozen=True)
class Pieces:
    """A convex function of k, as the largest of intercepts + slopes * k. Piece j ends at kinks[j]."""

    kinks: Array
    intercepts: Array
    slopes: Array


@dataclass(frozen=True)
class Ray:
    """The true direction is direction + axes * u for some u of length at most 1."""

    origin: Array
    direction: Array  # with no zero in it
    axes: Array

    def doubt(self, coefficients: Array) -> float:
        """How far coefficients'y may be from its computed value, whatever the signs of the coefficients."""
        return float(np.linalg.norm(coefficients * self.axes) + ROUNDING * np.abs(coefficients * self.direction).sum())

    def at_most(self, coefficients: Array, *constants: ArrayLike) -> Scales:
        """The scales at which coefficients'x is at most the sum of `constants`."""
        at_origin = coefficients * self.origin
        room = exact_sum(*constants, -at_origin) + ROUNDING * np.abs(at_origin).sum()
        return Scales.where(exact_sum(coefficients * self.direction) - self.doubt(coefficients), room)

    def absolute_sums(self, sums: Sequence[tuple[Array, Array]]) -> Pieces:
        """No more than the total of weights'|x - centre| over these pairs, for k >= 0."""
        weights = np.ravel([each for each, _ in sums])
        start = np.ravel([self.origin - centre for _, centre in sums])
        direction = np.tile(self.direction, len(sums))
        kinks = -start / direction
        order = np.argsort(kinks)

        def signed_sums(terms: Array) -> Array:
            """With the terms before each kink counted as they are, and those after it negated."""
            before = np.append(0.0, np.cumsum(terms[order]))
            sums: Array = 2 * before - before[-1] - 2 * len(terms) * EPSILON * np.abs(terms).sum()
            return sums

        intercepts = signed_sums(weights * start * np.sign(direction))
        slopes = signed_sums(weights * np.abs(direction)) - sum(self.doubt(each) for each, _ in sums)
        return Pieces(np.append(kinks[order], np.inf), intercepts, slopes)
