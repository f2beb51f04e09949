"""Arms in space, for the balancers' tests and benchmarks."""

import math

import kinegraph as kg
from tests.builders import urdf_joint, urdf_link

# Each row has a joint's place and turn in its parent's frame, its limits, and its link's mass and
# mass centre. The Franka Emika Panda has the figures of MuJoCo Menagerie's model of it, and the
# KUKA LBR iiwa those of Krug and Stoyanov's model in Bullet.
PLUS, MINUS = f"{math.pi / 2} 0 0", f"{-math.pi / 2} 0 0"
OVER, BACK = f"{math.pi / 2} 0 {math.pi}", f"{-math.pi / 2} {math.pi} 0"
PANDA = [
    ("0 0 0.333", "0 0 0", (-2.8973, 2.8973), 4.970684, "0.003875 0.002081 -0.04762"),
    ("0 0 0", MINUS, (-1.7628, 1.7628), 0.646926, "-0.003141 -0.02872 0.003495"),
    ("0 -0.316 0", PLUS, (-2.8973, 2.8973), 3.228604, "0.027518 0.039252 -0.066502"),
    ("0.0825 0 0", PLUS, (-3.0718, -0.0698), 3.587895, "-0.05317 0.104419 0.027454"),
    ("-0.0825 0.384 0", MINUS, (-2.8973, 2.8973), 1.225946, "-0.011953 0.041065 -0.038437"),
    ("0 0 0", PLUS, (-0.0175, 3.7525), 1.666555, "0.060149 -0.014117 -0.010517"),
    ("0.088 0 0", PLUS, (-2.8973, 2.8973), 0.735522, "0.010517 -0.004252 0.061597"),
]
IIWA = [
    ("0 0 0.1575", "0 0 0", (-2.967, 2.967), 4, "0 -0.03 0.12"),
    ("0 0 0.2025", OVER, (-2.094, 2.094), 4, "0.0003 0.059 0.042"),
    ("0 0.2045 0", OVER, (-2.967, 2.967), 3, "0 0.03 0.13"),
    ("0 0 0.2155", PLUS, (-2.094, 2.094), 2.7, "0 0.067 0.034"),
    ("0 0.1845 0", BACK, (-2.967, 2.967), 1.7, "0.0001 0.021 0.076"),
    ("0 0 0.2155", PLUS, (-2.094, 2.094), 1.8, "0 0.0006 0.0004"),
    ("0 0.081 0", BACK, (-3.054, 3.054), 0.3, "0 0 0.02"),
]


def ranges(rows):
    return {f"joint{n}": row[2] for n, row in enumerate(rows, 1)}


def arm_urdf(rows, hand=0.0, flange=0.0):
    """The arm with the Panda's hand, of this mass, and its fingers; one mimics the other."""

    def moving(axis, low, high):
        return f'<axis xyz="{axis}"/><limit lower="{low}" upper="{high}" effort="1" velocity="1"/>'

    parts = ['<robot name="arm"><link name="link0"/>']
    for n, (at, turn, limits, mass, center) in enumerate(rows, 1):
        ends, more = (f"link{n - 1}", f"link{n}"), moving("0 0 1", *limits)
        parts += [urdf_link(ends[1], mass, center)]
        parts += [urdf_joint(f"joint{n}", "revolute", *ends, at, turn, more)]
    parts += [urdf_link("hand", hand, "-0.01 0 0.03")]
    turn = f"0 0 {-math.pi / 4}"
    parts += [urdf_joint("flange", "fixed", "link7", "hand", f"0 0 {flange}", turn)]
    for side, axis, mimic in (("left", "0 1 0", ""), ("right", "0 -1 0", '<mimic joint="left"/>')):
        finger, more = f"{side}_finger", moving(axis, 0, 0.04) + mimic
        parts += [urdf_link(finger, 0.015, "0 0 0")]
        parts += [urdf_joint(side, "prismatic", "hand", finger, "0 0 0.0584", "0 0 0", more)]
    return "".join([*parts, "</robot>"])


PANDA_URDF, IIWA_URDF = arm_urdf(PANDA, 0.73, 0.107), arm_urdf(IIWA, 0, 0.045)


def monitor_arm(stages=1, mass=6):
    """Parallelograms in a row, in millimetres, each on a vertical swivel, with a load last."""
    arm, base, pitch = kg.Builder(length_unit="mm"), "ground", {"axis": (0, 1, 0)}
    for n in range(stages):
        x, (post, low, top, head) = 400 * n, (f"{k}{n}" for k in ("post", "low", "top", "head"))
        arm = arm.joint(f"swivel{n}", "R", base, post, at=(x, 0, 0), axis=(0, 0, 1))
        arm = arm.joint(f"A{n}", "R", post, low, at=(x, 0, 0), **pitch)
        arm = arm.joint(f"B{n}", "R", low, head, at=(x + 350, 0, 0), **pitch)
        arm = arm.joint(f"C{n}", "R", head, top, at=(x + 350, 0, 60), **pitch)
        arm, base = arm.joint(f"D{n}", "R", post, top, at=(x, 0, 60), **pitch), head
    inputs = [f"{joint}{n}" for n in range(stages) for joint in ("swivel", "A")]
    return arm.link(base, mass=mass, com=(x + 430, 0, 30)).build().replace(inputs=inputs)
