import os
import pickle
import re
import zlib

import pytest
from starlette.datastructures import Headers

from riskbudget.api.admission.access import Gate
from riskbudget.api.errors import ApiError
from riskbudget.settings import Settings, StartError, load_settings
from tests.support.service import Service, refusal
from tests.support.service_problems import RISK_MODEL, lasting, quick

ALICE, ALICE_NEW, BOB = "first-secret-of-alice", "second-secret-of-alice", "the-unnamed-secret-of-bob"
AUDITOR = "the-secret-of-the-auditor"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    keys = f"alice:{ALICE},alice:{ALICE_NEW},{BOB}"
    settings = {"api_keys": keys, "read_only_keys": f"alice:{AUDITOR}", "log_level": "debug"}
    with Service(tmp_path_factory.mktemp("keyed"), workers=0, **settings) as service:
        yield service


def routes(service, **ids):
    for path, operations in service.http.get("/openapi.json").json()["paths"].items():
        yield from ((method, re.sub(r"{(\w+)}", lambda name: ids.get(name[1], "x"), path)) for method in operations)


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", f"Bearer {ALICE}x", "Bearer alice", "Basic %", ALICE])
def test_every_route_needs_a_key_but_those_for_health(keyed, header):
    with keyed.client() as client:
        for method, path in [*routes(keyed), ("get", "/"), ("get", "/v1/jobs/x/report")]:
            reply = client.request(method, path, headers={"Authorization": header})
            assert (reply.status_code == 401) == (path not in ("/healthz", "/readyz")), path
        assert client.get("/docs").status_code == 200


@pytest.mark.parametrize(("key", "error"), [("", ""), ("wrong", ', error="invalid_token"')])
def test_a_401_challenges_browsers_and_programs(keyed, key, error):
    with keyed.client(key) as client:
        basic, bearer = client.get("/v1/jobs").headers.get_list("www-authenticate")
    assert basic.startswith("Basic realm=")
    assert bearer == f'Bearer realm="riskbudget"{error}'


def test_an_auditor_reads_all_of_one_names_work_and_changes_nothing(keyed):
    ids = {"job_id": keyed.submit(quick()), "batch_id": keyed.submit(quick(problems=[{}]), "/v1/batches")}
    with keyed.client(AUDITOR) as auditor, keyed.client(BOB) as bob:
        for method, path in [*routes(keyed, **ids), ("get", "/"), ("get", f"/v1/jobs/{ids['job_id']}/report")]:
            if method != "get":
                assert "only read" in refusal(auditor.request(method, path, json=quick()), 403)["detail"], path
            else:
                assert auditor.get(path).status_code == keyed.http.get(path).status_code, path
        assert auditor.get(f"/v1/jobs/{ids['job_id']}").json()["status"] == "queued"
        assert auditor.get("/v1/jobs").json() == keyed.http.get("/v1/jobs").json()
        assert auditor.head("/v1/jobs").status_code == 200
        assert refusal(auditor.get(f"/v1/jobs/{bob.post('/v1/jobs', json=quick()).json()['id']}"), 404)
        bob.delete(f"/v1/jobs/{bob.get('/v1/jobs').json()['jobs'][0]['id']}")
    with keyed.client() as browser:
        assert refusal(browser.delete(f"/v1/jobs/{ids['job_id']}", auth=("", AUDITOR)), 403)
    assert any(line.get("owner") == "alice (read-only)" for line in keyed.logs())


@pytest.mark.parametrize(
    ("read_only_keys", "cause"), [(AUDITOR, "NAME:KEY"), (f"bob:{ALICE}", "twice"), ("alice:two words", "no space")]
)
def test_a_read_only_key_needs_a_name_and_a_secret_of_its_own(read_only_keys, cause):
    with pytest.raises(StartError, match=f"RISKBUDGET_READ_ONLY_KEYS.*{cause}"):
        load_settings(api_keys=f"alice:{ALICE}", read_only_keys=read_only_keys)


def test_with_only_a_read_only_key_the_server_is_not_open():
    with pytest.raises(ApiError, match="needs an API key"):
        Gate(Settings(read_only_keys=f"alice:{AUDITOR}")).admit("GET", "/v1/jobs", Headers({"host": "localhost"}))


