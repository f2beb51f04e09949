"""DXF parts, read back by ezdxf and measured."""

import itertools
import math

import ezdxf
import numpy as np
import pytest
from ezdxf import bbox, path
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

import kinegraph as kg
from kinegraph.io import dxf
from tests.builders import cylinders, loaded_slider_crank, loop

pytestmark = pytest.mark.filterwarnings("ignore::kinegraph.KinegraphWarning")


def written(mechanism, folder):
    kg.save(mechanism, folder / "parts.dxf")
    document = ezdxf.readfile(folder / "parts.dxf")
    assert not document.audit().has_errors
    return document


def on(document, layer, kind="*"):
    return list(document.modelspace().query(f'{kind}[layer=="{layer}"]'))


def polygon(entity):
    return np.array([(v.x, v.y) for v in path.make_path(entity).flattening(math.inf, 16)])


def holes_by_part(document, layer="HOLES"):
    centers = np.array([tuple(circle.dxf.center)[:2] for circle in on(document, layer, "CIRCLE")])
    return [
        centers[Path(polygon(part)).contains_points(centers)] for part in on(document, "OUTLINES")
    ]


def spacings(points):
    return sorted(math.dist(*pair) for pair in itertools.combinations(points, 2))


def check_parts(mechanism, document):
    for link, holes in zip(mechanism.links, holes_by_part(document), strict=True):
        pins = [joint.at for joint in mechanism.joints.values() if link in joint.links]
        assert spacings(holes) == pytest.approx(spacings(pins))
    boxes = [bbox.extents([part]) for part in on(document, "OUTLINES")]
    boxes.append(bbox.extents(on(document, "ASSEMBLY") + on(document, "CURVES")))
    assert not any(a.has_overlap(b) for a, b in itertools.combinations(boxes, 2))


def test_each_link_is_a_part_with_its_holes_and_the_curve_is_the_sweeps(tmp_path):
    jansen = kg.example("jansen")
    document = written(jansen, tmp_path)
    check_parts(kg.sweep(jansen, 1, to=1e-9).assembly(0).mechanism, document)
    (curve,) = on(written(four_bar := kg.example("four-bar"), tmp_path), "CURVES")
    assert np.array(curve.get_points("xy")) == pytest.approx(kg.sweep(four_bar).points["tip"])


@settings(max_examples=8)
@given(st.lists(st.tuples(*[st.integers(-2, 2)] * 2), min_size=4, max_size=4, unique=True))
def test_parts_on_a_coarse_grid_keep_their_lengths(tmp_path_factory, points):
    mechanism = loop(*(("R", at) for at in points)).build()
    check_parts(mechanism, written(mechanism, tmp_path_factory.mktemp("dxf")))


@pytest.mark.parametrize(
    ("unit", "scale", "code", "pin"), [("m", 1, 6, 0.012), ("mm", 1e3, 4, 12), ("in", 40, 1, 0.5)]
)
def test_the_unit_is_the_files_and_pins_have_round_sizes(unit, scale, code, pin, tmp_path):
    corners = scale * np.array([(0, 0), (0, 0.1), (0.3, 0.3), (0.4, 0)])
    mechanism = loop(*(("R", at) for at in corners)).build().replace(length_unit=unit)
    document = written(mechanism, tmp_path)
    assert document.units == code
    assert [2 * hole.dxf.radius for hole in on(document, "HOLES")] == pytest.approx([pin] * 8)


@pytest.mark.parametrize(("limits", "travel"), [(None, 2), ((-0.5, 0.25), 0.75)])
def test_a_slot_lets_the_blocks_two_pins_make_the_stroke(limits, travel, tmp_path):
    engine = loop(("R", (0, 0)), ("R", (0, 1)), ("R", (3, 0)), ("P", (3, 0), (1, 0))).build()
    *pins, slider = engine.joints.values()
    slider = slider.replace(links=sorted(slider.links, key="ground".__ne__), limits=limits)
    document = written(engine.replace(joints=[*pins, slider]), tmp_path)
    (slot,) = on(document, "HOLES", "LWPOLYLINE")
    length, width = np.ptp(polygon(slot), axis=0)
    stance = max(spacings(max(holes_by_part(document), key=len)))
    assert length - width - stance == pytest.approx(travel, abs=1e-3)


