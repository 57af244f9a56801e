"""What the two methods for the relaxation share: their goal, their units and their answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.relaxation import Relaxation, Value

# In natural sizes. A weak pull of the multipliers back to 0 keeps the barrier bounded where limits leave no interior.
_LARGEST_MULTIPLIER = 1e3


@dataclass(frozen=True)
class Units:
    """Typical sizes, which make the methods free of the problem's units."""

    objective: float
    volatility: float


@dataclass(frozen=True)
class Goal:
    """Lower the bound to `target`. Give up once what is left to gain is below `precision`, or below `patience` times
    the distance to the target."""

    target: float
    precision: float
    patience: float = 0.0

    def allowance(self, bound: float) -> float:
        """How far above `bound` another may be, and serve as well."""
        return self.precision + (self.patience / 2 * (bound - self.target) if self.patience else 0.0)

    def out_of_reach(self, bound: float, left: float) -> bool:
        return left < self.precision or (self.patience > 0 and left < self.patience * (bound - self.target))


@dataclass(frozen=True)
class Start:
    """A point near the central path. The dual method needs only `y` and `tau`."""

    y: Array
    tau: float
    left: float = np.inf  # how far its bound is above the least
    t: float | None = None
    primal: Array | None = None


@dataclass(frozen=True)
class Relaxed:
    value: Value  # with the lowest bound found
    moments: Callable[[Array], Array]  # rows -> rows Z, for the primal matrix Z over (x, sigma)
    restart: Start  # for the region's parts
    finished: bool


def natural_sizes(relaxation: Relaxation, units: Units) -> Array:
    """For each multiplier, a size at which it moves the bound by about one unit of the objective."""
    forms, sizes = relaxation.forms, np.full(relaxation.count, units.objective)
    sizes[relaxation.rows] /= units.volatility * np.abs(relaxation.row_weights).max(axis=1).clip(min=1.0)
    spans = forms.spans() + np.abs(forms.sigma) * units.volatility
    sizes[relaxation.products] *= units.volatility / spans[relaxation.pairs].prod(axis=1).clip(min=1e-100)
    sizes[relaxation.on_balls] *= units.volatility
    return sizes


def pull(relaxation: Relaxation, units: Units) -> Array:
    """The barrier gains pull'y^2 / 2."""
    sizes = _LARGEST_MULTIPLIER * natural_sizes(relaxation, units)
    sizes[relaxation.products.start : relaxation.on_balls.stop] *= relaxation.problem.size
    return 1 / np.square(sizes)


def cold_start(relaxation: Relaxation, units: Units, gap: float, spread: float) -> Start:
    """`gap` is the barrier's total weight and `spread` the positive multipliers' total, both in natural sizes."""
    count = relaxation.problem.size + relaxation.count
    y = np.zeros(relaxation.count)
    y[relaxation.positive] = natural_sizes(relaxation, units)[relaxation.positive] * min(spread / count, 0.3)
    y[0] = max(-relaxation.gain[-1], 0.1 * units.objective / units.volatility) / 2
    return Start(y, gap * units.objective / count)


def pick_restart(path: list[Start], goal: Goal, bound: float) -> Start:
    """The last point still far enough from the edge of the cone for a cut to be added."""
    wanted = 10 * max(bound - goal.target, goal.precision)
    return next((start for start in reversed(path) if start.left >= wanted), path[0])
