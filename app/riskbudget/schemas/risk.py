"""The risk of given weights, split by asset and by group."""

from __future__ import annotations

from pydantic import BaseModel, Field

from riskbudget.schemas.messages import Sentence, Structures, Worded
from riskbudget.schemas.problem import Budget, RiskModelRequest
from riskbudget.schemas.values import PerAsset


class RiskRequest(RiskModelRequest):
    weights: PerAsset = Field(description="An asset left out of a map has weight 0.")
    groups: list[Budget] = Field(
        [], fail_fast=True, description="Subsets, which may overlap. Targets and ranges are not needed."
    )
    budgets: list[Budget] = Field(
        [], fail_fast=True, description="More groups, so that a problem's budgets can be sent as they are."
    )


class GroupRisk(BaseModel):
    name: str = Field(description="As in the request.")
    weight: float = Field(description="The total weight of its assets.")
    contribution: float = Field(description="Its part of `risk`.")
    share: float | None = Field(description="That part as a fraction. Null if the risk is not positive.")


class RiskReport(Worded):
    """With a benchmark, risk and its shares are those of the weights less the benchmark."""

    risk: float = Field(description="Under the request's risk measure.")
    volatility: float = Field(description="The portfolio's own.")
    expected_return: float = Field(description="The portfolio's own, with the return on its cash.")
    tracking_error: float | None = Field(None, description="The volatility of the weights less the benchmark.")
    active_return: float | None = Field(None, description="The expected return less the benchmark's.")
    cash: float | None = Field(None, description="1 - sum(weights). Negative cash is borrowed.")
    gross: float | None = Field(None, description="sum(abs(weights)).")
    names_held: int | None = Field(None, description="How many weights are not zero.")
    effective_names: float | None = Field(None, description="gross^2 / sum(weights^2).")
    factor_exposures: dict[str, float] | None = Field(None, description="With a factor model: each factor's exposure.")
    factor_shares: dict[str, float] | None = Field(None, description="Each factor's share of the variance.")
    specific_share: float | None = Field(None, description="The share of the variance that the factors leave.")
    risk_contributions: dict[str, float] = Field(description="They sum to `risk`.")
    risk_shares: dict[str, float] | None = Field(description="Null if the risk is not positive.")
    groups: list[GroupRisk] = Field(description="The request's groups, and then its budgets.")
    scenario_weights: list[float] | None = Field(
        description="Under historical CVaR, MAD, EVaR and CDaR: each row's weight in the shares."
    )
    warnings: list[Sentence] = Field(description="What is true of the input, and may be unintended.")
    structured_warnings: Structures = Field([])
