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
