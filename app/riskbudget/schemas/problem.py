"""A problem as a client writes it. Only its form is checked here; `compile` checks its meaning."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, StrictInt, ValidatorFunctionWrapHandler, WrapValidator

from riskbudget.model.measures import RiskMeasure
from riskbudget.model.settings import Method, OnInfeasible, Schedule, SolverSettings
from riskbudget.schemas.history import History
from riskbudget.schemas.values import (
    AS_LIST,
    AS_MAP,
    AS_SINGLE,
    FIRST_FAULT,
    Matrix,
    Name,
    Names,
    Number,
    Numbers,
    NumbersByName,
    PerAsset,
    PerAssetOrOne,
    StrictModel,
    by_form,
    parse,
)

Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Proportion = Annotated[Number, Field(gt=0, lt=1)]


class FactorModel(StrictModel):
    """The covariance `loadings @ factor_covariance @ loadings.T + diag(specific_variance)`."""

    factors: Names | None = Field(
        None,
        description="The factors' names, in the order of their columns. Default: `factor 1`, `factor 2` and so on.",
    )
    loadings: Annotated[
        Annotated[Matrix, AS_LIST] | Annotated[dict[str, Numbers], FIRST_FAULT, AS_MAP],
        by_form("rows in the order of `assets`, or a map from asset to its loadings"),
    ] = Field(description="Each asset's exposure to each factor: a row for each asset, or a map from asset to its row.")
    factor_covariance: Matrix = Field(description="The covariance of the factors' returns.")
    specific_variance: PerAsset = Field(description="The variance of each asset that the factors do not explain.")


class MeasureSpec(StrictModel):
    type: Literal["volatility", "var", "cvar", "semideviation", "mad", "evar", "cdar"] = Field(
        "volatility", description="What risk means."
    )
    confidence: Number | None = Field(
        None, description="For `var`, `cvar`, `evar` and `cdar`: between 0.5 and 1. Default 0.95."
    )
    distribution: Literal["normal", "student_t", "historical"] | None = Field(
        None, description="For `var` and `cvar`. Default `normal`."
    )
    dof: Number | None = Field(None, description="For `student_t`: degrees of freedom, above 2.")


def _admit_own_measure(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return value if isinstance(value, RiskMeasure) else validate(value)


class _Share(StrictModel):
    name: Name | None = Field(None, description="For results and messages. Default: `budget 1`, `budget 2` and so on.")
    target: Number | None = Field(None, description="The exact share, as a fraction.")
    min: Number | None = Field(None, description="The least share, in place of a target.")
    max: Number | None = Field(None, description="The largest share, in place of a target.")


class AssetBudget(_Share):
    """A budget on a subset of the assets, as a file of budgets gives it."""

    assets: Names = Field(description="The subset of assets.")


class Budget(_Share):
    """The share of risk that `assets`, `factors` or the `specific` risk carries: a `target`, or a range."""

    assets: Names | None = Field(None, description="The subset of assets. Subsets may overlap.")
    factors: Names | None = Field(None, description="Names from `factor_model.factors`, in place of `assets`.")
    specific: StrictBool | None = Field(None, description="True for the risk that the factors do not explain.")


class LinearLimit(StrictModel):
    """A limit on the total weight of `assets`, on `coefficients` times the weights, or on a `factor`'s exposure."""

    name: Name | None = Field(None, description="For results and messages. Default: `limit 1`, `limit 2` and so on.")
    assets: Names | None = Field(None, description="The assets whose weights are added up.")
    coefficients: PerAsset | None = Field(None, description="What each weight is multiplied by; 0 if left out.")
    factor: Name | None = Field(None, description="A name from `factor_model.factors`.")
    active: StrictBool | None = Field(
        None,
        description="True to limit the weights less the benchmark. Default: false, but true for a `factor` when there "
        "is a benchmark, as in the result's `factor_exposures`.",
    )
    min: Number | None = Field(None, description="The least that the sum may be.")
    max: Number | None = Field(None, description="The most that the sum may be.")


class Range(StrictModel):
    """A range with one end or both."""

    min: Number | None = Field(None, description="The lower end.")
    max: Number | None = Field(None, description="The upper end.")


class Constraints(StrictModel):
    """Limits on the weights. Weights are fractions of the account's value."""

    long_only: StrictBool = Field(True, description="False allows short positions.")
    min_weight: PerAssetOrOne | None = Field(None, description="The least weight of each asset.")
    max_weight: PerAssetOrOne | None = Field(None, description="The largest weight of each asset.")
    min_active_weight: PerAssetOrOne | None = Field(None, description="The least of each weight less the benchmark's.")
    max_active_weight: PerAssetOrOne | None = Field(None, description="The most of each weight less the benchmark's.")
    linear: list[LinearLimit] = Field([], fail_fast=True, description="Limits on sums of weights and on exposures.")
    net_exposure: (
        Annotated[Annotated[Number, AS_SINGLE] | Annotated[Range, AS_MAP], by_form("a number, or {min, max}")] | None
    ) = Field(None, description="The sum of the weights; 0 is dollar-neutral. Default: 1, or free under a target.")
    min_return: Number | None = Field(None, description="Least expected return, before transaction costs.")
    max_volatility: Positive | None = Field(None, description="Most that the portfolio's own volatility may be.")
    max_tracking_error: Positive | None = Field(None, description="Most volatility of the weights less the benchmark.")
    max_gross: Positive | None = Field(None, description="Most that sum(abs(weights)) may be.")
    max_turnover: NonNegative | None = Field(None, description="Most that sum(abs(weights - current)) may be.")
    min_position: PerAssetOrOne | None = Field(None, description="The least size of a weight that is not 0.")
    max_positions: StrictInt | None = Field(None, ge=1, le=10**9, description="The most weights that are not 0.")


