"""Where a search stands: the best portfolio, the best bound, and the gap between them."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment
from riskbudget.model.certificates import Certificate
from riskbudget.model.covariance import volatility as volatility_of
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.starts import first_guess
from riskbudget.solver.sdp.iterates import Units
from riskbudget.solver.special.unbounded import Ray
from riskbudget.solver.state.journal import Journal

logger = logging.getLogger(__name__)

_CLOSED = 0.9  # of the gap tolerance: leaves room for a later incumbent with a smaller scale
# In the objective's scale:
_BETTER = 1e-10  # a smaller gain is rounding
_TIE = 1e-9
_DISPROVED = 1e-6  # a portfolio that meets the limits only within their tolerance can pass a bound, but by less


@dataclass(frozen=True)
class Proof:
    """A bound that the verifier has granted. Minus infinity means that no portfolio exists."""

    bound: float
    certificate: Certificate


class Standing:
    def __init__(self, problem: Problem, journal: Journal) -> None:
        self.problem = problem
        self.best: Candidate | None = None
        self.degenerate: Assessment | None = None  # the best portfolio that has no positive risk
        self.ray: Ray | None = None
        self.proof: Proof | None = None
        self.disproved: list[float] = []  # bounds that a portfolio has passed
        self.cutoff = -np.inf  # in a search for one case of a larger problem: a bound this low is enough
        self._journal = journal
        self._degenerate_is_best = False
        self._units: Units | None = None

    @property
    def leader(self) -> Assessment | None:
        """What a bound has to come down to. A degenerate portfolio wins a tie, since others only approach it."""
        if self.best is None:
            return self.degenerate
        best = self.best.figures
        if self.degenerate and self.degenerate.objective >= best.objective - _TIE * self.units.objective:
            return self.degenerate
        return best

    @property
    def objective(self) -> float | None:
        return None if self.best is None else self.best.figures.objective

    @property
    def bound(self) -> float:
        return np.inf if self.proof is None else self.proof.bound

    @property
    def gap(self) -> float:
        leader = self.leader
        return np.inf if leader is None else (self.bound - leader.objective) / self._scale(leader)

    @property
    def target(self) -> float:
        """A bound this low closes the gap."""
        if (leader := self.leader) is None:
            return self.cutoff
        return max(leader.objective + _CLOSED * self.problem.settings.gap_tolerance * self._scale(leader), self.cutoff)

    @property
    def is_infeasible(self) -> bool:
        return self.bound == -np.inf

    @property
    def is_settled(self) -> bool:
        if self.bound <= self.cutoff or self.ray is not None or self._degenerate_is_best:
            return True
        return self.gap <= self.problem.settings.gap_tolerance

    @property
    def units(self) -> Units:
        """Those of the best portfolio, or else of a guess."""
        if self._units is None:
            self._units = _units_at(self.problem, first_guess(self.problem))
        return self._units

    def take_units_from(self, x: Array) -> None:
        self._units = _units_at(self.problem, x)

    def offer(self, candidate: Candidate) -> None:
        figures = candidate.figures
        if figures.breaches or not np.isfinite(figures.objective):
            return
        if figures.is_degenerate:
            self.offer_degenerate(figures)
        elif self.best is None or figures.objective > self.best.figures.objective + _BETTER * figures.scale:
            self.best = candidate
            if figures.has_risk:
                self.take_units_from(candidate.x)
            self._changed()

    def offer_degenerate(self, figures: Assessment) -> None:
        if self.degenerate is None or figures.objective > self.degenerate.objective:
            self.degenerate = figures

    def settle_degenerate(self, figures: Assessment) -> None:
        """For when it is known that no portfolio with a positive risk can be the answer."""
        self.degenerate = figures
        self._degenerate_is_best = True

    def offer_proof(self, proof: Proof) -> None:
        if proof.bound < self.bound:
            self.proof = proof
            if self.is_infeasible:  # budgets that no portfolio meets are a deeper fault than having no risk
                self.degenerate = None
            self._changed()

    def offer_ray(self, ray: Ray | None) -> None:
        self.ray = self.ray or ray

    def _scale(self, leader: Assessment) -> float:
        return max(leader.scale, self.units.objective) if leader.is_degenerate else leader.scale

    def _changed(self) -> None:
        best = None if self.best is None else self.best.figures
        if best is not None and self.bound < best.objective - _DISPROVED * best.scale:
            logger.error("the bound %r passed the verifier, but a portfolio reaches %r", self.bound, best.objective)
            self.disproved.append(self.bound)
            self.proof = None
        bound = self.bound if np.isfinite(self.bound) else None
        gap = None if best is None or bound is None else max(bound - best.objective, 0.0) / best.scale
        self._journal.note(self.objective, bound, gap)


def _units_at(problem: Problem, x: Array) -> Units:
    active = problem.active(x)
    least = max(1e-8 * float(np.sqrt(problem.covariance.diagonal.max())), 1e-50)
    volatility = max(volatility_of(problem.covariance, active), least)
    return Units(problem.objective.typical_size(problem, active, volatility), volatility)
