"""An editor on loopback, and a user at its page in Chromium."""

import contextlib
import threading

from kinegraph.editor.server import EditorServer
from kinegraph.editor.session import Session
from tests.plot.browser import BROWSER

PATIENCE = 180_000  # ms; the first answer may have to compile a solver


@contextlib.contextmanager
def served(source=None):
    with EditorServer(Session(source)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        with playwright.chromium.launch(executable_path=BROWSER, args=[offline]) as browser:
            yield browser


class User:
    """Points at the sheet in the mechanism's coordinates, and waits for each answer."""

    def __init__(self, browser, address, width=1280, height=800, **options):
        self.page = page = browser.new_page(viewport={"width": width, "height": height}, **options)
        self.errors = []
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.goto(address)
        page.locator("#toolSelect[aria-pressed=true]").wait_for()

    def settle(self):
        self.page.locator("body:not([aria-busy=true])").wait_for()

    def pixel(self, at):
        box = self.page.locator("#stage").bounding_box()
        x, y = self.page.evaluate("(at) => toScreen(at)", list(at))
        return box["x"] + x, box["y"] + y

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()
        self.settle()

    def click(self, at):
        self.page.mouse.click(*self.pixel(at))
        self.settle()

    def drag(self, first, *others):
        self.page.mouse.move(*self.pixel(first))
        self.page.mouse.down()
        for at in others:
            self.page.mouse.move(*self.pixel(at), steps=2)
        self.page.mouse.up()
        self.settle()

    def type(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True)
        box.fill(str(text))
        box.press("Tab")
        self.settle()

    def run(self, task):
        """Start a task, and return what the page says once it is done."""
        self.press(task)
        self.page.locator("#outcome").wait_for(state="attached")
        self.settle()
        return self.page.locator("#outcome").inner_text()

    def close(self):
        self.page.context.close()
        assert self.errors == []
