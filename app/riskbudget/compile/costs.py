"""Turns a request's costs into the model's terms, as the catalogue describes them."""

from __future__ import annotations

from riskbudget.compile.entries import value_of
from riskbudget.model.catalogue.costs import COSTS
from riskbudget.model.costs.base import Cost
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.universe import Universe


def build_costs(request: ProblemRequest, universe: Universe) -> tuple[Cost, ...]:
    """Without those that are zero for every asset."""
    given = ((entry, value_of(entry, request, universe)) for entry in COSTS)
    return tuple(
        entry.block_type(name=entry.field, rates=rates) for entry, rates in given if rates is not None and rates.any()
    )
