"""What a solve returns. Unknown fields are ignored, so that an old client reads a newer server's result."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, Field

from riskbudget.model.outcome import Outcome, StopReason

LimitKind = Literal["min_weight", "max_weight", "linear", "min_return", "max_volatility", "max_gross", "max_turnover"]


class BudgetResult(BaseModel):
    """A budget beside the share of risk that the portfolio gives it."""

    name: str
    target: float | None = None
    min: float | None = None
    max: float | None = None
    achieved: float | None = None
    miss: float | None = Field(None, description="Achieved share less the nearest allowed one; 0 when met.")
    binding: bool | None = None
    cost: float | None = Field(
        None,
        description="Change in the objective per unit rise in the target, or in the end of the range that binds. "
        "Within a partition the other targets give way in proportion.",
    )


class LimitResult(BaseModel):
    """A limit on the weights beside its value. Weight bounds are listed only where they bind."""

    name: str
    kind: LimitKind = Field(
        description="The form of the limit; `name` says which it is. Bounds on active weights are `min_weight` and "
        "`max_weight`, the net exposure is `linear`, and tracking error and a target are `max_volatility`."
    )
    asset: str | None = None
    min: float | None = None
    max: float | None = None
    value: float
    binding: bool
    cost: float | None = Field(None, description="Change in the objective per unit rise in the end that binds.")


class Remedy(BaseModel):
    """One change to the request that is enough for a portfolio to exist."""

    field: str = Field(description="Its dotted path, as in `constraints.max_volatility` or `constraints.linear.0.max`.")
    value: float = Field(description="What to set it to.")
    message: str = Field(description="The same, as a sentence.")


class Conflict(BaseModel):
    """Budgets and limits that no portfolio meets together."""

    budgets: list[str]
    limits: list[str]
    minimal: bool = Field(description="True if a portfolio was found for the set with any one member left out.")
    remedies: list[Remedy] = Field([], description="For an infeasible result: how far one limit must move.")


class ChainReport(BaseModel):
    """One AL-MCMC chain, or one random start of `multistart`."""

    acceptance_rate: float | None = None
    violation: float | None = Field(None, description="Largest miss of a budget or limit before the polish.")
    objective: float | None = Field(
        None, description="Objective after the polish. Null if that failed, or was not needed: `auto` stops early."
    )
    trace_steps: list[int] = Field([], description="The steps at which the two traces were sampled.")
    objective_trace: list[float] = []
    violation_trace: list[float] = []


class GapPoint(BaseModel):
    """The best objective and the bound at one moment of the search."""

    seconds: float
    objective: float | None
    bound: float | None


class Diagnostics(BaseModel):
    """How the search went."""

    method: str
    seed: int
    seconds: float
    stop_reason: StopReason
    stage_seconds: dict[str, float] = {}
    root_bound: float | None = None
    nodes: int = 0
    polishes: int = 0
    chains: list[ChainReport] = []
    gap_history: list[GapPoint] = []


class Result(BaseModel):
    """What the solver found. Every figure is recomputed from `weights`."""

    outcome: Outcome
    message: str
    weights: dict[str, float] | None = None
    objective: float | None = None
    bound: float | None = Field(None, description="No portfolio that meets every limit has a higher objective.")
    gap: float | None = Field(None, description="(bound - objective) / max(|objective|, risk_aversion * volatility).")
    risk: float | None = None
    volatility: float | None = Field(None, description="The portfolio's own, with or without a benchmark.")
    expected_return: float | None = Field(None, description="The portfolio's own, with the return on its cash.")
    tracking_error: float | None = Field(None, description="The volatility of the weights less the benchmark.")
    active_return: float | None = Field(None, description="The expected return less the benchmark's.")
    cash: float | None = Field(None, description="1 - sum(weights). Negative cash is borrowed.")
    gross: float | None = Field(None, description="sum(abs(weights)).")
    names_held: int | None = Field(None, description="How many weights are not zero.")
    effective_names: float | None = Field(
        None, description="The number of equal positions that would be as concentrated: gross^2 / sum(weights^2)."
    )
    turnover: float | None = Field(None, description="sum(abs(weights - current_weights)), if those were given.")
    transaction_cost: float | None = None
    risk_shares: dict[str, float] | None = Field(
        None, description="Each asset's share of `risk`. Null for a portfolio that holds its benchmark."
    )
    factor_exposures: dict[str, float] | None = Field(
        None, description="With a factor model: the exposures of the weights, less the benchmark's if there is one."
    )
    factor_shares: dict[str, float] | None = Field(None, description="Each factor's share of the variance.")
    specific_share: float | None = Field(None, description="The share of the variance that the factors leave.")
    scenario_weights: list[float] | None = Field(
        None, description="Under historical CVaR, MAD, EVaR and CDaR: each row's weight in the shares."
    )
    estimator: str | None = Field(None, description="With `history`: the estimator that gave the covariance.")
    budgets: list[BudgetResult] = []
    limits: list[LimitResult] = []
    conflict: Conflict | None = None
    certificate: dict[str, Any] | None = Field(None, description="The proof that `riskbudget verify` rechecks.")
    diagnostics: Diagnostics
    warnings: list[str] = []
