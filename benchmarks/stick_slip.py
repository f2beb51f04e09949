"""A sled on a spring, with dry friction, beside MuJoCo. Needs ``pip install mujoco``.

Each swing loses the same, and after six the sled sticks for good. Each side builds its model, runs
60 s, and reports the sled's place at the end of every swing and at the end of the run.
"""

import math

import mujoco
import numpy as np
from timing import race

import kinegraph as kg

TIMES = np.append(math.pi / 5 * np.arange(1, 8), 60)
EXACT = 0.7 + np.array([0.58, -0.46, 0.34, -0.22, 0.1, 0.02, 0.02, 0.02])
MODEL = """<mujoco><option timestep="{step}"/><worldbody><body>
<joint type="slide" axis="1 0 0" stiffness="50" springref="0.7" frictionloss="3"/>
<inertial pos="0 0 0" mass="2" diaginertia="1 1 1"/></body></worldbody></mujoco>"""


def ours():
    sled = kg.Builder().joint("D", "P", "ground", "sled", at=(0, 0), axis=(1, 0))
    sled.link("sled", mass=2).force("rub", "friction", joint="D", force=3)
    sled.force("coil", "torsion_spring", joint="D", stiffness=50, rest=0.7)
    return kg.simulate(sled.build(), TIMES).inputs["D"]


def theirs(step=0.002):
    model = mujoco.MjModel.from_xml_string(MODEL.format(step=step))
    data, places = mujoco.MjData(model), []
    for count in np.diff(np.round(TIMES / step), prepend=0):
        mujoco.mj_step(model, data, int(count))
        places.append(data.qpos[0])
    return np.array(places)


own, other = (np.abs(run() - EXACT).max() for run in (ours, theirs))
assert own < 1e-8, own
assert other < 0.05, other
peer = f"MuJoCo with its defaults, {other:.0e} m off"
race(f"a sled that sticks, {own:.0e} m off", ours, theirs, peer, target=0, rounds=3)
