import numpy as np
import pytest
from matplotlib.path import Path

import kinegraph as kg
from kinegraph.geometry.regions import Box, Polygon, parse_region, region, regions

ELL = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)]


def test_three_pairs_are_a_triangle_in_the_plane_and_a_box_in_space():
    pairs = [(0, 1), (2, 5), (-1, 4)]
    assert isinstance(region(pairs, "r", 2), Polygon)
    assert isinstance(region(pairs, "r", 3), Box)


def test_a_box_clips_and_may_fix_a_coordinate():
    box = region(parse_region("-50:150,20", "r"), "r", 2)
    assert box.nearest(np.array([200.0, 0])).tolist() == [150, 20]
    assert box.from_unit(np.array([0.25, 0.9])).tolist() == [0, 20]


@pytest.mark.parametrize("corners", [ELL, ELL[::-1], [*ELL, ELL[0]]])
def test_a_concave_polygon_agrees_with_matplotlib_and_a_dense_outline(corners):
    shape = region(corners, "r", 2)
    points = np.random.default_rng(0).uniform(-1, 5, (300, 2))
    inside = Path(ELL).contains_points(points)
    assert np.array_equal(shape.contains(points), inside)
    outline = np.linspace(ELL, np.roll(ELL, 1, 0), 400).reshape(-1, 2)
    gaps = np.linalg.norm(points[:, None] - outline, axis=-1).min(1) * ~inside
    assert np.linalg.norm(shape.nearest(points) - points, axis=1) == pytest.approx(gaps, abs=6e-3)
    assert shape.contains(np.array(ELL, float)).all()
    assert shape.contains(shape.from_unit((points + 1) / 6)).all()


def test_a_polygon_in_space_is_a_flat_plate():
    plate = region(parse_region("1,0,0/0,1,0/0,0,1", "r"), "r", 3)
    assert plate.nearest(np.ones(3)) == pytest.approx([1 / 3] * 3)
    assert plate.nearest(np.array([3.0, 0, 0])) == pytest.approx([1, 0, 0])


@pytest.mark.parametrize(
    ("given", "dimension", "cause"),
    [
        ([(1, 0), (0, 1)], 2, "x runs from 1 down to 0"),
        ([(0, 1), (0, 1)], 3, "each of 3 coordinates"),
        ([(0, 0), (1, 1), (2, 2)], 2, "one line"),
        ([(0, 0), (1, 1), (1, 0), (0, 1)], 2, "sides cross"),
        ([(0, 0, 0), (1, 0, 0), (1, 1, 1), (0, 1, 0)], 3, "one plane"),
        ([(0, float("nan")), (0, 1)], 2, "finite"),
        ([], 2, "expected a box"),
    ],
)
def test_a_wrong_region_is_refused(given, dimension, cause):
    with pytest.raises(kg.InputError, match=f"regions.lid: .*{cause}"):
        regions({"lid": given}, "regions", ["lid"], dimension)
