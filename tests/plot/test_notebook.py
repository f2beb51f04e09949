"""Sheets and the player, in a real notebook and a real browser."""

import base64
import html
import io
import os
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image

import kinegraph as kg
from tests.builders import centers
from tests.plot.browser import data, in_browser, needs_browser

CELLS = [
    "import kinegraph as kg\nkg.example('watt')",
    "kg.draw_sheet(kg.chains(links=6, dof=1))",
    "kg.animate(kg.balance(kg.example('four-bar')), 12)",
]


def test_a_notebook_shows_a_picture_a_sheet_and_a_player(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.fspath(Path(kg.__file__).parents[1]))
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, os.fspath(tmp_path))
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    NotebookClient(book, timeout=120, kernel_name="python3").execute(cwd=tmp_path)
    (one,), (sheet,), (player,) = (cell.outputs for cell in book.cells)
    for output, wide in ((one, False), (sheet, True)):
        with Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))) as image:
            assert (image.width > 1.5 * image.height) == wide
    page = html.unescape(re.search(r'srcdoc="([^"]*)"', player.data["text/html"])[1])
    assert page == kg.animate(kg.balance(kg.example("four-bar")), 12).html
    assert not re.search(r"https?:|src=|url\(|@import", page)


def test_a_sheet_takes_any_subjects_and_titles_them():
    derived = next(kg.derive(kg.example("truss5")))
    watt = kg.example("watt")
    sheet = kg.draw_sheet([derived, watt, kg.example("sarrus")], columns=2)
    assert [ax.get_title() for ax in sheet.axes] == ["001: delete L2", "2: watt", "3: sarrus"]
    assert [ax.name for ax in sheet.axes] == ["rectilinear", "rectilinear", "3d"]
    pins = np.array([joint.at for joint in watt.joints.values()])
    assert centers(sheet.axes[1], "pin") == pytest.approx(pins)
    assert kg.draw_sheet({"$a^$": watt}, graph=True)._repr_png_().startswith(b"\x89PNG")


@needs_browser
def test_the_scrubber_moves_a_spatial_mechanism_as_the_solver_does(tmp_path):
    rssr = kg.example("rssr")
    kg.save_picture(rssr, page := tmp_path / "rssr.html", steps=8, trace="B")
    code = """return [0, 2, 3, 5, 6].flatMap((frame) => {
        scrub(frame);
        const boxes = all("#stage .pin").map((pin) => pin.getBBox());
        return boxes.map((box) => [box.x + box.width / 2, box.y + box.height / 2]);
    });"""
    shown, points = np.array(in_browser(page, code, tmp_path)), kg.sweep(rssr, 8).points
    solved = np.array([[*points[ball][frame], 1] for frame in (0, 2, 3, 5, 6) for ball in "BC"])
    view = np.linalg.lstsq(solved, shown)[0]
    assert solved @ view == pytest.approx(shown, abs=1)
    gram = view[:3].T @ view[:3]
    assert gram / gram[0, 0] == pytest.approx(np.eye(2), abs=0.02)
    assert len(data(page)["picture"]["curves"]) == 1
