"""A mechanism given by dimensions works in every call."""

import math

import pytest

import kinegraph as kg
from tests.builders import X, Y, Z, four_bar_by_dimensions


@pytest.fixture
def mechanism():
    bare = four_bar_by_dimensions(4, 1, 3.5, 3, near=(3, 3))
    return kg.with_payload(bare, {"C": 2, "B": 1})


@pytest.mark.parametrize(
    "call",
    [
        lambda m: kg.mobility(m).finite,
        lambda m: kg.to_slider(m, "D", "rocker").joints["D"].axis,
        lambda m: kg.balance(m, "softest", density=0.1).total_stiffness,
        lambda m: kg.counterbalance(m).total_mass,
        lambda m: kg.verify(m, kg.balance(m).springs),
        lambda m: [d.balancer.total_stiffness for d in kg.derive(m, 1)],
        lambda m: kg.sweep(m, 4, speed=1).accelerations["C"],
        lambda m: kg.statics(m, 4, springs=kg.balance(m).springs[:1]).efforts["A"],
        lambda m: kg.time_ratio(m, "D"),
        lambda m: kg.workspace(m, "C").bounds,
        lambda m: kg.jacobian(m, "C"),
        lambda m: kg.inverse_kinematics(m, {"C": (2.5, None)})[0].points["B"],
        lambda m: kg.circuits(m, 4)[0].motion.points["C"],
        lambda m: kg.sweep_batch(m, 4, lengths={"crank": [0.9]}).points["C"],
    ],
)
def test_calls_give_what_they_give_for_the_drawing(mechanism, call):
    assert mechanism.form == "dimensions"
    drawing = kg.assemblies(mechanism)[0].mechanism
    assert call(mechanism) == pytest.approx(call(drawing), abs=1e-8)


def test_start_is_searched_where_zero_does_not_assemble():
    with pytest.warns(kg.KinegraphWarning, match="near"):
        start = kg.sweep(four_bar_by_dimensions(4, 3, 5, 1), 1).assembly(0)
    assert [math.dist(start.points[end], start.points["C"]) for end in "BD"] == pytest.approx(
        [5, 1]
    )
    with pytest.raises(kg.AssemblyError):
        kg.sweep(four_bar_by_dimensions(10, 1, 1, 1))


def test_a_parallelogram_by_dimensions_starts_clear_of_its_change_point():
    parallelogram = four_bar_by_dimensions(4, 1, 4, 1, near=(4, 1))
    assert kg.mobility(parallelogram).instantaneous == 1
    assert kg.sweep(parallelogram).angles["coupler"] == pytest.approx(0, abs=1e-6)


def test_two_freedoms_by_dimensions_need_no_named_inputs():
    builder = kg.Builder()
    links = ["ground", "a", "b", "c", "d", "ground"]
    for i, length in enumerate([2, 1, 3, 2.5, 1.2]):
        builder.joint(f"J{i}", "R", links[i], links[i + 1], near=(1, 1)).link(
            links[i], length=length
        )
    assert kg.mobility(builder.build()).finite == 2


def test_a_spatial_mechanism_by_dimensions_is_assembled():
    builder = kg.Builder(inputs=["A"]).joint("A", "R", "ground", "crank", axis=Z)
    builder.joint("B", "S", "crank", "rod").joint("C", "S", "rod", "rocker", near=(0, 4, 3))
    builder.joint("D", "R", "ground", "rocker", axis=X)
    builder.link("ground", points={"A": 0 * X, "D": 4.5 * Y}).link("crank", length=1)
    mechanism = (
        builder.link("rod", length=5).link("rocker", points={"C": 2.5 * Y, "D": 0 * Y}).build()
    )
    motion = kg.sweep(mechanism, 20)
    assert motion.distance("B", "C") == pytest.approx(5)
    assert motion.points["B"][0] == pytest.approx(X)
    assert motion.points["C"][:, 2].min() > 0
    assert (kg.mobility(mechanism).finite, len(kg.circuits(mechanism, 4))) == (2, 2)
