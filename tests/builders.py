"""Mechanisms, files and checks that several test modules use."""

import functools
import itertools
import math
import random
import tempfile
import warnings
from pathlib import Path

import attrs
import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import kinegraph as kg
from tests.balancer_cases import CASES, LENGTHS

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
MOBILITY_CASES = {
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


NINE_LINKS = nx.Graph(
    [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (4, 5), (5, 2), (1, 6), (6, 7), (7, 3), (5, 8), (8, 7)]
)


def scattered(graph, seed, ground=0, move=lambda z: z):
    random = np.random.default_rng(seed)
    builder = kg.Builder(ground=f"L{ground}")
    for i, (u, v) in enumerate(graph.edges):
        at = move(complex(*random.uniform(-1, 1, 2)))
        builder.joint(f"J{i}", "R", f"L{u}", f"L{v}", at=(at.real, at.imag))
    return builder.build()


def four_bar_by_dimensions(ground, crank, coupler, rocker, **hint):
    return (
        kg.Builder()
        .joint("A", "R", "ground", "crank")
        .joint("B", "R", "crank", "coupler")
        .joint("D", "R", "ground", "rocker")
        .joint("C", "R", "coupler", "rocker", **hint)
        .link("ground", length=ground)
        .link("crank", length=crank, mass=1)
        .link("coupler", length=coupler)
        .link("rocker", length=rocker)
        .build()
    )


def worst_stretch(truss, assembly):
    """The worst change of a distance between two joints of one link."""
    points = assembly.points
    return max(
        abs(math.dist(points[a.name], points[b.name]) - math.dist(a.at, b.at))
        for a, b in itertools.combinations(truss.joints.values(), 2)
        if set(a.links) & set(b.links)
    )


def topology(text, **settings):
    """``"ab bcd cd:P"``: one word per joint, one letter per link."""
    words = [(*word.split(":"), "R") for word in text.split()]
    return kg.Mechanism(
        [kg.Joint(f"J{i}", w[1], list(w[0])) for i, w in enumerate(words)], **settings
    )


FOUR_BAR_CHAIN, WATT_CHAIN, STEPHENSON_CHAIN = (
    "ab bc cd da",
    "ab bc cd da de ef fa",
    "ab bc cd da ce ef fa",
)


def connected_graph(seed):
    chance = random.Random(seed)
    graph = nx.random_labeled_tree(chance.randint(4, 8), seed=seed)
    spare = sorted(nx.non_edges(graph))
    graph.add_edges_from(chance.sample(spare, chance.randint(1, min(4, len(spare)))))
    return graph


def elbow(b, d, coupler, rocker):
    """The closed-form C, to the left of B → D."""
    span = abs(d - b)
    along = (coupler**2 - rocker**2 + span**2) / (2 * span)
    return b + (d - b) / span * (along + 1j * np.sqrt(coupler**2 - along**2))


def drawn_four_bar(ground, crank, coupler, rocker, angle=1.0):
    b = crank * np.exp(1j * angle)
    c = elbow(b, ground, coupler, rocker)
    return pins((0, 0), (b.real, b.imag), (c.real, c.imag), (ground, 0)).build()


def complex_path(motion, name):
    return motion.points[name] @ [1, 1j]


def assert_rigid(motion):
    """Every link keeps the distances between its pins and named points."""
    mechanism = motion.mechanism
    for name, link in mechanism.links.items():
        pins = [j.name for j in mechanism.joints.values() if name in j.links and j.type in "RSU"]
        for first in (held := [*pins, *link.points]):
            for second in held:
                assert np.ptp(motion.distance(first, second)) < 1e-10 * mechanism.size


def assert_rates(mechanism, value, **request):
    """Rates agree with differences of positions, at a speed of 1 / step."""
    step = 1e-3
    motion = kg.sweep(mechanism, values=value + step * np.arange(-2, 3), speed=1, **request)
    slope, bend = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12
    for name, path in motion.points.items():
        assert motion.velocities[name][2] == pytest.approx(slope @ path / step, rel=1e-4, abs=1e-6)
        expected = bend @ path / step**2
        assert motion.accelerations[name][2] == pytest.approx(expected, rel=1e-3, abs=1e-4)


def assert_equilibrium(found):
    """Each link's weight and reactions sum to no force and no moment."""
    motion, mechanism = found.motion, found.motion.mechanism
    pad = lambda v: np.pad(v, ((0, 0), (0, 3 - v.shape[1])))  # noqa: E731
    for name, link in mechanism.links.items():
        force, moment = link.mass * np.array(mechanism.gravity), 0
        for joint in (j for j in mechanism.joints if name in mechanism.joints[j].links):
            own, turn = found.reactions[joint][name], found.moments[joint][name]
            lever = motion.points[joint] - motion.mass_centers[name]
            turn = turn if turn.ndim == 2 else turn[:, None] * [0, 0, 1]
            force, moment = force + own, moment + turn + np.cross(pad(lever), pad(own))
        if name != mechanism.ground:
            assert np.abs(force).max() < 1e-6 > np.abs(moment).max()


TRUSSES = [
    nx.complete_bipartite_graph(2, 3),
    *(nx.from_graph6_bytes(code) for code in (b"FEhf?", b"FCpv?", b"F?o~_")),
    NINE_LINKS,
]


def assert_equals_direct_design(equation):
    direct = kg.design_equation(equation.mechanism, equation.joint_space)
    assert (equation.rows, equation.reason) == (direct.rows, direct.reason)
    assert equation.J.tolist() == direct.J.tolist()
    phasors = [e.V * np.exp(1j * e.phi) for e in (equation, direct)]
    assert phasors[0] == pytest.approx(phasors[1], abs=1e-9 * direct.V.max(initial=0))


def weighted_truss(graph, seed):
    random = np.random.default_rng(seed)
    truss = scattered(graph, seed, seed % len(graph))
    links = [kg.Link(k, random.uniform(0, 2), random.normal(size=2)) for k in truss.links]
    return truss.replace(links=links, gravity=random.normal(size=2))


def reweighed(name, seed):
    random = np.random.default_rng(seed)
    mechanism = kg.example(name)
    links = [kg.Link(k, random.uniform(0, 2), random.uniform(-1, 1, 2)) for k in mechanism.links]
    return mechanism.replace(links=links, gravity=random.normal(size=2) * 9)


GRAVITY = 9.80665
ANY_METHOD = st.sampled_from(["tree", "fewest", "softest"])


def level_pendulum():
    """Level as drawn, with a first moment of 1 kg·m."""
    return pins((0, 0), last="arm").link("arm", mass=2, com=(0.5, 0)).build()


GEARED = {
    "name": "Räder 歯車",
    "length_unit": "mm",
    "inputs": ["A:sun"],
    "joints": {
        "A": {"type": "revolute", "links": ["ground", "sun", "arm"], "at": [0, 0]},
        "B": {"type": "r", "links": ["arm", "planet"], "at": [3, 0]},
        "G": {"type": "Gear", "links": ["sun", "planet"], "radii": [2, 1]},
    },
    "links": {"planet": {"mass": 1, "points": {'tip "1".x': [4, 0]}}},
    "couplings": {"belt": {"driver": "A:sun", "driven": "A:arm", "ratio": 0.5}},
    "springs": {"S": {"ends": ["A", 'tip "1".x'], "stiffness": 3, "free_length": 1}},
}
MECHANISMS = {
    **{name: kg.example(name) for name in kg.example_names()},
    **{name: case[0].build() for name, case in MOBILITY_CASES.items()},
    "geared": kg.from_dict(GEARED),
    "dimensions": four_bar_by_dimensions(4, 1, 3, 3, near=(2, 2)),
    "free chain": topology("abc ad:P db:slot"),
    "spatial topology": topology("ab:S ba:H", space="spatial", ground="b"),
}

JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "A", "line", "sun"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)

