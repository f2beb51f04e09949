"""Briefs that a random machine is known to meet, and a check of a proposal by public calls."""

import warnings

import numpy as np

import kinegraph as kg
from tests.synthesis.boxed import random_run

KINDS = "hinge", "2 poses", "3 poses", "path", "4 poses", "motor"
WIDTH = 18  # mm


def hand_force(machine):
    held = kg.statics(machine, 360, over=machine.over)
    return max(abs(held.hand_force("handle", moving=way)).max() for way in ("rising", "falling"))


def stays_at_ends(machine):
    """Whether neither end is left by itself: the stops hold it the other way."""
    ((name, ends),) = machine.over.items()
    held = kg.statics(machine, values=ends)
    return bool(held.rising[name][0] >= 0 >= held.falling[name][1])


def box(points, rim):
    return np.column_stack([np.min(points, axis=0) - rim, np.max(points, axis=0) + rim]).tolist()


def _bare(random, kind):
    """A hinge or a four-bar, the link that carries the load, and the input's last value."""
    if kind == "hinge":
        arm = kg.Builder(inputs="A").joint("A", "R", "ground", "lid", at=200 * random.random(2))
        return arm.build(), "lid", random.uniform(0.8, 1.8)
    run, link = random_run(random, 4)
    (driven,) = run.inputs
    return run.mechanism, link, 2 * np.pi if kind == "motor" else run.inputs[driven][-1]


def _attempt(random, kind):
    bare, link, end = _bare(random, kind)
    pins = {k: [j.at for j in bare.joints.values() if k in j.links] for k in (bare.ground, link)}
    grip = np.mean(pins[link], axis=0) + random.normal(0, 150 if kind == "hinge" else 40, 2)
    com, mass = (grip + np.mean(pins[link], axis=0)) / 2, random.uniform(0.5, 5)
    links = {**bare.links, link: bare.links[link].replace(points={"handle": grip, "com": com})}
    machine = bare.replace(links=links, length_unit="mm", over=(0, end))
    count = {"hinge": 2, "path": 8, "motor": 10}.get(kind) or int(kind[0])
    run = kg.sweep(machine, values=np.linspace(0, end, count, endpoint=kind != "motor"))
    task = {"poses": np.column_stack([run.points["handle"], run.angles[link]]).tolist()}
    if kind in ("path", "motor"):
        task = {"path": run.points["handle"].tolist(), "closed": kind == "motor"}
    paths = np.concatenate([*kg.sweep(machine, over=(0, end)).points.values()])
    (left, right), (bottom, _) = box(paths, WIDTH)
    floor = [[left, bottom - 50], [right, bottom - 50], [right, bottom], [left, bottom]]
    room = {"mounts": box(pins[bare.ground], 50), "obstacles": [floor]}
    load = {"mass": mass, "com": com.tolist(), "mounts": box(pins[link], 50)}
    machine = machine.replace(solids=[kg.Solid("floor", bare.ground, floor)])
    sizes = {"material": "steel", "width": WIDTH, "payload": {"com": mass}}
    made = kg.kit(machine, **sizes, speed="60rpm" if kind == "motor" else None)
    if kind == "motor":
        (torques,) = kg.dynamics(made, speed="60rpm").efforts.values()
        effort = {"speed": "60rpm", "max_torque": 1.2 * abs(torques).max()}
    else:
        if random.random() < 0.7:
            regions = {bare.ground: room["mounts"], link: load["mounts"]}
            asked = {"handle": "handle", "max_force": 30 * mass, "diameter": 20}
            placed = kg.place_spring(made.machine, "extension_spring", regions, **asked).machine
            made = kg.kit(placed, **sizes)
        effort = {"max_hand_force": 1.2 * hand_force(made.machine) + 1}
        effort |= {"stays": "ends"} if stays_at_ends(made.machine) else {}
    tables = {"task": task | {"max_miss": 2}, "load": load, "room": room, "effort": effort}
    brief = {"length_unit": "mm", **tables, "parts": {"material": "steel"}}
    sound = made.safety_factor >= 2 and kg.clearance(made, width=WIDTH).least >= 0
    flawed = any(getattr(note, "code", None) == "unbuildable" for note in made.notes)
    return brief if sound and not flawed else None


def known_brief(seed):
    """Its kind, and a brief that leaves the machine it came from a fifth more effort."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    while True:
        try:
            with warnings.catch_warnings(action="ignore", category=kg.KinegraphWarning):
                if brief := _attempt(random, kind):
                    return kind, brief
        except kg.NoSolutionError:
            continue


def faults(brief, proposal):
    """The demands that a proposal misses, for a brief in plain numbers."""
    task, effort, machine = brief["task"], brief.get("effort", {}), proposal.machine
    rows, run = (
        np.array(task.get("poses") or task["path"]),
        kg.sweep(machine, values=proposal.values),
    )
    missed = {
        "miss": np.hypot(*(run.points[proposal.point] - rows[:, :2]).T).max() > task["max_miss"],
        "angle": "poses" in task and np.ptp(run.angles[proposal.link] - rows[:, 2]) > 0.05,
        "strength": proposal.kit.safety_factor < 2,
        "load": machine.links[proposal.link].mass < brief["load"]["mass"],
    }
    if brief.get("room", {}).get("obstacles"):
        missed["clearance"] = kg.clearance(proposal, width=proposal.kit.width, diameter=0).least < 0
    for table, link in (("room", machine.ground), ("load", proposal.link)):
        if mounts := brief.get(table, {}).get("mounts"):
            ends = [end for force in machine.forces.values() for end in force.ends or ()]
            points = [j.at for j in machine.joints.values() if link in j.links and j.type == "R"]
            points += [at for name, at in machine.links[link].points.items() if name in ends]
            missed[table] = not np.allclose(points, np.clip(points, *np.transpose(mounts)))
    if "max_hand_force" in effort:
        missed["hand"] = hand_force(machine) > effort["max_hand_force"]
    if effort.get("stays") == "ends":
        missed["stays"] = not stays_at_ends(machine)
    if "speed" in effort:
        (torques,) = kg.dynamics(proposal, speed=effort["speed"]).efforts.values()
        missed["torque"] = abs(torques).max() > effort["max_torque"]
    return [name for name, fails in missed.items() if fails]
