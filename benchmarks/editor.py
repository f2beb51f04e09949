"""How long the editor takes to answer a drag, from the pointer's move to the redrawn page.

It starts `kinegraph edit`, and needs Playwright and Chromium. Each step goes to a new position.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import kinegraph as kg

TARGET = 30  # ms
STEPS, WARM = 200, 30
FLOOR = kg.Solid("floor", "ground", [(-0.3, -0.3), (1.1, -0.3), (1.1, -0.2), (-0.3, -0.2)])
CASES = {
    "Watt six-bar": kg.example("watt"),
    "Stephenson six-bar": kg.example("stephenson"),
    "Watt six-bar above a floor": kg.example("watt").replace(solids=[FLOOR]),
}

# Joint C goes round a small circle. The time ends when the answer is drawn and laid out.
DRAG = """async (steps) => {
  const { left, top } = stage.getBoundingClientRect(), [x, y] = toScreen(app.view.nodes.C.at);
  const times = [], peaks = new Set();
  for (let step = 0; step < steps; step++) {
    const [dx, dy] = turned(8 + step / 20, 0, step / 5), before = app.view.number;
    await new Promise(requestAnimationFrame);
    const start = performance.now();
    stage.dispatchEvent(new PointerEvent("pointermove",
      { clientX: left + x + dx, clientY: top + y + dy, altKey: true, pointerId: 1 }));
    await channel.last;
    stage.getBoundingClientRect();
    if (app.view.number === before) continue;
    times.push(performance.now() - start);
    if (app.view.faults.length) throw new Error(app.view.faults[0].text);
    peaks.add(Math.max(...app.view.effort.curves.effort));
  }
  if (peaks.size < 0.9 * steps) throw new Error("the effort did not follow the drag");
  return times;
}"""


def drag(browser, path):
    command = [sys.executable, "-m", "kinegraph", "edit", path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as editor:
        try:
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.goto(editor.stdout.readline().decode().strip())
            page.locator("#figures dt").first.wait_for(timeout=300_000)
            box = page.locator("#stage").bounding_box()
            x, y = page.evaluate("toScreen(app.view.nodes.C.at)")
            page.mouse.move(box["x"] + x, box["y"] + y)
            page.mouse.down()
            times = page.evaluate(DRAG, WARM + STEPS)[WARM:]
            page.context.close()
            return times
        finally:
            editor.terminate()


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=chromium)
        for title, mechanism in CASES.items():
            kg.save(mechanism, path := Path(folder, "machine.toml"))
            times = drag(browser, path)
            median, slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
            print(f"{title}: median {median:.1f} ms, 95% within {slow:.1f} ms (target {TARGET} ms)")
