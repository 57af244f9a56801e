"""What a route can ask for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Path, Request

from riskbudget.api.errors import ApiError
from riskbudget.api.offload import problem_cache
from riskbudget.jobs.records import BatchRecord, JobRecord
from riskbudget.jobs.store import Store
from riskbudget.kinds import KINDS, PORTFOLIO
from riskbudget.kinds.kind import AnyKind, Kind, ResultT
from riskbudget.model.problem import Problem
from riskbudget.schemas.jobs import Job, JobRequest
from riskbudget.schemas.result import Result
from riskbudget.settings import Settings

ID_PATTERN = r"^[0-9a-f]{32}(-[0-9]{6})?$"


# These are async only so that FastAPI does not spend a thread on each.
async def _settings(request: Request) -> Settings:
    settings: Settings = request.app.state.settings
    return settings


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


async def _caller(request: Request) -> str:
    owner: str = request.state.owner
    return owner


SettingsDep = Annotated[Settings, Depends(_settings)]
StoreDep = Annotated[Store, Depends(_store)]
Caller = Annotated[str, Depends(_caller)]
JobId = Annotated[str, Path(description="The job's `id`.")]
BatchId = Annotated[str, Path(description="The batch's `id`.")]


def not_found(noun: str) -> ApiError:
    return ApiError(404, f"there is no such {noun}: the id is wrong, or it expired, was deleted or is another key's")


@dataclass(frozen=True)
class LoadedJob:
    """One of the caller's jobs. Its methods block, so they belong in a thread."""

    store: Store
    record: JobRecord

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def kind(self) -> AnyKind:
        return KINDS[self.record.kind]

    def view(self) -> Job:
        return Job(**dict(self.store.summaries([self.record])[0]), result=self.result())

    def as_json(self, kind: AnyKind) -> bytes:
        """The reply of that kind's route, with the stored result passed on unparsed."""
        summary = self.store.summaries([self.record])[0].model_dump_json().encode()
        result = self.stored_result() if self.kind is kind else None
        return b"".join([summary[:-1], b',"result":', result or b"null", b"}"])

    def result(self) -> Result | None:
        return self.result_as(PORTFOLIO)

    def result_as(self, kind: Kind[Any, Any, ResultT]) -> ResultT | None:
        """None unless the job has succeeded and is of this kind."""
        stored = self.stored_result() if self.kind is kind else None
        return None if stored is None else kind.result.model_validate_json(stored)

    def require(self, kind: AnyKind) -> None:
        if self.kind is not kind:
            raise not_found(kind.noun)

    def body(self) -> bytes:
        if (body := self.store.problem(self.record)) is None:
            raise not_found("job")
        return body

    def request(self) -> JobRequest:
        """This and `problem` are for a job that has ended. They belong in a side process, which keeps them."""
        return problem_cache.of_job(self.id, self.body, self.result).request

    def problem(self) -> Problem:
        return problem_cache.of_job(self.id, self.body, self.result).problem

    def stored_result(self) -> bytes | None:
        if self.record.status != "succeeded":
            return None
        if (stored := self.store.result(self.id)) is None:
            raise not_found("job")
        return stored


def load_job(request: Request, job_id: JobId, store: StoreDep, caller: Caller) -> LoadedJob:
    record = store.job(job_id) if re.fullmatch(ID_PATTERN, job_id) else None
    if record is None or record.owner != caller:
        raise not_found("job")
    request.state.job_id = job_id
    return LoadedJob(store, record)


def load_batch(request: Request, batch_id: BatchId, store: StoreDep, caller: Caller) -> BatchRecord:
    record = store.batch(batch_id) if re.fullmatch(ID_PATTERN, batch_id) else None
    if record is None or record.owner != caller:
        raise not_found("batch")
    request.state.batch_id = batch_id
    return record


JobDep = Annotated[LoadedJob, Depends(load_job)]
BatchDep = Annotated[BatchRecord, Depends(load_batch)]
