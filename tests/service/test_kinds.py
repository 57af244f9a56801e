"""Every kind of job is served from its entry in the registry."""

import subprocess
import sys
from typing import get_args

import pytest

from riskbudget.kinds import KINDS
from riskbudget.schemas.jobs import JobKind


def test_each_kind_that_a_reply_can_name_has_an_entry():
    assert list(KINDS) == list(get_args(JobKind))


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_example_of_each_kind_runs_and_has_a_report(service, kind):
    accepted = service.http.post(kind.path, json=kind.example)
    job_id = accepted.json()["id"]
    assert accepted.headers["location"] == f"{kind.path}/{job_id}"
    job = kind.reply.model_validate(service.ended(job_id, kind.path))
    assert (job.kind, job.status) == (kind.name, "succeeded")
    assert isinstance(job.result, kind.result)
    assert job.figures.assets
    report = service.http.get(f"/v1/jobs/{job_id}/report", follow_redirects=True)
    assert (report.status_code, report.url.path) == (200, kind.report_path(job_id))


def test_a_client_reads_the_registry_without_the_service_or_the_solver():
    program = "import sys, riskbudget.kinds; print({'redis', 'fastapi', 'riskbudget.solver'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
