"""Each budget: what was asked, what it carries today and will carry, and what it costs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from riskbudget.schemas.result import BudgetResult
from riskbudget.text.units import FRACTION
from riskbudget.views.aim import Aim
from riskbudget.views.solved import Solved
from riskbudget.views.style import POINT, Style

MANY_BUDGETS = 30


@dataclass(frozen=True)
class BudgetRow:
    budget: BudgetResult
    size: int  # of its assets, which is 0 for a budget on factors
    weight: float
    share_today: float | None
    style: Style

    @property
    def asked(self) -> str:
        return self.style.wanted(self.budget)

    @property
    def achieved(self) -> str:
        """A share that is met exactly is written as it was asked, or 9.1% beside 9.091% would look like a miss."""
        budget, style = self.budget, self.style
        ends = {style.asked(end, FRACTION) for end in (budget.target, budget.min, budget.max) if end is not None}
        if budget.achieved is not None and (as_asked := style.asked(budget.achieved, FRACTION)) in ends:
            return as_asked
        return style.write(budget.achieved, FRACTION, places=1)


@dataclass(frozen=True)
class Budgets:
    solved: Solved
    aim: Aim

    @cached_property
    def in_given_order(self) -> list[BudgetRow]:
        solved, members = self.solved, self.solved.problem.budgets.members
        budgets, today = solved.result.budgets, solved.risky_today
        columns = zip(
            budgets,
            members.sum(axis=1).astype(int).tolist(),
            (members @ solved.weights).tolist(),
            today.budget_shares.tolist() if today else [None] * len(budgets),
            strict=True,
        )
        return [BudgetRow(*cells, solved.style) for cells in columns]

    @cached_property
    def rows(self) -> list[BudgetRow]:
        """The worst misses first; then in the order given or, if most will be folded away, the costliest first."""
        rows = list(self.in_given_order)
        if self.are_many:
            rows.sort(key=lambda row: -abs(row.budget.cost or 0.0))
        return sorted(rows, key=lambda row: -abs(row.budget.miss or 0.0))

    @property
    def are_many(self) -> bool:
        return len(self.solved.result.budgets) > MANY_BUDGETS

    @cached_property
    def have_costs(self) -> bool:
        return any(budget.cost for budget in self.solved.result.budgets)

    @property
    def costliest(self) -> str | None:
        """The largest cost, read aloud as an example for the rest."""
        budget = max(self.solved.result.budgets, key=lambda budget: abs(budget.cost or 0.0))
        if not budget.cost or abs(budget.achieved or 0.0) < 2 * POINT:  # a point is no small move for such a share
            return None
        direction, effect = "more" if budget.cost > 0 else "less", self.aim.effect(abs(budget.cost))
        if effect == "no change":
            return None
        return f"Give {budget.name} one point {direction} of the risk, and {self.aim.name} {effect}."
