"""Long chains of dyads."""

import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import assert_rates, pins, row_of_four_bars


def dyad_chain(count, hinted):
    """The drawn chain, and the same by dimensions with hints on the ``hinted`` dyads."""
    builder = kg.Builder().joint("A", "R", "ground", "r0", at=(0, 0))
    for i in range(count):
        builder.joint(f"B{i}", "R", f"r{i}", f"c{i}", at=(3 * i + 0.3, 0.9))
        builder.joint(f"C{i}", "R", f"c{i}", f"r{i + 1}", at=(3 * i + 3.2, 2.5))
        builder.joint(f"D{i}", "R", "ground", f"r{i + 1}", at=(3 * i + 3, 0))
    tree = kg.to_dict(drawn := builder.build())
    tree["links"] = {link: {"points": {}} for link in drawn.links}
    for name, joint in tree["joints"].items():
        at = joint.pop("at")
        if name in [f"C{i}" for i in hinted]:
            joint["near"] = at
        for link in joint["links"]:
            tree["links"][link]["points"][name] = at
    return drawn, kg.from_dict(tree)


@pytest.mark.parametrize("hinted", [(), range(20)])
def test_many_dyads_assemble_without_a_hint_on_each(hinted):
    drawn, mechanism = dyad_chain(40, hinted)
    with pytest.warns(kg.KinegraphWarning, match=f"{40 - len(hinted)} of the 40 dyads"):
        motion = kg.sweep(mechanism, values=[0])
    for i in range(40):
        assert motion.distance(f"B{i}", f"C{i}") == pytest.approx(np.hypot(2.9, 1.6))
        assert motion.distance(f"D{i}", f"C{i}") == pytest.approx(np.hypot(0.2, 2.5))
    for i in hinted:
        assert motion.points[f"C{i}"][0] == pytest.approx(drawn.joints[f"C{i}"].at)


def parallelograms(count):
    builder = kg.Builder(inputs=["O0"]).joint("O0", "R", "ground", "r0", at=(0, 0))
    for i in range(count):
        builder.joint(f"A{i}", "R", f"r{i}", f"c{i}", at=(2 * i + 0.6, 0.8))
        builder.joint(f"B{i}", "R", f"c{i}", f"r{i + 1}", at=(2 * i + 2.6, 0.8))
        builder.joint(f"O{i + 1}", "R", "ground", f"r{i + 1}", at=(2 * i + 2, 0))
    return builder


def test_links_that_are_tiny_beside_the_ground_add_no_freedom():
    """Two parallelograms in series, on a ground 20,000 times as long as their cranks."""
    mechanism = parallelograms(2).link("ground", points={"far": (20_000, 0)}).build()
    motion = kg.sweep(mechanism, 7)
    assert motion.angles["r2"] == pytest.approx(motion.inputs["O0"], abs=1e-7)


def test_many_change_points_at_once_are_crossed():
    motion = kg.sweep(parallelograms(60).build(), 7)
    assert motion.period == pytest.approx(math.tau)
    assert motion.angles["r60"] == pytest.approx(motion.inputs["O0"], abs=1e-9)


def test_long_chains_have_rates_too():
    """A short crank rocks the first of 400 parallelograms, and the last moves as the first."""
    ends = (-2, 0), (-2, 0.2), (0, 0.6)
    mechanism = pins(*ends, builder=parallelograms(400), last="r0").build().replace(inputs="J0")
    assert_rates(mechanism, 1.0)
    motion = kg.sweep(mechanism, values=[1.0], speed=2)
    assert np.linalg.norm(motion.velocities["A0"]) > 0.1
    for rates in (motion.velocities, motion.accelerations):
        assert rates["B399"] == pytest.approx(rates["A0"])


@pytest.mark.parametrize(
    "call",
    [
        kg.assemblies,
        kg.circuits,
        kg.derive,
        kg.random_geometry,
        lambda m: kg.inverse_kinematics(m, {"A0": (0, 1)}),
        lambda m: kg.place_spring(m, "torsion_spring", "G0"),
        lambda m: kg.simulate(m, [0, 1]),
        lambda m: kg.synthesize_path([(k, k * k) for k in range(9)], topology=m),
    ],
)
def test_what_is_too_large_is_refused_with_its_bound(call, long_row):
    with pytest.raises(kg.InputError, match=r"has [\d,]+ (joint|links).* takes up to \d"):
        call(long_row)


@pytest.fixture(scope="module")
def long_row():
    return row_of_four_bars(700)
