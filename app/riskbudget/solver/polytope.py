"""The linear limits as inequalities A z <= b over z = (x, |x|, |x - current|), for linear and quadratic programs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import osqp
from scipy import optimize, sparse

from riskbudget.model.arrays import Array
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock


@dataclass(frozen=True)
class Polytope:
    problem: Problem
    matrix: sparse.csr_array
    ends: Array
    bounds: Array  # (variables, 2)
    blocks: dict[str, slice]  # of the inequalities

    @classmethod
    def of(cls, problem: Problem, volatility_tangent: Array | None = None) -> Polytope:
        limits, size = problem.limits, problem.size
        one, identity = np.ones((1, size)), sparse.eye_array(size)
        rows, units = limits.rows / limits.row_units[:, None], limits.row_units
        parts: dict[str, tuple[list[Any], Any]] = {
            "sum_max": ([one, None, None], 1.0),
            "sum_min": ([-one, None, None], -1.0),
            "rows_max": ([rows, None, None], limits.row_high / units),
            "rows_min": ([-rows, None, None], -limits.row_low / units),
            "gross": ([None, one, None], limits.max_gross),
            "turnover": ([None, None, one], limits.max_turnover),
        }
        if volatility_tangent is not None:
            parts["volatility"] = [volatility_tangent[None] / limits.max_volatility, None, None], 1.0
        trades = limits.max_turnover < np.inf or problem.costs.any()
        for side, sign in (("max", 1), ("min", -1)):
            parts[f"gross_{side}"] = [sign * identity, -identity, None], 0.0 if limits.max_gross < np.inf else np.inf
            parts[f"turnover_{side}"] = [sign * identity, None, -identity], sign * problem.current if trades else np.inf
        heights = [next(block for block in blocks if block is not None).shape[0] for blocks, _ in parts.values()]
        starts = np.cumsum([0, *heights]).tolist()
        return cls(
            problem,
            sparse.block_array(
                [[b if b is None else sparse.coo_array(b) for b in blocks] for blocks, _ in parts.values()],
                format="csr",
            ),
            np.concatenate(
                [np.broadcast_to(end, height) for (_, end), height in zip(parts.values(), heights, strict=True)]
            ),
            np.vstack([np.column_stack([limits.lower, limits.upper]), np.tile([0, np.inf], (2 * size, 1))]),
            dict(zip(parts, map(slice, starts, starts[1:]), strict=True)),
        )

    def project(self, point: Array, clock: Clock) -> Array | None:
        """The nearest weights that meet the limits, roughly. None if there seem to be none."""
        size, used = len(point), np.isfinite(self.ends)
        solver = osqp.OSQP()
        solver.setup(
            P=sparse.csc_matrix(sparse.diags(np.r_[np.ones(size), np.zeros(2 * size)])),
            q=np.r_[-point, np.zeros(2 * size)],
            A=sparse.csc_matrix(sparse.vstack([self.matrix[used], sparse.eye_array(3 * size)])),
            l=np.r_[np.full(used.sum(), -np.inf), self.bounds[:, 0]],
            u=np.r_[self.ends[used], self.bounds[:, 1]],
            eps_abs=1e-3 / size,
            eps_rel=0.0,
            max_iter=1000,
            adaptive_rho_interval=50,  # the default goes by the time taken, and so is not repeatable
            time_limit=max(clock.left, 1e-3),
            verbose=False,
        )
        solution = solver.solve(raise_error=False)
        return None if "infeasible" in solution.info.status or not np.isfinite(solution.x).all() else solution.x[:size]

    def maximize(self, gain: Array, equal_zero: sparse.csr_array, clock: Clock, reach: float) -> Array | None:
        """The best weights within +-`reach`, after costs, that `equal_zero` maps to zero."""
        size, used = len(gain), np.isfinite(self.ends)
        prices = np.r_[-gain, np.zeros(size), self.problem.costs]
        solution = optimize.linprog(
            prices / max(np.abs(prices).max(), 1e-300),
            A_ub=self.matrix[used],
            b_ub=self.ends[used],
            A_eq=sparse.hstack([equal_zero, sparse.csr_array((equal_zero.shape[0], 2 * size))]),
            b_eq=np.zeros(equal_zero.shape[0]),
            bounds=np.clip(self.bounds, -reach, reach),
            options={"time_limit": max(clock.left, 1e-3)},
        )
        return solution.x[:size] if solution.status == 0 else None

    def farkas(self, clock: Clock) -> dict[str, Any] | None:
        """A tangent certificate that no weights meet the limits, from the dual of their least breach."""
        used, elastic = np.isfinite(self.ends), np.arange(len(self.ends)) < self.blocks["gross_max"].start
        solution = optimize.linprog(
            np.r_[np.zeros(len(self.bounds)), 1.0],
            A_ub=sparse.hstack([self.matrix, sparse.csr_array(-1.0 * elastic[:, None])], format="csr")[used],
            b_ub=self.ends[used],
            bounds=np.vstack([self.bounds, [0, np.inf]]),
            options={"time_limit": max(clock.left, 1e-3), "primal_feasibility_tolerance": 1e-10},
        )
        if solution.status != 0 or solution.fun <= 0:
            return None
        duals, limits = np.zeros(len(self.ends)), self.problem.limits
        duals[used] = np.maximum(-solution.ineqlin.marginals, 0)

        def net(name: str) -> Array:
            return duals[self.blocks[f"{name}_max"]] - duals[self.blocks[f"{name}_min"]]

        rows = -net("rows") / limits.row_units
        certificate = {"kind": "tangent", "sum": -float(net("sum")[0]), "rows": rows.tolist()}
        certificate |= {name: net(name).tolist() for name in ("gross", "turnover") if net(name).any()}
        if "volatility" in self.blocks:
            certificate["volatility"] = float(duals[self.blocks["volatility"]][0] / limits.max_volatility)
        return certificate
