"""Paths and outlines from SVG and DXF, against the figures that were drawn."""

import ezdxf
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg

pytestmark = pytest.mark.filterwarnings("error")

PAGE = 'width="100mm" height="100mm" viewBox="0 0 100 100"'
ZIGZAG = '<polyline id="foot" points="12.5,40.25 20.75,44.5 31.5,43.25"/>'
POINTS = np.array([[12.5, 40.25], [20.75, 44.5], [31.5, 43.25]])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("drawings")


def svg(folder, body, page=PAGE, flip=False, **keys):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    (path := folder / "path.svg").write_text(f"<svg {spaces} {page}>{body}</svg>")
    return kg.load_targets(path, flip=flip, **keys)


def dxf(folder, document, fmt="asc", **keys):
    document.saveas(path := folder / "path.dxf", fmt=fmt)
    return kg.load_targets(path, **keys)


def assert_is_a_d(targets):
    """A half circle of radius 20 to the right of the line x = 10, about (10, 30)."""
    x, y = (targets.rows - [10, 30]).T
    assert targets.closed
    assert np.minimum(abs(x), abs(np.hypot(x, y) - 20)).max() < 1e-3
    assert x.min() > -1e-9
    assert (y.min(), y.max()) == pytest.approx((-20, 20))
    steps = np.hypot(x - np.roll(x, 1), y - np.roll(y, 1))
    assert steps == pytest.approx((40 + 20 * np.pi) / 60, rel=0.03)


@pytest.mark.parametrize(
    ("page", "scale", "unit"),
    [
        (PAGE, 1, "mm"),
        ('width="21cm" height="297mm" viewBox="-5 -5 420 594"', 0.05, "cm"),
        ('width="144pt" height="72pt" viewBox="0 0 100 100"', 0.01, "in"),
        ('width="100mm" height="100mm"', 25.4 / 96, "mm"),
        ('width="100%" viewBox="0 0 50 50"', 1, None),
        ("", 1, None),
    ],
)
def test_the_page_gives_the_unit(folder, page, scale, unit):
    targets = svg(folder, ZIGZAG, page)
    assert targets.rows == pytest.approx(scale * POINTS, rel=1e-12)
    assert (targets.kind, targets.length_unit, targets.closed) == ("path", unit, False)


def test_svg_says_that_y_points_down(folder):
    with pytest.warns(kg.KinegraphWarning, match="upside down"):
        assert svg(folder, ZIGZAG, flip=None).rows.tolist() == POINTS.tolist()
    assert svg(folder, ZIGZAG, flip=True).rows.tolist() == (POINTS * [1, -1]).tolist()


@pytest.mark.parametrize(
    "body",
    [
        '<path d="M10 10A20 20 0 0 1 10 50Z"/>',
        '<path d="M10 10A20 20 0 0 1 10 50"/><path d="M10 10V50"/><path d="M10 50V10"/>',
        '<symbol id="d"><path d="M0 10A20 20 0 0 1 0 50Z"/></symbol><use href="#d" x="10"/>',
        '<path d="m10,10a20,20 0 0,1 20,20 20,20 0 0,1-20,20"/><path d="M10 10V50"/>',
        '<g transform="translate(10 30) rotate(90)"><path d="M-2 0A2 1 0 0 1 2 0z"'
        ' transform="scale(10 20)"/></g>',
        '<defs><path id="d" d="M0 0A20 20 0 0 1 0 40Z"/></defs><use xlink:href="#d" x="10" y="10"/>'
        '<rect width="9" height="9" style="display:none"/>'
        '<clipPath id="c"><rect width="99" height="99"/></clipPath>',
    ],
)
def test_curves_and_transforms_in_svg(folder, body):
    assert_is_a_d(svg(folder, body))


def test_a_bezier_curve_and_a_sheared_circle(folder):
    x, y = svg(folder, '<path d="M-10 10Q0 -10 10 10"/>').rows.T
    assert y == pytest.approx(x**2 / 10, abs=1e-4)
    assert (x[0], x[-1]) == (-10, 10)
    x, y = svg(folder, '<circle r="5" transform="skewX(45)"/>').rows.T
    assert np.hypot(x - y, y) == pytest.approx(5, abs=1e-4)


