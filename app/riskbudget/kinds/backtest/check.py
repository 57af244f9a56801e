"""What a backtest must pass before it is accepted, and how much room and time it will take."""

from __future__ import annotations

from riskbudget.backtesting.cautions import cautions
from riskbudget.backtesting.plan import Plan
from riskbudget.kinds.kind import Checked
from riskbudget.schemas import sizes
from riskbudget.schemas.backtests import BacktestRequest
from riskbudget.settings import Settings

# As stored, compressed.
_BYTES_A_NUMBER = 12
_BYTES_A_DATE = 1000  # its message and warnings
_SERIES = 5
_SECONDS_TO_ESTIMATE = 5  # on each date, beside the solver's own time


def check(request: BacktestRequest, settings: Settings) -> Checked:
    sizes.check_problem_size(request, settings)
    if request.factor_returns is not None:
        factors = len(request.factor_returns.factors)
        sizes.check_limit(factors, "the number of factors", "/factor_returns/factors", settings, "max_factors")
    plan = Plan(request)
    plan.check()
    time_limit = len(plan) * seconds_a_date(request)
    return Checked(request.solver, _stored_bytes(plan), cautions(plan), time_limit)


def seconds_a_date(request: BacktestRequest) -> float:
    return request.solver.time_limit + _SECONDS_TO_ESTIMATE


def _stored_bytes(plan: Plan) -> int:
    """Each date is stored twice: as a part, and in the result."""
    budgets = plan.universe.size if plan.request.budgets == "equal" else len(plan.request.budgets)
    a_date = _BYTES_A_DATE + _BYTES_A_NUMBER * (plan.universe.size + 3 * budgets)
    return 2 * len(plan) * a_date + _BYTES_A_NUMBER * _SERIES * len(plan.dates)
