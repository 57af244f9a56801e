"""The limits on the weights. docs/development.md says how to add one."""

from __future__ import annotations

import math
from dataclasses import replace

from riskbudget.model.catalogue.entries import LimitEntry
from riskbudget.text.units import COUNT, NUMBER, RETURN

_BLOCKS = "riskbudget.model.limits."
PERCENT_WEIGHT = 2.0  # a long-only weight this large was meant as a percentage

LONG_ONLY = LimitEntry(path="constraints.long_only", label="No short positions", subject="no short positions")
MIN_WEIGHT = LimitEntry(
    path="constraints.min_weight",
    label="Smallest weight",
    subject="the smallest weight",
    help="Least weight of any asset.",
    topic="weights",
    absent=-math.inf,
    block=_BLOCKS + "bounds:WeightBounds",
    doubtful_from=5,
    grows_with_leverage=True,
    may_be_meant=True,
    ends=("min",),
    remedy="The highest floor on each weight",
    kind="min_weight",
)
MAX_WEIGHT = LimitEntry(
    path="constraints.max_weight",
    label="Largest weight",
    subject="the largest weight",
    help="Most weight of any asset.",
    topic="weights",
    absent=math.inf,
    block=_BLOCKS + "bounds:WeightBounds",
    percent_from=PERCENT_WEIGHT,
    doubtful_from=5,
    grows_with_leverage=True,
    may_be_meant=True,
    remedy="The lowest cap on each weight",
    kind="max_weight",
)
MIN_ACTIVE_WEIGHT = LimitEntry(
    path="constraints.min_active_weight",
    label="Smallest active weight",
    subject="the smallest active weight",
    help="Least of any weight less the benchmark's, as in -2%.",
    topic="benchmark",
    needs="benchmark",
    absent=-math.inf,
    block=_BLOCKS + "bounds:WeightBounds",
    percent_from=PERCENT_WEIGHT,
    grows_with_leverage=True,
    ends=("min",),
    remedy="The highest floor on each active weight",
    kind="min_weight",
)
MAX_ACTIVE_WEIGHT = LimitEntry(
    path="constraints.max_active_weight",
    label="Largest active weight",
    subject="the largest active weight",
    help="Most of any weight less the benchmark's.",
    topic="benchmark",
    needs="benchmark",
    absent=math.inf,
    block=_BLOCKS + "bounds:WeightBounds",
    percent_from=PERCENT_WEIGHT,
    grows_with_leverage=True,
    remedy="The lowest cap on each active weight",
    kind="max_weight",
)
MAX_VOLATILITY = LimitEntry(
    path="constraints.max_volatility",
    label="Most volatility",
    subject="volatility",
    help="Most volatility.",
    unit=RETURN,
    block=_BLOCKS + "norms:Norm",
    doubtful_from=2,
    remedy="The least volatility",
    kind="max_volatility",
)
MAX_TRACKING_ERROR = LimitEntry(
    path="constraints.max_tracking_error",
    label="Most tracking error",
    subject="tracking error",
    help="Most tracking error.",
    unit=RETURN,
    topic="benchmark",
    needs="benchmark",
    block=_BLOCKS + "norms:Norm",
    doubtful_from=0.5,
    remedy="The least tracking error",
    kind="max_volatility",
)
TARGET_VOLATILITY = LimitEntry(
    path="target_volatility",
    label="Target volatility",
    subject="volatility",
    help="Hold cash or borrow to reach this.",
    unit=RETURN,
    topic="leverage",
    block=_BLOCKS + "norms:Norm",
    ends=("min", "max"),
    kind="max_volatility",
    own_title="Target volatility",
)
MAX_GROSS = LimitEntry(
    path="constraints.max_gross",
    label="Most gross exposure",
    subject="gross exposure",
    help="Most that the absolute weights may sum to.",
    block=_BLOCKS + "absolute_sums:AbsoluteSum",
    percent_from=100,
    doubtful_from=20,
    may_be_meant=True,
    remedy="The least gross exposure",
    kind="max_gross",
)
MAX_TURNOVER = LimitEntry(
    path="constraints.max_turnover",
    label="Most turnover",
    subject="turnover",
    help="Most that purchases plus sales may be, of the account.",
    topic="trading",
    needs="current_weights",
    block=_BLOCKS + "absolute_sums:AbsoluteSum",
    percent_from=5,  # long-only turnover cannot pass 2
    doubtful_from=5,
    grows_with_leverage=True,
    remedy="The least turnover",
    kind="max_turnover",
)
MIN_POSITION = LimitEntry(
    path="constraints.min_position",
    label="Smallest position",
    subject="the smallest position",
    help="Least size of a weight that is not zero.",
    absent=0.0,
    block=_BLOCKS + "positions:LeastPosition",
    percent_from=PERCENT_WEIGHT,
    grows_with_leverage=True,
    ends=("min",),
)
MAX_POSITIONS = LimitEntry(
    path="constraints.max_positions",
    label="Most positions",
    subject="the number of positions",
    help="Most assets held.",
    unit=COUNT,
    block=_BLOCKS + "positions:PositionCount",
)
LINEAR = LimitEntry(path="constraints.linear", label="Limits", subject="a linear limit", unit=NUMBER)
MIN_RETURN = LimitEntry(
    path="constraints.min_return",
    label="Least expected return",
    subject="expected return",
    help="Least expected return.",
    unit=RETURN,
    topic="returns",
    needs="expected_returns",
    block=_BLOCKS + "rows:Row",
    doubtful_from=2,
    ends=("min",),
    remedy="The highest expected return",
    kind="min_return",
)
NET_EXPOSURE = LimitEntry(
    path="constraints.net_exposure",
    label="Net exposure",
    subject="the sum of the weights",
    percent_from=20,
    doubtful_from=20,
    ends=("min", "max"),
    own_title="Net exposure",
)

# A problem's limits come in this order, which fingerprints and results depend on: add a new one at the end.
LIMITS = [
    LONG_ONLY,
    MIN_WEIGHT,
    MAX_WEIGHT,
    MIN_ACTIVE_WEIGHT,
    MAX_ACTIVE_WEIGHT,
    MAX_VOLATILITY,
    MAX_TRACKING_ERROR,
    TARGET_VOLATILITY,
    MAX_GROSS,
    MAX_TURNOVER,
    MIN_POSITION,
    MAX_POSITIONS,
    LINEAR,
    MIN_RETURN,
    NET_EXPOSURE,
]

# Of a limit that a solver makes for its own use.
UNSTATED = LimitEntry(path="", label="", subject="", unit=NUMBER)


def linear_entry(place: int, *, is_of_weights: bool, is_active: bool) -> LimitEntry:
    """Of one of `constraints.linear`, which is on a sum of weights, or else on an exposure."""
    entry = replace(
        LINEAR,
        path=f"{LINEAR.path}.{place}",
        needs="benchmark" if is_active else None,
        ends=("min", "max"),
        remedy="The nearest end",
        place=place,
    )
    if not is_of_weights:
        return entry
    return replace(entry, unit=MAX_WEIGHT.unit, percent_from=PERCENT_WEIGHT, grows_with_leverage=True)


def default_limit_name(place: int) -> str:
    return f"limit {place + 1}"
