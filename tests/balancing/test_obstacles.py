"""Balancers among solids, each checked by ``clearance``; and direct springs that can be fitted."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import GRAVITY, quietly, urdf_joint, urdf_link


def box(name, x, y, link="ground"):
    return kg.Solid(name, link, [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])])


def lid(*solids):
    hinged = kg.Builder(length_unit="mm").joint(
        "A", "R", "ground", "lid", at=(0, 0), limits=(0, "70deg")
    )
    return hinged.link("lid", mass=12, com=(400, 0)).build().replace(solids=solids)


def lamp(*solids):
    arm = kg.Builder(length_unit="mm").joint(
        "A", "R", "ground", "upper", at=(0, 0), limits=(-0.3, 0.6)
    )
    arm = arm.joint("B", "R", "upper", "fore", at=(300, 100), limits=(-0.5, 0.3))
    return (
        arm.link("upper", mass=1)
        .link("fore", mass=1, com=(500, 100))
        .build()
        .replace(solids=solids)
    )


def linkage(*solids):
    bars = kg.Builder(length_unit="mm").joint(
        "A", "R", "ground", "low", at=(0, 0), limits=(-0.3, 0.3)
    )
    bars = bars.joint("B", "R", "low", "top", at=(300, 100)).joint(
        "C", "R", "top", "rear", at=(330, -60)
    )
    bars = bars.joint("D", "R", "ground", "rear", at=(20, -130)).link("top", mass=2, com=(400, 50))
    return bars.build().replace(solids=solids)


def least(balancer, diameter):
    return quietly(kg.clearance, balancer, diameter=diameter).least


WALL = box("wall", (-200, -5), (30, 900))
SLAB = box("slab", (20, 800), (-12, 12), "lid")


@pytest.mark.parametrize("method", ["tree", "direct"])
def test_a_spring_keeps_out_of_the_wall_and_of_its_own_lid(method):
    careless = kg.balance(lid(), method).machine.replace(solids=[WALL, SLAB])
    assert least(careless, 16) < 0
    balancer = kg.balance(lid(WALL, SLAB), method, diameter="16 mm", clearance=1)
    assert least(balancer, 16) >= 1
    assert kg.verify(balancer) < 1e-9
    assert len(balancer.springs) == 1


@settings(max_examples=10)
@given(
    st.sampled_from(
        [
            (lid, "tree"),
            (lid, "direct"),
            (lamp, "direct"),
            (linkage, "tree"),
            (linkage, "fewest"),
            (linkage, "direct"),
        ]
    ),
    st.lists(
        st.tuples(st.integers(-4, 6), st.integers(-3, 5), st.sampled_from([1, 60])),
        min_size=1,
        max_size=3,
    ),
)
def test_every_design_among_boxes_and_thin_sheets_clears_them(job, places):
    build, method = job
    solids = [
        box(f"box {n}", (50 * x, 50 * x + thick), (50 * y, 50 * y + 80))
        for n, (x, y, thick) in enumerate(places)
    ]
    solids = [each for each in solids if least(build(each), 10) > 15]
    balancer = quietly(kg.balance, build(*solids), method, diameter=10, clearance=2)
    assert least(balancer, 10) >= 2
    assert kg.verify(balancer) < 1e-9


def test_a_parallelogram_goes_round_a_shelf():
    shelf = box("shelf", (-100, 40), (35, 300))
    assert least(kg.balance(linkage()).machine.replace(solids=[shelf]), 6) < 0
    balancer = kg.balance(linkage(shelf), diameter=6, density=3e-4)
    assert any(spring.parallelogram for spring in balancer.springs)
    assert least(balancer, 6) >= 0
    assert kg.verify(balancer) < 1e-9


@pytest.mark.parametrize("side", [1, -1])
def test_a_dyad_stands_on_the_free_side_of_a_lift(side):
    lift = kg.Builder().joint("S", "P", "ground", "car", at=(0, 0), axis=(0, 1), limits=(0, 1))
    wall = box("wall", (0.05 * side, 3 * side), (-3, 3))
    balancer = kg.balance(lift.link("car", mass=20).build().replace(solids=[wall]), auxiliary=True)
    assert least(balancer, 0.02) >= 0
    assert kg.verify(balancer) < 1e-9


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("tree", {"arm": 60, "anchor": 60}),
        ("direct", {"regions": {"ground": [(-60, 0), (60, 200)], "lid": [(100, 400), 0]}}),
    ],
)
def test_where_nothing_fits_the_error_names_the_solid(method, options):
    hub = kg.Solid("housing", "ground", ends=[(0, 0), (0, 0)], radius=250)
    with pytest.raises(kg.NoBalancerError, match="the solid housing is in the way"):
        quietly(kg.balance, lid(box("floor", (0, 9), (-900, -800)), hub), method, **options)


def test_a_mechanism_that_overlaps_a_solid_by_itself_says_so():
    with pytest.warns(kg.KinegraphWarning, match="even without springs, slab and post overlap"):
        kg.balance(lid(SLAB, box("post", (600, 650), (200, 250))))


def test_the_stretch_is_bounded_and_a_greater_one_is_said_to_need_a_cable():
    free, short = kg.balance(lid(), "direct"), kg.balance(lid(), "direct", max_stretch=1.6)
    assert any("cable" in note for note in free.notes)
    assert not any("cable" in note for note in short.notes)
    lengths = kg.sweep(short).distance(*short.machine.springs["spring 1"].ends)
    assert lengths.max() <= 1.6 * lengths.min()
    assert short.residual < 1e-9


def test_the_span_is_bounded_or_the_error_names_it():
    watt = kg.example("watt")
    for spring in kg.balance(watt, "direct", max_span=2).springs:
        first, second = ({*watt.graph[link], link} for link in spring.links)
        assert first & second
    with pytest.raises(kg.NoBalancerError, match="a max_span of 1 limits it"):
        kg.balance(lamp(), "direct", max_span=1)


def test_the_bearing_load_is_that_worked_by_hand():
    """The spring's pull and the weight add up to k·b along the lid, less a part of the weight."""
    balancer = kg.balance(lid(), "direct", regions={"ground": [0, 100], "lid": [250, 0]})
    rate, turn = 12 * GRAVITY * 400 / (100 * 250), np.radians(np.linspace(0, 70, 721))
    by_hand = abs(rate * (100j - 250 * np.exp(1j * turn)) - 12j * GRAVITY).max()
    before, after = balancer.bearing_loads()
    assert (before["A"], after["A"]) == pytest.approx((12 * GRAVITY, by_hand), rel=1e-3)
    assert any("bearing load on A from 117.7 to" in note for note in balancer.notes)


