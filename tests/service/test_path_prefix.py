"""Behind a gateway that serves the API under a path, and passes that path on or strips it."""

import re

import pytest

import riskbudget
from riskbudget import path_prefix
from riskbudget.api.offload.handle import SideProcess
from riskbudget.kinds import BACKTEST
from riskbudget.settings import Settings, StartError, load_settings
from riskbudget.web.shared import rendering
from tests.support.service import Service, refusal
from tests.support.service_problems import dense, quick

PREFIX = "/desk/risk"
AS_RECEIVED = pytest.mark.parametrize("start", [PREFIX, ""], ids=["passed on", "stripped"])


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("prefix"), path_prefix=f"{PREFIX}/", api_keys="desk:a-key") as running:
        yield running


@AS_RECEIVED
@pytest.mark.parametrize(
    ("path", "body"),
    [("/v1/jobs", quick()), ("/v1/batches", dense(80) | {"problems": [{}]}), (BACKTEST.path, BACKTEST.example)],
    ids=["job", "large batch", "backtest"],
)
def test_location_has_the_prefix(service, start, path, body):
    reply = service.http.post(start + path, json=body)
    assert reply.headers["location"] == f"{PREFIX}{path}/{reply.json()['id']}"
    assert service.http.get(reply.headers["location"]).json()["id"] == reply.json()["id"]


@AS_RECEIVED
def test_the_reference_is_open_and_points_under_the_prefix(service, start):
    with service.client() as stranger:
        page = stranger.get(f"{start}/docs").text
        addresses = re.findall(r"""(?:href=|src=|url: )["']([^"']+)""", page)
        assert len(addresses) == 4
        for address in addresses:
            assert address.startswith(f"{PREFIX}/")
            assert stranger.get(address.replace(PREFIX, start)).status_code == 200
        assert stranger.get(f"{start}/openapi.json").json()["servers"] == [{"url": PREFIX}]
        assert stranger.get(f"{start}/healthz").status_code == 200
        assert refusal(stranger.get(f"{start}/v1/jobs"), 401)


@AS_RECEIVED
def test_redirects_and_errors_keep_the_prefix(service, start):
    job_id = service.submit(BACKTEST.example, BACKTEST.path)
    redirect = service.http.get(f"{start}/v1/jobs/{job_id}/report")
    assert redirect.headers["location"] == PREFIX + BACKTEST.report_path(job_id)
    assert f"{PREFIX}/docs" in refusal(service.http.get(f"{start}/nowhere"), 404)["detail"]
    assert service.http.put(f"{start}/v1/jobs").headers["allow"] == "GET, HEAD, POST"


def test_the_prefix_alone_is_the_home_page_and_a_longer_name_is_not_under_it(service):
    assert service.http.get(PREFIX).text == service.http.get(f"{PREFIX}/").text == service.http.get("/").text
    assert refusal(service.http.get(f"{PREFIX}y/v1/jobs"), 404)


def test_the_client_takes_the_prefix_in_its_url(service):
    with riskbudget.Client(service.url + PREFIX, api_key="a-key") as client:
        assert client.solve(quick()).outcome == "optimal"
    assert any(line.get("path") == f"{PREFIX}/v1/jobs" for line in service.logs())


@pytest.mark.slow
def test_a_template_can_read_the_prefix_and_so_can_a_side_process():
    process, token = SideProcess(Settings(), niceness=0), path_prefix.current.set(PREFIX)
    try:
        assert rendering._TEMPLATES.from_string("{{ url('/static/a.css') }}").render() == f"{PREFIX}/static/a.css"
        assert process.call(path_prefix.public_path, ("/",), None) == f"{PREFIX}/"
    finally:
        path_prefix.current.reset(token)
        process.stop()


@pytest.mark.parametrize("prefix", ["risk", "https://a.example/risk", "//a.example", "/a b", '/a"', "/..", "/v1/risk"])
def test_a_prefix_that_is_no_plain_path_or_is_one_of_ours_is_refused(prefix):
    with pytest.raises(StartError, match=r"RISKBUDGET_PATH_PREFIX: (write it as a path|it cannot start)"):
        load_settings(path_prefix=prefix)
