import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import kinegraph as kg
from kinegraph.solvers.loops.freedoms import true_freedoms

X, Y, Z = np.eye(3)


def loop(*joints, builder=None, prefix="", first="ground", last="ground"):
    """Joints (type, at, keys) in series from one link to another."""
    builder = builder or kg.Builder()
    links = [first, *(f"{prefix}L{i}" for i in range(1, len(joints))), last]
    for i, (kind, at, *axes) in enumerate(joints):
        keys = (
            axes[0]
            if axes and isinstance(axes[0], dict)
            else dict(zip(("axis", "axis2"), axes, strict=False))
        )
        builder.joint(f"{prefix}J{i}", kind, links[i], links[i + 1], at=at, **keys)
    return builder


def pins(*points, **ends):
    return loop(*(("R", point) for point in points), **ends)


def parallel_cranks(last=1.0):
    builder = kg.Builder()
    for i, (x, y, length) in enumerate([(0, 0, 1), (1.3, 0.2, 1), (3, -0.1, last)]):
        pins(
            (x, y),
            (x + 0.6 * length, y + 0.8 * length),
            builder=builder,
            prefix=f"c{i}",
            last="bar",
        )
    return builder


def cylinders(kind):
    return loop(("R", (0, 0)), (kind, (1, 0)), ("R", (3, 0)))