def test_a_force_above_ten_weights_is_a_last_resort():
    with pytest.warns(kg.KinegraphWarning, match="times the moving weight"):
        kg.balance(lid(), "direct", reach=8)
    (_, *more) = springs = kg.balance(lid(), "direct", reach=40).springs
    assert more
    assert max(spring.peak_force for spring in springs) <= 10 * 12 * GRAVITY


SMALL_ARM = [  # each joint's place and axis, its limit, and its link's mass and mass centre
    ("0 0 0.1", "0 0 1", 2.9, 0.6, "0 0 0.05"),
    ("0.06 0 0.07", "0 1 0", 1.2, 0.6, "0 0.02 0.13"),
    ("0 0 0.3", "0 1 0", 1.2, 0.2, "0 0 0"),
    ("0 0 0", "1 0 0", 3, 0.3, "0.13 0.003 0"),
    ("0.22 0 0", "0 1 0", 1.8, 0.1, "0.01 0.006 0"),
    ("0.04 0 0", "1 0 0", 3, 0.12, "0.025 0.0033 0"),
]


def test_a_small_robot_gets_no_needless_spring_and_none_below_it_or_down_its_middle(tmp_path):
    parts = ['<robot name="arm"><link name="link0"/>']
    for n, (at, axis, limit, mass, center) in enumerate(SMALL_ARM, 1):
        more = (
            f'<axis xyz="{axis}"/><limit lower="-{limit}" upper="{limit}" effort="1" velocity="1"/>'
        )
        parts += [urdf_link(f"link{n}", mass, center)]
        parts += [urdf_joint(f"j{n}", "revolute", f"link{n - 1}", f"link{n}", at, "0 0 0", more)]
    (tmp_path / "arm.urdf").write_text("".join([*parts, "</robot>"]))
    arm = quietly(kg.load, tmp_path / "arm.urdf", limits=True)
    with pytest.warns(kg.KinegraphWarning, match="at some poses a spring passes through"):
        balancer = kg.balance(arm, "direct", tolerance="1%")
    assert len(balancer.springs) <= 3
    joints, shares = np.array([joint.at for joint in arm.joints.values()]), np.linspace(0, 1, 99)
    line = np.concatenate(np.linspace(joints[:-1], joints[1:], 99))
    for first, second in (spring.ends for spring in balancer.springs):
        assert min(first[2], second[2]) >= 0
        middle = first + shares[25:-25, None] * (second - first)
        assert np.linalg.norm(middle[:, None] - line, axis=-1).min() > 0.015


@pytest.mark.parametrize(
    "wrong", [{"max_stretch": 1}, {"max_span": 0}, {"diameter": -1}, {"clearance": "3 kg"}]
)
def test_a_bad_bound_is_named(wrong):
    with pytest.raises(kg.InputError, match=f"^{next(iter(wrong))}"):
        kg.balance(lid(), "direct", **wrong)
