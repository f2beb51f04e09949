"""The IFToMM double four-bar beside Exudyn and MuJoCo. Needs ``pip install exudyn mujoco``.

Each side builds its model, runs 10 s, and reports the first crank's tip every 10 ms.
"""

import math

import exudyn
import mujoco
import numpy as np
from exudyn import itemInterface as items
from timing import race

import kinegraph as kg

TIMES = np.linspace(0, 10, 1001)
END = (0.32845811153465815, 0.9445185381807422)  # from the reduced equation


def ours(**options):
    builder = kg.Builder(gravity=(0, -9.81))
    for i, links in enumerate([["c0", "b0"], ["c1", "b0", "b1"], ["c2", "b1"]]):
        builder.joint(f"A{i}", "R", "ground", f"c{i}", at=(i, 0))
        builder.joint(f"B{i}", "R", *links, at=(i, 1))
    for name in ("c0", "c1", "c2", "b0", "b1"):
        builder.link(name, mass=1, inertia="bar")
    return kg.simulate(builder.build(), TIMES, speeds={"A0": -1}, **options).points["B0"]


def theirs(steps):
    """Planar bodies and pins, by its default method, the generalised alpha."""
    container = exudyn.SystemContainer()
    system = container.AddSystem()
    ground = system.AddObject(items.ObjectGround())

    def bar(x, y, angle, velocities):
        node = items.NodeRigidBody2D(
            referenceCoordinates=[x, y, angle], initialVelocities=velocities
        )
        body = items.ObjectRigidBody2D(mass=1, inertia=1 / 12, nodeNumber=system.AddNode(node))
        number = system.AddObject(body)
        system.AddLoad(
            items.LoadForceVector(markerNumber=mark(number, 0), loadVector=[0, -9.81, 0])
        )
        return number

    def mark(body, x):
        return system.AddMarker(items.MarkerBodyPosition(bodyNumber=body, localPosition=[x, 0, 0]))

    def pin(*ends):
        system.AddObject(items.ObjectJointRevolute2D(markerNumbers=[mark(*end) for end in ends]))

    cranks = [bar(i, 0.5, math.pi / 2, [0.5, 0, -1]) for i in range(3)]
    for i, crank in enumerate(cranks):
        pin((ground, i), (crank, -0.5))
    for i in range(2):
        coupler = bar(i + 0.5, 1, 0, [1, 0, 0])
        pin((cranks[i], 0.5), (coupler, -0.5))
        pin((cranks[i + 1], 0.5), (coupler, 0.5))
    position = exudyn.OutputVariableType.Position
    sensor = system.AddSensor(
        items.SensorBody(
            bodyNumber=cranks[0],
            localPosition=[0.5, 0, 0],
            storeInternal=True,
            outputVariableType=position,
        )
    )
    system.Assemble()
    settings = exudyn.SimulationSettings()
    settings.solution.file.write = False
    settings.solution.sensors.writePeriod = 0.01
    integration = settings.timeIntegration
    integration.endTime, integration.numberOfSteps, integration.verboseMode = 10, steps, 0
    integration.newton.useModifiedNewton = True
    exudyn.SolveDynamic(system, settings, solverType=exudyn.DynamicSolverType.GeneralizedAlpha)
    return system.GetSensorStoredData(sensor)[:, 1:3]


def by_mujoco(steps):
    """Runge–Kutta steps. MuJoCo closes loops softly, so the two that close them are set stiff."""

    def bar(name, at, end, inner=""):
        return (
            f'<body pos="{at}"><joint axis="0 0 1"/><site name="{name}" pos="{end[0]} {end[1]} 0"/>'
            f'<inertial pos="{end[0] / 2} {end[1] / 2} 0" mass="1"'
            f' diaginertia="{1 / 12} {1 / 12} {1 / 12}"/>{inner}</body>'
        )

    couplers = [*(bar(f"b{i}", "0 1 0", (1, 0)) for i in range(2)), ""]
    bodies = "".join(bar(f"c{i}", f"{i} 0 0", (0, 1), couplers[i]) for i in range(3))
    stiff = f'solref="{20 / steps} 1" solimp="0.9999 0.9999 0.001"'
    pins = "".join(f'<connect site1="b{i}" site2="c{i + 1}" {stiff}/>' for i in range(2))
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option timestep="{10 / steps}" gravity="0 -9.81 0" integrator="RK4"/>'
        f"<worldbody>{bodies}</worldbody><equality>{pins}</equality></mujoco>"
    )
    data, angles = mujoco.MjData(model), np.zeros(len(TIMES))
    data.qvel = -1, 1, -1, 1, -1
    for sample in range(1, len(TIMES)):
        mujoco.mj_step(model, data, steps // 1000)
        angles[sample] = data.qpos[0]
    return np.column_stack([-np.sin(angles), np.cos(angles)])


def miss(path):
    assert len(path) == len(TIMES)
    return math.dist(path[-1], END)


for steps, options in ((10_000, {}), (10_000, {"tolerance": 1e-7})):
    own, other = miss(ours(**options)), miss(theirs(steps))
    assert own <= other < 1e-3, (own, other)
    title = f"double four-bar, {own:.0e} m off"
    peer = f"Exudyn, {other:.0e} m off in {steps} steps"
    race(title, lambda o=options: ours(**o), lambda s=steps: theirs(s), peer, target=5, rounds=3)

for steps in (2_000, 10_000):
    own, other = miss(ours(tolerance=1e-7)), miss(by_mujoco(steps))
    title, peer = f"double four-bar, {own:.0e} m off", f"MuJoCo, {other:.0e} m off in {steps} steps"
    race(title, lambda: ours(tolerance=1e-7), lambda s=steps: by_mujoco(s), peer, 0, rounds=3)