def stewart(legs):
    builder = kg.Builder()
    for i in range(6):
        low, high = (math.radians(120 * (i // 2) + (-1) ** i * spread) for spread in (15, 45))
        base = np.array([2 * math.cos(low), 2 * math.sin(low), 0])
        top = np.array([math.cos(high), math.sin(high), 1.7])
        along = top - base
        cross = (np.cross(along, Z), np.cross(along, np.cross(along, Z)))
        end, axes = ("U", cross) if legs == "UCU" else ("S", ())
        middle = (legs[1], (base + top) / 2, along)
        loop(
            (end, base, *axes),
            middle,
            (end, top, *axes),
            builder=builder,
            prefix=f"l{i}",
            last="top",
        )
    return builder


def bennett(error=0.0):
    alpha, beta, a, first = 0.7, 1.1, 1.0, 1.2
    b = a * math.sin(beta) / math.sin(alpha)
    ratio = math.sin((beta + alpha) / 2) / math.sin((beta - alpha) / 2)
    second = 2 * math.atan(ratio / math.tan(first / 2))
    at, frame, joints = np.zeros(3), Rotation.identity(), []
    for angle, length, twist in [
        (first, a, alpha),
        (second, b, beta),
        (-first, a, alpha),
        (-second, b, beta),
    ]:
        joints.append(("R", at, frame.apply(Z)))
        frame = frame * Rotation.from_rotvec(angle * Z)
        at, frame = at + length * frame.apply(X), frame * Rotation.from_rotvec(twist * X)
    assert at == pytest.approx(0, abs=1e-12)
    joints[2] = ("R", joints[2][1] + error * X, joints[2][2])
    return loop(*joints)


def sarrus():
    one = [("R", at, Y) for at in [(1, 0, 0), (1.7, 0, 0.8), (0.9, 0, 2)]]
    two = [("R", at, X) for at in [(0, 1.2, 2), (0, 1.6, 1.1), (0, 0.8, 0)]]
    return loop(*one, *two)


def delta():
    builder = kg.Builder()
    for i in range(3):
        out, side = Rotation.from_rotvec(2 * math.pi / 3 * i * Z).apply([X, Y])
        elbow, wrist = 2 * out - 0.3 * Z, 0.4 * out - 2.5 * Z + [0.1, 0.2, 0]
        loop(("R", out, side), ("R", elbow, side), builder=builder, prefix=f"a{i}", last=f"e{i}")
        builder.joint(f"w{i}", "R", f"w{i}", "plate", at=wrist, axis=side)
        normal = np.cross(side, wrist - elbow)
        for k in (-0.2, 0.2):
            rod = [("R", end + k * side, normal) for end in (elbow, wrist)]
            loop(*rod, builder=builder, prefix=f"r{i}{k}", first=f"e{i}", last=f"w{i}")
    return builder


# builder: instantaneous, finite, idle, redundant
CASES = {
    "two-link arm": (pins((0, 0), (1, 0), last="hand"), 2, 2, 0, 0),
    "three-link arm": (pins((0, 0), (1, 0), (2, 0), last="hand"), 3, 3, 0, 0),
    "parallel cranks": (parallel_cranks(), 1, 1, 0, 1),
    "cylinders": (cylinders("rolling"), 1, 1, 0, 1),
    "gears": (cylinders("gear"), 1, 1, 0, 0),
    "straight bars": (pins((0, 0), (1, 0), (2.5, 0)), 1, 0, 0, 1),
    "parallelogram at its change point": (pins((0, 0), (1, 0), (4, 0), (3, 0)), 2, 1, 0, 0),
    "four-bar pulled straight": (pins((0, 0), (1, 0), (2, 0), (4, 0)), 2, 0, 0, 1),
    "unequal parallel cranks": (parallel_cranks(1.05), 1, 0, 0, 1),
    "three sliders": (
        loop(("P", (0, 0), (1, 0)), ("P", (1, 1), (1, 2)), ("P", (2, 0), (0, 1))),
        1,
        1,
        0,
        1,
    ),
    "roller follower": (
        loop(
            ("R", (0.4, 0)),
            ("cam", (0, 1), {"normal": (0, 1), "radii": (1, 0.3)}),
            ("R", (0, 1.3)),
            ("P", (0, 2), (0, 1)),
        ),
        2,
        2,
        1,
        0,
    ),
    "yoke": (loop(("R", (0, 0)), ("slot", (1, 1), (0, 1)), ("P", (2, 0), (1, 0))), 1, 1, 0, 0),
    "Stewart UCU": (stewart("UCU"), 6, 6, 0, 0),
    "Stewart SPS": (stewart("SPS"), 12, 12, 6, 0),
    "RSSR": (
        loop(("R", (0, 0, 0), Z), ("S", (1, 0, 0)), ("S", (2, 2, 1)), ("R", (2, 3, 0), X)),
        2,
        2,
        1,
        0,
    ),
    "ball pendulum": (loop(("S", (0, 0, 0)), last="bob"), 3, 3, 0, 0),
    "spherical four-bar": (
        loop(*(("R", (0, 0, 0), axis) for axis in (X, (2, 1, 1), (1, 3, 2), Y))),
        1,
        1,
        0,
        3,
    ),
    "Hooke's joint": (
        loop(("R", -X, X), ("U", 0 * X, Y, Z), ("R", (2, 1, 0), (2, 1, 0))),
        1,
        1,
        0,
        3,
    ),
    "screw jack": (
        loop(("R", 0 * X, X), ("H", X, {"axis": X, "pitch": 0.1}), ("P", Y, X)),
        1,
        1,
        0,
        4,
    ),
    "ball on a plane": (
        loop(
            ("R", 0 * X, Z),
            ("P", X, (1, 0, 1)),
            ("S", 2 * X),
            ("E", 2 * X + Y, {"normal": (1, 2, 3)}),
        ),
        2,
        2,
        1,
        0,
    ),
    "Bennett": (bennett(), 1, 1, 0, 3),
    "perturbed Bennett": (bennett(0.01), 0, 0, 0, 2),
    "Sarrus": (sarrus(), 1, 1, 0, 1),
    "Delta": (delta(), 3, 3, 0, 12),
}


def numbers(mechanism, **options):
    found = true_freedoms(mechanism, **options)
    return [found.instantaneous, found.finite, found.idle, found.redundant]


def redrawn(mechanism, seed, scale, digits=17):
    """Turned, shifted and scaled, then rounded to significant digits."""
    random = np.random.default_rng(seed)
    planar = mechanism.space == "planar"
    turn = Rotation.from_rotvec(random.normal(size=3) * (Z if planar else 1)).as_matrix()
    turn, shift = turn[:2, :2] if planar else turn, random.normal(size=mechanism.dimension)

    def rounded(vector):
        return [float(f"{x:.{digits}g}") for x in vector]

    joints = []
    for joint in reversed([*mechanism.joints.values()]):
        keys = {
            k: rounded(turn @ v) for k in ("axis", "axis2", "normal") if (v := getattr(joint, k))
        }
        if joint.radii:
            keys["radii"] = [scale * radius for radius in joint.radii]
        joints.append(attrs.evolve(joint, at=rounded(scale * (turn @ joint.at + shift)), **keys))
    return mechanism.replace(joints=joints)


@pytest.mark.parametrize("name", CASES)
def test_known_mechanisms_exact_and_read_off_a_drawing(name):
    builder, *expected = CASES[name]
    assert numbers(builder.build()) == expected
    assert numbers(redrawn(builder.build(), 1, 1000, digits=5)) == expected


@given(st.sampled_from(list(CASES)), st.integers(0, 10**6), st.sampled_from([1e-3, 1, 1e3]))
def test_rigid_motion_scale_and_order_change_nothing(name, seed, scale):
    builder, *expected = CASES[name]
    assert numbers(redrawn(builder.build(), seed, scale, digits=6)) == expected


def test_tolerance_decides_and_a_near_call_is_reported():
    almost = bennett(1e-3).build()
    assert true_freedoms(almost).near_call
    assert numbers(almost, tolerance=1e-6)[1] == 0
    assert numbers(almost, tolerance=2e-3)[1] == 1
    assert not true_freedoms(bennett().build()).near_call


def test_only_the_joints_involved_are_named():
    builder = pins((2, 1), (2, 3), (4, 3), builder=parallel_cranks(), prefix="x", first="bar")
    found = true_freedoms(builder.build())
    assert found.redundant_joints == ("c0J0", "c0J1", "c1J0", "c1J1", "c2J0", "c2J1")
    assert "c2J1" in found.notes[0]


def test_a_coupling_takes_a_freedom():
    five_bar = pins((0, 0), (0, 1), (1, 2), (2, 1.2), (2, 0)).build()
    assert numbers(five_bar.replace(couplings=[kg.Coupling("belt", "J0", "J4", 2)])) == [1, 1, 0, 0]


@pytest.mark.parametrize("seed", range(8))
def test_rounding_does_not_free_a_crank_that_differs(seed):
    assert true_freedoms(redrawn(parallel_cranks(1.05).build(), seed, 1, digits=5)).finite == 0
