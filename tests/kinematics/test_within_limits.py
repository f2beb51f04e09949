"""Assemblies, circuits, inverse solutions and the workspace keep within the stops."""

import math

import numpy as np
import pytest
from scipy.spatial import KDTree

import kinegraph as kg


def limited(mechanism, **limits):
    joints = [joint.replace(limits=limits.get(name)) for name, joint in mechanism.joints.items()]
    return mechanism.replace(joints=joints)


# For each member of an excavator: its pivot, the ends of its ram, and the ram's travel.
MEMBERS = {
    "boom": (0.3 + 1.5j, 0.9 + 0.9j, 1.9 + 3.2j, (-0.45, 0.35)),
    "stick": (5 + 3.6j, 2.2 + 4.2j, 5.2 + 4.4j, (-0.5, 0.6)),
    "bucket": (6 + 0.9j, 5.7 + 3.1j, 6.45 + 1j, (-0.25, 0.3)),
}
TOOTH = 5.3 - 0.2j


def excavator():
    builder, parent = kg.Builder(), "ground"
    for name, (*places, travel) in MEMBERS.items():
        pivot, foot, eye = (np.array([z.real, z.imag]) for z in places)
        builder.joint(f"{name}_pin", "R", parent, name, at=pivot)
        builder.joint(f"{name}_foot", "R", parent, f"{name}_tube", at=foot)
        links = f"{name}_tube", f"{name}_rod"
        builder.joint(f"{name}_ram", "P", *links, at=foot, axis=eye - foot, limits=travel)
        builder.joint(f"{name}_eye", "R", f"{name}_rod", parent := name, at=eye)
    built = builder.link("bucket", points={"tooth": (TOOTH.real, TOOTH.imag)}).build()
    return built.replace(inputs=[f"{name}_ram" for name in MEMBERS])


def tooth_at(*strokes):
    """By the law of cosines."""
    tooth = TOOTH
    for (pivot, foot, eye, _), stroke in [*zip(MEMBERS.values(), strokes, strict=True)][::-1]:
        a, b, drawn = abs(foot - pivot), abs(eye - pivot), np.angle((eye - pivot) / (foot - pivot))
        angle = np.arccos((a * a + b * b - (abs(eye - foot) + stroke) ** 2) / (2 * a * b))
        tooth = pivot + (tooth - pivot) * np.exp(1j * (np.sign(drawn) * angle - drawn))
    return tooth


def test_an_excavator_has_the_envelope_of_a_dense_sampling():
    space = kg.workspace(excavator(), "tooth")
    dense = tooth_at(*np.meshgrid(*(np.linspace(*m[3], 101) for m in MEMBERS.values()))).ravel()
    points, distances = np.column_stack([dense.real, dense.imag]), abs(dense - MEMBERS["boom"][0])
    assert space.bounds == pytest.approx(np.array([points.min(0), points.max(0)]), abs=1e-3)
    assert space.reach == pytest.approx((distances.min(), distances.max()), abs=1e-3)
    assert space.points @ [1, 1j] == pytest.approx(tooth_at(*space.inputs.values()))
    for strokes, (*_, (low, high)) in zip(space.inputs.values(), MEMBERS.values(), strict=True):
        assert low - 1e-8 <= strokes.min() < strokes.max() <= high + 1e-8
    assert KDTree(space.points).query(points[::97])[0].max() < 0.4  # no corner is left empty


def test_an_excavator_is_sent_to_a_target():
    machine, strokes = excavator(), (0.3, -0.4, 0.25)
    tooth = tooth_at(*strokes)
    with pytest.warns(kg.KinegraphWarning, match="one of a family"):
        (pose,) = kg.inverse_kinematics(machine, {"tooth": (tooth.real, tooth.imag)})
    assert pose.reachable
    assert tooth_at(*pose.inputs.values()) == pytest.approx(tooth)
    assert math.hypot(*pose.inputs.values()) < math.hypot(*strokes)
    with pytest.raises(kg.RangeError, match="out of reach within the limits"):
        kg.inverse_kinematics(machine, angles=dict.fromkeys(MEMBERS, 0.9))


