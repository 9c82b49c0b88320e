"""Headless Chromium, with a record of what its pages complain about."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import find_program
from tests.support.sites import served

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_PATIENCE_MS = 60_000


@contextmanager
def chromium():
    """The browser on PATH."""
    program = find_program("chromium")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_OFFLINE)


@contextmanager
def open_page(browser, url, *, width=1280, height=800, **options):
    """A page at `url`. Its `problems` lists console errors, exceptions and foreign requests."""
    viewport = {"width": width, "height": height}
    with browser.new_context(viewport=viewport, locale="en-GB", **options) as context:
        page = context.new_page()
        page.set_default_timeout(_PATIENCE_MS)
        problems = page.problems = []
        own = ("/".join(url.split("/")[:3]), "data:")
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
        page.goto(url)
        yield page


@contextmanager
def visiting(browser, folder, address="", token=None, **options):
    """A page of a served store, which must have had nothing to complain about in the end."""
    login = token and {"username": "", "password": token}
    with (
        served(folder, token=token) as site,
        open_page(browser, f"{site.base_url}{address}", http_credentials=login, **options) as page,
    ):
        yield page
        assert page.problems == []


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def confirm(page, action):
    press(page.get_by_role("dialog"), action)
    expect(page.get_by_role("dialog")).to_have_count(0)
