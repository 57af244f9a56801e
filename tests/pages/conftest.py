import pytest

from tests.support.browser import watched_page


@pytest.fixture
def page(browser, service):
    with watched_page(browser, service.url) as opened:
        opened.goto("/")
        yield opened
