"""Open a report in headless Chromium."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1400, height=860):
    """Yield the drawn page. Any console error, dialog or request for another file fails."""
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    address = path.absolute().as_uri()
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url),
    )
    try:
        page.goto(address)
        settle(page)
        yield page
        settle(page)
    finally:
        page.close()
        assert not faults


def settle(page):
    """Wait for the drawing that is queued, and for the frame in which the panels are painted."""
    page.evaluate("queue")
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
