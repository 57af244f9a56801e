"""What the runner of a kind of job gives a worker: an answer, or long work in parts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import BaseModel

from riskbudget.model.outcome import Outcome, Progress
from riskbudget.schemas.jobs import JobFigures

OnProgress = Callable[[Progress], None]
Finished = Mapping[int, bytes]  # parts, by their numbers


@dataclass(frozen=True)
class Answer:
    result: BaseModel
    figures: JobFigures  # what lists of jobs show
    outcome: Outcome | None = None
    stage_seconds: Mapping[str, float] = field(default_factory=dict)


class Parts(ABC):
    """Long work, in parts that are numbered from 0 and started in that order, as far as their needs allow.

    The service stores each part as it is finished, lets other jobs run between parts, shares them among free workers,
    and goes on after a crash. So any process may be asked for any part, and a part may be solved twice. Only the first
    to be stored counts. A part should take from 50 ms to a few seconds: other jobs wait for it, and storing it takes
    about a millisecond.
    """

    count: int
    seconds_each: float  # the most that a part should take

    def needs(self, index: int) -> Iterable[int]:
        """The parts that must be finished before this one starts."""
        return ()

    @abstractmethod
    def stage(self, index: int) -> str:
        """What the job's progress shows while this part is solved."""

    @abstractmethod
    def solve(self, index: int, finished: Finished, on_progress: OnProgress) -> bytes:
        """One part, in a form that later releases can read too. It must change nothing outside this process.

        `finished` has the parts that it needs, and those that they need. Pass `on_progress` to the solver: it raises
        to hurry the part or to drop it.
        """

    @abstractmethod
    def conclude(self, finished: Finished, warnings: Sequence[str]) -> Answer:
        """The answer, in the job's own worker. A crash can make it run again, with the same parts.

        A job that is ended early has at least one part, and may lack any others. If the service ended it, `warnings`
        say why, and belong in the result.
        """
