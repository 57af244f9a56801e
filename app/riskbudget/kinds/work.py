"""What a job of any kind is given to work with, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from pydantic import BaseModel

from riskbudget.model.outcome import Outcome, Progress
from riskbudget.schemas.jobs import JobFigures


@dataclass(frozen=True)
class Answer:
    result: BaseModel
    figures: JobFigures  # what lists of jobs show
    outcome: Outcome | None = None
    stage_seconds: Mapping[str, float] = field(default_factory=dict)


class Work(Protocol):
    def report(self, progress: Progress) -> None: ...

    def spread(self, count: int, solve_part: Callable[[int], bytes]) -> Iterator[bytes]: ...
