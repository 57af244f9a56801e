"""What the methods for the relaxation share: their goal, their units, their starts and their answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.sdp.dual_problem import DualProblem, DualValue
from riskbudget.solver.sdp.forms import SIGMA, SIGMA_CAP

_LARGEST_MULTIPLIER = 1e3  # in natural sizes
_MOST_COLD_MULTIPLIER = 0.3  # likewise
_LEAST_COLD_VARIANCE = 0.1  # likewise
_RESTART_DISTANCE = 10.0  # in gaps: how far from the optimum a point must be for a new cut to fit
_MOST_STIFFENINGS, _STIFFENING = 6, 3.0


@dataclass(frozen=True)
class Units:
    """Typical sizes, which make the methods free of the problem's units."""

    objective: float
    volatility: float


@dataclass(frozen=True)
class Goal:
    """Lower the bound to `target`.

    Give up once what is left to gain is below `precision`, or below `patience` times the distance to the target.
    """

    target: float
    precision: float
    patience: float = 0.0

    def allowance(self, bound: float) -> float:
        """How far above `bound` another may be, and serve as well."""
        return self.precision + (self.patience / 2 * (bound - self.target) if self.patience else 0.0)

    def out_of_reach(self, bound: float, left: float) -> bool:
        return left < self.precision or (self.patience > 0 and left < self.patience * (bound - self.target))


@dataclass(frozen=True)
class Iterate:
    """A point near the central path. The dual method needs only `y` and the barrier weight `tau`."""

    y: Array
    tau: float
    left: float = np.inf  # how far its bound is above the least
    t: float | None = None
    primal: Array | None = None


@dataclass(frozen=True)
class Relaxed:
    value: DualValue  # with the lowest bound found
    moments: Callable[[Array], Array]  # rows -> rows Z, for the primal matrix Z over (w, sigma)
    restart: Iterate  # for the region's parts
    finished: bool


def natural_sizes(dual: DualProblem, units: Units) -> Array:
    """For each multiplier, a size at which it moves the bound by about one unit of the objective."""
    sizes = np.full(dual.count, units.objective)
    sizes[dual.rows] /= units.volatility * dual.quadratics.sizes
    spans = dual.forms.spans() + np.abs(dual.forms.sigma) * units.volatility
    sizes[dual.products] *= units.volatility / spans[dual.pairs].prod(axis=1).clip(min=1e-100)
    sizes[dual.on_balls] *= units.volatility
    return sizes


def regularisation(dual: DualProblem, units: Units) -> Array:
    """Weights of a weak pull of the multipliers to 0, which bounds the barrier where limits leave no interior."""
    sizes = _LARGEST_MULTIPLIER * natural_sizes(dual, units)
    sizes[dual.products.start : dual.on_balls.stop] *= dual.space.size
    return 1 / np.square(sizes)


def cold_start(dual: DualProblem, units: Units, gap: float, spread: float) -> Iterate:
    """`gap` is the barrier's total weight and `spread` the positive multipliers' total, both in natural sizes."""
    count = dual.space.size + dual.count
    y = np.zeros(dual.count)
    y[dual.positive] = natural_sizes(dual, units)[dual.positive] * min(spread / count, _MOST_COLD_MULTIPLIER)
    y[0] = max(-dual.space.gain[-1], _LEAST_COLD_VARIANCE * units.objective / units.volatility) / 2
    return Iterate(y, gap * units.objective / count)


def stiffened(dual: DualProblem, start: Iterate, units: Units) -> Iterate:
    """The dual method needs a start that gives a bound. If risk costs too little for one, price the cap on sigma."""
    cap = np.flatnonzero((dual.pairs == [SIGMA, SIGMA_CAP]).all(axis=1))
    y, price = start.y, units.objective / units.volatility
    for _ in range(_MOST_STIFFENINGS if len(cap) else 0):
        if dual.at(y) is not None:
            break
        y = start.y.copy()
        y[dual.products.start + cap[0]] += price
        y[0] += price / 2
        price *= _STIFFENING
    return Iterate(y, start.tau)


def pick_restart(path: list[Iterate], goal: Goal, bound: float) -> Iterate:
    """The last point still far enough from the edge of the cone for a cut to be added."""
    wanted = _RESTART_DISTANCE * max(bound - goal.target, goal.precision)
    return next((iterate for iterate in reversed(path) if iterate.left >= wanted), path[0])
