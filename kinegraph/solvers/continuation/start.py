"""Where a driven motion sets out from, once it is known that the inputs decide it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import velocity
from kinegraph.errors import InputError, KinegraphWarning, SingularError
from kinegraph.model.mechanism import Mechanism, input_pair
from kinegraph.solvers.loops.surface import PROBE, RANK, Regular, Surface, decided, still
from kinegraph.solvers.loops.system import System


class Start(NamedTuple):
    """A regular pose at or beside the system's start.

    ``steady`` lists the bodies that the inputs place; the others can spin idly. ``doubt`` says
    what had to be chosen.
    """

    system: System
    pose: Regular
    idle: int
    steady: list[int]
    doubt: str | None

    def warn(self) -> None:
        if self.doubt:
            warnings.warn(self.doubt, KinegraphWarning, stacklevel=5)


def drivable(mechanism: Mechanism) -> Iterator[str]:
    """Every name that an input can have, ground joints first."""
    for joint in sorted(mechanism.joints.values(), key=lambda j: mechanism.ground not in j.links):
        if joint.type in ("R", "P", "H", "C", "slot"):
            if len(joint.links) == 2 or joint.type == "slot":
                yield joint.name
            else:
                base = mechanism.ground if mechanism.ground in joint.links else joint.links[0]
                yield from (f"{joint.name}:{link}" for link in joint.links if link != base)


def needed_inputs(system: System) -> list[str]:
    """Joints that together decide the motion at the start, ground joints first."""
    surface, chosen = Surface(system), []
    poses = surface.around(system.start)
    motions = poses[0].motions if poses else np.empty((0, 0))
    for name in drivable(system.mechanism):
        if not len(motions) or not surface.loose_joints(poses[0].state, motions):
            break
        form = system.gauge(input_pair(system.mechanism, name))
        rates = motions[:, list(form)] @ list(form.values())
        if np.linalg.norm(rates) > 1e-6:
            motions = np.linalg.svd(rates[None])[2][1:] @ motions
            chosen.append(name)
    return chosen


def start_of(system: System) -> Start:
    """Check that the inputs are neither too few nor too many, and leave any singular pose."""
    surface, names = Surface(system), ", ".join(system.inputs)
    poses = [pose for pose in surface.around(system.start) if len(pose.motions)]
    if not poses:
        raise InputError(f"input: {names} cannot move: the mechanism is rigid at its starting pose")
    doubt = None
    if poses[0].state is not system.start:
        doubt = "a change point, where branches cross; took the straightest one"
        poses.sort(key=lambda pose: (_hint_miss(system, pose), _bend(system, pose)))
        if len(system.driven) > 1:
            poses = _branches_of_first_input(surface) + poses
    elif not decided(system, poses[0]):
        doubt = f"a dead point of {names}, from which it can go two ways; took one of them"
        others = system.driven[1:]
        poses = _beside(surface, poses[0], others) + _beside(surface, poses[0], []) * bool(others)
    pose = next((pose for pose in poses if decided(system, pose)), None)
    if pose is None:
        raise (InputError if len(system.inputs) > 1 or not doubt else SingularError)(
            f"inputs: {names} cannot each move at will; name fewer, or others"
            if len(system.inputs) > 1
            else f"{names} stays still as the mechanism moves; drive another joint"
        )
    idle = still(pose.motions, system.driven)
    if loose := surface.loose_joints(pose.state, idle):
        raise InputError(
            f"inputs: with {names} set, the mechanism can still move at {', '.join(loose[:8])};"
            " name further inputs"
        )
    hinted = any(joint.near for joint in system.mechanism.joints.values())
    if doubt:
        advice = "give a joint `near` to choose"
        doubt = None if hinted else f"the mechanism starts at {doubt}; {advice}"
    frames, screws = system.placed(pose.state[None])
    twists = system.twists(screws, idle)
    adrift = [
        name
        for name, (body, lever) in (system.carriers.items() if len(idle) else ())
        if np.abs(velocity(twists[:, body], system.carry(frames, body, lever))).max() > 1e-5
    ]
    if adrift and not doubt:
        doubt = (
            f"an idle freedom can move {', '.join(adrift)}; of the possible motions, this is the"
            " one that works the joints least"
        )
    steady = np.flatnonzero(np.abs(twists).max(axis=(0, 2), initial=0) < 1e-5).tolist()
    return Start(system, pose, len(idle), steady, doubt)


def _branches_of_first_input(surface: Surface) -> list[Regular]:
    """Poses beside a change point at which the other inputs keep their starting values."""
    system = surface.system
    found = [
        surface.at(pose.state, max(RANK, pose.allowed))
        for pose in Surface(system.holding(system.driven[1:])).around(system.start)
        if pose.state is not system.start
    ]
    return sorted(found, key=lambda pose: (_hint_miss(system, pose), _bend(system, pose)))


def _beside(surface: Surface, pose: Regular, held: list[int]) -> list[Regular]:
    """Poses on either side of a dead point, those nearest to the ``near`` hints first."""
    found, ways = [], still(pose.motions, held)
    holding, near = Surface(surface.system.holding(held)), pose._replace(rank=pose.rank + len(held))
    for mix in np.random.default_rng(0).normal(size=(2 * bool(len(ways)), len(ways))):
        step = 0.1 * PROBE * mix @ ways / np.linalg.norm(mix)
        step *= np.sign(step[np.argmax(np.abs(step) > 0.3 * np.abs(step).max())])
        for guess in (pose.state + step, pose.state - step):
            if (state := holding.close(guess, near)) is not None:
                motions = np.linalg.svd(surface.slopes(state))[2][pose.rank :]
                found.append(pose._replace(state=state, motions=motions))
    return sorted(found, key=lambda near: _hint_miss(surface.system, near))


def _hint_miss(system: System, pose: Regular) -> float:
    """How far the way from the start to ``pose`` points from the joints' ``near`` hints."""
    hints = {name: joint.near for name, joint in system.mechanism.joints.items() if joint.near}
    if not hints:
        return 0.0
    before, after = (system.assembly(state).points for state in (system.start, pose.state))
    gain = sum(math.dist(after[n], at) - math.dist(before[n], at) for n, at in hints.items())
    return round(gain / system.size / float(np.linalg.norm(pose.state - system.start)), 2)


def _bend(system: System, pose: Regular) -> float:
    """How much the branch curves between the start and ``pose``; a parallelogram's does not."""
    chord: FloatArray = pose.state - system.start
    return float(np.linalg.norm(chord - chord @ pose.motions.T @ pose.motions) / (chord @ chord))