class SolverOptions(StrictModel):
    """How to search. The sampler's parameters apply to the problem scaled so that the objective is about 1."""

    method: Method = Field(SolverSettings.method, description="`auto` finds a portfolio and goes on to prove it best.")
    seed: StrictInt = Field(SolverSettings.seed, ge=0, lt=2**63, description="The same seed gives the same weights.")
    time_limit: Positive = Field(SolverSettings.time_limit, description="Seconds; then the best so far is returned.")
    gap_tolerance: Number = Field(
        SolverSettings.gap_tolerance, ge=0, le=1, description="The largest gap that is `optimal`."
    )
    chains: StrictInt = Field(
        SolverSettings.chains, ge=1, description="How many chains, or random starts, run at once."
    )
    steps: StrictInt = Field(SolverSettings.steps, ge=1, description="The length of each chain.")
    schedule: Schedule = Field(SolverSettings.schedule, description="How the penalty and the step are updated.")
    initial_annealing: Positive | None = Field(None, description="The paper's gamma_0.")
    final_annealing: Positive | None = Field(None, description="The paper's gamma_max.")
    initial_penalty: NonNegative | None = Field(None, description="The size of the paper's c_0.")
    penalty_step: NonNegative | None = Field(None, description="The size of the paper's epsilon_c.")
    initial_multiplier: Number | None = Field(None, description="The paper's u_0, the same for every budget.")
    multiplier_step: NonNegative | None = Field(None, description="The paper's epsilon_u.")
    initial_step: Positive | None = Field(None, description="The paper's sigma_0, as a fraction of a typical weight.")
    step_shrink: Proportion | None = Field(None, description="The paper's kappa, for the `paper` schedule.")
    shrink_threshold: NonNegative | None = Field(None, description="The paper's delta, for the `paper` schedule.")
    target_acceptance: Proportion | None = Field(None, description="What the `adaptive` schedule steers the step to.")


class RiskModelRequest(StrictModel):
    """Assets and how their risk is measured. Give exactly one of `covariance`, `factor_model` and `history`."""

    assets: Names = Field(min_length=1, description="The assets' names. Lists of numbers follow this order.")
    covariance: (
        Annotated[
            Annotated[Matrix, AS_LIST] | Annotated[dict[str, NumbersByName], FIRST_FAULT, AS_MAP],
            by_form("rows in the order of `assets`, or a map from asset to asset to value"),
        ]
        | None
    ) = Field(None, description="Of the assets' returns: rows in the order of `assets`, or a map of maps.")
    factor_model: FactorModel | None = Field(None, description="The covariance as factors and specific variances.")
    history: History | None = Field(None, description="Prices or returns, from which the risk is estimated.")
    repair_covariance: StrictBool = Field(
        False, description="True to replace correlations that contradict each other by the nearest valid ones."
    )
    expected_returns: PerAsset | None = Field(None, description="In the covariance's units. Default: all zero.")
    risk_measure: Annotated[MeasureSpec, WrapValidator(_admit_own_measure)] = Field(
        default_factory=MeasureSpec, description="What risk means. Default: volatility."
    )
    benchmark: PerAsset | None = Field(
        None, description="Weights by asset; 0 if left out. Risk and its shares are then those of the difference."
    )
    cash_return: Number = Field(0.0, description="Earned on cash and paid on borrowing: on 1 - sum(weights).")


class ProblemRequest(RiskModelRequest):
    """Maximise `expected_returns'x - risk_aversion * risk(x)`, with every budget and limit met."""

    objective: Literal["utility", "diversification"] = Field(
        "utility",
        description="`diversification` spreads the risk over the assets as evenly as the budgets and limits allow.",
    )
    risk_aversion: NonNegative = Field(1.0, description="Multiplies the risk itself, not its square.")
    budgets: Annotated[
        Annotated[list[Budget], FIRST_FAULT, AS_LIST]
        | Annotated[NumbersByName, AS_MAP]
        | Annotated[Literal["equal"], AS_SINGLE],
        by_form('a list of budgets, a map from asset to target, or "equal"'),
    ] = Field(description='The shares of risk: a list of budgets, a map from asset to target, or "equal" for parity.')
    constraints: Constraints = Field(
        default_factory=Constraints, description="Limits on the weights. Default: long-only."
    )
    target_volatility: Positive | None = Field(
        None, description="The portfolio's volatility, reached by holding cash or by borrowing."
    )
    current_weights: PerAsset | None = Field(None, description="Today's weights, from which trades are measured.")
    transaction_costs: PerAssetOrOne | None = Field(None, description="Taken off the objective per unit traded.")
    on_infeasible: OnInfeasible = Field(
        "report",
        description="What to return if the budgets cannot be met. `report`: the conflict. `closest`: the portfolio "
        "that misses them least. `proportional`, for a target on each asset: one that still holds every asset.",
    )
    solver: SolverOptions = Field(default_factory=SolverOptions, description="How to search, and for how long.")


def parse_problem(data: Mapping[str, Any]) -> ProblemRequest:
    return parse(ProblemRequest, data)
