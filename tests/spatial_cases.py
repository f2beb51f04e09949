"""Arms and parallel machines in space, each with kinematics that owe nothing to kinegraph."""

import numpy as np
from scipy.spatial.transform import Rotation

import kinegraph as kg

QUARTER = np.pi / 2


class Arm:
    """A serial arm from standard Denavit–Hartenberg rows; ``slides`` lists its P joints."""

    def __init__(self, twists, reaches, rises, slides=(), limits=None):
        self.rows, self.slides = [*zip(twists, reaches, rises, strict=True)], slides
        self.home, builder = self.frames(np.zeros(len(twists))), kg.Builder()
        links = ["ground", *(f"l{i}" for i in range(1, len(twists))), "hand"]
        for i, frame in enumerate(self.home[:-1]):
            keys = {"at": frame[:3, 3], "axis": frame[:3, 2], "limits": limits and limits[i]}
            builder.joint(f"q{i}", "P" if i in slides else "R", *links[i : i + 2], **keys)
        built = builder.link("hand", points={"tip": self.home[-1][:3, 3]}).build()
        self.mechanism = built.replace(inputs=[*built.joints])

    def frames(self, values):
        found = [np.eye(4)]
        for i, (value, (twist, a, d)) in enumerate(zip(values, self.rows, strict=True)):
            turn, d = (0, d + value) if i in self.slides else (value, d)
            step = np.eye(4)
            step[:3, :3] = Rotation.from_euler("ZX", [turn, twist]).as_matrix()
            step[:3, 3] = a * np.cos(turn), a * np.sin(turn), d
            found.append(found[-1] @ step)
        return found

    def target(self, values):
        """The ``points`` and ``angles`` that these joint values give."""
        last = self.frames(values)[-1]
        turn = Rotation.from_matrix(last[:3, :3] @ self.home[-1][:3, :3].T)
        return {"tip": last[:3, 3]}, {"hand": turn.as_rotvec()}

    def solve(self, values, **options):
        """The joint values of each solution for that target, which each must reach."""
        found = kg.inverse_kinematics(self.mechanism, *self.target(values), **options)
        rows = np.array([[*pose.inputs.values()] for pose in found])
        for row in rows:
            assert np.abs(self.frames(row)[-1] - self.frames(values)[-1]).max() < 1e-8
        return rows


def miss(rows, values):
    """How far the nearest row is from the values, whole turns aside."""
    return np.abs(np.exp(1j * rows) - np.exp(1j * np.asarray(values))).max(axis=1).min()


def sixteen_solution_arm():
    """After R. Manseur and K. L. Doty, Int. J. Robotics Research 8(5), 1989; and one solution."""
    arm = Arm(QUARTER * np.array([1, 0, 1, 0, 1, 0]), [0.3, 1, 0, 1.5, 0, 0], [0, 0, 0.2, 0, 0, 0])
    degrees = [-120.74786, 173.066081, -178.472474, 31.327578, -146.087033, 142.604642]
    return arm, np.radians(degrees)


def parallel_axes_arm(quarter=QUARTER, **options):
    """Three parallel axes, as in a UR5."""
    twists = quarter * np.array([1, 0, 0, 1, -1, 0])
    return Arm(twists, [0, -0.425, -0.392, 0, 0, 0], [0.089, 0, 0, 0.109, 0.095, 0.082], **options)


def wrist_arm(quarter=QUARTER, **options):
    """The last three axes meet, as in a PUMA."""
    twists = quarter * np.array([1, 0, -1, 1, -1, 0])
    return Arm(twists, [0, 0.432, 0.02, 0, 0, 0], [0, 0, 0.15, 0.432, 0, 0.1], **options)


# P. Dietmaier, "The Stewart-Gough platform of general geometry can have 40 real postures", 1998.
BASE = np.array(
    [
        (0, 0, 0),
        (1.107915, 0, 0),
        (0.549094, 0.756063, 0),
        (0.735077, -0.223935, 0.525991),
        (0.514188, -0.526063, -0.368418),
        (0.590473, 0.094733, -0.205018),
    ]
)
TOP = np.array(
    [
        (0, 0, 0),
        (0.542805, 0, 0),
        (0.956919, -0.528915, 0),
        (0.665885, -0.353482, 1.402538),
        (0.478359, 1.158742, 0.107672),
        (-0.137087, -0.235121, 0.353913),
    ]
)
LEGS = np.array([1, 0.645275, 1.086284, 1.503439, 1.281933, 0.771071])


