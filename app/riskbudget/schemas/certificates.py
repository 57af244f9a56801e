"""The form of each kind of certificate, for the API's schema. A result keeps its certificate as plain JSON."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler, TypeAdapter
from pydantic.json_schema import JsonSchemaValue

_BY_END = "positive for a minimum, and negative for a maximum"


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")  # those of version 1 have other fields too


class TangentPoint(_Open):
    """Where one tangent of a convex limit is taken."""

    limit: str = Field(description="The limit's name.")
    point: list[float] = Field(description="The weights.")


class Linearisation(_Open):
    """The proof is for the problem in which smooth costs and convex limits give way to these tangents."""

    costs_at: list[float] | None = Field(None, description="The weights at which the costs' tangents are taken.")
    limits: list[TangentPoint] = Field(description="Each becomes a linear limit, after the problem's own.")


class _Certificate(_Open):
    version: int = Field(description="Of the format. Every earlier one still verifies.")
    problem: str = Field(description="A SHA-256 of the problem without its solver settings.")
    bound: float | None = Field(None, description="The result's bound. Absent from a proof of infeasibility.")
    net_exposure: float | None = Field(None, description="Under a volatility target: the exposure that is covered.")
    linearised: Linearisation | None = Field(None, description="Tangents that stand in for curved terms.")


class UniqueCertificate(_Certificate):
    """With a target on each asset and each sign fixed, only multiples of one portfolio meet the budgets."""

    kind: Literal["unique"] = Field(description="The kind of proof.")
    portfolio: list[float] = Field(description="Its active weights, at any positive scale.")
    scenario_weights: list[float] | None = Field(None, description="For a measure with kinks: the subgradient.")


class SignsCertificate(_Certificate):
    """Each pattern of signs has one portfolio, and the verifier solves for them all."""

    kind: Literal["signs"] = Field(description="The kind of proof.")


class SharesCertificate(_Certificate):
    """No shares of risk fit the budgets."""

    kind: Literal["shares"] = Field(description="The kind of proof.")
    budgets: list[float] | None = Field(None, description=f"Each budget's multiplier: {_BY_END}.")
    sum: float | None = Field(None, description="The multiplier of the sum of the assets' shares.")
    factor_sum: float | None = Field(None, description="That of the sum of the factors' and the specific share.")


class EntropyCertificate(_Certificate):
    """No shares that fit the budgets are more even than the bound."""

    kind: Literal["entropy"] = Field(description="The kind of proof.")
    budgets: list[float] = Field(description=f"Each budget's multiplier: {_BY_END}.")


class TangentCertificate(_Certificate):
    """The dual of the linear program that is left by dropping the budgets and taking tangents."""

    kind: Literal["tangent"] = Field(description="The kind of proof.")
    point: list[float] | None = Field(None, description="Where the risk's tangent is taken. Absent for a conflict.")
    tangent_scale: float | None = Field(None, description="From 0 to 1: it flattens the tangent.")
    scenario_weights: list[float] | None = Field(None, description="For a measure with kinks: the subgradient.")
    sum: float | None = Field(None, description=f"The multiplier of the net exposure: {_BY_END}.")
    rows: list[float] | None = Field(None, description="The same for each linear limit.")
    slopes: dict[str, list[float]] | None = Field(None, description="For gross exposure and turnover, by asset.")
    floors: dict[str, Any] | None = Field(None, description="Multipliers of the budgets' minimums, and a tangent.")
    norms: dict[str, Any] | None = Field(None, description="For each cap on a volatility, a `price` and a `point`.")


class Products(_Open):
    """Weights on products of two numbered linear forms, none of which is negative at any portfolio."""

    first: list[int] = Field(description="The number of each product's first form.")
    second: list[int] = Field(description="The number of its second.")
    weights: list[float] = Field(description="Its weight.")


class _Multipliers(_Open):
    cutoff: float | None = Field(None, description="Only portfolios with at least this objective are bounded.")
    variance: float | None = Field(None, description="The multiplier of the definition of the volatility.")
    budget_min: list[float] | None = Field(None, description="That of each budget's minimum.")
    budget_max: list[float] | None = Field(None, description="That of each budget's maximum.")
    balls: dict[str, float] | None = Field(None, description="That of the quadratic that each limit implies.")
    products: Products | None = Field(None, description="Those of products of limits.")


class Leaf(_Multipliers):
    """The multipliers that leave a sum of squares in one region."""

    path: list[list[int]] = Field([], description="A split and one of its pieces, for each step from the root.")
    empty: bool | None = Field(None, description="True if the region holds no portfolio.")
    slopes: dict[str, list[float]] | None = Field(None, description="For gross exposure and turnover, by asset.")


class Split(_Open):
    """Cuts a region into pieces."""

    direction: int = Field(description="Its place among the `directions`.")
    cuts: list[float] = Field(description="The values along it at which the pieces meet.")


class BranchingCertificate(_Certificate):
    """Regions that cover every portfolio, and a sum of squares in each."""

    kind: Literal["branching"] = Field(description="The kind of proof.")
    directions: list[list[float]] = Field([], description="Linear functions of the weights and the volatility.")
    splits: list[Split] = Field([], description="The cuts along those directions.")
    leaves: list[Leaf] = Field(description="One for each region.")


class Combination(_Open):
    """A sum of forms, which is numbered after them."""

    forms: list[int] = Field(description="Their numbers.")
    weights: list[float] = Field(description="Their weights, none negative.")


class KinkSigns(_Open):
    """The side of its centre on which each asset is taken to lie."""

    limit: str = Field(description="`max_gross` or `max_turnover`.")
    signs: list[float] = Field(description="From -1 to 1, for each asset.")


class SplitCertificate(_Certificate, _Multipliers):
    """One sum of squares for the whole problem, with products of sums of limits."""

    kind: Literal["split"] = Field(description="The kind of proof.")
    break_assets: list[int] = Field(description="Assets whose weight is cut in two: up to a break, and the rest.")
    breaks: list[float] = Field(description="Those breaks.")
    signs: list[KinkSigns] = Field(description="For each sum of absolute values.")
    combinations: list[Combination] = Field(description="Sums of forms, for use in `products`.")


class PositionNode(_Open):
    """One case of which assets are held."""

    proof: dict[str, Any] | None = Field(None, description="A certificate of another kind, for this case.")
    asset: int | None = Field(None, description="The place of the asset on which the case is split.")
    children: dict[str, int] | None = Field(None, description="The node for `out`, and `held` or `long` and `short`.")


class PositionsCertificate(_Certificate):
    """Cases on which assets are held, with a proof in each."""

    kind: Literal["positions"] = Field(description="The kind of proof.")
    nodes: list[PositionNode] = Field(description="A tree, whose root comes first.")


AnyCertificate = (
    BranchingCertificate
    | SplitCertificate
    | TangentCertificate
    | UniqueCertificate
    | SignsCertificate
    | SharesCertificate
    | EntropyCertificate
    | PositionsCertificate
)


class DescribedAsCertificate:
    """Gives a dict the schema above, and leaves its validation as it is."""

    def __get_pydantic_json_schema__(self, _: object, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        return {"type": "object", **handler(TypeAdapter(AnyCertificate).core_schema)}
