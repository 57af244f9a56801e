"""What the report of a job with a result shows, as its templates read it."""

from __future__ import annotations

from riskbudget.web.shared import charts
from riskbudget.web.shared.charts import Chart
from riskbudget.views.style import count, number
from riskbudget.views import summary
from riskbudget.views.aim import Aim
from riskbudget.views.budgets import Budgets
from riskbudget.views.holdings import Holdings
from riskbudget.views.limits import Limits
from riskbudget.views.solved import Figure, Solved
from riskbudget.web.report.ways_out import ways_out


class Report:
    def __init__(self, solved: Solved) -> None:
        self.solved = solved
        self.result = solved.result
        self.aim = Aim.of(solved)
        self.budgets = Budgets(solved, self.aim)
        self.holdings = Holdings(solved)
        self.limits = Limits(solved)
        self.ways_out = ways_out(solved, self.limits)

    @property
    def figures(self) -> list[Figure]:
        return summary.main_figures(self.solved)

    @property
    def concentration(self) -> list[Figure]:
        return summary.concentration(self.solved)

    @property
    def remark(self) -> str | None:
        """The solver's message, without what the top of the page says in plainer words."""
        result = self.result
        if result.outcome == "optimal":
            return None
        if result.message.startswith(("This is the closest", "This is the proportional")):
            return result.message.partition(". ")[2]
        if result.outcome != "infeasible" or result.conflict is None:
            return result.message
        # Where the budgets leave one portfolio, the message says which assets break the limit.
        reason = result.message.removeprefix("No portfolio exists: ")
        for advice in (*(remedy.message for remedy in result.conflict.remedies), "Relax or remove"):
            reason = reason.partition(f" {advice}")[0]
        return reason if reason.startswith("only one") else None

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
            charts.gap_chart(diagnostics.gap_history, diagnostics.seconds, self.aim.axis)
            if self.is_aim_sought
            else None
        )

    @property
    def objective_chart(self) -> Chart | None:
        return charts.objective_chart(self.result.diagnostics.chains, self.aim.axis) if self.is_aim_sought else None

    @property
    def violation_chart(self) -> Chart | None:
        return charts.violation_chart(self.result.diagnostics.chains)
