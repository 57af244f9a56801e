"""Objectives that spread the risk, in place of the utility. Neither changes when the weights are scaled.

Both are for long-only portfolios with no benchmark, and both are maximised.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array


@dataclass(frozen=True)
class Diversification:
    """exp(-sum(s log s)) / count, for the assets' shares of risk s, none of which may be negative. Parity gives 1.

    The numerator is the effective number of bets of Meucci, "Managing diversification" (2009), taken over assets.
    """

    count: int  # of the assets that are not excluded

    def value(self, x: Array, contributions: Array) -> Array:
        """For one portfolio or for one a row."""
        shares = np.maximum(contributions / contributions.sum(axis=-1, keepdims=True), TINY)
        evenness: Array = np.exp(-np.vecdot(shares, np.log(shares))) / self.count
        return evenness


@dataclass(frozen=True)
class Proportional:
    """sum(b log x) - log R(x). With no limits its best portfolio has the shares b, and under limits it holds them all.

    See Richard and Roncalli, "Constrained risk budgeting portfolios" (2019), for the log barrier under limits.
    """

    targets: Array  # b

    def value(self, x: Array, contributions: Array) -> Array:
        value: Array = np.log(x) @ self.targets - np.log(contributions.sum(axis=-1))
        return value


Spread = Diversification | Proportional
