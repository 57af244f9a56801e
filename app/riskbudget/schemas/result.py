"""What a solve returns. Unknown fields are ignored, so that an old client reads a newer server's result."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, Field

from riskbudget.model.catalogue.entries import LimitKind
from riskbudget.model.outcome import Outcome, StopReason
from riskbudget.schemas.certificates import DescribedAsCertificate
from riskbudget.schemas.messages import Sentence, Structure, Structures, Worded


class BudgetResult(BaseModel):
    """A budget beside the share of risk that the portfolio gives it."""

    name: str = Field(description="As in the request.")
    target: float | None = Field(None, description="The share that was asked for.")
    min: float | None = Field(None, description="The least share allowed.")
    max: float | None = Field(None, description="The largest share allowed.")
    achieved: float | None = Field(None, description="The share that the portfolio gives it.")
    miss: float | None = Field(None, description="Achieved share less the nearest allowed one; 0 when met.")
    binding: bool | None = Field(None, description="True if the share is at its target or at an end of its range.")
    cost: float | None = Field(
        None,
        description="Change in the objective per unit rise in the target, or in the end of the range that binds. "
        "Within a partition the other targets give way in proportion.",
    )


class LimitResult(BaseModel):
    """A limit on the weights beside its value. Weight bounds are listed only where they bind."""

    name: str = Field(description="The limit's field, or a linear limit's own name.")
    kind: LimitKind = Field(
        description="The form of the limit; `name` says which it is. Bounds on active weights are `min_weight` and "
        "`max_weight`, the net exposure is `linear`, and tracking error and a target are `max_volatility`."
    )
    asset: str | None = Field(None, description="The asset, for a bound on one weight.")
    min: float | None = Field(None, description="The least value allowed.")
    max: float | None = Field(None, description="The largest value allowed.")
    value: float = Field(description="The portfolio's value.")
    binding: bool = Field(description="True if the value is at an end.")
    cost: float | None = Field(None, description="Change in the objective per unit rise in the end that binds.")


class Remedy(Worded):
    """One change to the request that is enough for a portfolio to exist."""

    field: str = Field(description="Its dotted path, as in `constraints.max_volatility` or `constraints.linear.0.max`.")
    value: float = Field(description="What to set it to.")
    message: Sentence = Field(description="The same, as a sentence.")
    structured_message: Structure = None


class Conflict(BaseModel):
    """Budgets and limits that no portfolio meets together."""

    budgets: list[str] = Field(description="The names of the budgets in the conflict.")
    limits: list[str] = Field(description="The names of the limits in it.")
    minimal: bool = Field(description="True if a portfolio was found for the set with any one member left out.")
    remedies: list[Remedy] = Field([], description="For an infeasible result: how far one limit must move.")


class ChainReport(BaseModel):
    """One AL-MCMC chain, or one random start of `multistart`."""

    acceptance_rate: float | None = Field(None, description="The share of its proposals that the chain accepted.")
    violation: float | None = Field(None, description="Largest miss of a budget or limit before the polish.")
    objective: float | None = Field(
        None, description="Objective after the polish. Null if that failed, or was not needed: `auto` stops early."
    )
    trace_steps: list[int] = Field([], description="The steps at which the two traces were sampled.")
    objective_trace: list[float] = Field([], description="The objective at those steps.")
    violation_trace: list[float] = Field([], description="The largest miss at those steps.")


class GapPoint(BaseModel):
    """The best objective and the bound at one moment of the search."""

    seconds: float = Field(description="Since the solve began.")
    objective: float | None = Field(description="That of the best portfolio so far.")
    bound: float | None = Field(description="The lowest bound so far.")


class Diagnostics(BaseModel):
    """How the search went."""

    method: str = Field(description="The request's `solver.method`.")
    seed: int = Field(description="The request's `solver.seed`.")
    seconds: float = Field(description="The time that the solve took.")
    stop_reason: StopReason = Field(description="Why the search ended. `stalled` means that more time would not help.")
    stage_seconds: dict[str, float] = Field({}, description="The time in each stage of the search.")
    root_bound: float | None = Field(None, description="The bound before any branching.")
    nodes: int = Field(0, description="How many regions or cases were bounded.")
    polishes: int = Field(0, description="How many local solves were run.")
    chains: list[ChainReport] = Field([], description="The sampler's chains, if any ran.")
    gap_history: list[GapPoint] = Field([], description="Each change in the best objective or the bound.")


class Result(Worded):
    """What the solver found. Every figure is recomputed from `weights`."""

    outcome: Outcome = Field(
        description="`optimal`, `feasible` and `approximate` have weights; the others say why not."
    )
    message: Sentence = Field(description="The outcome in plain words, with the way out if there is no portfolio.")
    structured_message: Structure = None
    weights: dict[str, float] | None = Field(None, description="Each asset's fraction of the account's value.")
    objective: float | None = Field(None, description="The utility, or the diversification from 0 to 1.")
    bound: float | None = Field(None, description="No portfolio that meets every limit has a higher objective.")
    gap: float | None = Field(None, description="(bound - objective) / max(|objective|, risk_aversion * volatility).")
    risk: float | None = Field(None, description="Under the request's risk measure.")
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
    transaction_cost: float | None = Field(None, description="All costs together, as a fraction of the value.")
    costs_paid: dict[str, float] | None = Field(None, description="Each of those costs, by the field that sets it.")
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
    budgets: list[BudgetResult] = Field([], description="Each budget beside the share that it has.")
    limits: list[LimitResult] = Field([], description="Each limit beside its value.")
    conflict: Conflict | None = Field(None, description="What cannot hold together, if that is proven.")
    certificate: Annotated[dict[str, Any], DescribedAsCertificate()] | None = Field(
        None, description="The proof that `riskbudget verify` rechecks."
    )
    diagnostics: Diagnostics = Field(description="The time, the stages and the chains of the search.")
    warnings: list[Sentence] = Field([], description="What is true of the input or the answer, and may be unintended.")
    structured_warnings: Structures = Field([])
