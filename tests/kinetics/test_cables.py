import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

import kinegraph as kg
from kinegraph.model.cables import cable_path, outer_sides


def lift(**band):
    """A parallelogram with a rubber band round three posts."""
    builder = kg.Builder(length_unit="in", inputs=["A"])
    builder.joint("A", "R", "ground", "lower", at=(0, 0), limits=("-45deg", "45deg"))
    builder.joint("B", "R", "ground", "upper", at=(0, 3))
    builder.joint("C", "R", "tray", "lower", at=(12, 0)).joint(
        "D", "R", "tray", "upper", at=(12, 3)
    )
    builder.link("lower", points={"p": (4, 0), "q": (8, 0)}).link("upper", points={"r": (4, 3)})
    keys = {"ends": ["p", "r", "q", "p"], "stiffness": 5, "free_length": 7} | band
    return builder.link("tray", mass=1).force("band", "extension_spring", **keys).build()


def hoist(side=1, **rope):
    """An arm whose tip is held by a rope that runs over a pulley above the hinge."""
    builder = kg.Builder(length_unit="mm", gravity=(0, 0))
    builder.joint("A", "R", "ground", "arm", at=(0, 0)).link("arm", points={"tip": (side * 400, 0)})
    builder.link("ground", points={"sheave": (0, 300), "tie": (side * -40, -200)})
    keys = {"ends": ["tip", "sheave", "tie"], "force": 100, "radii": [0, 40, 0]} | rope
    return builder.force("rope", "constant", **keys).build()


def test_a_band_has_one_tension_all_round():
    held = kg.statics(lift(), values=[0])
    assert held.efforts["A"] == pytest.approx([12 * 9.80665 - 25 * 2.4])
    assert held.spring_energy == pytest.approx([5 * 5**2 / 2])


@pytest.mark.parametrize("ends", [["p", "r", "q", "p"], ["r", "p", "q", "r"]])
def test_equal_pulleys_add_one_circumference_to_a_band(ends):
    wrapped = kg.statics(lift(ends=ends, radii=[0.5] * 3, free_length=7 + math.pi), 20)
    assert wrapped.efforts["A"] == pytest.approx(kg.statics(lift(), 20).efforts["A"])


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("radii", [[0, 40, 0], ["4 cm"]])
def test_the_radius_of_a_pulley_turns_the_rope(side, radii):
    angles = np.linspace(-1, 0.8, 7)
    tip = 400 * np.exp(1j * angles)
    pull = np.exp(1j * (np.angle(300j - tip) - np.arcsin(40 / abs(300j - tip))))
    held = kg.statics(hoist(side, radii=radii), values=side * angles)
    assert side * held.efforts["A"] == pytest.approx(-100 * (tip.conj() * pull).imag)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 12), min_size=3, max_size=3), st.integers(-30, 30), st.booleans())
def test_a_belt_is_as_long_as_the_hull_of_its_pulleys(radii, shift, backwards):
    centers = {"a": (0, 0), "b": (90, 0), "c": (45 + shift, 70)}
    ends, radii = (
        ["a", "b", "c", "a"][:: -1 if backwards else 1],
        dict(zip("abc", radii, strict=True)),
    )
    signed = [side * radii[end] for side, end in zip(outer_sides(ends, centers), ends, strict=True)]
    points = np.array([[centers[end]] for end in ends], float)
    path = cable_path(points, signed, closed=True)
    turn = np.linspace(0, math.tau, 2000)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    hull = ConvexHull(np.vstack([centers[k] + radii[k] * circle for k in centers]))
    assert path.length == pytest.approx([hull.area], rel=1e-6)
    points[1, 0] += (1e-6, 2e-6)
    growth = (cable_path(points, signed, closed=True).length - path.length) / 1e-6
    assert path.gradient()[1] @ (1, 2) == pytest.approx(growth, abs=1e-5)


def idler(radius):
    """A rope along y = 0, which a pulley on a slider pushes up by 10."""
    builder = kg.Builder(gravity=(0, 0)).joint("S", "P", "ground", "fork", at=(0, -10), axis=(0, 1))
    builder.link("ground", points={"left": (-100, 0), "right": (100, 0)})
    ends = ["left", "S", "right"]
    return builder.force("rope", "constant", ends=ends, force=50, radii=[radius]).build()


