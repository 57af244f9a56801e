"""What the report of a job with a result shows: its figures, tables and charts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.api.pages import charts, wording
from riskbudget.api.pages.charts import Chart, Scale
from riskbudget.api.pages.figures import Units, asked_percent, count, number, percent
from riskbudget.model.problem import Problem
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.result import BudgetResult, LimitResult, Result

HELD = 1e-7  # a smaller weight is what the solver leaves of zero
POINT = 0.01
MANY_BUDGETS = 30
MOST_GROUPS_NAMED = 3


@dataclass(frozen=True)
class AssetRow:
    name: str
    weight: float
    share: float | None
    groups: str


@dataclass(frozen=True)
class BudgetRow:
    budget: BudgetResult
    size: int
    weight: float
    asked: str
    cost: str

    @property
    def achieved(self) -> str:
        """A share that is met exactly is written as it was asked, or 9.1% beside 9.091% would look like a miss."""
        share = self.budget.achieved
        is_as_asked = share is not None and asked_percent(share) in self.asked.split()
        return asked_percent(share) if share is not None and is_as_asked else percent(share)


@dataclass(frozen=True)
class LimitRow:
    title: str
    asked: str
    value: str
    binding: bool
    is_bound: bool
    cost: str


@dataclass(frozen=True)
class Report:
    request: ProblemRequest
    problem: Problem
    result: Result
    units: Units

    @cached_property
    def measure(self) -> str:
        return wording.measure_name(self.request.risk_measure)

    @cached_property
    def has_returns(self) -> bool:
        return bool(self.problem.expected_returns.any())

    @property
    def score(self) -> str:
        """The objective, in words."""
        aversion = self.problem.risk_aversion
        risk = self.measure if aversion == 1 else f"{aversion:g} \N{MULTIPLICATION SIGN} {self.measure}"
        words = f"expected return less {risk}" if self.has_returns else f"minus the {risk}"
        return words + (", less trading costs" if self.problem.costs.any() else "")

    @property
    def figures(self) -> list[tuple[str, str, str]]:
        result, amount, period = self.result, self.units.amount, self.units.period
        shorts = sum(row.weight < 0 for row in self.held)
        figures = [("Expected return", amount(result.expected_return), period)] * self.has_returns
        figures.append(("Volatility", amount(result.volatility), period))
        if self.measure != "volatility":
            spec = self.request.risk_measure
            is_historical = spec.type == "semideviation" or spec.distribution == "historical"
            horizon = "a row of the history" if is_historical else period
            figures.append((f"Risk: {self.measure}", amount(result.risk), horizon))
        among = f"of {self.problem.size:,}" + (f", {shorts:,} of them short" if shorts else "")
        figures.append(("Assets held", f"{len(self.held):,}", among))
        if result.turnover is not None:
            figures.append(("Turnover", percent(result.turnover), "purchases plus sales"))
        if result.budgets:
            met = sum(not budget.miss for budget in result.budgets)
            figures.append(("Budgets met", f"{met:,}", f"of {len(result.budgets):,}"))
        if result.gap is not None and result.outcome == "feasible":
            figures.append(("Room to improve", percent(max(result.gap, wording.NO_GAP)), "at most"))
        return figures

    @cached_property
    def assets(self) -> list[AssetRow]:
        budgets, shares = self.problem.budgets, self.result.risk_shares or {}
        groups: list[list[str]] = [[] for _ in self.problem.assets]
        for k, i in zip(*budgets.members.nonzero(), strict=True):
            if budgets.names[k] != self.problem.assets[i]:
                groups[i].append(budgets.names[k])
        weights = self.result.weights or {}
        rows = zip(self.problem.assets, groups, strict=True)
        return [AssetRow(name, weights[name], shares.get(name), _some_of(names)) for name, names in rows if weights]

    @cached_property
    def held(self) -> list[AssetRow]:
        held = (row for row in self.assets if abs(row.weight) > HELD)
        return sorted(held, key=lambda row: (-round(abs(row.weight), 9), -(row.share or 0.0)))

    @property
    def not_held(self) -> list[str]:
        return [row.name for row in self.assets if abs(row.weight) <= HELD]

    @cached_property
    def asset_scale(self) -> Scale:
        return Scale.for_bars(value for row in self.held for value in (row.weight, row.share))

    @cached_property
    def budgets(self) -> list[BudgetRow]:
        """The worst misses first; then in the order given or, if most will be folded away, the costliest first."""
        members = self.problem.budgets.members
        sizes, weights = members.sum(axis=1), members @ np.array([row.weight for row in self.assets])
        rows = [
            BudgetRow(budget, int(size), float(weight), _asked_share(budget), self._cost(budget.cost))
            for budget, size, weight in zip(self.result.budgets, sizes, weights, strict=True)
        ]
        if self.has_many_budgets:
            rows.sort(key=lambda row: -abs(row.budget.cost or 0.0))
        return sorted(rows, key=lambda row: -abs(row.budget.miss or 0.0))

    @property
    def has_many_budgets(self) -> bool:
        return len(self.result.budgets) > MANY_BUDGETS

    @cached_property
    def budget_scale(self) -> Scale:
        return Scale.for_bars(v for b in self.result.budgets for v in (b.target, b.min, b.max, b.achieved))

    @property
    def has_costs(self) -> bool:
        return any(budget.cost is not None for budget in self.result.budgets)

    @property
    def costliest(self) -> str | None:
        """The largest cost, read aloud as an example for the rest."""
        budget = max(self.result.budgets, key=lambda budget: abs(budget.cost or 0.0))
        if not budget.cost or abs(budget.achieved or 0.0) < 2 * POINT:  # a point is no small move for such a share
            return None
        change, direction = self.units.change(abs(budget.cost) * POINT), "more" if budget.cost > 0 else "less"
        return f"Giving {budget.name} one point {direction} of the risk would change the score by about {change}."

    @cached_property
    def limits(self) -> list[LimitRow]:
        """Weight bounds last, the costliest first, and without those of assets that are simply not held."""
        shown = [limit for limit in self.result.limits if limit.asset is None or abs(limit.value) > HELD]
        shown.sort(key=lambda limit: (0, 0.0) if limit.asset is None else (1, -abs(limit.cost or 0.0)))
        return [self._limit_row(limit) for limit in shown]

    @property
    def conflict(self) -> list[tuple[str, str]]:
        return wording.conflict_lines(self.result, self.problem, self.units)

    @property
    def is_message_repeated(self) -> bool:
        """Whether the top of the page says what the solver's message does, in plainer words."""
        return self.result.outcome == "optimal" or bool(self.result.outcome == "infeasible" and self.conflict)

    @property
    def may_come_close(self) -> bool:
        """Whether it is worth asking for the closest portfolio, which gives way on budgets but never on limits."""
        conflict = self.result.conflict
        is_over_budgets = bool(conflict.budgets if conflict else self.problem.budgets.names)
        is_unmet = self.result.outcome in ("infeasible", "not_found")
        return is_unmet and is_over_budgets and self.request.on_infeasible != "closest"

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
    def gap_chart(self) -> Chart | None:
        return charts.gap_chart(self.result.diagnostics.gap_history, self.result.diagnostics.seconds, *self._axis)

    @property
    def objective_chart(self) -> Chart | None:
        return charts.objective_chart(self.result.diagnostics.chains, *self._axis)

    @property
    def violation_chart(self) -> Chart | None:
        return charts.violation_chart(self.result.diagnostics.chains)

    @property
    def _axis(self) -> tuple[float, str]:
        return (100.0, "%") if self.units.is_annual_fraction else (1.0, "")

    def _cost(self, per_unit: float | None) -> str:
        return self.units.change(None if per_unit is None else per_unit * POINT)

    def _limit_row(self, limit: LimitResult) -> LimitRow:
        title = limit.name if limit.kind == "linear" else wording.LIMIT_TITLES[limit.kind]
        write = wording.limit_writer(self.problem, limit.name if limit.kind == "linear" else limit.kind, self.units)
        return LimitRow(
            title=title if limit.asset is None else f"Weight of {limit.asset}",
            asked=wording.asked(limit.min, limit.max, write),
            value=percent(limit.value) if write is asked_percent else write(limit.value),
            binding=limit.binding,
            is_bound=limit.asset is not None,
            cost=self._cost(limit.cost if limit.binding else None),
        )


def _asked_share(budget: BudgetResult) -> str:
    return wording.asked(budget.min, budget.max) if budget.target is None else asked_percent(budget.target)


def _some_of(names: list[str]) -> str:
    rest = len(names) - MOST_GROUPS_NAMED
    return ", ".join(names[:MOST_GROUPS_NAMED]) + (f" and {rest} more" if rest > 0 else "")
