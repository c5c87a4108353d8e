"""Headless Chromium, for tests and for scripts/page_benchmark.py."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def chromium():
    # Playwright's own flags already keep it from calling home.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )
        with contextlib.closing(browser):
            yield browser


def figure(page, name):
    return page.locator(f'#figures [data-key="{name}"] dd').first


def search(page, id):
    page.fill("#search input", id)
    page.press("#search input", "Enter")


def slide_to(page, time):
    page.locator("#slider").fill(str(round(time)))