def test_one_of_several_paths_is_chosen(folder):
    body = f'<g id="frame"><rect width="30" height="10"/></g>{ZIGZAG}<text>foot</text>'
    with pytest.raises(kg.InputError, match=r"2 paths: 1 \(frame, 80 long\), 2 \(foot, 20"):
        svg(folder, body)
    assert svg(folder, body, select="foot").rows.tolist() == POINTS.tolist()
    assert svg(folder, body, select=1).rows.tolist() == [[0, 0], [30, 0], [30, 10], [0, 10]]
    with pytest.raises(kg.InputError, match="known: frame, foot, 1, 2"):
        svg(folder, body, select="feet")
    with pytest.warns(kg.KinegraphWarning, match="left out: text"):
        svg(folder, f"{ZIGZAG}<text>foot</text>")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<circle r="1" transform="scale(2)" transform-origin="1 1"/>', "transform-origin"),
        ("<text>D</text>", "has no path; it holds only text"),
        ('<path d="M0 0L1 1L2"/>', "not valid SVG"),
        ('<path d="M0 0L1e999 1"/>', "not a finite number"),
        ('<g id="a"><use href="#a"/></g>', "not valid SVG"),
        (
            "".join(f'<g id="g{k}">' + f'<use href="#g{k + 1}"/>' * 9 + "</g>" for k in range(9)),
            "limit of 10,000",
        ),
    ],
)
def test_faults_in_svg(folder, body, message):
    with pytest.raises(kg.InputError, match=message):
        svg(folder, body)


@pytest.mark.parametrize("how", ["bulge", "pieces", "mirrored", "block", "binary"])
def test_curves_and_transforms_in_dxf(folder, how):
    document = ezdxf.new(units=4)
    space = document.modelspace()
    if how in ("bulge", "binary"):
        space.add_lwpolyline([(10, 10, 1), (10, 50, 0)], "xyb", close=True)
    elif how == "block":
        document.blocks.new("D").add_lwpolyline([(-2, 0, 1), (2, 0, 0)], "xyb", close=True)
        space.add_blockref("D", (10, 30), {"rotation": 90, "xscale": 10, "yscale": 10})
    else:
        space.add_line((10, 10), (10, 50))
        if how == "mirrored":  # as CAD programs store it: seen from below
            space.add_arc((-10, 30), 20, 90, 270, dxfattribs={"extrusion": (0, 0, -1)})
        else:
            space.add_ellipse((10, 30), (20, 0), 1, 0, np.pi / 2)
            space.add_arc((10, 30), 20, 270, 360)
    document.layers.add("guides").off()
    space.add_circle((0, 0), 5, {"layer": "guides"})
    targets = dxf(folder, document, "bin" if how == "binary" else "asc")
    assert_is_a_d(targets)
    assert targets.length_unit == "mm"


def test_splines_points_and_layers_in_dxf(folder):
    document = ezdxf.new(units=1)
    space = document.modelspace()
    space.add_open_spline([(-10, 10), (0, -10), (10, 10)], 2, dxfattribs={"layer": "curve"})
    for point in POINTS:
        space.add_point(point, {"layer": "marks"})
    with pytest.warns(kg.KinegraphWarning, match="left out: single points"):
        x, y = dxf(folder, document).rows.T
    assert y == pytest.approx(x**2 / 10, abs=1e-4)
    assert dxf(folder, document, select="marks").rows.tolist() == POINTS.tolist()
    space.add_line((0, 0, 0), (1, 0, 1))
    with pytest.raises(kg.InputError, match="in the xy plane"):
        dxf(folder, document)


def test_a_dxf_without_a_header_has_no_unit(folder):
    corners = "".join(f"0 VERTEX 10 {x} 20 {y} " for x, y in POINTS)
    corners += "0 VERTEX 10 0 20 0 70 16 "  # a spline's control point
    text = f"0 SECTION 2 ENTITIES 0 POLYLINE 66 1 {corners}0 SEQEND 0 ENDSEC 0 EOF"
    (path := folder / "bare.dxf").write_text(text.replace(" ", "\n"))
    targets = kg.load_targets(path)
    assert (targets.rows.tolist(), targets.length_unit) == (POINTS.tolist(), None)
    path.write_text(text.replace(" ", "\n")[:60])
    with pytest.raises(kg.InputError, match="not valid DXF"):
        kg.load_targets(path)


@given(st.permutations(range(7)), st.lists(st.booleans(), min_size=7, max_size=7), st.booleans())
def test_lines_in_any_order_and_direction_make_one_path(folder, order, backwards, closed):
    corners = (np.arange(8) + 2) * np.exp(0.9j * np.arange(8))
    corners[7] = corners[0] if closed else corners[7]
    ends = (corners[k : k + 2][:: -1 if backwards[k] else 1] for k in order)
    lines = (f'<path d="M{a.real} {a.imag}L{b.real} {b.imag}"/>' for a, b in ends)
    targets = svg(folder, "".join(lines))
    found = [int(np.abs(corners - complex(*point)).argmin()) for point in targets.rows]
    assert (targets.closed, sorted(found)) == (closed, [*range(8 - closed)])
    assert {*(np.diff(found) % (8 - closed))} in ({1}, {7 - closed})