def test_a_cable_that_leaves_its_pulley_is_an_error():
    assert kg.statics(idler(-20), values=[-10, 0]).efforts["S"][0] == pytest.approx(0, abs=1e-9)
    with pytest.raises(kg.RangeError, match="at S = -11 the cable leaves its pulley at S"):
        kg.statics(idler(-20), values=[0, -11])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"radii": [5, 40, 0]}, "tied there"),
        ({"radii": [0, 40]}, "one for each of the 3 ends"),
        ({"force": -5}, "only a pull goes round posts"),
        ({"ends": ["tip", "tie"]}, "three or more"),
        ({"ends": ["tip", "tip", "tie"]}, "the same point"),
    ],
)
def test_impossible_cables_are_refused(keys, cause):
    with pytest.raises(kg.InputError, match=cause):
        hoist(**keys)


def test_late_springs_are_slack_until_they_are_picked_up():
    rate = 2000 * 4.4482216152605 / (math.pi / 2)
    door = kg.Builder(length_unit="in").joint("A", "R", "ground", "door", at=(0, 0))
    door.link("door", mass="250 lb", com=(0, 30), points={"top": (0, 45)})
    door.force("early", "torsion_spring", joint="A", stiffness=2 * rate)
    door.force("late", "torsion_spring", joint="A", stiffness=3 * rate, rest="-15deg", one_way="up")
    down = np.radians([0, 5, 10, 15, 40])
    springs = rate * (2 * down + 3 * np.maximum(down - math.radians(15), 0))
    hand = kg.statics(door.build(), values=-down).hand_force("top")
    assert hand == pytest.approx((7500 * 4.4482216152605 * np.sin(down) - springs) / 45, abs=1e-9)
    assert hand[:3] == pytest.approx([0, 42.6, 84.8], abs=0.05)


def test_a_cable_that_is_drawn_off_its_pulley_is_refused():
    with pytest.raises(kg.InputError, match="as it is drawn, the cable leaves its pulley at S"):
        idler(-5)
    with pytest.raises(kg.InputError, match="no straight run from left to S"):
        idler(101)


def test_a_cable_keeps_its_side_when_it_is_saved_and_drawn_again(tmp_path):
    kg.save(idler(-20), tmp_path / "idler.toml")
    assert kg.load(tmp_path / "idler.toml") == idler(-20)
    redrawn = kg.sweep(idler(-20), values=[30]).assembly(0).mechanism
    assert redrawn.forces["rope"].radii == (0, 20, 0)
    before, after = kg.statics(idler(-20), values=[0, 50]), kg.statics(redrawn, values=[-30, 20])
    assert after.efforts["S"] == pytest.approx(before.efforts["S"])


def test_a_drawn_cable_is_as_long_as_the_real_one():
    lines = kg.draw(lift(radii=[0.6, 0.3, 0.9]), Figure().add_subplot()).collections
    (cable,) = next(each for each in lines if each.get_gid() == "coil").get_segments()[:1]
    closed = np.linalg.norm(cable - np.roll(cable, 1, axis=0), axis=1).sum()
    stretch = math.sqrt(
        2 / 5 * kg.statics(lift(radii=[0.6, 0.3, 0.9]), values=[0]).spring_energy[0]
    )
    assert closed == pytest.approx(7 + stretch, rel=1e-3)


def test_solids_must_clear_the_pulley_and_the_true_runs():
    roof = kg.Solid("roof", "ground", [(-100, 350), (500, 350), (500, 400), (-100, 400)])
    wall = kg.Solid("wall", "ground", [(-47, 100), (-47, 200), (-90, 200), (-90, 100)])
    for solid, gap in ((roof, 10), (wall, 7)):
        assert kg.clearance(hoist().replace(solids=[solid]), (-0.5, 0.5)).least == pytest.approx(
            gap
        )


def test_a_cable_that_left_its_pulley_on_the_way_is_an_error_too():
    with pytest.raises(kg.RangeError, match="leaves its pulley"):
        kg.statics(idler(-20), values=[-300])
