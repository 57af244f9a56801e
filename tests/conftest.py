import logging

import pytest

from tests.support.service import WEBHOOK_SECRET, Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A real `riskbudget serve` with one worker and no keys. Tests share it, so they must not kill its parts."""
    settings = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET, "webhook_retry_seconds": "0.3,0.6"}
    with Service(tmp_path_factory.mktemp("service"), **settings) as running:
        yield running


@pytest.fixture(scope="session")
def idle_service(tmp_path_factory):
    """The same with no worker, so that its jobs stay queued."""
    with Service(tmp_path_factory.mktemp("idle"), workers=0) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    # Imported here, so that the other tests run where Playwright is not installed.
    from tests.support.browser import chromium

    with chromium() as running:
        yield running


@pytest.fixture(autouse=True)
def no_bound_is_disproved(caplog):
    """The solver logs an error only when a portfolio passes a verified bound, the one sign of an unsound proof."""
    yield
    errors = [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
    assert not [record.getMessage() for record in errors if record.name.startswith("riskbudget.solver")]
