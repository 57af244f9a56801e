"""Shrinks an infeasible problem to a smallest set of budgets and limits that conflict.

Members are dropped, in large chunks and then singly, as long as the rest can still be proven infeasible: the deletion
filter of Chinneck and Dravnieks (1991). That leaves a set from which nothing can go. A smaller one must hold a member
broken by each portfolio met on the way, so the few smaller sets that do are tried as well.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain, combinations, islice
from typing import Literal, NamedTuple

import numpy as np

from riskbudget.model.assessment import assess
from riskbudget.model.certificates import (
    Certificate,
    EntropyCertificate,
    SharesCertificate,
    SignsCertificate,
    UniqueCertificate,
    to_json,
)
from riskbudget.model.objectives.diversification import Diversification
from riskbudget.solver.branching.node_solver import CAUTION
from riskbudget.solver.local.starts import antithetic_starts
from riskbudget.solver.positions.tree import choose_positions
from riskbudget.solver.special.even_shares import even_shares
from riskbudget.solver.stages.feasibility import least_volatility, seek_any, try_linear_proofs
from riskbudget.solver.stages.heuristics import meet_budgets_first
from riskbudget.solver.stages.screening import screen_shares
from riskbudget.solver.stages.theorems import settle_signs, settle_unique
from riskbudget.solver.state.search import Search
from riskbudget.verify import ProofChecker

_MOST_TRIALS = 80
_MOST_SUBSETS = 20_000
_NODES_A_TRIAL = 12
_RANDOM_STARTS = 2
_MOST_BUDGETS = 60  # with more, trials are slow, and the set stays too long to read
_MOST_SECONDS = 5.0  # the answer is known by now, and only its explanation is at stake

Kind = Literal["budget", "limit"]


class Member(NamedTuple):
    kind: Kind
    name: str


@dataclass(frozen=True)
class Conflict:
    budgets: list[str]
    limits: list[str]
    minimal: bool
    certificate: Certificate  # for the problem with only these


def smallest_conflict(search: Search, may_search: bool = True) -> Conflict:
    """Unless it `may_search`, only the limits that the certificate does not need are dropped."""
    with search.journal.stage("conflict"):
        shrinker = _Shrinker(search, may_search)
        if may_search:
            shrinker.drop_budgets()
            shrinker.drop_unused()
        shrinker.drop_chunks("limit")
        if may_search and len(_names(shrinker.members, "budget")) <= _MOST_BUDGETS:
            shrinker.drop_chunks("budget")
            shrinker.drop_chunks("limit")
            shrinker.try_smaller()
    members = shrinker.members
    return Conflict(_names(members, "budget"), _names(members, "limit"), shrinker.is_minimal, shrinker.certificate)


def _names(members: list[Member], kind: Kind) -> list[str]:
    return [member.name for member in members if member.kind == kind]


class _Shrinker:
    def __init__(self, search: Search, may_search: bool) -> None:
        assert search.standing.proof is not None
        self.may_search = may_search
        self.problem = search.problem
        self.journal = search.journal
        self.certificate = search.standing.proof.certificate
        self.clock = search.clock.within(_MOST_SECONDS)
        self.trials = 0
        self.everything = [Member("budget", name) for name in self.problem.budgets.names]
        self.everything += [Member("limit", name) for name in self.problem.limits.names]
        self.members = self.everything
        self.broken: list[set[Member]] = []  # by each portfolio found

    @property
    def is_spent(self) -> bool:
        return self.trials >= _MOST_TRIALS or self.clock.expired()

    @property
    def is_minimal(self) -> bool:
        members = self.members
        return len(members) == 1 or all(self.can_be_met(members[:k] + members[k + 1 :]) for k in range(len(members)))

    def can_be_met(self, members: list[Member]) -> bool:
        return any(broken.isdisjoint(members) for broken in self.broken)

    def adopt_if_infeasible(self, members: list[Member]) -> bool:
        if self.is_spent or self.can_be_met(members):
            return False
        self.trials += 1
        part = self.problem.only(_names(members, "budget"), _names(members, "limit"))
        # These two number no limits, so they may hold for fewer as they stand.
        may_carry_over = isinstance(self.certificate, UniqueCertificate | SignsCertificate)
        if may_carry_over and ProofChecker(part, CAUTION).bound(to_json(self.certificate)) == -np.inf:
            self.members = members
            return True
        if len(part.budgets) > _MOST_BUDGETS or not self.may_search:
            return False
        if isinstance(part.objective, Diversification):
            entropy = EntropyCertificate(budgets=even_shares(part, self.clock).multipliers)
            if ProofChecker(part, CAUTION).bound(to_json(entropy)) == -np.inf:
                self.members, self.certificate = members, entropy
                return True
        trial = Search(least_volatility(part), self.journal.for_side_search(self.clock.within(self.clock.left / 2)))
        # Under kinks a search takes seconds, which a conflict among the shares alone does not need.
        is_linear = isinstance(self.certificate, SharesCertificate) and part.measure.kinked is not None
        (screen_shares if is_linear else _decide)(trial)
        if (best := trial.standing.best) is not None:
            figures = assess(self.problem, best.x, best.figures.scenario_weights)
            self.broken.append(
                {Member("budget", breach.name) for breach in figures.budget_breaches}
                | {Member("limit", breach.name) for breach in figures.limit_breaches}
            )
        elif trial.standing.is_infeasible and trial.standing.proof is not None:
            self.members, self.certificate = members, trial.standing.proof.certificate
            return True
        return False

    def drop_budgets(self) -> None:
        """Limits that conflict among themselves come first: no change to the budgets would help."""
        limits = [member for member in self.members if member.kind == "limit"]
        if len(limits) < len(self.members) and not isinstance(self.certificate, SharesCertificate):
            part = self.problem.only((), _names(limits, "limit"))
            trial = Search(least_volatility(part), self.journal.for_side_search(self.clock))
            try_linear_proofs(trial)
            if trial.standing.is_infeasible and trial.standing.proof is not None:
                self.members, self.certificate = limits, trial.standing.proof.certificate

    def drop_unused(self) -> None:
        """Tries at once without the budgets that the certificate gives no weight."""
        if isinstance(self.certificate, SharesCertificate):
            names = self.problem.budgets.names
            unused = {Member("budget", names[k]) for k in np.flatnonzero(self.certificate.budgets == 0)}
            self.adopt_if_infeasible([member for member in self.members if member not in unused])

    def drop_chunks(self, kind: Kind) -> None:
        size = len(_names(self.members, kind))
        while size and not self.is_spent:
            candidates = [member for member in self.members if member.kind == kind]
            for start in range(0, len(candidates), size):
                chunk = set(candidates[start : start + size])
                self.adopt_if_infeasible([member for member in self.members if member not in chunk])
            size = 0 if size == 1 else (size + 1) // 2

    def try_smaller(self) -> None:
        subsets = chain.from_iterable(combinations(self.everything, size) for size in range(1, len(self.members)))
        for subset in islice(subsets, _MOST_SUBSETS):
            if self.is_spent or self.adopt_if_infeasible(list(subset)):
                return


def _decide(trial: Search) -> None:
    """A short search for either a portfolio or a proof."""
    standing = trial.standing
    if trial.problem.limits.on_positions:
        choose_positions(trial, _decide, until_found=True)
        return
    settle_unique(trial)
    settle_signs(trial)
    if standing.best is None and not trial.is_over:
        try_linear_proofs(trial)
    for start in (trial.centre, *antithetic_starts(trial.problem, _RANDOM_STARTS, trial.rng)):
        if standing.best is None and not trial.is_over:
            trial.polish(start)
    if standing.best is None and not trial.is_over and trial.space.has_riskless_point:
        meet_budgets_first(trial)  # the least volatility is none at all, which no polish can share out
    if standing.best is None:
        seek_any(trial, None, _NODES_A_TRIAL)
