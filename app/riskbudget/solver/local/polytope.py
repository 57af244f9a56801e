"""The linear limits as inequalities A z <= b, for linear and quadratic programs.

z holds the weights x, and then for each kink a vector that is at least |x - centre|.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.certificates import NormTangent, TangentCertificate
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem
from riskbudget.solver.numerics.clock import Clock

_PROJECTION_ACCURACY = 1e-3  # in summed weight: the result is only a start
_PROJECTION_STEPS = 1000
_RHO_INTERVAL = 50  # OSQP's default goes by the time taken, and so is not repeatable
FARKAS_TOLERANCE = 1e-10  # the least that HiGHS accepts


@dataclass(frozen=True)
class _Block:
    """Rows of A z <= b. `parts` holds their columns for x, and then for each kink."""

    parts: list[Any]
    ends: Array
    is_limit: bool = True  # the others only define the absolute values


class Polytope:
    def __init__(self, problem: Problem, norm_points: Mapping[str, Array] | None = None) -> None:
        """`norm_points` names caps on volatility, and for each the weights at whose tangent it is taken in."""
        self.problem = problem
        self.norm_points = norm_points or {}
        self._norms = [norm for norm in problem.limits.of_type(Norm) if norm.name in self.norm_points]
        self._rows = [problem.limits.net, *problem.limits.rows]
        blocks = self._blocks()
        starts = np.cumsum([0, *(len(block.ends) for block in blocks.values())]).tolist()
        self._places = dict(zip(blocks, map(slice, starts, starts[1:]), strict=True))
        ends = np.concatenate([block.ends for block in blocks.values()])
        self._used = np.isfinite(ends)
        self._is_limit = np.concatenate([np.full(len(block.ends), block.is_limit) for block in blocks.values()])
        parts = [[part if part is None else sparse.coo_array(part) for part in b.parts] for b in blocks.values()]
        self.matrix = sparse.block_array(parts, format="csr")[self._used]
        self.ends = ends[self._used]
        self.extra = problem.size * len(problem.kinks)
        weight_bounds = np.column_stack([problem.limits.lower, problem.limits.upper])
        self.bounds = np.vstack([weight_bounds, np.tile([0, np.inf], (self.extra, 1))])

    def _blocks(self) -> dict[tuple[str, str], _Block]:
        size, kinks = self.problem.size, self.problem.kinks

        def parts(of_x: Any, kink: int | None = None, of_kink: Any = None) -> list[Any]:
            return [of_x, *(of_kink if k == kink else None for k in range(len(kinks)))]

        matrix = np.array([row.coefficients / row.unit for row in self._rows])
        blocks = {
            ("rows", "max"): _Block(parts(matrix), np.array([(r.high - r.offset) / r.unit for r in self._rows])),
            ("rows", "min"): _Block(parts(-matrix), np.array([(r.offset - r.low) / r.unit for r in self._rows])),
        }
        for norm in self._norms:
            tangent = norm.gradient(self.norm_points[norm.name]) / norm.high
            blocks[norm.name, "cap"] = _Block(parts(tangent[None]), np.array([1 + tangent @ norm.centre]))
        identity = sparse.eye_array(size)
        for k, kink in enumerate(kinks):
            blocks[kink.limit, "cap"] = _Block(parts(None, k, np.ones((1, size))), np.array([kink.cap]))
            blocks[kink.limit, "max"] = _Block(parts(identity, k, -identity), kink.centre, is_limit=False)
            blocks[kink.limit, "min"] = _Block(parts(-identity, k, -identity), -kink.centre, is_limit=False)
        return blocks

    def project(self, point: Array, clock: Clock) -> Array | None:
        """The nearest weights that meet the limits, roughly. None if there seem to be none."""
        import osqp  # slow to load, and most problems never need it

        size = len(point)
        solver = osqp.OSQP()
        solver.setup(
            P=sparse.csc_matrix(sparse.diags(np.r_[np.ones(size), np.zeros(self.extra)])),
            q=np.r_[-point, np.zeros(self.extra)],
            A=sparse.csc_matrix(sparse.vstack([self.matrix, sparse.eye_array(size + self.extra)])),
            l=np.r_[np.full(len(self.ends), -np.inf), self.bounds[:, 0]],
            u=np.r_[self.ends, self.bounds[:, 1]],
            eps_abs=_PROJECTION_ACCURACY / size,
            eps_rel=0.0,
            max_iter=_PROJECTION_STEPS,
            adaptive_rho_interval=_RHO_INTERVAL,
            time_limit=clock.library_limit,
            verbose=False,
        )
        solution = solver.solve(raise_error=False)
        return None if "infeasible" in solution.info.status or not np.isfinite(solution.x).all() else solution.x[:size]

    def maximize(self, gain: Array, equal_zero: sparse.csr_array, clock: Clock, reach: float) -> Array | None:
        """The best weights within +-`reach`, after costs, whose active part `equal_zero` maps to zero."""
        from scipy.optimize import linprog

        prices = np.concatenate([-gain, *(kink.costs for kink in self.problem.kinks)])
        solution = linprog(
            prices / max(np.abs(prices).max(), TINY),
            A_ub=self.matrix,
            b_ub=self.ends,
            A_eq=sparse.hstack([equal_zero, sparse.csr_array((equal_zero.shape[0], self.extra))]),
            b_eq=equal_zero @ self.problem.origin,
            bounds=np.clip(self.bounds, -reach, reach),
            options={"time_limit": clock.library_limit},
        )
        return solution.x[: len(gain)] if solution.status == 0 else None

    def farkas(self, clock: Clock) -> TangentCertificate | None:
        """A proof that no weights meet the limits, from the dual of their least breach."""
        from scipy.optimize import linprog

        breach = sparse.csr_array(-1.0 * self._is_limit[self._used, None])
        solution = linprog(
            np.r_[np.zeros(len(self.bounds)), 1.0],
            A_ub=sparse.hstack([self.matrix, breach], format="csr"),
            b_ub=self.ends,
            bounds=np.vstack([self.bounds, [0, np.inf]]),
            options={"time_limit": clock.library_limit, "primal_feasibility_tolerance": FARKAS_TOLERANCE},
        )
        if solution.status != 0 or solution.fun <= 0:
            return None
        duals = np.zeros(len(self._used))
        duals[self._used] = np.maximum(-solution.ineqlin.marginals, 0)

        def signed(name: str) -> Array:
            return duals[self._places[name, "max"]] - duals[self._places[name, "min"]]

        rows = -signed("rows") / [row.unit for row in self._rows]
        prices = {norm.name: float(duals[self._places[norm.name, "cap"]][0]) / norm.high for norm in self._norms}
        return TangentCertificate(
            sum=float(rows[0]),
            rows=rows[1:],
            slopes={kink.limit: signed(kink.limit) for kink in self.problem.kinks if signed(kink.limit).any()},
            norms={name: NormTangent(price=price, point=self.norm_points[name]) for name, price in prices.items()},
        )
