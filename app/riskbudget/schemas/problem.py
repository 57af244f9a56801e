"""A problem as a client writes it. Only its form is checked here; `build` checks its meaning."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, StrictInt, ValidatorFunctionWrapHandler, WrapValidator

from riskbudget.model.measures import RiskMeasure
from riskbudget.model.settings import Method, Schedule, Settings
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

    loadings: Annotated[
        Annotated[Matrix, AS_LIST] | Annotated[dict[str, Numbers], FIRST_FAULT, AS_MAP],
        by_form("rows in the order of `assets`, or a map from asset to its loadings"),
    ]
    factor_covariance: Matrix
    specific_variance: PerAsset


class MeasureSpec(StrictModel):
    type: Literal["volatility", "var", "cvar", "semideviation"] = "volatility"
    confidence: Number | None = Field(None, description="For `var` and `cvar`: between 0.5 and 1. Default 0.95.")
    distribution: Literal["normal", "student_t", "historical"] | None = Field(
        None, description="For `var` and `cvar`. Default `normal`."
    )
    dof: Number | None = Field(None, description="For `student_t`: degrees of freedom, above 2.")


def _admit_own_measure(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return value if isinstance(value, RiskMeasure) else validate(value)


class Budget(StrictModel):
    """The share of risk that a subset carries: a `target`, or a range with `min`, `max` or both."""

    name: Name | None = None
    assets: Names
    target: Number | None = None
    min: Number | None = None
    max: Number | None = None


class LinearLimit(StrictModel):
    """A limit on the total weight of `assets`, or on `coefficients` times the weights."""

    name: Name | None = None
    assets: Names | None = None
    coefficients: PerAsset | None = None
    min: Number | None = None
    max: Number | None = None


class Constraints(StrictModel):
    long_only: StrictBool = True
    min_weight: PerAssetOrOne | None = None
    max_weight: PerAssetOrOne | None = None
    linear: list[LinearLimit] = Field([], fail_fast=True)
    min_return: Number | None = Field(None, description="Least expected return, before transaction costs.")
    max_volatility: Positive | None = None
    max_gross: Positive | None = Field(None, description="Most that sum(abs(weights)) may be.")
    max_turnover: NonNegative | None = Field(None, description="Most that sum(abs(weights - current)) may be.")


class SolverOptions(StrictModel):
    """How to search. The sampler's parameters apply to the problem scaled so that the objective is about 1."""

    method: Method = Settings.method
    seed: StrictInt = Field(Settings.seed, ge=0, lt=2**63)
    time_limit: Positive = Field(Settings.time_limit, description="Seconds; then the best so far is returned.")
    gap_tolerance: Number = Field(Settings.gap_tolerance, ge=0, le=1)
    chains: StrictInt = Field(Settings.chains, ge=1)
    steps: StrictInt = Field(Settings.steps, ge=1)
    schedule: Schedule = Field(Settings.schedule, description="How the penalty and the step are updated.")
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

    assets: Names = Field(min_length=1)
    covariance: (
        Annotated[
            Annotated[Matrix, AS_LIST] | Annotated[dict[str, NumbersByName], FIRST_FAULT, AS_MAP],
            by_form("rows in the order of `assets`, or a map from asset to asset to value"),
        ]
        | None
    ) = None
    factor_model: FactorModel | None = None
    history: History | None = None
    expected_returns: PerAsset | None = Field(None, description="In the covariance's units. Default: all zero.")
    risk_measure: Annotated[MeasureSpec, WrapValidator(_admit_own_measure)] = Field(default_factory=MeasureSpec)


class ProblemRequest(RiskModelRequest):
    """Maximise `expected_returns'x - risk_aversion * risk(x)`, weights summing to 1, every budget and limit met."""

    risk_aversion: NonNegative = Field(1.0, description="Multiplies the risk itself, not its square.")
    budgets: Annotated[
        Annotated[list[Budget], FIRST_FAULT, AS_LIST]
        | Annotated[NumbersByName, AS_MAP]
        | Annotated[Literal["equal"], AS_SINGLE],
        by_form('a list of budgets, a map from asset to target, or "equal"'),
    ]
    constraints: Constraints = Field(default_factory=Constraints)
    current_weights: PerAsset | None = None
    transaction_costs: PerAssetOrOne | None = Field(None, description="Taken off the objective per unit traded.")
    on_infeasible: Literal["report", "closest"] = "report"
    solver: SolverOptions = Field(default_factory=SolverOptions)


def parse_problem(data: Mapping[str, Any]) -> ProblemRequest:
    return parse(ProblemRequest, data)
