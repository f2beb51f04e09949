"""The page, as a user works it in Chromium."""

import json
from importlib import resources

import numpy as np
import pytest
from PIL import Image

import kinegraph as kg
from tests.editor.driving import User, chromium, served
from tests.plot.browser import needs_browser

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = needs_browser


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_a_four_bar_is_drawn_dragged_balanced_and_saved(browser, tmp_path):
    with served(path := tmp_path / "new.toml") as server:
        user, asked = User(browser, server.address), []
        user.page.on("request", lambda request: asked.append(request.url))
        user.press("Link")
        for ends in ([(0, 0), (40, 60)], [(40, 60), (220, 200)], [(220, 200), (300, 0)]):
            user.drag(*ends)
        user.press("Ground")
        user.click((0, 0))
        expect(user.page.locator("#callouts")).to_contain_text("3 freedoms")
        user.click((300, 0))
        expect(user.page.locator("#figures")).to_contain_text("turns fully")
        user.press("Select")
        user.drag((40, 60), (60, 120))  # the crank is now too long to turn
        user.drag((30, 60), (-40, 50), (-60, 0))
        expect(user.page.locator("#callouts [data-at=C]")).to_contain_text("lie in line")
        user.press("Balance", "tab")
        for number in (1, 2, 3):
            user.type(f"Mass of link{number}", "500 g")
        assert "2 springs, exact" in user.run("Balance")
        user.press("Save")
        user.close()
    saved = kg.load(path)
    pins = {"A": (0, 0), "B": (60, 120), "C": (220, 200), "D": (300, 0)}
    assert {name: joint.at for name, joint in saved.joints.items()} == pins
    assert [link.mass for name, link in saved.links.items() if name != "ground"] == [0.5] * 3
    efforts = [kg.statics(m).efforts["A"] for m in (saved, saved.replace(springs=()))]
    assert np.abs(efforts[0]).max() < 1e-9 * np.abs(efforts[1]).max()
    assert {*asked} == {server.address.replace("/?", "/api?")}


def test_the_browser_needs_the_token_and_the_editors_own_origin(browser):
    with served(kg.example("four-bar")) as server, browser.new_page() as page:
        assert page.goto(server.address.partition("?")[0]).status == 403
        url, body = server.address.replace("/?", "/api?"), {"do": "example", "name": "watt"}
        foreign = page.request.post(url, data=body, headers={"Origin": "http://example.invalid"})
        assert (foreign.status, server.session.mechanism.name) == (403, "four-bar")
        assert (page.request.post(url, data=body).status, server.session.mechanism.name) == (
            200,
            "watt",
        )


def test_the_keyboard_draws_and_names_stay_text(browser):
    with served() as server:
        user = User(browser, server.address)
        for key in ["l", "Enter", "Shift+ArrowRight", "Enter", "g", "Enter", "v", "ArrowUp"]:
            user.page.keyboard.press(key)
            user.settle()
        user.type("Name", name := '<img src=x onerror="throw 1">')
        expect(user.page.locator("#figure")).to_contain_text(name)
        user.press("Python", "tab")
        expect(user.page.locator("#python")).to_contain_text("<img")
        assert user.page.locator("img").count() == 0
        machine = server.session.mechanism
        assert np.subtract(
            machine.joints[name].at, machine.links["link1"].points["A"]
        ).tolist() == [50, 10]
        user.close()


def test_fingers_trace_a_photograph_and_move_a_machine_on_a_phone(browser, tmp_path):
    Image.new("RGB", (40, 30), "tan").save(photo := tmp_path / "photo.png")
    with served() as server:
        user = User(browser, server.address, 390, 800, has_touch=True, is_mobile=True)
        page = user.page
        page.get_by_text("Photograph", exact=True).tap()
        page.get_by_label("Photograph").set_input_files(photo)
        user.press("Mark a known length")
        before = page.evaluate("photo.width")
        for at in ((0, 0), (200, 0)):
            page.touchscreen.tap(*user.pixel(at))
        user.type("True length", 400)
        assert page.evaluate("photo.width") == pytest.approx(2 * before, rel=0.02)
        user.press("Link")
        for at in ((0, 0), (300, 200)):
            page.touchscreen.tap(*user.pixel(at))
        expect(page.locator("#callouts")).to_contain_text("Nothing holds A")
        page.locator("#examples").select_option("four-bar")
        user.settle()
        user.press("Move")
        fingers = page.context.new_cdp_session(page)
        for kind, at in (("Start", (0.06, 0.08)), ("Move", (0, 0.1))):
            touch = dict(zip("xy", user.pixel(at), strict=True))
            fingers.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": [touch]}
            )
        expect(page.locator("#value")).to_have_text("A = 37.5°")
        assert server.session.mechanism == kg.example("four-bar")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        user.close()


# Stands for a notebook: it renders the widget's module, and carries its messages.
NOTEBOOK = """async ([code, state]) => {
  const listeners = (window.listeners = {});
  window.state = state;
  const model = {
    get: (key) => state[key],
    on: (name, listener) => { listeners[name] = listener; },
    send: async (message) => listeners["msg:custom"](JSON.parse(await kernel(message))),
  };
  const url = URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
  (await import(url)).default.render({ model, el: document.body });
}"""


def test_the_widget_is_read_and_set_from_python(browser, monkeypatch):
    widget, sent = kg.edit(kg.example("four-bar")), []
    monkeypatch.setattr(widget, "send", sent.append)

    def kernel(message):
        widget._handle_custom_msg(message, [])
        return json.dumps(sent.pop())

    with browser.new_page() as page:
        page.set_default_timeout(180_000)
        page.expose_function("kernel", kernel)
        code = (resources.files("kinegraph.editor.page") / "widget.js").read_text()
        page.evaluate(NOTEBOOK, [code, {"_page": widget._page, "height": 600}])
        frame = page.frame_locator("iframe")
        frame.get_by_role("button", name="tip", exact=True).click()
        frame.get_by_label("Position x").fill("150 mm")
        frame.get_by_label("Position x").press("Enter")
        expect(frame.locator("#undo")).to_be_enabled()
        assert widget.mechanism.links["coupler"].points["tip"] == (0.15, 0.3)
        widget.mechanism = kg.example("rssr")
        page.evaluate(
            "(n) => { state.revision = n; listeners['change:revision'](); }", widget.revision
        )
        expect(frame.locator("#hint")).to_contain_text("viewed and moved here, but not edited")
        expect(frame.locator("#play")).to_be_enabled()
