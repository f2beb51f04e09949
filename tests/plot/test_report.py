"""The HTML page: its data, and its behaviour in headless Chromium."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kinegraph as kg
from kinegraph.plot.report import page as report_page
from kinegraph.plot.report.animation import STEPS
from tests.plot.browser import data, in_browser, needs_browser

ROOT = Path(__file__).parents[2]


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
            /NaN|undefined|Infinity/.test(all("#detail")[0].innerHTML)];
    });"""
    expected = []
    for e in data(truss7)["entries"]:
        title, springs = f"{e['name']}: {', '.join(e['steps'])}", len(e["springs"] or ())
        expected.append([title, springs, springs, int(e["springs"] is not None), True, False])
    assert in_browser(truss7, code, tmp_path) == expected


@needs_browser
def test_the_page_opens_on_thumbnails_that_filter_and_rank(truss7, tmp_path):
    code = """
    const shown = () => all("#grid a").map((card) => card.hash.slice(1));
    const seen = { all: shown(), drawn: all("#grid svg:has(.ground)").length,
        views: ["grid", "legend", "detail"].map((id) => all("#" + id)[0].checkVisibility()) };
    for (const [id, value] of [["named", "Watt I"], ["crank", "yes"], ["turn", 90], ["angle", 30],
            ["stroke", 1], ["travel", 1], ["balancer", "parallelograms"]]) {
        set(id, value);
        seen[id] = shown();
        all("#clear")[0].click();
    }
    set("order", "best transmission angle");
    seen.best = shown();
    set("view", "table");
    all("#table th button")[3].click();
    seen.worst = words("#table tbody a");
    all("#table tbody td")[1].click();
    await pause(50);
    seen.chosen = words("#name")[0];
    seen.frames = [all("#scrubber")[0].value];
    for (const _ of [0, 1]) {
        all("#play")[0].click();
        await pause(300);
        seen.frames.push(all("#scrubber")[0].value);
    }
    go("");
    return { ...seen, back: all("#table")[0].checkVisibility(), nodes: all("#tree a").length };
    """
    seen = in_browser(truss7, code, tmp_path)
    found = {f"{n:03}": d for n, d in enumerate(kg.derive(kg.example("truss7")), 1)}
    rows = {name: d.row() | {"slides": d.traits.slides} for name, d in found.items()}

    def span(row):
        return 2 * np.pi if row["input_low"] is None else row["input_high"] - row["input_low"]

    for key, keeps in {
        "named": lambda row: row["textbook_name"] == "Watt I",
        "crank": lambda row: row["crank"],
        "turn": lambda row: not row["slides"] and span(row) >= np.pi / 2,
        "stroke": lambda row: row["slides"] and span(row) >= 1,
        "angle": lambda row: (row["transmission_angle"] or 0) >= np.pi / 6,
        "travel": lambda row: (row["travel"] or 0) <= 1,
        "balancer": lambda row: row["parallelograms"],
    }.items():
        assert seen[key] == [name for name, row in rows.items() if keeps(row)], key
        assert 0 < len(seen[key]) < len(rows), key
    for key, falling in (("best", True), ("worst", False)):
        angles = [rows[name]["transmission_angle"] for name in seen[key]]
        known = sorted((angle for angle in angles if angle is not None), reverse=falling)
        assert angles[: len(known)] == known
    assert (seen["all"], seen["drawn"], seen["nodes"]) == (list(rows), 136, 136)
    assert (seen["views"], seen["back"]) == ([True, True, False], True)
    assert seen["chosen"].startswith(seen["worst"][0])
    assert seen["frames"][0] != seen["frames"][1] == seen["frames"][2]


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
    code = """go("001");
    return [document.title, all("b").length, words("#stage text"),
        words("#springs td"), words("#equation th del")];"""
    title, bold, labels, cells, struck = in_browser(tmp_path / "odd.html", code, tmp_path)
    assert (title, bold) == (f"Mechanisms derived from {odd}", 0)
    assert odd in labels
    assert odd in cells
    assert struck == ["at L2", "L2"]


@needs_browser
def test_large_energies_fit_beside_their_axis(tmp_path):
    truss = kg.random_geometry(kg.example("truss5"), size=1e8)
    kg.write_report(kg.derive(truss, 0), tmp_path / "large.html")
    code = """go("001");
    return all("#energy text").map((each) => each.getBBox().x);"""
    assert min(in_browser(tmp_path / "large.html", code, tmp_path)) > -1


@needs_browser
def test_the_page_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MOST_ANIMATED", 1)
    chain = next(iter(kg.chains(links=4, dof=1)))
    chain = chain.replace(ground=next(iter(chain.links)))
    kg.write_report(kg.derive(chain, 1), tmp_path / "a.html", source=chain)
    code = """return ["001", "002"].map((name) => {
        go(name);
        return [words("#notes")[0], all("#stage")[0].checkVisibility(), all("#controls")[0].hidden];
    });"""
    sketched, omitted = in_browser(tmp_path / "a.html", code, tmp_path)
    assert (sketched[0][:12], *sketched[1:]) == ("Not animated", True, True)
    assert (omitted[0][:16], *omitted[1:]) == ("Only the first 1", True, True)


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


@needs_browser
def test_the_atlas_shows_direct_springs_and_dyads(tmp_path):
    truss = kg.example("truss5")
    direct = next(kg.derive(truss, 0, method="direct"))
    aided = next(d for d in kg.derive(truss, auxiliary=True) if d.balancer.dyads)
    kg.write_report([direct, aided], page := tmp_path / "a.html", source=truss)
    code = """return ["direct springs", "auxiliary dyads"].map((kind) => {
        set("balancer", kind);
        const cards = all("#grid a").map((card) => card.hash);
        go(cards[0].slice(1));
        const wide = document.documentElement.scrollWidth > innerWidth;
        return [cards, all("#stage .coil").length, all("#stage .dyad").length,
            words("#springs th")[0], wide || /NaN|undefined/.test(all("#detail")[0].innerHTML)];
    });"""
    assert in_browser(page, code, tmp_path, width=500) == [
        [["#001"], len(direct.balancer.springs), 0, "k (N/m)", False],
        [["#002"], len(aided.balancer.springs), 2 * len(aided.balancer.dyads), "link", False],
    ]
    for energy in (entry["picture"]["energy"] for entry in data(page)["entries"]):
        assert np.ptp(energy["total"]) <= 1e-3 * np.ptp(energy["gravity"])
