"""A problem with its smooth costs and convex limits replaced by tangents.

A convex function lies above each of its tangents. So the new problem has every portfolio that the old one has, and
values none lower: its bounds hold for the old one. A local optimum stays stationary under the tangents taken there,
with the same multipliers, so where the problem is convex nothing is lost. Elsewhere more tangents of the limits close
in on them, as in Kelley, "The cutting-plane method for solving convex programs" (1960).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.certificates import Certificate, Linearisation, TangentPoint
from riskbudget.model.costs.base import SmoothCost
from riskbudget.model.limits.convex import ConvexLimit
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.shadow_prices import row_multipliers, shadow_prices

_BROKEN = 1e-6  # in the limit's unit: a smaller excess is not worth another round


@dataclass(frozen=True)
class Tangents:
    original: Problem
    point: Array  # where the costs' are taken
    cuts: tuple[tuple[ConvexLimit, Array], ...] = ()  # the limits', each with its own point

    @classmethod
    def at(cls, problem: Problem, x: Array) -> Tangents:
        return cls(problem, x).moved_to(x)

    def moved_to(self, x: Array) -> Tangents:
        """The limits keep their earlier tangents too."""
        return Tangents(self.original, x, self._cuts_at(x, -np.inf) + self.cuts)

    def cutting_off(self, x: Array) -> Tangents:
        return replace(self, cuts=self.cuts + self._cuts_at(x, _BROKEN))

    def _cuts_at(self, x: Array, least_excess: float) -> tuple[tuple[ConvexLimit, Array], ...]:
        limits = self.original.limits.of_type(ConvexLimit)
        return tuple((limit, x) for limit in limits if limit.excess(x) > least_excess and limit.gradient(x).any())

    @cached_property
    def problem(self) -> Problem:
        """A limit's tangent at `point` keeps its name, and so takes over its price."""
        original = self.original
        if not original.is_curved:
            return original
        costs = tuple(
            cost.tangent(self.point, original.current) if isinstance(cost, SmoothCost) else cost
            for cost in original.objective.costs
        )
        rows = [
            limit.tangent(x, limit.name if x is self.point else f"tangent {k} of {limit.name}")
            for k, (limit, x) in enumerate(self.cuts)
        ]
        others = original.limits.without(*(limit.name for limit in original.limits.of_type(ConvexLimit)))
        return replace(original, objective=replace(original.objective, costs=costs), limits=others.plus(*rows))

    def carried_over(self, optimum: Candidate) -> Candidate:
        """The original's local optimum at `point`, as one of the new problem."""
        if not self.original.is_curved:
            return optimum
        figures = assess(self.problem, optimum.x, optimum.figures.scenario_weights)
        if (local := optimum.local) is None:
            return Candidate(figures)
        prices = shadow_prices(Program(self.original), local)
        return Candidate(figures, replace(local, multipliers=row_multipliers(Program(self.problem), prices)))

    def certificate(self, proof: Certificate | None) -> Certificate | None:
        """For the original, from one for the new problem."""
        if proof is None or not (self.cuts or self.original.smooth_costs):
            return proof
        costs_at = self.point if self.original.smooth_costs else None
        limits = tuple(TangentPoint(limit=limit.name, point=x) for limit, x in self.cuts)
        return replace(proof, linearised=Linearisation(costs_at=costs_at, limits=limits))
