"""A primal-dual interior-point method for a `Program`, built on its structured second derivatives.

Each row gets a slack s, c(x) = s, and x and s stay inside their bounds through a barrier of weight tau. A step solves

    (W + Sx) dx + J'y = -gradient,        J dx - (Ss^-1 + delta) y = -(c - s) - Ss^-1 * (barrier's slope in s),

where W is the Lagrangian's Hessian and Sx, Ss are the barrier's. W need only be positive definite along the rows, so a
multiple of J'J is added to it, which leaves the solution unchanged and lets Cholesky's factor be the test. delta keeps
dependent or inconsistent rows solvable. Steps must lower phi + barrier + nu * |c - s|, with a second-order correction.

In a least-squares solve the budget rows are soft: their misses are squared into the objective, and delta is 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.clock import Clock
from riskbudget.solver.linalg import Factor, factorize, semidefinite_factor
from riskbudget.solver.program import Point, Program, Slopes

RUNAWAY = 1e7  # a weight this large means that the objective is unbounded along the path
_MOST_STEPS = 150
_PATIENCE = 12  # short steps in a row before a start is given up
_LAST_BARRIER = 1e-12  # of the objective's scale
_KINK_WIDTH = 10.0  # eps, in barrier weights
_ROW_STIFFNESS = 1e3  # the multiple of J'J, in the objective's scale


@dataclass(frozen=True)
class LocalSolution:
    x: Array
    multipliers: Array  # of the rows: positive where the upper end binds
    bound_multipliers: Array  # of the weight bounds, likewise
    kink_slopes: list[Array]  # in [-1, 1]
    scale: float
    converged: bool
    scenario_weights: Array | None = None  # behind the gradient of a smoothed CVaR


@dataclass(frozen=True)
class _Trial:
    z: Array  # the weights, then the slacks
    point: Point
    residual: Array
    violation: float
    value: float  # with the barrier


def minimize(
    program: Program, start: Array, clock: Clock, barrier: float = 1e-2, soft_weight: float | None = None
) -> LocalSolution:
    """`barrier` is the barrier's first total weight: small keeps the solve near its start.

    With a `soft_weight` the budgets are soft, and the objective, so weighted in its own scale, only breaks ties.
    """
    with np.errstate(all="ignore"):
        return _InteriorPoint(program, start, barrier, soft_weight).run(clock)


class _InteriorPoint:
    def __init__(self, program: Program, start: Array, barrier: float, soft_weight: float | None) -> None:
        self.program, self.size = program, len(start)
        self.lower, self.upper = np.r_[program.lower, program.low], np.r_[program.upper, program.high]
        self.fixed = self.upper - self.lower < 1e-11
        below, above = (np.flatnonzero(np.isfinite(end) & ~self.fixed) for end in (self.lower, self.upper))
        # One list of walls: the distance to each is side * (z[index] - wall).
        self.index, self.wall = np.r_[below, above], np.r_[self.lower[below], self.upper[above]]
        self.side = np.r_[np.ones(len(below)), -np.ones(len(above))]
        self.soft = np.zeros(len(program.low), dtype=bool)
        self.soft[program.budget_rows] = soft_weight is not None
        self.count = max(len(self.index) + self.size * len(program.kinks), 1)
        self.level = barrier / self.count if len(self.index) or program.kinks else _LAST_BARRIER

        margin = min(10 * barrier, 0.1)
        x = self._inside(start, slice(self.size), margin / self.size)
        point = program.at(x, self.eps)
        self.is_soft = soft_weight is not None
        self.weight = 1.0 if soft_weight is None else soft_weight / program.scale(point)
        self.scale = 1.0 if self.is_soft else program.scale(point)
        self.now = self._trial(np.r_[x, self._inside(point.rows, slice(self.size, None), margin / 10)])
        self.duals = self.tau / self._distances(self.now.z)
        self.y = np.zeros(len(program.low))
        self.kink_slopes = [np.zeros(self.size) for _ in program.kinks]
        self.ridge, self.penalty = 100 * barrier, 0.0  # a rough start gets damped steps

    @property
    def tau(self) -> float:
        return self.level * self.scale

    @property
    def eps(self) -> float:
        return _KINK_WIDTH * self.level

    def run(self, clock: Clock) -> LocalSolution:
        converged, short_steps, calm_steps = False, 0, 0
        for _ in range(_MOST_STEPS):
            if clock.expired() or not np.isfinite(self.now.value) or np.abs(self.now.point.x).max() > RUNAWAY:
                break
            length, decrease = self._step()
            short_steps = short_steps + 1 if length < 0.03 else 0
            if length == 0 or short_steps > _PATIENCE:
                break
            error = max(decrease / self.scale, self.now.violation)
            # On an ill-conditioned covariance rounding sets a floor, which a few steps in a row reveal.
            calm_steps = calm_steps + 1 if self.level <= _LAST_BARRIER and error < 1e-7 else 0
            if converged := calm_steps > _PATIENCE / 2 or (calm_steps > 0 and error < 1e-11):
                break
            if error < 3 * self.level * self.count:
                shrink = 0.15 if self.level * self.count > 1e-5 else 0.02
                self.level = max(self.level * shrink, _LAST_BARRIER)
            if not self.is_soft and not 0.5 < (scale := self.program.scale(self.now.point)) / self.scale < 2:
                self.scale = scale
            self.now = self._trial(self.now.z, None if self.program.kinks else self.now.point)
        pushes = self._gather(-self.side * self.duals)[: self.size]
        if (fixed := self.fixed[: self.size]).any():  # these have no walls, and take up whatever slope is left
            slopes = self.program.slopes(self.now.point, self.eps)
            pushes[fixed] = -(self.weight * slopes.gradient + self.y @ slopes.jacobian)[fixed]
        offsets = [self.now.point.x - kink.centre for kink in self.program.kinks]
        signs = [offset / np.hypot(offset, self.eps) for offset in offsets]
        return LocalSolution(self.now.point.x, self.y, pushes, signs, self.scale, converged)

    def _inside(self, values: Array, part: slice, margin: float) -> Array:
        lower, upper = self.lower[part], self.upper[part]
        margins = np.minimum(margin, 0.1 * (upper - lower))
        return np.clip(values, lower + margins, upper - margins)

    def _distances(self, z: Array) -> Array:
        distances: Array = self.side * (z[self.index] - self.wall)
        return distances

    def _gather(self, by_wall: Array) -> Array:
        return np.bincount(self.index, by_wall, len(self.lower)).astype(float, copy=False)

    def _trial(self, z: Array, point: Point | None = None) -> _Trial:
        point = point or self.program.at(z[: self.size], self.eps)
        residual = point.rows - z[self.size :]
        hard = residual[~self.soft]
        value = self.weight * point.phi - self.tau * np.log(self._distances(z)).sum()
        if self.is_soft:
            value += np.square(residual[self.soft]).sum() / 2
        return _Trial(z, point, residual, float(np.sqrt(hard @ hard)), float(value))

    def _step(self) -> tuple[float, float]:
        """Takes one step. Returns its length and the decrease that the model promised."""
        now, size = self.now, self.size
        slopes = self.program.slopes(now.point, self.eps)
        distances = self._distances(now.z)
        gradient = self._gather(-self.tau * self.side / distances)
        gradient[:size] += self.weight * slopes.gradient
        stiffness = self._gather(self.duals / distances)
        stiffness[:size] += self._kink_stiffness()
        direction = self._newton_system(slopes, gradient, stiffness)
        if direction is None:
            return 0.0, 0.0
        move, y = direction(now.residual)
        change = slopes.jacobian @ move[:size] - move[size:]
        slope = float(gradient @ move + now.residual[self.soft] @ change[self.soft])
        gain = now.violation - float(np.linalg.norm((now.residual + change)[~self.soft]))
        needed = 1.5 * float(np.linalg.norm(y[~self.soft]))
        if gain > 0 and now.violation > 1e-10:
            needed = max(needed, 1.5 * slope / gain)
        self.penalty = max(needed, (self.penalty + needed) / 2 if self.penalty < 100 * needed else 10 * needed)
        decrease = self.penalty * gain - slope

        trial, length = self._search(move, decrease, direction)
        if trial is None:
            return 0.0, 0.0
        dual_move = (self.tau - self.duals * self.side * move[self.index]) / distances - self.duals
        duals = self.duals + _longest(self.duals, dual_move) * dual_move
        centred = self.tau / self._distances(trial.z)
        self.duals = np.clip(duals, centred / 1e8, centred * 1e8)
        self.y = self.y + length * (y - self.y)
        self._move_kink_slopes(trial.point.x - now.point.x)
        self.now = trial
        return length, abs(decrease)

    def _kink_stiffness(self) -> Array:
        """Primal-dual curvature of the smoothed kinks (Chan, Golub and Mulet), which does not vanish away from them."""
        stiffness = np.zeros(self.size)
        for kink, slope in zip(self.program.kinks, self.kink_slopes, strict=True):
            offset = self.now.point.x - kink.centre
            length = np.hypot(offset, self.eps)
            price = self.weight * kink.costs + (0 if kink.row is None else self._row_price(kink.row))
            stiffness += price * (1 - slope * offset / length) / length
        return stiffness

    def _row_price(self, row: int) -> float:
        return float(self.duals[self.index == self.size + row].sum())

    def _move_kink_slopes(self, step: Array) -> None:
        for kink, slope in zip(self.program.kinks, self.kink_slopes, strict=True):
            offset = self.now.point.x - kink.centre
            length = np.hypot(offset, self.eps)
            aim = (offset + (1 - slope * offset / length) * step) / length
            slope[:] = np.clip(aim, slope - 0.99 * (1 + slope), slope + 0.99 * (1 - slope))

    def _newton_system(
        self, slopes: Slopes, gradient: Array, stiffness: Array
    ) -> Callable[[Array], tuple[Array, Array]] | None:
        """A function from the rows' residual to the move and the new multipliers."""
        size, jacobian = self.size, slopes.jacobian
        give = np.where(self.fixed[size:], 0.0, 1 / stiffness[size:])
        delta = min(self.now.violation, 1.0) ** 1.5 / (100 * self.scale)
        slackness = give + np.where(self.soft, 1.0, delta)
        firmness = 1 / (slackness + 1 / (_ROW_STIFFNESS * self.scale))
        kept = firmness / (_ROW_STIFFNESS * self.scale)
        factor = self._factor(slopes, stiffness[:size], firmness)
        if factor is None:
            return None
        solved = factor.solve(jacobian)
        if (schur := semidefinite_factor(solved @ jacobian.T + np.diag(slackness / kept))) is None:
            return None
        # Solving for the change in y keeps the right-hand side, and so the rounding, small near the end.
        descent = factor.solve(-gradient[:size] - self.y @ jacobian)

        def direction(residual: Array) -> tuple[Array, Array]:
            aim = slackness * self.y - residual - give * gradient[size:]
            move = descent + (firmness * aim) @ solved
            scaled = schur.solve(jacobian @ move - aim)
            y = self.y + scaled / kept
            move = np.concatenate([move - scaled @ solved, give * (y - gradient[size:])])
            move[self.fixed] = 0.0
            return move, y

        return direction

    def _factor(self, slopes: Slopes, stiffness: Array, firmness: Array) -> Factor | None:
        point, covariance = self.now.point, self.program.problem.covariance
        hessian = self.program.hessian(point, slopes, self.y, self.weight)
        hessian = hessian.plus_outer(slopes.jacobian * firmness[:, None], slopes.jacobian)
        hessian = hessian.plus_diagonal(stiffness + self.fixed[: self.size] * 1e30 * self.scale)
        self.ridge = self.ridge / 6 if self.ridge > 1e-6 else 0.0
        if self.ridge == 0 and (factor := factorize(hessian)):
            return factor
        # The ridge measures a move by its risk, so that it does not hold back moves along near-perfect hedges.
        variances = covariance.diagonal + 1e-3 * covariance.diagonal.mean()
        own = 0.1 * variances / (variances @ np.square(point.x))
        by_risk = np.full(self.size, 1 / (point.x @ covariance.times(point.x) + 1e-14 * variances.mean()))
        self.ridge = self.ridge or 1e-3
        while self.ridge < 1e12:
            ridge = self.ridge * self.scale
            if factor := factorize((hessian + covariance.weighted(ridge * by_risk)).plus_diagonal(ridge * own)):
                return factor
            self.ridge *= 6
        return None

    def _search(
        self, move: Array, decrease: float, direction: Callable[[Array], tuple[Array, Array]]
    ) -> tuple[_Trial | None, float]:
        now = self.now
        distances = self._distances(now.z)
        noise = 1e-11 * self.scale + 1e-12 * self.penalty

        def good(trial: _Trial, length: float) -> bool:
            rise = trial.value - now.value + self.penalty * (trial.violation - now.violation)
            # A step across zero risk would land among portfolios whose shares mean nothing.
            return rise <= noise - 1e-4 * length * decrease and trial.point.total * now.point.total > 0

        length = _longest(distances, self.side * move[self.index])
        for attempt in range(25):
            trial = self._trial(now.z + length * move)
            if good(trial, length):
                return trial, length
            if attempt < 4 and np.isfinite(trial.value):
                bend = trial.residual - (1 - length) * now.residual
                bend[self.soft] = 0.0
                correction = direction(now.residual + bend)[0] - move
                corrected = length * move + correction
                if _longest(distances, self.side * corrected[self.index]) > 0.99:
                    trial = self._trial(now.z + corrected)
                    if good(trial, length):
                        return trial, length
            length *= 0.4
            self.ridge = max(self.ridge, min(4 * self.ridge + 0.1, 5.0))  # the model overreached
        return None, 0.0


def _longest(values: Array, moves: Array) -> float:
    """The longest step up to 1 that keeps positive `values` well short of zero."""
    steepest = float((-moves / values).max(initial=0.0))
    return 1.0 if steepest <= 0.995 else 0.995 / steepest
