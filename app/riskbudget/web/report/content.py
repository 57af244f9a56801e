"""What the report of a job with a result shows, as its templates read it."""

from __future__ import annotations

from riskbudget.schemas.messages import message_of
from riskbudget.views import summary
from riskbudget.views.aim import Aim
from riskbudget.views.budgets import Budgets
from riskbudget.views.holdings import Holdings, factor_rows
from riskbudget.views.limits import Limits
from riskbudget.views.solved import Solved
from riskbudget.views.style import count, number
from riskbudget.views.summary import Figure
from riskbudget.web.report.ways_out import ways_out
from riskbudget.web.shared import charts
from riskbudget.web.shared.charts import Axis, Chart, Scale


class Report:
    def __init__(self, solved: Solved) -> None:
        self.solved = solved
        self.result = solved.result
        self.aim = Aim.of(solved)
        self.budgets = Budgets(solved, self.aim)
        self.holdings = Holdings(solved)
        self.factors = factor_rows(solved)
        self.limits = Limits(solved)
        self.ways_out = ways_out(solved, self.limits)

    @property
    def figures(self) -> list[Figure]:
        return [*summary.main_figures(self.solved), *summary.standing(self.solved)]

    @property
    def concentration(self) -> list[Figure]:
        return summary.concentration(self.solved)

    @property
    def remark(self) -> str | None:
        """The solver's message, without what the top of the page says in plainer words."""
        message = message_of(self.result.structured_message)
        if self.result.outcome == "optimal" or message.code == "conflict":
            return None
        # Where the budgets leave one portfolio, the cause says which assets break the limit.
        news = {"budgets_missed": "miss", "parity_breaks_limits": "cause"}
        return message.section(news[message.code]) if message.code in news else message

    @property
    def budget_scale(self) -> Scale:
        rows = self.budgets.rows
        ends = ((r.budget.target, r.budget.min, r.budget.max, r.budget.achieved, r.share_today) for r in rows)
        return Scale.for_bars(share for shares in ends for share in shares)

    @property
    def weight_scale(self) -> Scale:
        rows = self.holdings.listed
        return Scale.for_bars(value for row in rows for value in (row.weight, row.share, row.weight_today))

    @property
    def factor_scale(self) -> Scale:
        return Scale.for_bars(share for row in self.factors for share in (row.share, row.share_today))

    @property
    def _axis(self) -> Axis:
        aim = self.aim
        scale, unit = (100.0, "%") if aim.style.are_fractions else (1.0, "")

        def place(objective: float) -> float:
            value = scale * aim.per_objective * objective
            return max(value, 0.0) if aim.is_lower_better else value  # an early bound may lie below zero risk

        return Axis(place, unit)

    @property
    def effort(self) -> str:
        diagnostics = self.result.diagnostics
        parts = [
            (len(diagnostics.chains), "chain"),
            (diagnostics.polishes, "local solve"),
            (diagnostics.nodes, "bound"),
        ]
        return ", ".join([f"{number(diagnostics.seconds, 2)} seconds", *(count(*part) for part in parts if part[0])])

    @property
    def is_aim_sought(self) -> bool:
        """The search for a closest portfolio pursues the budgets, not the aim."""
        return self.result.outcome != "approximate"

    @property
    def gap_chart(self) -> Chart | None:
        diagnostics = self.result.diagnostics
        return (
            charts.gap_chart(diagnostics.gap_history, diagnostics.seconds, self._axis) if self.is_aim_sought else None
        )

    @property
    def objective_chart(self) -> Chart | None:
        return charts.objective_chart(self.result.diagnostics.chains, self._axis) if self.is_aim_sought else None

    @property
    def violation_chart(self) -> Chart | None:
        return charts.violation_chart(self.result.diagnostics.chains)