def forty_pose_platform(rams=False):
    """Drawn at one of its poses, on rods or on rams."""
    turn = [
        [0.6351086747411614, 0.7720015756928157, 0.025505654203226976],
        [0.328441718973762, -0.29979367656305894, 0.8956839781587942],
        [0.6991158763081307, -0.5604795434452646, -0.4439590891887465],
    ]
    tops = TOP @ np.transpose(turn) + [0.442198654651037, -0.7134942959465345, -0.5434944705114966]
    builder = kg.Builder()
    for i, (foot, eye) in enumerate(zip(BASE, tops, strict=True)):
        builder.joint(f"foot{i}", "S", "ground", f"leg{i}", at=foot)
        if rams:
            builder.joint(f"P{i}", "P", f"leg{i}", f"ram{i}", at=(foot + eye) / 2, axis=eye - foot)
        builder.joint(f"eye{i}", "S", f"ram{i}" if rams else f"leg{i}", "top", at=eye)
    return builder.build().replace(inputs=[f"P{i}" for i in range(6 * rams)])


def spokes(first=0.0):
    """Three directions, 120° apart, each with the one across it."""
    turns = Rotation.from_euler("z", (first + 2 * np.pi / 3 * np.arange(3))[:, None])
    return zip(turns.apply([1, 0, 0]), turns.apply([0, 1, 0]), strict=True)


HUB, RIM, LEVER, ROD = 0.567 * 3**0.5 / 6, 0.076 / 3**0.5, 0.524, 1.244


def delta_robot():
    """With pairs of ball-ended rods."""
    builder, z = kg.Builder(), -np.sqrt(ROD**2 - (HUB + LEVER - RIM) ** 2)
    for i, (out, side) in enumerate(spokes(-QUARTER)):
        builder.joint(f"m{i}", "R", "ground", f"arm{i}", at=out * HUB, axis=side)
        for k, aside in enumerate([-0.0655 * side, 0.0655 * side]):
            rod = f"rod{i}{k}"
            builder.joint(f"e{i}{k}", "S", f"arm{i}", rod, at=out * (HUB + LEVER) + aside)
            builder.joint(f"p{i}{k}", "S", rod, "plate", at=out * RIM + [0, 0, z] + aside)
    built = builder.link("plate", points={"tip": (0, 0, z)}).build()
    return built.replace(inputs=["m0", "m1", "m2"])


def delta_angles(tip):
    """For each motor, the two angles that put its elbow a rod's length from a level plate."""
    for out, _ in spokes(-QUARTER):
        way = np.add(tip, (RIM - HUB) * out)
        flat = complex(way @ out, -way[2])
        spread = np.arccos((way @ way + LEVER**2 - ROD**2) / (2 * LEVER * abs(flat)))
        yield np.angle(flat) - spread, np.angle(flat) + spread


def linear_delta():
    """As in a 3D printer: carriages on three rails, and rods with a universal joint at each end."""
    builder, up = kg.Builder(), np.array([0, 0, 200.0])
    for i, (out, side) in enumerate(spokes()):
        builder.joint(f"m{i}", "P", "ground", f"car{i}", at=140 * out + up, axis=up)
        across = np.cross(side, 110 * out + up)
        for k, aside in enumerate([-20 * side, 20 * side]):
            rod, top, foot = f"rod{i}{k}", 140 * out + up + aside, 30 * out + aside
            builder.joint(f"e{i}{k}", "U", f"car{i}", rod, at=top, axis=side, axis2=across)
            builder.joint(f"p{i}{k}", "U", rod, "plate", at=foot, axis=across, axis2=side)
    built = builder.link("plate", points={"tip": (0, 0, 0)}).build()
    return built.replace(inputs=["m0", "m1", "m2"])


def tilting_platform():
    """Three R-R-S legs, as in a ball balancer."""
    foot, rim, lower, upper, z = 0.078268, 0.08, 0.08, 0.078, 0.1
    span, builder = np.hypot(rim - foot, z), kg.Builder()
    lift = np.arctan2(z, rim - foot) - np.arccos(
        (lower**2 + span**2 - upper**2) / (2 * lower * span)
    )
    for i, (out, side) in enumerate(spokes()):
        knee = out * (foot + lower * np.cos(lift)) + [0, 0, lower * np.sin(lift)]
        builder.joint(f"m{i}", "R", "ground", f"a{i}", at=out * foot, axis=-side)
        builder.joint(f"k{i}", "R", f"a{i}", f"b{i}", at=knee, axis=-side)
        builder.joint(f"s{i}", "S", f"b{i}", "plate", at=out * rim + [0, 0, z])
    built = builder.link("plate", points={"c": (0, 0, z)}).build()
    return built.replace(inputs=["m0", "m1", "m2"])
