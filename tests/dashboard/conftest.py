import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.harness import PATIENCE_SECONDS, serving

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium is on the PATH")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("dashboard")) as served:
        yield served


@pytest.fixture
def page(browser, service):
    """Signed in. A script error, or a request to anywhere else, fails the test."""
    context = browser.new_context(base_url=service.url, viewport={"width": 1240, "height": 900})
    opened, faults = context.new_page(), []
    opened.on("pageerror", lambda error: faults.append(error))
    opened.on(
        "console",
        lambda entry: entry.type == "error" and "status of 4" not in entry.text and faults.append(entry.text),
    )
    opened.on(
        "request",
        lambda sent: sent.url.startswith((service.url, "blob:", "data:")) or faults.append(sent.url),
    )
    opened.goto(next(word for word in service.log.read_text().split() if "#key=" in word))
    expect(opened.get_by_role("heading", name="Jobs")).to_be_visible()
    yield opened
    context.close()
    assert faults == []
