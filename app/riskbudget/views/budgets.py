"""Each budget: what was asked, what it carries today and will carry, and what it costs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from riskbudget.schemas.result import BudgetResult
from riskbudget.web.shared import outcomes as wording
from riskbudget.web.shared.charts import Scale
from riskbudget.views.style import POINT, asked_percent, percent
from riskbudget.views.aim import Aim
from riskbudget.views.solved import Solved

MANY_BUDGETS = 30


@dataclass(frozen=True)
class BudgetRow:
    budget: BudgetResult
    size: int  # of its assets, which is 0 for a budget on factors
    weight: float
    share_today: float | None

    @property
    def asked(self) -> str:
        budget = self.budget
        return wording.asked(budget.min, budget.max) if budget.target is None else asked_percent(budget.target)

    @property
    def achieved(self) -> str:
        """A share that is met exactly is written as it was asked, or 9.1% beside 9.091% would look like a miss."""
        share = self.budget.achieved
        is_as_asked = share is not None and asked_percent(share) in self.asked.split()
        return asked_percent(share) if share is not None and is_as_asked else percent(share)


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
        return [BudgetRow(*cells) for cells in columns]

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
    def scale(self) -> Scale:
        ends = ((r.budget.target, r.budget.min, r.budget.max, r.budget.achieved, r.share_today) for r in self.rows)
        return Scale.for_bars(share for shares in ends for share in shares)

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
