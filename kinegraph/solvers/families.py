"""Solutions that are not isolated: the inputs can move on with the target still met."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng
from numpy.typing import NDArray

from kinegraph._core.tolerances import MET, RANK_AT_POSE, RANK_AT_ROOT, STILL
from kinegraph._core.types import FloatArray
from kinegraph.solvers.loops.freedoms import branches_near, freedoms_at
from kinegraph.solvers.loops.idle import working_joints
from kinegraph.solvers.loops.surface import Linear, Surface
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.reach import Turns, allowing, stepped

PROBES = (0.3, -0.3, 0.05, -0.05, 0.005, -0.005)  # steps along a family; some families are small
WALK = 30  # steps of a walk along one, each way


Member = tuple[Surface, Linear]  # a regular pose; its surface locks whatever is shaky


class Family(NamedTuple):
    """Some ``members``, and which of the watched coordinates are ``moving``."""

    moving: NDArray[np.bool_]
    members: list[Member]

    def walk(self) -> Iterator[Member]:
        """Further members, in both directions from the first."""
        surface, first = self.members[0]
        for heading in (_heading(first), -_heading(first)):
            pose, stride = first, PROBES[0]
            for _ in range(WALK):
                heading = heading @ pose.motions.T @ pose.motions
                heading /= np.linalg.norm(heading)
                if ahead := stepped(surface, pose, stride * heading):
                    yield surface, (pose := ahead)
                stride = min(PROBES[0], 2 * stride) if ahead else stride / 3


def family_through(system: System, state: FloatArray) -> Linear | None:
    """A pose of the motion that the equations still allow here, unless it only spins links."""
    system = copy.copy(system)
    system.start = state  # where whatever is shaky gets locked
    left = freedoms_at(system, state, RANK_AT_POSE)
    pose = left.regular[0] if left.finite else None
    return pose if pose and working_joints(pose, pose.motions) else None


def sifted(
    surface: Surface, states: Iterable[FloatArray], inputs: Sequence[int], allowed: float
) -> tuple[list[FloatArray], list[Family]]:
    """The isolated states, and the families of the others, whose loops close within ``allowed``.

    Families in which the same ``inputs`` move, and the others are equal, count as one. Without
    inputs, any motion but the spin of a rod makes a family.
    """
    isolated, watched = [], [*(inputs or range(surface.width))]
    families: list[Family] = []
    for state in states:
        members = (m for m in _members(surface, state, inputs) if _works(m[1], inputs))
        found = next(filter(None, (_family(*m, watched, allowed) for m in members)), None)
        if not found:
            isolated.append(state)
            continue
        for family in families:
            apart = Turns(surface.system).apart(family.members[0][1].state, state)[watched]
            if (family.moving | (~found.moving & (np.abs(apart) < 100 * STILL))).all():
                family.members.extend(found.members)
                break
        else:
            families.append(found)
    return isolated, families


def _members(surface: Surface, state: FloatArray, inputs: Sequence[int]) -> Iterator[Member]:
    """Poses from which a family may be followed. At a singular one, not every motion is real."""
    surface.residual(state)  # which leaves the Jacobian, for a quick look
    singular = np.linalg.svd(surface.work.jacobian, compute_uv=False)
    if len(singular) == surface.width and singular[-1] > RANK_AT_ROOT:
        return
    yield surface, (pose := surface.at(state))
    if not _works(pose, inputs):
        return
    if type(surface) is not Surface:  # it has rows that its system lacks
        yield from ((surface, near) for near in branches_near(surface, pose, default_rng(0)))
    elif regular := family_through(surface.system, state):
        yield Surface(regular.system), regular


def _works(pose: Linear, inputs: Sequence[int]) -> bool:
    if inputs:
        return bool(np.abs(pose.motions[:, inputs]).max(initial=0) > STILL)
    return bool(working_joints(pose, pose.motions))


def _heading(pose: Linear) -> FloatArray:
    """A motion with a share of every freedom."""
    heading = np.cos(np.arange(len(pose.state)) ** 2) @ pose.motions.T @ pose.motions
    return np.asarray(heading / np.linalg.norm(heading))


def _family(
    surface: Surface, pose: Linear, watched: Sequence[int], allowed: float
) -> Family | None:
    """The family, if a step along the motions leaves the equations as well met as they were."""
    before = surface.residual(pose.state)
    for step in PROBES:
        kept = allowing(pose, 2 * before + (allowed if allowed > MET else MET * abs(step) / 10))
        if there := stepped(surface, kept, step * _heading(pose)):
            moving = np.abs(there.state - pose.state) > abs(step) / 1000
            return Family(moving[watched], [(surface, allowing(pose, allowed))])
    return None
