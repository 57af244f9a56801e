"""The words for how a solve is going and how it ended."""

from dataclasses import dataclass
from typing import Literal

Outcome = Literal["optimal", "feasible", "approximate", "infeasible", "unbounded", "degenerate", "not_found"]
StopReason = Literal["gap_closed", "time_limit", "stalled", "method_ended"]


@dataclass(frozen=True)
class Progress:
    """A running solve. `fraction` never falls, and is only a guide: a proof can end the search at any moment."""

    stage: str
    fraction: float
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


class FinishEarly(Exception):
    """Raised by a progress callback, to end the solve as if its time had run out."""
