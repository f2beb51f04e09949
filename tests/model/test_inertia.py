import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import kinegraph as kg
from kinegraph.model.mechanism import geometry_of
from tests.builders import X, Y, Z, four_bar_by_dimensions, loop, pins, round_trip
from tests.kinetics.machines import massive


def body(first, *others, **keys):
    """The mass centre and inertia of a link of 3 kg, which hangs at the first of its points."""
    joint = ("R", first) if len(first) == 2 else ("S", first)
    points = {f"p{i}": at for i, at in enumerate(others)}
    machine = loop(joint, last="link").link("link", mass=3, points=points, **keys).build()
    geometry = geometry_of(machine)
    return np.array(geometry.mass_centers["link"]), np.array(geometry.inertias["link"])


def energy(machine, joint, value):
    return kg.dynamics(machine, input=joint, values=[value], speed=2).kinetic_energy[0]


def test_a_bar_spans_its_farthest_points():
    center, inertia = body((1, 1), (-2, -3), (4, 5), inertia="Bar")
    assert (*center, inertia) == pytest.approx((1, 1, 3 * 10**2 / 12))
    center, inertia = body(0 * X, 2 * Y, inertia="bar")
    assert (center, inertia) == (pytest.approx(Y), pytest.approx(np.diag([1, 0, 1])))


def test_a_bar_keeps_a_mass_centre_that_is_given():
    center, inertia = body((0, 0), (2, 0), inertia="bar", com=(0.5, 0))
    assert (*center, inertia) == pytest.approx((0.5, 0, 1))


def test_a_plate_fills_the_hull_of_its_points():
    center, inertia = body((1, 1), (0, 0), (4, 0), (0, 3), (2, 0), (4, 3), inertia="plate")
    assert (*center, inertia) == pytest.approx((2, 1.5, 3 * (4**2 + 3**2) / 12))
    center, inertia = body((0, 0), (4, 0), (0, 3), inertia="plate")
    assert (*center, inertia) == pytest.approx((4 / 3, 1, 3 * (3**2 + 4**2 + 5**2) / 36))


@given(st.integers(0, 999), st.sampled_from([1e-3, 1, 1e3]))
def test_a_plate_may_lie_anywhere_in_space(seed, scale):
    random = np.random.default_rng(seed)
    turn, shift = Rotation.from_rotvec(random.normal(size=3)).as_matrix(), random.normal(size=3)
    corners = scale * (np.array([[2, 1, 0], [-2, 1, 0], [2, -1, 0], [-2, -1, 0]]) @ turn.T + shift)
    center, inertia = body(*corners, inertia="plate")
    assert center / scale == pytest.approx(shift)
    assert inertia / scale**2 == pytest.approx(turn * [1, 4, 5] @ turn.T)


def test_a_bar_by_its_length():
    arm = pins((0, 0), (1, 0), last="hand").build()
    machine = four_bar_by_dimensions(4, 1, 3, 3, near=(2, 2))
    bars = machine.replace(links=[k.replace(mass=2, inertia="bar") for k in machine.links.values()])
    assert sorted(geometry_of(bars).inertias.values()) == pytest.approx([1 / 6, 1.5, 1.5, 8 / 3])
    assert geometry_of(arm).inertias == {}


@pytest.mark.parametrize(
    ("points", "inertia", "message"),
    [
        ([(0, 0)], -1, "negative"),
        ([(0, 0)], float("nan"), "inertia"),
        ([(0, 0)], True, "inertia"),
        ([(0, 0)], "ball", "bar"),
        ([(0, 0)], [1, 1, 1], "in the plane it is one number"),
        ([X], 1, "in space it is three"),
        ([X], [1, 1], "three principal values"),
        ([X], [[1, 0, 0], [0, 1], [0, 0, 1]], "3 × 3"),
        ([X], [1, 1, 2.1], "no body has this inertia"),
        ([X], [-1, 1, 1], "no body has this inertia"),
        ([X], [[1, 2, 0], [2, 1, 0], [0, 0, 1]], "no body has this inertia"),
        ([X], [[2, 1, 0], [0, 2, 0], [0, 0, 2]], "not symmetric"),
        ([(0, 0)], "bar", "lie apart"),
        ([(0, 0), (1, 1)], "plate", "not in a line"),
        ([(0, 0), (1, 1), (2, 2)], "plate", "not in a line"),
        ([0 * X, X, Y, Z], "plate", "in one plane"),
    ],
)
def test_an_inertia_that_no_body_has_is_refused(points, inertia, message):
    with pytest.raises(kg.InputError, match=message) as caught:
        body(*points, inertia=inertia)
    assert caught.value.problems[0].place.startswith("links.link.inertia")


def test_rounded_figures_of_a_thin_plate_pass():
    assert body(X, inertia=[0.3333, 0.3333, 0.6667])[1][2] == 0.6667


def test_a_payload_adds_by_the_parallel_axis_theorem():
    rod = pins((0, 0), last="rod").link("rod", mass=3, points={"tip": (2, 0)}, inertia="bar")
    link = kg.with_payload(rod.build(), {"tip": 1}).links["rod"]
    assert link.inertia + link.mass * link.com[0] ** 2 == pytest.approx(3 * 4 / 3 + 1 * 4)
    top = loop(("S", 0 * X), last="top").link("top", mass=1, inertia=[1, 2, 3], points={"p": X + Y})
    loaded = kg.with_payload(top.build(), {"p": 1}).links["top"]
    assert loaded.inertia == pytest.approx(np.array([[1.5, -0.5, 0], [-0.5, 2.5, 0], [0, 0, 4]]))


@pytest.mark.parametrize("name", ["two-link-arm", "roll-pitch-arm"])
def test_a_weld_keeps_the_inertia(name):
    arm = massive(kg.example(name))
    first, *others = arm.inputs
    assert energy(kg.lock(arm, others), first, 0.3) == pytest.approx(energy(arm, first, 0.3))


@pytest.mark.parametrize("name", ["watt", "bennett", "sarrus"])
@pytest.mark.parametrize("shapes", [False, True])
def test_redrawing_turns_the_inertia_with_its_link(name, shapes):
    machine = massive(kg.example(name))
    if shapes:
        links = [k.replace(com=None, inertia="bar") for k in machine.links.values()]
        machine = machine.replace(links=links)
    joint, value = machine.inputs[0], 0.2
    redrawn = kg.sweep(machine, values=[value]).assembly(0).mechanism
    assert energy(redrawn, joint, 0.1) == pytest.approx(energy(machine, joint, value + 0.1))


def test_edits_keep_a_plate_as_it_was():
    truss = kg.example("truss5")
    name = next(
        k for k in truss.links if k != truss.ground and len(geometry_of(truss).frames[k]) > 2
    )
    plated = truss.replace(
        links={**truss.links, name: truss.links[name].replace(inertia="plate", com=None)}
    )
    before = geometry_of(plated)
    for derived in kg.derive(plated):
        after = geometry_of(derived.mechanism)
        assert after.inertias[name] == pytest.approx(before.inertias[name])
    assert geometry_of(kg.delete_link(plated, "L2")).mass_centers[name] == before.mass_centers[name]


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("inertia", ["plate", [1, 2, 2.5], [[2, 0.1, 0], [0.1, 2, 0], [0, 0, 3]]])
def test_files_keep_it(tmp_path, suffix, inertia):
    top = loop(("S", 0 * X), last="top").link(
        "top", mass=1, inertia=inertia, points={"p": X, "q": Y}
    )
    assert round_trip(top.build(), tmp_path / f"top.{suffix}") == top.build()
