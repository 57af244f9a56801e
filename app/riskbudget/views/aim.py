"""The objective as a manager names it: where the solver raises minus the volatility, a manager lowers volatility."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget.web.shared.charts import Axis
from riskbudget.views.style import FRACTIONS, NOTHING, POINT, Units, few_digits
from riskbudget.views.solved import Solved

_NO_CHANGE = 5e-8  # of a fraction: half a thousandth of a basis point


@dataclass(frozen=True)
class Aim:
    name: str
    meaning: str | None  # if the name does not say it all
    per_objective: float  # the named figure, for each unit of the objective
    units: Units
    is_evenness: bool = False

    @classmethod
    def of(cls, solved: Solved) -> Aim:
        problem, measure, units = solved.problem, solved.measure, solved.units
        if solved.request.objective == "diversification":
            meaning = "how equally the assets share the risk, where 100% is risk parity"
            return cls("evenness", meaning, 1.0, Units(FRACTIONS), is_evenness=True)
        aversion, has_costs = problem.utility.risk_aversion, problem.objective.costs
        risk = measure if aversion == 1 else f"{aversion:g} \N{MULTIPLICATION SIGN} {measure}"
        if not solved.has_returns and not problem.cash_return:
            if has_costs:
                return cls("risk with costs", f"{risk} plus trading costs", -1.0, units)
            if solved.request.target_volatility is not None:
                meaning = f"the {measure} before the weights are scaled back to the target"
                return cls(f"{measure} at this exposure", meaning, -1 / aversion, units)
            return cls(measure, None, -1 / aversion, units)
        gain = "expected return" if problem.benchmark is None else "active return"
        charges = [risk] * (aversion > 0) + ["trading costs"] * bool(has_costs)
        if not charges:
            return cls(gain, None, 1.0, units)
        return cls("risk-adjusted return", f"{gain} less {' and '.join(charges)}", 1.0, units)

    @property
    def is_lower_better(self) -> bool:
        return self.per_objective < 0

    def amount(self, objective: float | None) -> str:
        return self.units.amount(None if objective is None else objective * self.per_objective)

    def effect(self, cost: float | None) -> str:
        """What a rise of one point does, in a budget or limit of this cost: "falls by 3.21 bp"."""
        if cost is None:
            return NOTHING
        change = cost * POINT * self.per_objective
        if change == 0 or (self.units.are_fractions and abs(change) < _NO_CHANGE):
            return "no change"
        size = f"{few_digits(100 * abs(change))} pts" if self.is_evenness else self.units.small_amount(abs(change))
        return f"{'rises' if change > 0 else 'falls'} by {size}"

    @property
    def axis(self) -> Axis:
        scale, unit = (100.0, "%") if self.units.are_fractions else (1.0, "")

        def place(objective: float) -> float:
            value = scale * self.per_objective * objective
            return max(value, 0.0) if self.is_lower_better else value  # an early bound may lie below zero risk

        return Axis(place, unit)
