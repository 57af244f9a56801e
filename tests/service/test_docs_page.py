import pytest
from playwright.sync_api import expect

from tests.support.service import PATIENCE


@pytest.mark.slow
def test_the_docs_page_needs_no_other_host_and_its_example_runs(browser, service):
    elsewhere = []

    def only_ours(route):
        if route.request.url.startswith(service.url):
            return route.continue_()
        elsewhere.append(route.request.url)
        return route.abort()

    page = browser.new_page()
    page.set_default_timeout(1000 * PATIENCE)
    page.route("**/*", only_ours)
    page.goto(f"{service.url}/docs#/jobs/submit_job")
    page.get_by_role("button", name="Try it out").click()
    page.get_by_placeholder("Prefer").fill("wait=30")
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"outcome": "optimal"')
    assert elsewhere == []
