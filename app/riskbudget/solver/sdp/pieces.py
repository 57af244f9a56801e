"""Coordinates in which turnover, gross exposure and costs are linear near one portfolio.

Away from its kink, |x_i - c_i| is just plus or minus (x_i - c_i). An asset that rests on its kink is cut there in two:

    kept = min(w_i, c_i),     added = max(w_i - c_i, 0),     |w_i - c_i| = (c_i - kept) + added.

Then not trading it is two bounds that bind, and the problem has bounds and linear limits alone. `kept` takes the
asset's place in w, and `added` comes after the last entry. Since (c_i - kept) * added = 0, the square w_i^2 is
kept^2 + added^2 + 2 c_i added, so a factor model stays diagonal plus low rank.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.certificates import KinkSigns
from riskbudget.model.problem import Kink
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.sdp.forms import Forms
from riskbudget.solver.sdp.homogeneous import EASE, Homogeneous, Slab


class Pieces:
    def __init__(self, space: Homogeneous, x: Array) -> None:
        limits, kinks = space.problem.limits, space.problem.kinks
        self.space = space
        on_kink = np.any([x == kink.centre for kink in kinks], axis=0) if kinks else np.zeros(len(x), dtype=bool)
        self.assets = np.flatnonzero(on_kink & (x > limits.lower) & (x < limits.upper))
        self.breaks = x[self.assets]
        self.source = np.r_[np.arange(space.size), self.assets]  # the entry of w that each coordinate is part of
        self.size = len(self.source)
        self.point = np.r_[space.point(x), np.zeros(len(self.assets))]
        # On a kink that is also a bound, an asset can move only one way.
        one_way = np.where(x == limits.upper, -1.0, 1.0)
        self._signs = {kink.limit: np.where(x == kink.centre, one_way, np.sign(x - kink.centre)) for kink in kinks}

    @property
    def kink_signs(self) -> tuple[KinkSigns, ...]:
        return tuple(KinkSigns(limit=limit, signs=signs.astype(np.intp)) for limit, signs in self._signs.items())

    @property
    def box(self) -> tuple[Array, Array]:
        lower, upper = (end[self.source] for end in self.space.box)
        added = slice(self.space.size, None)
        lower[added] = 0.0
        upper[added] -= self.point[self.assets]
        upper[self.assets] = self.point[self.assets]
        return lower, upper

    def absolute_sum(self, kink: Kink, prices: Array | float) -> tuple[Array, float]:
        """prices'|x - centre| near the portfolio, as slopes on these coordinates and a constant."""
        signs = self._signs[kink.limit].copy()
        is_cut_here = self.breaks == kink.centre[self.assets]
        added_signs = np.where(is_cut_here, 1.0, signs[self.assets])
        signs[self.assets[is_cut_here]] = -1.0
        by_asset = np.broadcast_to(prices, len(signs))
        slopes = np.r_[self.space.padded(by_asset * signs), by_asset[self.assets] * added_signs]
        return slopes, -float((by_asset * signs) @ (kink.centre + self.space.shift))

    def matrix(self, whole: Symmetric) -> Symmetric:
        if not len(self.assets):
            return whole
        source = self.source
        dense = None if whole.dense is None else whole.dense[np.ix_(source, source)]
        of_squares = np.r_[np.zeros(self.space.size), 2 * whole.diagonal[self.assets] * self.point[self.assets]]
        parts = Symmetric(dense, whole.diagonal[source], whole.left[:, source], whole.right[:, source])
        return parts.plus_outer(of_squares, np.ones(self.size))

    def forms(self, cutoff: float) -> Forms:
        """Those of `forms`, with the costs taken off form 3, and then one for each cap on a kink."""
        space, with_sigma = self.space, np.append(self.source, self.space.size)
        gain, caps = space.gain[with_sigma], []
        for kink in space.problem.kinks:
            slopes, constant = self.absolute_sum(kink, kink.costs)
            gain[:-1] -= slopes + constant
            if kink.is_capped:
                slopes, constant = self.absolute_sum(kink, 1.0)
                caps.append(np.append(kink.cap + EASE - constant - slopes, 0.0))
        slabs = [Slab(slab.direction[with_sigma], slab.low, slab.high) for slab in space.slabs]
        forms = Forms.numbered(gain, cutoff, space.largest_volatility, self.box, slabs)
        return forms.extended(np.reshape(caps, (-1, self.size + 1)))
