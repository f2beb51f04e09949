"""The HTML page: its data, and its behaviour in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kinegraph as kg
from kinegraph.plot.report import page as report_page
from kinegraph.plot.report.animation import STEPS

ROOT = Path(__file__).parents[2]
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
needs_browser = pytest.mark.skipif(not BROWSER, reason="needs Chromium: apt install chromium")

# Runs after the page's own script, and leaves what the test's code returns in the document.
DRIVER = """<script>
const all = (query) => [...document.querySelectorAll(query)];
const words = (query) => all(query).map((element) => element.textContent);
const go = (name) => { location.replace("#" + name); dispatchEvent(new Event("hashchange")); };
const pause = (time) => new Promise((resume) => setTimeout(resume, time));
const scrub = (frame) => {
  all("#scrubber")[0].value = frame;
  all("#scrubber")[0].dispatchEvent(new Event("input"));
};
(async () => { CODE })().catch((error) => errors.push(error.stack)).then((result) => {
  document.body.textContent = "RESULT" + JSON.stringify({ result, errors });
});
</script>"""
LISTENER = "<script>const errors = []; onerror = (message) => errors.push(message);</script>"


def in_browser(page, code, tmp_path):
    text = page.read_text("utf-8").replace("<body>", "<body>" + LISTENER)
    driven = tmp_path / "driven.html"
    driven.write_text(text + DRIVER.replace("CODE", code), "utf-8")
    options = [
        "--headless",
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


def entry(page, *steps):
    return next(e for e in data(page)["entries"] if e["steps"] == list(steps))


@pytest.fixture(scope="module")
def truss7(tmp_path_factory):
    """The command's page. Making it must not load Matplotlib, nor print a warning."""
    out = tmp_path_factory.mktemp("report")
    code = (
        "import atexit, sys; from kinegraph.cli import main;"
        " atexit.register(lambda: print('matplotlib' in sys.modules)); main()"
    )
    command = [sys.executable, "-c", code, "derive", "truss7", "--out", os.fspath(out)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (run.returncode, run.stderr, run.stdout.split()[-1]) == (0, "", "False")
    return out / "report.html"


def test_the_page_is_small_whole_and_offline(truss7):
    entries = data(truss7)["entries"]
    assert truss7.stat().st_size < 10_000_000
    assert [e["name"] + ".toml" for e in entries] == sorted(
        path.name for path in truss7.parent.glob("*.toml")
    )
    assert [e["picture"]["notes"] for e in entries if "input" not in e["picture"]] == []
    assert not re.search(r"https?:|src=|url\(|@import", truss7.read_text("utf-8"))


def test_every_total_energy_is_flat(truss7):
    energies = [e["picture"]["energy"] for e in data(truss7)["entries"] if e["springs"]]
    assert len(energies) > 80
    assert all(np.ptp(e["total"]) <= 1e-3 * np.ptp(e["gravity"]) for e in energies)


def test_marks_say_what_became_of_rows_and_columns(truss7):
    root = data(truss7)["root"]

    def marks(*steps):
        struck = entry(truss7, *steps)["struck"]
        names = [*(row["links"][0] for row in root["rows"]), *root["columns"]]
        reasons = zip(names, [*struck["rows"], *struck["columns"]], strict=True)
        return {name: why for name, why in reasons if why}

    assert marks("delete L6") == {"L6": "link deleted", "J6": "joint deleted"}
    assert marks("delete L6", "slide J7:L5")["L5"] == "merged into L2 + L5"
    grounded = marks("delete L6", "slide J1:L1")
    assert (grounded["L1"], grounded["J1"]) == ("no longer turns", "now slides")


@needs_browser
def test_every_mechanism_shows_in_a_browser(truss7, tmp_path):
    code = """return all("#table tbody a").map((link) => {
        go(link.textContent);
        scrub(0);
        return [words("#name")[0], all("#stage .coil").length, all("#springs tbody tr").length,
            all("#energy .total").length, all("#equation del").length > 0,
            /NaN|undefined|Infinity/.test(all("main")[0].innerHTML)];
    });"""
    expected = []
    for e in data(truss7)["entries"]:
        title, springs = f"{e['name']}: {', '.join(e['steps'])}", len(e["springs"] or ())
        expected.append([title, springs, springs, int(e["springs"] is not None), True, False])
    assert in_browser(truss7, code, tmp_path) == expected


@needs_browser
def test_the_tree_the_table_and_the_player_respond(truss7, tmp_path):
    code = """
    const totals = () => words("#table tbody td:nth-child(5)");
    const sorted = [0, 1].map(() => { all("#table th button")[4].click(); return totals(); });
    all("#tree li li li a")[0].click();
    await pause(50);
    const chosen = words("#name")[0];
    const frames = [all("#scrubber")[0].value];
    for (const _ of [0, 1]) {
        all("#play")[0].click();
        await pause(300);
        frames.push(all("#scrubber")[0].value);
    }
    const first = words("#table tbody td")[0];
    all("#table tbody td")[1].click();
    await pause(50);
    const row = [first, words("#name")[0]];
    return { sorted, chosen, frames, row, nodes: all("#tree a").length };
    """
    seen = in_browser(truss7, code, tmp_path)
    for cells, descending in zip(seen["sorted"], (False, True), strict=True):
        totals = [float(cell) for cell in cells if cell]
        assert len(totals) > 80
        assert totals == sorted(totals, reverse=descending)
        assert not any(cells[len(totals) :])
    assert (seen["nodes"], seen["chosen"][:3]) == (136, "002")
    assert seen["frames"][0] != seen["frames"][1] == seen["frames"][2]
    assert seen["row"][1].startswith(seen["row"][0])


@needs_browser
def test_the_scrubber_puts_the_pins_where_the_solver_does(truss7, tmp_path):
    name = entry(truss7, "delete L6")["name"]
    code = f"""go("{name}");
    return [5, 40].map((frame) => {{
        scrub(frame);
        const boxes = all("#stage .pin").map((pin) => pin.getBBox());
        return boxes.map((box) => [box.x + box.width / 2, -box.y - box.height / 2]);
    }});"""
    mechanism = kg.load(truss7.with_name(f"{name}.toml"))
    motion = kg.sweep(mechanism, STEPS)
    for frame, pins in zip([5, 40], in_browser(truss7, code, tmp_path), strict=True):
        solved = np.array([motion.points[joint][frame] for joint in mechanism.joints])
        shown, solved = (
            (p - p.mean(0)) / np.ptp(p, axis=0).max() for p in (np.array(pins), solved)
        )
        assert shown == pytest.approx(solved, abs=3e-3)


@needs_browser
def test_names_stay_text(tmp_path):
    odd = "</script><!--<b>$data & ü"
    tree = json.dumps(kg.to_dict(kg.example("truss5")))
    truss = kg.from_dict(json.loads(tree.replace("L1", odd).replace("truss5", odd)))
    kg.write_report(kg.derive(truss, 0), tmp_path / "odd.html")
    code = """return [document.title, all("b").length, words("#stage text"),
        words("#springs td"), words("#equation th del")];"""
    title, bold, labels, cells, struck = in_browser(tmp_path / "odd.html", code, tmp_path)
    assert (title, bold) == (f"Mechanisms derived from {odd}", 0)
    assert odd in labels
    assert odd in cells
    assert struck == ["at L2", "L2"]


@needs_browser
def test_the_page_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MOST_PICTURES", 1)
    chain = next(iter(kg.chains(links=4, dof=1)))
    chain = chain.replace(ground=next(iter(chain.links)))
    kg.write_report(kg.derive(chain, 1), tmp_path / "a.html", source=chain)
    code = """return ["001", "002"].map((name) => {
        go(name);
        return [words("#notes")[0], all("#stage")[0].checkVisibility(), all("#controls")[0].hidden];
    });"""
    sketched, omitted = in_browser(tmp_path / "a.html", code, tmp_path)
    assert (sketched[0][:12], *sketched[1:]) == ("Not animated", True, True)
    assert (omitted[0][:16], *omitted[1:]) == ("Only the first 1", False, True)


@pytest.mark.parametrize(
    ("derivations", "name", "message"),
    [
        ([], "a.html", "there are none"),
        (["truss5"], "a.html", "expected Derivation records"),
        (kg.example("truss5"), "a.html", "expected the results of derive"),
        ([], "a.toml", "must end in .html"),
    ],
)
def test_bad_input_writes_nothing(derivations, name, message, tmp_path):
    with pytest.raises(kg.InputError, match=message):
        kg.write_report(derivations, tmp_path / name)
    assert list(tmp_path.iterdir()) == []
