"""Shrinks an infeasible problem to a smallest set of budgets and limits that conflict.

Members are dropped, in large chunks and then singly, as long as the rest can still be proven infeasible. That leaves a
set from which nothing can go. A smaller one must hold a member broken by each portfolio met on the way, so the few
smaller sets that do are tried as well.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain, combinations, islice
from typing import Any

from riskbudget.model.assessment import assess
from riskbudget.solver.feasibility import least_volatility, seek_any, try_linear_proofs
from riskbudget.solver.search import Search, checked
from riskbudget.solver.starts import antithetic_starts
from riskbudget.solver.theorems import has_unique_portfolio, settle_signs, settle_unique

_MOST_TRIALS = 80
_MOST_SUBSETS = 20_000
_NODES_A_TRIAL = 12
_MOST_BUDGETS = 60  # with more, trials are slow, and the set stays too long to read
_MOST_SECONDS = 5.0  # the answer is known by now, and only its explanation is at stake

Member = tuple[str, str]  # "budget" or "limit", and the name


@dataclass(frozen=True)
class Conflict:
    budgets: list[str]
    limits: list[str]
    minimal: bool
    certificate: dict[str, Any]  # for the problem with only these


def _names(members: list[Member], kind: str) -> list[str]:
    return [name for of, name in members if of == kind]


class _Shrinker:
    def __init__(self, search: Search) -> None:
        assert search.certificate is not None
        self.problem, self.certificate = search.problem, search.certificate()
        self.clock, self.trials = search.clock.within(_MOST_SECONDS), 0
        self.everything = [("budget", name) for name in self.problem.budgets.names]
        self.everything += [("limit", name) for name in self.problem.limits.names]
        self.members = self.everything
        self.broken: list[set[Member]] = []  # by each portfolio found

    def can_be_met(self, members: list[Member]) -> bool:
        return any(broken.isdisjoint(members) for broken in self.broken)

    @property
    def spent(self) -> bool:
        return self.trials >= _MOST_TRIALS or self.clock.expired()

    def adopt_if_infeasible(self, members: list[Member]) -> bool:
        if self.spent or self.can_be_met(members):
            return False
        self.trials += 1
        part = self.problem.only(_names(members, "budget"), _names(members, "limit"))
        if self.certificate["kind"] in ("unique", "signs") and checked(part, self.certificate) == -float("inf"):
            self.members = members
            return True
        if len(part.budgets) > _MOST_BUDGETS:
            return False
        trial = Search(least_volatility(part), self.clock.left / 2, on_progress=lambda _: self.clock.tick())
        _decide(trial)
        if trial.best:
            figures = assess(self.problem, trial.best.x, trial.best.figures.scenario_weights)
            self.broken.append(
                {("budget", b.name) for b in figures.budget_breaches}
                | {("limit", b.name) for b in figures.limit_breaches}
            )
        elif trial.bound == -float("inf") and trial.certificate:
            self.members, self.certificate = members, trial.certificate()
            return True
        return False

    def drop_unused(self) -> None:
        """Tries at once without the budgets that the certificate gives no weight."""
        if weights := self.certificate.get("budgets"):
            unused = {
                ("budget", name) for name, weight in zip(self.problem.budgets.names, weights, strict=True) if not weight
            }
            self.adopt_if_infeasible([member for member in self.members if member not in unused])

    def drop_chunks(self, kind: str) -> None:
        size = len(_names(self.members, kind))
        while size and not self.spent:
            candidates = [member for member in self.members if member[0] == kind]
            for start in range(0, len(candidates) * (not self.spent), size):
                chunk = set(candidates[start : start + size])
                self.adopt_if_infeasible([member for member in self.members if member not in chunk])
            size = 0 if size == 1 else (size + 1) // 2

    def try_smaller(self) -> None:
        subsets = chain.from_iterable(combinations(self.everything, size) for size in range(1, len(self.members)))
        for subset in islice(subsets, _MOST_SUBSETS):
            if self.spent or self.adopt_if_infeasible(list(subset)):
                return


def _decide(trial: Search) -> None:
    """A short search for either a portfolio or a proof."""
    if has_unique_portfolio(trial.problem):
        settle_unique(trial)
    settle_signs(trial)
    if trial.best is None and not trial.over:
        try_linear_proofs(trial)
    for start in (trial.centre, *antithetic_starts(trial.problem, 2, trial.rng)):
        if trial.best is None and not trial.over:
            trial.polish(start)
    if trial.best is None:
        seek_any(trial, None, _NODES_A_TRIAL)


def smallest_conflict(search: Search) -> Conflict:
    with search.stage("conflict"):
        shrinker = _Shrinker(search)
        shrinker.drop_unused()
        shrinker.drop_chunks("limit")
        if len(_names(shrinker.members, "budget")) <= _MOST_BUDGETS:
            shrinker.drop_chunks("budget")
            shrinker.drop_chunks("limit")
            shrinker.try_smaller()
        members = shrinker.members
        minimal = len(members) == 1 or all(
            shrinker.can_be_met(members[:k] + members[k + 1 :]) for k in range(len(members))
        )
    return Conflict(_names(members, "budget"), _names(members, "limit"), minimal, shrinker.certificate)
