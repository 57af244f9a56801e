"""The objective as a manager names it: where the solver raises minus the volatility, a manager lowers volatility."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from riskbudget.model.objectives.diversification import Diversification
from riskbudget.model.objectives.utility import Utility
from riskbudget.text.units import COST, FRACTIONS, RETURN
from riskbudget.views.solved import Solved
from riskbudget.views.style import NOTHING, POINT, Style, few_digits

_NO_CHANGE = 5e-8  # of a fraction: half a thousandth of a basis point


@dataclass(frozen=True)
class Aim:
    name: str
    meaning: str | None  # if the name does not say it all
    per_objective: float  # the named figure, for each unit of the objective
    style: Style
    is_evenness: bool = False

    @classmethod
    def of(cls, solved: Solved) -> Aim:
        return _AIMS[type(solved.problem.objective)](solved)

    @property
    def is_lower_better(self) -> bool:
        return self.per_objective < 0

    def amount(self, objective: float | None) -> str:
        return self.style.write(None if objective is None else objective * self.per_objective, RETURN)

    def effect(self, cost: float | None) -> str:
        """What a rise of one point does, in a budget or limit of this cost: "falls by 3.21 bp"."""
        if cost is None:
            return NOTHING
        change = cost * POINT * self.per_objective
        if change == 0 or (self.style.are_fractions and abs(change) < _NO_CHANGE):
            return "no change"
        size = f"{few_digits(100 * abs(change))} pts" if self.is_evenness else self.style.write(abs(change), COST)
        return f"{'rises' if change > 0 else 'falls'} by {size}"


def _evenness(solved: Solved) -> Aim:
    meaning = "how equally the assets share the risk, where 100% is risk parity"
    return Aim("evenness", meaning, 1.0, Style(FRACTIONS), is_evenness=True)


def _utility(solved: Solved) -> Aim:
    problem, measure, style = solved.problem, solved.measure, solved.style
    aversion, has_costs = problem.utility.risk_aversion, problem.objective.costs
    risk = measure if aversion == 1 else f"{aversion:g} \N{MULTIPLICATION SIGN} {measure}"
    if not solved.has_returns and not problem.cash_return:
        if has_costs:
            return Aim("risk with costs", f"{risk} plus trading costs", -1.0, style)
        if solved.request.target_volatility is not None:
            meaning = f"the {measure} before the weights are scaled back to the target"
            return Aim(f"{measure} at this exposure", meaning, -1 / aversion, style)
        return Aim(measure, None, -1 / aversion, style)
    gain = "expected return" if problem.benchmark is None else "active return"
    charges = [risk] * (aversion > 0) + ["trading costs"] * bool(has_costs)
    if not charges:
        return Aim(gain, None, 1.0, style)
    return Aim("risk-adjusted return", f"{gain} less {' and '.join(charges)}", 1.0, style)


_AIMS: dict[type, Callable[[Solved], Aim]] = {Utility: _utility, Diversification: _evenness}
