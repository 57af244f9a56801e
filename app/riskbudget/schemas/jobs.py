"""A job as a client submits it and reads it back."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from riskbudget.model.outcome import Outcome
from riskbudget.schemas.messages import FieldError, Sentence, Structure, Structures, Worded
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.result import Result
from riskbudget.schemas.values import FIRST_FAULT, Name, Number, NumbersByName, StrictModel

MAX_METADATA_BYTES = 8192
MAX_SOURCE_BYTES = 32768
_MAX_STRUCTURE_BYTES = 4 * MAX_SOURCE_BYTES

JobKind = Literal["portfolio", "backtest"]  # riskbudget.kinds has an entry for each
KIND_DESCRIPTION = (
    "More kinds may be added. Each but `portfolio` has its result at a route of its own, such as "
    "`/v1/backtests/{job_id}`."
)
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ErrorCode = Literal["invalid_problem", "crashed", "memory_limit", "overran", "internal_error"]


def _check_size(value: object, most_bytes: int, way_out: str) -> None:
    size = 0
    for piece in json.JSONEncoder(allow_nan=False, ensure_ascii=False).iterencode(value):
        size += len(piece.encode())
        if size > most_bytes:
            raise ValueError(f"must take at most {most_bytes} bytes as JSON; {way_out}")


def _check_metadata(metadata: dict[str, Any]) -> dict[str, Any]:
    _check_size(metadata, MAX_METADATA_BYTES, "send an id in place of the data")
    return metadata


class Webhook(StrictModel):
    """Where to send a signed event when the work ends."""

    url: str = Field(strict=True, max_length=2000, description="On a host that the operator has listed.")


class JobSource(Worded):
    """What the job's input was read from, and how. Reports show it."""

    files: list[str] = Field([], fail_fast=True, description="The names of the files.")
    warnings: list[Sentence] = Field([], fail_fast=True, description="What the reader of those files warned of.")
    structured_warnings: Structures = Field([])
    first_date: str | None = Field(None, description="The first date of the history used, as in `2020-01-02`.")
    last_date: str | None = Field(None, description="The last date of the history used.")
    observations: int | None = Field(None, description="How many returns of each asset were used.")
    estimator: str | None = Field(None, description="How the covariance was estimated from them.")
    options: dict[str, Any] = Field({}, description="The options that the files were read with.")


class Source(JobSource, StrictModel):
    """What the input was read from, and how. It comes back with the job, and reports show it."""

    @model_validator(mode="after")
    def _check_whole_size(self) -> Self:
        _check_size(self.model_dump(exclude={"structured_warnings"}), MAX_SOURCE_BYTES, "send fewer warnings")
        if "structured_warnings" in self.model_fields_set:
            structures = self.model_dump(include={"structured_warnings"})
            _check_size(structures, _MAX_STRUCTURE_BYTES, "leave structured_warnings out")
        return self


class Tracking(StrictModel):
    """What a client attaches to a job or batch. None of it changes the answer."""

    reference: Name | None = Field(None, description="Your own name for it, such as an account. Lists filter by it.")
    metadata: Annotated[dict[str, Any], AfterValidator(_check_metadata)] | None = Field(
        None, description=f"Any JSON object of up to {MAX_METADATA_BYTES} bytes. It comes back unchanged."
    )
    source: Source | None = Field(None, description=f"Where the input came from, in up to {MAX_SOURCE_BYTES} bytes.")
    webhook: Webhook | None = Field(None, description="Called when it ends.")


class AccountSnapshot(StrictModel):
    """What an account held, and at what prices, when its problem was read. The report writes orders from it."""

    holdings: NumbersByName | None = Field(None, description="The quantity held of each name.")
    prices: NumbersByName = Field({}, description="The last price of each name.")
    prices_date: Name | None = Field(None, description="The date of those prices.")
    cash: Number | None = Field(None, description="The account's cash.")
    unknown: Annotated[dict[str, Number | None], FIRST_FAULT] = Field(
        {}, description="Names that are held but are not among the assets, each with its weight if that is known."
    )


class JobRequest(Tracking, ProblemRequest):
    """Maximise `expected_returns'x - risk_aversion * risk(x)`, weights summing to 1, every budget and limit met."""

    account: AccountSnapshot | None = Field(None, description="Kept with the problem. It does not change the answer.")


class JobError(Worded):
    """Why a job failed."""

    code: ErrorCode = Field(description="The kind of failure, for programs.")
    message: Sentence = Field(description="The cause and the way out, for people.")
    structured_message: Structure = None
    errors: list[FieldError] = Field([], description="With `invalid_problem`: each fault in the problem.")


