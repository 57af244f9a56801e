"""What can go wrong between a client and a server. Bad input is `InputError`, as it is in-process."""

from __future__ import annotations

from riskbudget.errors import RiskBudgetError


class ServiceError(RiskBudgetError):
    """The server did not do what was asked. `status` is None if it gave no reply."""

    def __init__(self, message: str, status: int | None = None, request_id: str | None = None) -> None:
        super().__init__(message)
        self.status, self.request_id = status, request_id


class AuthenticationError(ServiceError):
    """The key is missing or wrong (401), or the request is not allowed (403)."""


class NotFoundError(ServiceError):
    """There is no such job for this key, or it has expired (404, 410)."""


class UnavailableError(ServiceError):
    """The server could not be reached, or stayed busy, through every retry."""


class JobFailedError(RiskBudgetError):
    """The job ended with no result. `code` is `cancelled`, or the job's `error.code`."""

    def __init__(self, message: str, job_id: str = "", code: str = "") -> None:
        super().__init__(message)
        self.job_id, self.code = job_id, code


class JobTimeoutError(RiskBudgetError, TimeoutError):
    """The job had not ended in time. It goes on: wait for `job_id` again, or cancel it."""

    def __init__(self, message: str, job_id: str = "") -> None:
        super().__init__(message)
        self.job_id = job_id