def test_holes_take_the_sizes_asked_for_and_keep_their_rim(tmp_path, cli):
    target = tmp_path / "parts.dxf"
    assert cli("convert", "four-bar", target, "--hole", "6mm", "--hole", "A=0.02").status == 0
    document = ezdxf.readfile(target)
    sizes = sorted(2 * hole.dxf.radius for hole in on(document, "HOLES"))
    assert sizes == pytest.approx([0.006] * 6 + [0.02] * 2)
    for hole in on(document, "HOLES"):
        edges = np.vstack([polygon(part) for part in on(document, "OUTLINES")])
        rim = np.linalg.norm(edges - tuple(hole.dxf.center)[:2], axis=1).min()
        assert rim > 2.99 * hole.dxf.radius
    assert "A Ø0.02, pins Ø0.006" in on(document, "NAMES")[0].dxf.text


@pytest.mark.parametrize(
    ("name", "holes", "message"),
    [("a.dxf", 0, "positive"), ("a.dxf", {"Z": 1}, "'Z'"), ("a.toml", 1, "only a DXF")],
)
def test_wrong_holes_are_refused(name, holes, message, tmp_path):
    with pytest.raises(kg.InputError, match=message):
        kg.save(kg.example("four-bar"), tmp_path / name, holes=holes)


def test_a_planet_is_a_disc_and_a_ring_has_metal_round_it(tmp_path):
    train = kg.Builder(inputs=["S"]).joint("S", "R", "ground", "sun", at=(0, 0))
    train.joint("K", "R", "ground", "arm", at=(0, 0)).joint("P", "R", "arm", "planet", at=(3, 0))
    train.joint("G", "gear", "sun", "planet", radii=(2, 1))
    train.joint("H", "gear", "planet", "ground", at=(4, 0), normal=(1, 0), radii=(1, -4))
    parts = on(written(train.build(), tmp_path), "OUTLINES")
    ring, sun, _, planet = (np.ptp(polygon(part)[:, 0]) for part in parts)
    assert (sun, planet) == pytest.approx((4, 2))
    assert ring > 8


def test_springs_get_mounts(tmp_path):
    mechanism = loaded_slider_crank()
    ground = holes_by_part(document := written(mechanism, tmp_path), "MOUNTS")[0]
    assert spacings(ground) == pytest.approx(spacings(mechanism.links["ground"].points.values()))
    assert len(on(document, "MOUNTS")) == 6


def test_what_cannot_be_cut_is_named():
    dxf.write(cylinders("gear").build().replace(length_unit="cubit"), lost := [])
    assert {"gear teeth", "the length unit"} <= {phrase.split(" (")[0] for phrase in lost}
    near = loop(("R", (0, 0)), ("R", (0, 0.001)), ("R", (1, 1)), ("R", (1, 0))).build()
    dxf.write(near, lost := [])
    assert any("run into each other" in phrase for phrase in lost)


def test_names_stay_text(tmp_path):
    odd = kg.Builder().joint("A", "R", "ground", "ü %%d ^J \\U+0041", at=(0, 0)).build()
    texts = [text.dxf.text for text in on(written(odd, tmp_path), "NAMES")]
    assert "ü %%%%%%d ^ J \\U+005CU+0041" in texts


def test_refusals_leave_no_file(tmp_path):
    with pytest.raises(kg.InputError, match="planar mechanisms only"):
        kg.save(kg.example("sarrus"), tmp_path / "a.dxf")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "a.dxf").write_text("0\nEOF\n")
    with pytest.raises(kg.InputError, match="does not read it"):
        kg.load(tmp_path / "a.dxf")
