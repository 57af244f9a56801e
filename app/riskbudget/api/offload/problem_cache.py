"""The stored problems that this side process has parsed lately. A job's problem never changes, so none goes stale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from riskbudget.compile.history import as_solved
from riskbudget.compile.problem import build_problem
from riskbudget.model.problem import Problem
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobRequest
from riskbudget.schemas.result import Result
from riskbudget.schemas.values import parse
from riskbudget.settings import MEGABYTE

_MOST_KEPT = 16
_MOST_BYTES = 64 * MEGABYTE  # a problem that is larger than this is kept alone
_BYTES_PER_NUMBER = 8


@dataclass
class Parsed:
    request: JobRequest
    body_bytes: int

    @cached_property
    def problem(self) -> Problem:
        return build_problem(self.request)

    @property
    def size(self) -> int:
        """A short history can stand for a large covariance."""
        is_dense = self.request.factor_model is None
        return self.body_bytes + is_dense * _BYTES_PER_NUMBER * len(self.request.assets) ** 2


_kept: dict[str, Parsed] = {}  # by job, the last used at the end


def of_job(job_id: str, load_body: Callable[[], bytes], load_result: Callable[[], Result | None]) -> Parsed:
    """For a job that has ended. It has the covariance that the result was solved with."""
    if job_id in _kept:
        _kept[job_id] = _kept.pop(job_id)
        return _kept[job_id]
    _make_room(0)  # before the body is loaded, so that two large problems are never held at once
    body = load_body()
    _make_room(len(body))
    request = parse(JobRequest, decode(body).values)
    if request.history is not None and (result := load_result()) is not None:
        request = as_solved(request, result.estimator)
    _kept[job_id] = Parsed(request, len(body))
    return _kept[job_id]


def forget_all() -> None:
    _kept.clear()


def _make_room(size: int) -> None:
    while _kept and (len(_kept) >= _MOST_KEPT or size + sum(kept.size for kept in _kept.values()) > _MOST_BYTES):
        del _kept[next(iter(_kept))]
