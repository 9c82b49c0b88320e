"""Headless Chromium, with a record of what its pages complain about."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.servers import find_program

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
