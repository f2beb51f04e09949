"""Time planar sweeps beside pylinkage and python-solvespace, and against the number of dyads.

A mechanism keeps its solve plan, as the peers keep theirs; every call finds the range anew.
"""

import math
import warnings

import numpy as np
from pylinkage.actuators import Crank
from pylinkage.components import Ground
from pylinkage.dyads import RRRDyad
from pylinkage.population import Ensemble
from pylinkage.simulation import Linkage
from python_solvespace import ResultFlag, SolverSystem
from timing import race, seconds

import kinegraph as kg

VARIANTS = 10_000

# The crank's pivot, pin and link; other ground pivots; and each dyad's pin, ends and bars.
LINKAGES = {
    "four-bar": (("A", "B", "crank"), "D", [("C", "B", "D", "coupler", "rocker")]),
    "jansen": (("O", "A", "m"), "G", ["BAGjb", "CAGkc", "DGBde", "EDCfg", "FEChi"]),
}


def bars_only(name):
    mechanism = kg.example(name)
    return mechanism.replace(links=[]) if mechanism.form == "drawn" else mechanism


def as_pylinkage(mechanism, crank, pivot, dyads):
    """The peer's model, its joints' names, and its bars with their lengths, in its order."""
    at = {name: path[0] for name, path in kg.sweep(mechanism, 1).points.items()}
    parts = {name: Ground(*at[name]) for name in (crank[0], pivot)}
    x, y = at[crank[1]] - at[crank[0]]
    driver = Crank(parts[crank[0]], math.hypot(x, y), math.tau / 360, math.atan2(y, x))
    parts[crank[1]], lengths = driver, {crank[2]: math.hypot(x, y)}
    for pin, *ends, first, second in dyads:
        lengths[first], lengths[second] = (math.dist(at[pin], at[end]) for end in ends)
        anchors = [driver.output if end == crank[1] else parts[end] for end in ends]
        parts[pin] = RRRDyad(*anchors, lengths[first], lengths[second], *at[pin])
    return Linkage(list(parts.values())), list(parts), lengths


def against_pylinkage(name):
    mechanism = bars_only(name)
    linkage, names, lengths = as_pylinkage(mechanism, *LINKAGES[name])

    def ours():
        points = kg.sweep(mechanism, 360).points
        return [points[joint] for joint in names]

    difference = np.stack(ours(), axis=1)[1:] - linkage.step_fast(360)
    assert np.abs(difference).max() < 1e-9 * mechanism.size
    race(f"{name}, one sweep", ours, lambda: linkage.step_fast(360), "step_fast", 2, 2000)

    def with_rates():
        motion = kg.sweep(mechanism, 360, speed=10.0)
        return [
            [kind[joint] for joint in names] for kind in (motion.velocities, motion.accelerations)
        ]

    linkage.set_input_velocity(linkage.components[2], 10.0)
    for own, peer in zip(with_rates(), linkage.step_fast_with_kinematics(360)[1:], strict=True):
        assert np.abs(np.stack(own, axis=1)[1:] - peer).max() < 1e-6 * np.abs(peer).max()
    kind = "step_fast_with_kinematics"
    race(f"{name}, with rates", with_rates, lambda: getattr(linkage, kind)(360), kind, 2, 500)

    weighted = mechanism.replace(links=[link.replace(mass=1) for link in mechanism.links.values()])

    def everything():
        motion = kg.sweep(weighted, 360, speed=10.0)
        return motion.accelerations, dict(motion.angles), kg.statics(motion)

    with warnings.catch_warnings(action="ignore"):  # statics says that it ignores the speed
        held = everything()[2]
        (effort,), step = held.efforts.values(), math.tau / 360
        slope = np.gradient(held.gravity_energy, step)
        assert np.abs(effort - slope)[1:-1].max() < 0.02 * np.abs(effort).max()
        race(
            f"{name}, points alone",
            ours,
            everything,
            "rates, angles and statics",
            "at most 10",
            500,
        )

    random = np.random.default_rng(0)
    varied = {bar: size * random.uniform(0.995, 1.005, VARIANTS) for bar, size in lengths.items()}
    starts = np.tile(linkage.get_coords(), (VARIANTS, 1, 1))
    ensemble = Ensemble(linkage, np.column_stack([*varied.values()]), starts)
    batch, peer = kg.sweep_batch(mechanism, lengths=varied), ensemble.simulate(360, store=False)
    assert batch.ok.all()
    for column, joint in enumerate(names):
        assert np.abs(batch.points[joint][:, 1:] - peer[:, :, column]).max() < 1e-9 * mechanism.size
    del batch, peer
    for threads, target in ((1, 12), (2, 15)):
        race(
            f"{name}, {VARIANTS} variants on {threads} thread{'s' * (threads > 1)}",
            lambda threads=threads: kg.sweep_batch(mechanism, lengths=varied, threads=threads),
            lambda: ensemble.simulate(360, store=False),
            "Ensemble",
            target,
            3,
        )