class JobProgress(BaseModel):
    """How far a running job has come."""

    stage: str = Field(description="What the solver is doing now.")
    fraction: float = Field(description="From 0 to 1, and only a guide: a proof can end the search at any moment.")
    objective: float | None = Field(None, description="That of the best portfolio so far.")
    bound: float | None = Field(None, description="The best bound on the objective so far.")
    gap: float | None = Field(None, description="The relative distance between the two.")


class JobFigures(BaseModel):
    """The main figures of a result. Those of a portfolio are null if none was found."""

    assets: int | None = Field(None, description="How many assets the problem has.")
    volatility: float | None = Field(None, description="The portfolio's volatility.")
    expected_return: float | None = Field(None, description="The portfolio's expected return.")
    tracking_error: float | None = Field(None, description="Against the benchmark, if there is one.")
    names_held: int | None = Field(None, description="How many weights are not zero.")


class Audit(BaseModel):
    """What is needed to run a job again and get the same weights."""

    input_sha256: str = Field(description="Of the bytes that `GET /v1/jobs/{job_id}/problem` returns.")
    version: str = Field(description="Of riskbudget: the one that accepted the job, and from its start the worker's.")
    libraries: dict[str, str] = Field({}, description="The versions of the worker's numerical libraries.")
    seed: int = Field(description="The seed of the search's random numbers.")
    settings: dict[str, Any] = Field(description="`solver` with its defaults; null is chosen from the problem's size.")


class WebhookDelivery(BaseModel):
    """How the delivery of a webhook stands."""

    url: str = Field(description="Where the event is sent.")
    status: Literal["waiting", "pending", "delivered", "failed"] = Field(
        "waiting", description="`waiting` for the end of the work; `pending` while attempts remain."
    )
    attempts: int = Field(0, description="How many times it has been sent.")
    last_status_code: int | None = Field(None, description="The receiver's HTTP status at the last attempt.")
    last_error: str | None = Field(None, description="Why the last attempt failed.")
    next_attempt_at: datetime | None = Field(None, description="When it will be sent again.")
    delivered_at: datetime | None = Field(None, description="When the receiver accepted it.")


class JobFacts(Worded):
    id: str = Field(description="Ids sort by the time of submission.")
    kind: JobKind = Field("portfolio", description=KIND_DESCRIPTION)
    status: JobStatus = Field(description="`succeeded`, `failed` and `cancelled` are final.")
    created_at: datetime = Field(description="When the job was accepted.")
    started_at: datetime | None = Field(None, description="When a worker last started it.")
    finished_at: datetime | None = Field(None, description="When it ended.")
    expires_at: datetime | None = Field(None, description="When the job and its result are forgotten.")
    outcome: Outcome | None = Field(None, description="The same as `result.outcome`.")
    figures: JobFigures | None = Field(None, description="The result's main figures, once the job has succeeded.")
    error: JobError | None = Field(None, description="Why the job failed, if it did.")
    reference: str | None = Field(None, description="As it was submitted.")
    metadata: dict[str, Any] | None = Field(None, description="As it was submitted.")
    source: JobSource | None = Field(None, description="As it was submitted, with the job or with its batch.")
    batch_id: str | None = Field(None, description="The batch that the job belongs to, if any.")
    attempts: int = Field(0, description="How many times it has been started. Taking turns does not count.")
    finish_requested: bool = Field(False, description="Whether it was asked to end early with the best that it had.")
    warnings: list[Sentence] = Field(
        [],
        description="From the checks at submission, and why the service ended it early. The result repeats them.",
    )
    structured_warnings: Structures = Field([])
    audit: Audit = Field(description="What is needed to run the job again.")


class JobSummary(JobFacts):
    """A job without its result."""

    progress: JobProgress | None = Field(None, description="Set while the job runs, and when it has succeeded.")
    webhook: WebhookDelivery | None = Field(None, description="Set if the job was submitted with a webhook.")


class Job(JobSummary):
    """`succeeded` says that the solver ended in good order; `result.outcome` says what it found."""

    result: Result | None = Field(None, description="Set once a job of the kind `portfolio` has succeeded.")


class JobList(BaseModel):
    """One page of jobs."""

    jobs: list[JobSummary] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for older jobs; null on the last page.")


class Validation(Worded):
    """A problem that would be accepted as a job."""

    valid: bool = Field(description="Always true: a problem that is not valid gets a 422.")
    assets: int = Field(description="How many assets it has.")
    budgets: int = Field(description="How many budgets it has.")
    warnings: list[Sentence] = Field(description="What looks like a mistake, though it can be solved.")
    structured_warnings: Structures = Field([])
