"""Schemathesis makes up requests for every route, valid and not, and holds each reply against the schema."""

import json
import subprocess
import sys

import pytest

from riskbudget.schemas import examples
from tests.support.service import Service

KEY = "a-key-for-schemathesis"
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
# Half of the made-up ids are real, or the routes under a job would only ever answer 404.
HOOKS = """
import itertools, schemathesis
turns = itertools.cycle([True, False])

@schemathesis.hook
def before_call(context, case, kwargs):
    for name in case.path_parameters or ():
        if case.method != "DELETE" and next(turns):
            case.path_parameters[name] = {ids}[name]
"""


@pytest.mark.parametrize(
    ("phases", "count"),
    [("examples,fuzzing", 5), ("examples,coverage,fuzzing,stateful", 60)],
)
@pytest.mark.slow
def test_no_500_and_no_reply_outside_the_schema(tmp_path, monkeypatch, phases, count):
    with Service(tmp_path, api_keys=KEY) as service:
        ids = {
            "job_id": service.solve(examples.PROBLEM)["id"],
            "batch_id": service.submit(examples.BATCH, "/v1/batches"),
        }
        (tmp_path / "hooks.py").write_text(HOOKS.format(ids=json.dumps(ids)))
        monkeypatch.setenv("SCHEMATHESIS_HOOKS", "hooks")
        options = ["--checks", CHECKS, "--phases", phases, "--max-examples", str(count), "--seed", "1", "--no-shrink"]
        options += ["--header", f"Authorization: Bearer {KEY}", "--suppress-health-check", "all", "--no-color"]
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *options]
        ran = subprocess.run([*command, "--request-timeout", "90"], cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stdout[-8000:] + ran.stderr[-2000:]
        operations = sum(map(len, service.http.get("/openapi.json").json()["paths"].values()))
        assert f"Tested: {operations}" in ran.stdout, ran.stdout
    assert [line for line in service.logs() if "traceback" in line] == []