def test_an_elbow_bends_one_way():
    arm = limited(kg.example("two-link-arm"), shoulder=(-0.1, 5), elbow=(0, 2))
    (pose,) = kg.inverse_kinematics(arm, {"tip": (0.3, -0.4)})
    assert [*pose.inputs.values()] == pytest.approx([1.5 * math.pi, math.pi / 2])
    assert kg.workspace(arm, "tip").reach == pytest.approx((abs(0.4 + 0.3 * np.exp(2j)), 0.7))


def test_another_circuit_is_not_reachable():
    found = kg.inverse_kinematics(kg.example("four-bar"), angles={"crank": 2.0})
    assert [pose.reachable for pose in found] == [True, False]


def test_assemblies_keep_within_a_passive_joints_limits():
    four_bar = kg.example("four-bar")
    near, far = (pose.value("D") for pose in kg.assemblies(four_bar, {"A": 1.0}))
    assert abs(near) < 1 < abs(far)
    assert len(kg.assemblies(limited(four_bar, D=(-1, 1)), {"A": 1.0})) == 1
    with pytest.raises(
        kg.AssemblyError, match=f"within the limits: the nearest needs D = {near:.6g}"
    ):
        kg.assemblies(limited(four_bar, D=(-1e-3, 1e-3)), {"A": 1.0})


@pytest.mark.parametrize("input", ["A", "D"])
@pytest.mark.parametrize("limits", [(-0.3, 0.2), (-2.5, 3), (-8, 15)])
def test_a_circuit_ends_at_its_stops(input, limits):
    circuit = kg.follow_circuit(limited(kg.example("four-bar"), A=limits), input=input)
    crank = circuit.motion.angles["crank"]
    assert sorted(crank[[0, -1]]) == pytest.approx(limits, abs=1e-7)
    assert len(np.unique(np.sign(np.diff(crank)))) == 1
    assert (circuit.closed, circuit.motion.stops) == (False, ("A", "A"))


@pytest.mark.parametrize("input", ["A", "D"])
def test_limits_split_a_circuit_and_drop_another(input):
    four_bar = kg.example("four-bar")
    low, high = kg.sweep(four_bar, input="D").range
    assert len(kg.circuits(limited(four_bar, D=(low - 0.01, high + 0.01)), 8, input=input)) == 1
    found = kg.circuits(limited(four_bar, D=(low / 2, high / 2)), 8, input=input)
    assert len(found) == 2  # the rocker's way out, and its way back
    for circuit in found:
        ends = circuit.motion.angles["rocker"][[0, -1]]
        assert sorted(ends) == pytest.approx([low / 2, high / 2], abs=1e-7)


def test_a_strut_stops_a_lid():
    builder = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0))
    builder.link("ground", points={"foot": (0, -1)}).link("lid", points={"eye": (1, 0)})
    strut = kg.Force(
        "strut", "gas_strut", ends=("foot", "eye"), force=1, length=3**0.5, stroke=3**0.5 - 1
    )
    lid = builder.build().replace(forces=[strut])  # which leaves it 30° either way
    assert kg.workspace(lid, "eye", 10).bounds[:, 1] == pytest.approx([-0.5, 0.5], abs=1e-8)
    assert [pose.reachable for pose in kg.inverse_kinematics(lid, {"eye": (None, 0.4)})] == [
        True,
        False,
    ]
    with pytest.raises(kg.RangeError, match="strut is fully extended"):
        kg.inverse_kinematics(lid, angles={"lid": 1})
    with pytest.raises(kg.AssemblyError, match="strut bottoms out"):
        kg.assemblies(lid, {"A": -1})
    spans = sorted(
        np.sort(each.motion.inputs["A"][[0, -1]]).tolist() for each in kg.circuits(lid, 4)
    )
    assert np.diff(spans).ravel() == pytest.approx([math.pi / 3] * 2)