def against_solvespace():
    mechanism = kg.example("stephenson")
    at = {name: np.array(joint.at) for name, joint in mechanism.joints.items()}
    low, high = kg.sweep(mechanism, input="G").range
    angles = np.linspace(0, 0.95 * max(low, high, key=abs), 361)
    lever = complex(*(at["F"] - at["G"])) * np.exp(1j * angles) + complex(*at["G"])

    def theirs():
        """One system, warm-started, with the lever's pin moved from step to step."""
        system = SolverSystem()
        system.set_group(1)
        plane = system.create_2d_base()
        points = {name: system.add_point_2d(*at[name], plane) for name in "ADF"}
        system.set_group(2)
        points |= {name: system.add_point_2d(*at[name], plane) for name in "BCE"}
        for a, b in ("AB", "BC", "CD", "BE", "CE", "EF"):
            system.distance(points[a], points[b], math.dist(at[a], at[b]), plane)
        path = []
        for pin in lever:
            system.set_params(points["F"].params, [pin.real, pin.imag])
            assert system.solve() == ResultFlag.OKAY
            path.append([system.params(points[name].params) for name in "BCE"])
        return path

    def ours():
        points = kg.sweep(mechanism, 360, input="G", to=angles[-1]).points
        return [points[name] for name in "BCE"]

    assert np.abs(np.stack(ours(), axis=1) - theirs()).max() < 1e-6
    race("Stephenson six-bar with a triad", ours, theirs, "python-solvespace", 30, 100)


def triad_batch():
    template = kg.sweep(kg.example("stephenson"), 4, input="G").assembly(1).mechanism
    rod = math.dist(template.joints["E"].at, template.joints["F"].at)
    rods = {"rod": rod * np.linspace(0.995, 1.005, 200)}

    def batch():
        return kg.sweep_batch(template, lengths=rods, input="G", to=0.3, threads=1)

    found = batch()

    def one_by_one():
        return [kg.sweep(found.mechanism(k), input="G", to=0.3) for k in range(len(found.ok))]

    assert np.abs(batch().points["E"] - [m.points["E"] for m in one_by_one()]).max() < 1e-9
    race("200 variants with a triad", batch, one_by_one, "a sweep of each", None, 1)


def chain_of_dyads(count):
    """A crank, and a row of rockers each of which drives the next."""
    builder = kg.Builder(inputs=["O0"]).joint("O0", "R", "ground", "r0", at=(0, 0.7))
    for i in range(count):
        builder.joint(f"A{i}", "R", f"r{i}", f"c{i}", at=(2 * i, 1))
        builder.joint(f"B{i}", "R", f"c{i}", f"r{i + 1}", at=(2 * i + 2, 1.003))
        builder.joint(f"O{i + 1}", "R", "ground", f"r{i + 1}", at=(2 * i + 2, 0))
    return builder.build()


def growth():
    for count in (10, 100, 1000):
        mechanism = chain_of_dyads(count)
        first = seconds(lambda mechanism=mechanism: kg.sweep(mechanism))
        later = min(seconds(lambda mechanism=mechanism: kg.sweep(mechanism)) for _ in range(50))
        rod = kg.sweep(mechanism).distance(f"A{count - 1}", f"B{count - 1}")
        assert np.ptp(rod) < 1e-10 * mechanism.size
        print(
            f"{count} dyads: {later / count * 1e6:.1f} µs a dyad; {first / count * 1e6:.0f} µs a"
            " dyad in the first call, which plans"
        )


if __name__ == "__main__":
    for linkage in LINKAGES:
        against_pylinkage(linkage)
    against_solvespace()
    triad_batch()
    growth()
