"""A portfolio that a stage has found, with what is known of its multipliers."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment
from riskbudget.solver.local.interior_point import LocalSolution


@dataclass(frozen=True)
class Candidate:
    figures: Assessment
    local: LocalSolution | None = None  # None for a portfolio from a formula
    budget_prices: Array | None = None  # for such a portfolio, if they are known

    @property
    def x(self) -> Array:
        return self.figures.weights