PYSLVS = """\
# An offset slider-crank that also rocks a slotted lever.
M[
    J[R, color[Green], P[0, 0], L[ground, crank]],
    J[R, P[0.0, 1e1], L[crank, rod]],  # the crank pin
    #[ J[R, P[1, 1], L[crank, spare]],
    #]
    J[R, color[(10, 20, 30)], P[24, -2.], L[rod, block,]],
    J[P, A[30], color[dark-red], P[26, -2], L[ground, block]],
    J[RP, A[90.0], P[12, 4], L[lever, rod]],
    J[R, P[12, -40], L[ground, lever]],
    J[R, P[+12, 20], L[lever]],
]
"""
PMKS = """\
mech=
ground,crank,R,0.000,0.000,tfft
crank,rod,R,0.000,10.000,0.000,tfff
rod,block,R,24.500,-2.000,tfff
ground,block,P,26.000,-2.000,30.000,ffff
lever,rod,RP,12.000,4.000,90.000,ffff
lever,gnd,R,12.000,-40.000,ffff
lever,R,12.000,20.000,tfff
"""


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kg.KinegraphWarning)
        return function(*arguments, **options)


def loaded(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return quietly(kg.load, tmp_path / name)


def round_trip(mechanism, path):
    quietly(kg.save, mechanism, path)
    return quietly(kg.load, path)


URDF_INERTIA = '<inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>'
URDF_LIMIT = '<limit lower="-3" upper="3" effort="1" velocity="1"/>'


def urdf_link(name, mass, center):
    inertial = f'<inertial><origin xyz="{center}"/><mass value="{mass}"/>{URDF_INERTIA}</inertial>'
    return f'  <link name="{name}">{inertial}</link>\n'


def urdf_joint(name, kind, parent, child, xyz, rpy, more=""):
    return (
        f'  <joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>\n'
        f'    <origin xyz="{xyz}" rpy="{rpy}"/>{more}</joint>\n'
    )


URDF_ARM = (
    '<?xml version="1.0"?>\n<robot name="arm">\n  <link name="base"/>\n'
    + urdf_link("column", 3, "0 0 0.1")
    + urdf_link("boom", 2, "0.2 0.01 0")
    + urdf_link("motor", 0.5, "0 0.05 0.02")
    + urdf_link("ram", 1, "0.1 0 0")
    + urdf_link("finger", 0.2, "0 0 0.03")
    + urdf_joint("lift", "revolute", "column", "boom", "0 0 0.3", "0.3 -0.4 0.5", URDF_LIMIT)
    + urdf_joint("yaw", "continuous", "base", "column", "0 0 0.1", "0 0 0.2", '<axis xyz="0 0 2"/>')
    + urdf_joint("mount", "fixed", "boom", "motor", "0.4 0 0", "1 0 -0.7")
    + urdf_joint(
        "reach", "prismatic", "motor", "ram", "0 0.1 0", "0 1 0", '<axis xyz="0 1 1"/>' + URDF_LIMIT
    )
    + urdf_joint(
        "grip", "revolute", "ram", "finger", "0.2 0 0", "0 0 0", URDF_LIMIT + "<!--mimic-->"
    )
    + "</robot>\n"
)


def mimicking(attributes):
    return URDF_ARM.replace("<!--mimic-->", f"<mimic {attributes}/>")


def saved_text(mechanism, format):
    with tempfile.TemporaryDirectory() as folder:
        quietly(kg.save, mechanism, Path(folder, "m"), format=format)
        return Path(folder, "m").read_text("utf-8")


@functools.cache
def sample_files():
    """The text of a file in every readable format, by the file's name."""
    return {
        "m.pyslvs": PYSLVS,
        "m.pmks": PMKS + "ground,pinion,R,30,0\npinion,block,G,30.5,-0.866\n",
        "m.urdf": mimicking('joint="lift" offset="0.5"'),
        "m.g6": "Gr`KAC\n",
        "m.graphml": saved_text(MECHANISMS["geared"], "graphml"),
        "m.json": saved_text(kg.example("four-bar"), "pylinkage"),
        "m.pylinkage.json": saved_text(kg.example("slider-crank"), "pylinkage"),
        "m.toml": saved_text(MECHANISMS["geared"], "toml"),
    }


def axes(size=(6.4, 5.6), **options):
    from matplotlib.backends.backend_agg import FigureCanvasAgg  # slow, and few tests need it
    from matplotlib.figure import Figure

    figure = Figure(size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot(**options)


def shapes(ax, style):
    return [p.vertices for c in ax.collections if c.get_gid() == style for p in c.get_paths()]


def centers(ax, style):
    return np.array([(v.min(axis=0) + v.max(axis=0)) / 2 for v in shapes(ax, style)])


def overlaps(ax):
    ax.figure.canvas.draw()
    boxes = [(text.get_text(), text.get_window_extent()) for text in ax.texts]
    assert len(boxes) > 1, "there are no labels to keep apart"
    return [(a, b) for (a, one), (b, two) in itertools.combinations(boxes, 2) if one.overlaps(two)]


def published_balancer(name):
    case = CASES[name]
    return kg.balance(case.mechanism(), joint_space=case.joint_space.split() or None, **LENGTHS)


BOUGHT = "--catalogue springs.csv --arm-range 40:90 --anchor-range 20:60"


def graph_of(line):
    return nx.from_graph6_bytes(line.encode())


@functools.cache
def _small_chains():
    return [*kg.chains(links=4), *kg.chains(links=6), *kg.chains(links=6)]


def on_a_grid(seed, cells=3):
    """A four-bar or six-bar with pins and sliders on a grid, where special dimensions abound."""
    random = np.random.default_rng(seed)
    chain = _small_chains()[random.integers(len(_small_chains()))]
    places = random.choice(cells**2, len(chain.joints), replace=False)
    joints = [
        joint.replace(at=divmod(place, cells))
        for joint, place in zip(chain.joints.values(), places.tolist(), strict=True)
    ]
    for index in random.choice(len(joints), random.integers(3), replace=False):
        axis = [(1, 0), (0, 1), (1, 1), (1, -1)][random.integers(4)]
        joints[index] = joints[index].replace(type="P", axis=axis)
    return chain.replace(joints=joints, ground=str(random.choice(list(chain.links))))


def five_link_suspension(shift=0.0):
    """Five rods with ball ends hold a wheel's knuckle; in mm."""
    ends = [
        [(110, 468.5, 460), (8.5, 729.5, 451.5)],
        [(-146, 465, 439.5), (-31.5, 726, 448.5)],
        [(232, 467.5, 178.5), (39.5, 782.5, 197)],
        [(-56, 439, 204), (1, 789.5, 200.5)],
        [(-137.5, 502.5, 199), (-85.5, 816, 195)],
    ]
    builder = kg.Builder(length_unit="mm")
    for k, (inner, outer) in enumerate(np.add(ends, shift)):
        builder.joint(f"in{k}", "S", "ground", f"rod{k}", at=inner)
        builder.joint(f"out{k}", "S", f"rod{k}", "knuckle", at=outer)
    return builder.link("knuckle", points={"hub": np.add((0, 875, 316), shift)}).build()


def loaded_slider_crank(spatial=False):
    """A slider-crank with a welded bracket, and with every kind of force element."""

    def at(x, y):
        return (x, 0, y) if spatial else (x, y)

    pin = {"axis": (0, -1, 0)} if spatial else {}
    joints = [
        kg.Joint("A", "R", ["ground", "crank"], at(0, 0), limits=(-0.3, 0.5), **pin),
        kg.Joint("B", "R", ["crank", "rod"], at(1, 2), **pin),
        kg.Joint("C", "R", ["rod", "block"], at(5, 0), **pin),
        kg.Joint("D", "P", ["ground", "block"], at(5, 0), at(1, 0)),
        kg.Joint("W", "weld", ["rod", "bracket"], at(3, 1)),
    ]
    fixed = {"p": at(-2, 1), "q": at(0, 4.5), "r": at(2.5, 5.5), "s": at(5.5, 5), "t": at(6.5, 3)}
    links = [
        kg.Link("ground", points=fixed),
        kg.Link("bracket", 2, at(3.25, 1.75), {"eye": at(3.5, 2.5)}),
    ]
    forces = [
        kg.Force("strut", "gas_strut", ["p", "B"], force=100),
        kg.Force("pull", "extension_spring", ["q", "B"], stiffness=5, free_length=1),
        kg.Force("push", "compression_spring", ["r", "eye"], stiffness=5, free_length=5),
        kg.Force("shock", "damper", ["s", "eye"], coefficient=1),
        kg.Force("cable", "constant", ["t", "eye"], force=3),
        kg.Force("clock", "torsion_spring", joint="B", stiffness=1),
        kg.Force("brake", "damper", joint="A", coefficient=1),
        kg.Force("drag", "damper", joint="D", coefficient=1),
        kg.Force("gas", "constant", joint="D", force=-1),
    ]
    return kg.Mechanism(joints, links, inputs="A", forces=forces)


def row_of_four_bars(count):
    """Each rocker drives the next through a coupler: 3 × count + 1 joints, a kilogram a link."""
    random = np.random.default_rng(0)
    tops = np.column_stack([np.arange(count + 1), np.ones(count + 1)]) + random.uniform(
        -0.01, 0.01, (count + 1, 2)
    )
    joints = [kg.Joint(f"G{i}", "R", ["ground", f"r{i}"], (i, 0)) for i in range(count + 1)]
    for i in range(count):
        joints.append(kg.Joint(f"A{i}", "R", [f"r{i}", f"c{i}"], tops[i]))
        joints.append(kg.Joint(f"B{i}", "R", [f"c{i}", f"r{i + 1}"], tops[i + 1] + (0.002, 0)))
    links = {link for joint in joints for link in joint.links}
    return kg.Mechanism(joints, [kg.Link(link, 1) for link in sorted(links)], inputs="G0")


def twin_lift(right=0.5):
    """Two Scott-Russell linkages lift one deck. It is shaky all along its motion."""
    builder = kg.Builder(inputs=["left slide"])
    for side, x, sign, half in (("left", -1.2, 1, 0.5), ("right", 1.2, -1, right)):
        run = sign * math.sqrt(4 * half**2 - 0.6**2)
        crank, bar, block = (f"{side} {link}" for link in ("crank", "bar", "block"))
        builder.joint(f"{side} pivot", "R", "ground", crank, at=(x, 0))
        builder.joint(f"{side} middle", "R", crank, bar, at=(x + run / 2, 0.3))
        builder.joint(f"{side} foot", "R", bar, block, at=(x + run, 0))
        builder.joint(f"{side} slide", "P", "ground", block, at=(x + run, 0), axis=(-sign, 0))
        builder.joint(f"{side} top", "R", bar, "deck", at=(x, 0.6))
    return builder.build()
