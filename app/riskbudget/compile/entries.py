"""Reads a request's number for an entry of the catalogue, with the checks that the entry asks for."""

from __future__ import annotations

import numpy as np

from riskbudget.errors import InputError, refusal
from riskbudget.model.arrays import Array
from riskbudget.model.catalogue.costs import CostEntry
from riskbudget.model.catalogue.entries import Entry, Need
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.universe import Universe
from riskbudget.text.messages import phrase
from riskbudget.text.units import FRACTION

_LACKING: dict[Need, str] = {
    "benchmark": "{owner} is measured from a benchmark; give one, or remove it",
    "current_weights": "{owner} needs `current_weights` to measure {measured} from",
    "expected_returns": "{owner} needs `expected_returns`; give them, or remove it",
}


def value_of(entry: Entry, request: ProblemRequest, universe: Universe) -> Array | None:
    """One number, or one for each asset if the entry allows that. None if the request leaves it out."""
    if (given := entry.value_in(request)) is None:
        return None
    owner, is_cost = phrase("`{field}`", field=entry.field), isinstance(entry, CostEntry)
    if entry.absent is None:
        value = np.array(given, dtype=float)
    else:
        value = universe.vector(given, *entry.path.split("."), default=entry.absent)
    if entry.absent == 0:  # a size or a rate, where a bound has no end
        universe.refuse_negative(value, entry.pointer, entry.subject if is_cost else owner)
    if entry.needs and getattr(request, entry.needs) is None:
        raise lacking(entry.needs, entry.pointer, owner, "trades" if is_cost else entry.subject)
    return value


def lacking(need: Need, pointer: str, owner: str, measured: str = "") -> InputError:
    return refusal(pointer, f"needs_{need}", _LACKING[need], owner=owner, measured=measured)


def refuse_percentage(value: float | None, threshold: float, pointer: str, owner: str, things: str) -> None:
    if value is not None and value >= threshold:
        raise refusal(
            pointer,
            "looks_like_percent",
            "{owner} is {value}, which [looks like a percentage; {things} are fractions, so write](too large) {meant}",
            owner=owner,
            value=FRACTION(value),
            things=things,
            meant=FRACTION(value / 100),
        )