def test_a_key_sees_only_its_own_jobs_batches_and_idempotency_keys(keyed):
    same_key = {"Idempotency-Key": "monday"}
    job_id = keyed.submit(quick(reference="r"), **same_key)
    batch_id = keyed.submit({**RISK_MODEL, "problems": [{"budgets": "equal"}]}, "/v1/batches")
    with keyed.client(BOB) as bob:
        theirs = [route for route in routes(keyed, job_id=job_id, batch_id=batch_id) if len(route[1]) > 32]
        assert len(theirs) >= 7
        for method, path in theirs:
            assert refusal(bob.request(method, path), 404)
        assert bob.get(f"/v1/jobs/{job_id}/report").status_code == 404
        for filters in ({}, {"reference": "r"}, {"status": "queued"}, {"batch_id": batch_id}):
            assert bob.get("/v1/jobs", params=filters).json()["jobs"] == []
        assert bob.post("/v1/jobs", json=quick(0.5), headers=same_key).json()["id"] != job_id
    assert keyed.job(job_id)["status"] == "queued"


def test_a_replacement_key_of_the_same_name_keeps_the_jobs(keyed):
    with keyed.client(ALICE_NEW) as client:
        assert client.get(f"/v1/jobs/{keyed.submit(quick())}").status_code == 200


def test_a_browser_gives_the_key_as_a_password_but_not_from_another_site(keyed):
    job_id = keyed.submit(quick())
    with keyed.client() as browser:
        for credentials in (("anyone", ALICE), (ALICE, "")):
            assert browser.get(f"/v1/jobs/{job_id}/report", auth=credentials).status_code == 200
        forged = browser.post(
            f"/v1/jobs/{job_id}/cancel", auth=("", ALICE), headers={"Origin": "https://other.example"}
        )
        assert refusal(forged, 403)


def test_keys_reach_no_log_record_or_command_line(keyed):
    keyed.submit(quick())
    with keyed.client(ALICE + "-mistyped") as client:
        client.get(f"/v1/jobs?key={BOB}")
    with keyed.client(BOB) as client:
        client.post("/v1/jobs", json=quick())
    files = [path.read_bytes() for path in keyed.folder.rglob("*") if path.is_file()]
    written = b"".join(files).decode(errors="replace") + " ".join(keyed.parts("api")[0].cmdline())
    assert "riskbudget:owner:alice" in written
    assert not any(key in written for key in (ALICE, ALICE_NEW, BOB, AUDITOR))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_without_keys_another_site_can_neither_submit_nor_read(idle_service, headers):
    assert refusal(idle_service.http.post("/v1/jobs", json=quick(reference="forged"), headers=headers), 403)
    assert refusal(idle_service.http.get("/v1/jobs", headers=headers), 403)
    assert idle_service.http.get("/v1/jobs?reference=forged").json()["jobs"] == []


def test_without_keys_our_own_pages_and_links_to_them_work(idle_service):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    for headers in ({"Origin": idle_service.url}, {"Host": "localhost:8000"}, {"Host": "[::1]:8000"}, link):
        assert idle_service.http.get("/v1/jobs", headers=headers).status_code == 200


def test_a_worker_unpickles_nothing_from_redis(service, tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    blocker, job_id, pickled = service.submit(lasting(600)), service.submit(quick()), pickle.dumps(Marker())
    assert service.redis().exists(f"rq:job:{job_id}")
    service.redis().hset(
        f"rq:job:{job_id}", mapping={"data": zlib.compress(pickled), "meta": pickled, "result": pickled}
    )
    service.http.post(f"/v1/jobs/{blocker}/cancel")
    assert service.ended(job_id)["status"] == "succeeded"
    assert not (tmp_path / "unpickled").exists()


def test_a_proxys_name_can_be_listed():
    headers = Headers({"host": "risk.example", "origin": "https://risk.example"})
    assert Gate(Settings(allowed_hosts="risk.example")).admit("POST", "/v1/jobs", headers)
    with pytest.raises(ApiError):
        Gate(Settings()).admit("POST", "/v1/jobs", headers)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "risk.example"])
def test_beyond_loopback_there_must_be_keys_or_a_waiver(host):
    """Only the check runs here: nothing listens."""
    with pytest.raises(StartError, match="RISKBUDGET_API_KEYS"):
        Settings(host=host).check_exposure()
    Settings(host=host, api_keys=ALICE).check_exposure()
    Settings(host=host, allow_no_keys=True).check_exposure()
