"""Headless Chromium, and what a user does on the page."""

import contextlib
import shutil
from collections.abc import Iterator

from playwright.sync_api import Browser, Locator, Page, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    # Playwright's own flags already keep it from calling home.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )
        with contextlib.closing(browser):
            yield browser


def figure(page: Page, name: str) -> Locator:
    return page.locator(f'#figures [data-key="{name}"] dd').first


def search(page: Page, id: str) -> None:
    page.fill("#search input", id)
    page.press("#search input", "Enter")


def slide_to(page: Page, time: float) -> None:
    page.locator("#slider").fill(str(round(time)))
