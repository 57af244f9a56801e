"""Certificates, as the solver builds them. `to_json` gives what a result carries, and what the verifier reads.

docs/certificates.md says what each kind proves, and how.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from riskbudget.model.arrays import Array, Indices

VERSION = 2
_DIGITS = 7

Choice = Literal["out", "held", "long", "short"]


@dataclass(frozen=True, kw_only=True)
class TangentPoint:
    limit: str
    point: Array


@dataclass(frozen=True, kw_only=True)
class Linearisation:
    """Where smooth costs and convex limits give way to their tangents."""

    costs_at: Array | None
    limits: tuple[TangentPoint, ...]  # each becomes a linear limit, after the problem's own


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Released clients know every `kind`, so a new argument is a new field of one, which they can pass over."""

    kind: ClassVar[str]
    # Under a volatility target: what is proven is the problem with this net exposure in place of the target.
    net_exposure: float | None = None
    linearised: Linearisation | None = None


@dataclass(frozen=True, kw_only=True)
class UniqueCertificate(Certificate):
    """With a positive target on each asset, and each sign fixed, only multiples of one portfolio meet the budgets."""

    kind = "unique"
    portfolio: Array  # active weights, at any positive scale
    scenario_weights: Array | None = None


@dataclass(frozen=True, kw_only=True)
class SignsCertificate(Certificate):
    """With such targets and free signs, each pattern of signs has one portfolio. The verifier lists them all."""

    kind = "signs"


@dataclass(frozen=True, kw_only=True)
class SharesCertificate(Certificate):
    """Farkas multipliers that show that no shares fit the budgets."""

    kind = "shares"
    budgets: Array  # positive for a `low`, negative for a `high`
    sum: float  # for the assets' shares, which sum to 1
    factor_sum: float | None = None  # for the factors' shares and the specific share, which do too


@dataclass(frozen=True, kw_only=True)
class EntropyCertificate(Certificate):
    """Multipliers that bound the entropy of the shares, and so the diversification."""

    kind = "entropy"
    budgets: Array  # positive for a `low`, negative for a `high`


@dataclass(frozen=True, kw_only=True)
class PositionNode:
    proof: Certificate | None  # for the portfolios that the choices above this node leave
    asset: int | None
    children: dict[Choice, int] | None  # by their places among the nodes


@dataclass(frozen=True, kw_only=True)
class PositionsCertificate(Certificate):
    """Cases on which assets are held, as a tree whose root comes first."""

    kind = "positions"
    nodes: tuple[PositionNode, ...]


@dataclass(frozen=True, kw_only=True)
class NormTangent:
    """The cap on a volatility, replaced by its tangent at the weights `point`."""

    price: float
    point: Array


@dataclass(frozen=True, kw_only=True)
class BudgetFloors:
    """Multipliers of the linear limits that the budgets' floors imply, with the risk's tangent at `point`."""

    budgets: Array
    point: Array
    scenario_weights: Array | None = None


@dataclass(frozen=True, kw_only=True)
class TangentCertificate(Certificate):
    """The dual of the linear program that is left by dropping the budgets and taking tangents.

    With no `point` the objective is left out, and it shows that the limits alone leave no weights.
    """

    kind = "tangent"
    sum: float  # for the net exposure; like `rows`, positive for a `low` and negative for a `high`
    rows: Array
    slopes: dict[str, Array] = field(default_factory=dict)  # of each sum of absolute values, by its limit's name
    norms: dict[str, NormTangent] = field(default_factory=dict)  # by the limit's name
    point: Array | None = None  # the weights at which the risk's tangent is taken
    tangent_scale: float | None = None  # in [0, 1]; a risk that is never negative is above a flatter tangent too
    scenario_weights: Array | None = None
    floors: BudgetFloors | None = None


@dataclass(frozen=True, kw_only=True)
class Products:
    """Non-negative weights on products of two numbered linear forms."""

    first: Indices
    second: Indices
    weights: Array


@dataclass(frozen=True, kw_only=True)
class Leaf:
    """The multipliers that bound the objective in one region."""

    path: tuple[tuple[int, int], ...] = ()  # a split and one of its pieces, for each step from the root
    empty: bool | None = None  # the objective is left out, and the region holds no portfolio
    cutoff: float | None = None  # only portfolios with at least this objective are bounded
    variance: float
    budget_min: Array
    budget_max: Array
    products: Products
    slopes: dict[str, Array] = field(default_factory=dict)  # of each sum of absolute values, by its limit's name
    balls: dict[str, float] = field(default_factory=dict)  # of a quadratic that a limit implies, by its name


@dataclass(frozen=True, kw_only=True)
class Split:
    direction: int
    cuts: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class BranchingCertificate(Certificate):
    """Regions that cover every portfolio, and a bound for each. One leaf with no path is the whole problem."""

    kind = "branching"
    directions: tuple[Array, ...] = ()
    splits: tuple[Split, ...] = ()
    leaves: tuple[Leaf, ...]


@dataclass(frozen=True, kw_only=True)
class Combination:
    """A sum of numbered forms, with weights that are not negative."""

    forms: Indices
    weights: Array


@dataclass(frozen=True, kw_only=True)
class KinkSigns:
    """For one sum of absolute values, the side of its centre that each asset is taken to be on."""

    limit: str
    signs: Indices


@dataclass(frozen=True, kw_only=True)
class SplitCertificate(Certificate):
    """One leaf for the whole problem, whose products may be of `combinations`, which are numbered after the forms."""

    kind = "split"
    cutoff: float
    variance: float
    budget_min: Array
    budget_max: Array
    balls: dict[str, float]
    break_assets: Indices  # each is cut in two coordinates: its weight up to the break, and the rest
    breaks: Array
    signs: tuple[KinkSigns, ...]
    combinations: tuple[Combination, ...]
    products: Products


def shortened(values: Array) -> Array:
    """Rounded to a few digits, which halves the size of a certificate."""
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values.tolist()])


def to_json(value: Any) -> Any:
    """Plain lists, maps and numbers. Fields that are None are left out."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple):
        return [to_json(item) for item in value]
    if isinstance(value, dict):
        return {name: to_json(item) for name, item in value.items()}
    if not is_dataclass(value):
        return value
    parts = {"kind": value.kind} if isinstance(value, Certificate) else {}
    parts |= {part.name: getattr(value, part.name) for part in fields(value)}
    return {name: to_json(part) for name, part in parts.items() if part is not None}
