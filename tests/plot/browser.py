"""Running a page in headless Chromium."""

import html
import json
import re
import shutil
import subprocess

import pytest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
needs_browser = pytest.mark.skipif(not BROWSER, reason="needs Chromium: apt install chromium")

# Runs after the page's own script, and leaves what the test's code returns in the document.
DRIVER = """<script>
const all = (query) => [...document.querySelectorAll(query)];
const words = (query) => all(query).map((element) => element.textContent);
const go = (name) => { location.replace("#" + name); dispatchEvent(new Event("hashchange")); };
const pause = (time) => new Promise((resume) => setTimeout(resume, time));
const set = (id, value) => {
  all("#" + id)[0].value = value;
  all("#" + id)[0].dispatchEvent(new Event("input", { bubbles: true }));
};
const scrub = (frame) => set("scrubber", frame);
(async () => { CODE })().catch((error) => errors.push(error.stack)).then((result) => {
  document.body.textContent = "RESULT" + JSON.stringify({ result, errors });
});
</script>"""
LISTENER = "<script>const errors = []; onerror = (message) => errors.push(message);</script>"


def in_browser(page, code, tmp_path, width=1280):
    text = page.read_text("utf-8").replace("<body>", "<body>" + LISTENER)
    driven = tmp_path / "driven.html"
    driven.write_text(text + DRIVER.replace("CODE", code), "utf-8")
    options = [
        "--headless",
        f"--window-size={width},900",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--no-sandbox",  # containers seldom allow it, and the page is the test's own
        "--virtual-time-budget=10000",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    run = subprocess.run(
        [BROWSER, *options, "--dump-dom", driven.as_uri()], capture_output=True, timeout=120
    )
    found = re.search(r"<body>RESULT(.*)</body>", run.stdout.decode(), re.DOTALL)
    assert found, run.stderr.decode()
    answer = json.loads(html.unescape(found[1]))
    assert answer["errors"] == []
    return answer["result"]


def data(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text("utf-8"))[1])
