"""How to search."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "al_mcmc", "sdp", "multistart", "convex", "least_squares"]
OnInfeasible = Literal["report", "closest", "proportional"]
Schedule = Literal["adaptive", "paper"]


@dataclass(frozen=True)
class SolverSettings:
    method: Method = "auto"
    seed: int = 0
    time_limit: float = 30.0
    gap_tolerance: float = 1e-4
    on_infeasible: OnInfeasible = "report"

    chains: int = 10
    steps: int = 1000
    schedule: Schedule = "adaptive"
    # None leaves the choice to the sampler, which knows the problem's size.
    initial_annealing: float | None = None
    final_annealing: float | None = None
    initial_penalty: float | None = None
    penalty_step: float | None = None
    initial_multiplier: float | None = None
    multiplier_step: float | None = None
    initial_step: float | None = None
    step_shrink: float | None = None
    shrink_threshold: float | None = None
    target_acceptance: float | None = None
