import pytest

from tests.support.service import refusal
from tests.support.service_problems import quick


def test_repeated_prefer_lines_are_one_list(service):
    headers = [("Prefer", "respond-async"), ("Prefer", "wait=60")]
    assert service.http.post("/v1/jobs", json=quick(), headers=headers).status_code == 200


@pytest.mark.parametrize(("first", "second"), [("k1", '"k1"'), ('"k2"', "k2"), ('k"3\\', '"k\\"3\\\\"')])
def test_an_idempotency_key_is_the_same_in_quotes(idle_service, first, second):
    job_id = idle_service.submit(quick(), **{"Idempotency-Key": first})
    assert idle_service.submit(quick(), **{"Idempotency-Key": second}) == job_id
    assert refusal(idle_service.http.post("/v1/jobs", json=quick(0.4), headers={"Idempotency-Key": second}))


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/v1/jobs?reference=none", "/v1/jobs/none", "/"])
def test_head_is_get_without_the_body(service, path):
    head, get = service.http.head(path), service.http.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-length"] == get.headers["content-length"]


def test_the_longest_idempotency_key_may_be_quoted_and_a_longer_one_is_refused(idle_service):
    longest = "k" * 254 + '"'
    job_id = idle_service.submit(quick(), **{"Idempotency-Key": longest})
    assert idle_service.submit(quick(), **{"Idempotency-Key": '"' + longest.replace('"', '\\"') + '"'}) == job_id
    for key in ("k" * 256, f'"{"k" * 256}"'):
        reply = idle_service.http.post("/v1/jobs", json=quick(), headers={"Idempotency-Key": key})
        assert "255" in refusal(reply)["detail"]


@pytest.mark.parametrize("path", ["/static/shared/icon.svg", "/static-offline-docs/swagger-ui.css"])
def test_a_static_file_that_the_browser_has_is_not_sent_again(idle_service, path):
    first = idle_service.http.get(path)
    assert first.headers["cache-control"] == "no-cache"
    for asked, given in (("If-None-Match", "etag"), ("If-Modified-Since", "last-modified")):
        again = idle_service.http.get(path, headers={asked: first.headers[given]})
        assert (again.status_code, again.content, again.headers["etag"]) == (304, b"", first.headers["etag"])
        assert again.headers["cache-control"] == "no-cache"
    assert idle_service.http.get(path, headers={"If-None-Match": '"another"'}).content == first.content
