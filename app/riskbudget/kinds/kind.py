"""What the service knows of a kind of job."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import BaseModel

from riskbudget.schemas.jobs import JobKind, JobSummary, Tracking
from riskbudget.schemas.problem import SolverOptions

if TYPE_CHECKING:
    from riskbudget.kinds.work import Answer, OnProgress, Parts
    from riskbudget.settings import Settings

RequestT = TypeVar("RequestT", bound=Tracking)
ReplyT = TypeVar("ReplyT", bound=JobSummary)
ResultT = TypeVar("ResultT", bound=BaseModel)


@dataclass(frozen=True)
class Checked:
    """What the service must know of a request that has passed its checks."""

    solver: SolverOptions
    result_bytes: int  # a high estimate of the room that its result and its parts take in the store
    warnings: list[str] = field(default_factory=list)
    time_limit: float | None = None  # for a job in parts, the seconds that they are allowed in all


@dataclass(frozen=True, eq=False)
class Kind(Generic[RequestT, ReplyT, ResultT]):
    name: JobKind
    noun: str  # in its routes, in titles, and in the fingerprints of its requests, which are stored
    summary: str  # of the route that submits it
    request: type[RequestT]
    reply: type[ReplyT]  # a job's summary with its `result`
    result: type[ResultT]
    example: dict[str, Any]  # of a request

    @property
    def path(self) -> str:
        return f"/v1/{self.noun}s"

    def report_path(self, job_id: str) -> str:
        return f"{self.path}/{job_id}/report"

    def title(self, job_id: str) -> str:
        """For a job that has no reference."""
        return f"{self.noun.capitalize()} {job_id[-8:]}"

    def check(self, request: RequestT, settings: Settings) -> Checked:
        """Raises InputError for a request that is wrong, or past the operator's limits."""
        checked: Checked = self._module("check").check(request, settings)
        return checked

    def run(self, request: RequestT, on_progress: OnProgress) -> Answer | Parts:
        """The answer, or for long work its parts, none of which is solved yet. `on_progress` is for an answer."""
        work: Answer | Parts = self._module("run").run(request, on_progress)
        return work

    def load_runner(self) -> None:
        """For a worker to call before it forks."""
        self._module("run")

    def _module(self, name: str) -> Any:
        """Loaded on demand, since the API must not load the solver, and a client needs neither."""
        return import_module(f"{__package__}.{self.name}.{name}")


AnyKind = Kind[Any, Any, Any]
