"""Idle freedoms: spins about balls, or of rollers, that move nothing else."""

from __future__ import annotations

import numpy as np

from kinegraph._core import poses
from kinegraph._core.tolerances import STILL
from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import spatial, velocity
from kinegraph.model.joint_types import SLIDE, TURN
from kinegraph.model.mechanism import geometry_of
from kinegraph.model.parts import Pair
from kinegraph.solvers.loops.manifold import Linear


def _spins(pair: Pair) -> bool:
    """Whether a link can turn freely in this pair, and so may be a rod or a roller."""
    return pair.kind.ball or (pair.kind.contact and not pair.kind.tied)


def _seen(pose: Linear, motions: FloatArray, hanging: bool) -> dict[Pair, FloatArray]:
    """What each motion does at each pair, leaving out all that an idle spin could change.

    With ``hanging``, any motion of a joint that lies on no loop is seen.
    """
    system, frames = pose.system, geometry_of(pose.system.mechanism).frames
    bodies, screws = system.placed(pose.state[None])
    twists, looped = system.twists(screws, motions), set(system.loops.entries[:, 1].tolist())
    spinners = {link for pair in system.chains if _spins(pair) for link in pair[2:]}
    spinners.discard(str(system.mechanism.ground))
    seen = {}
    for pair, chain in system.chains.items():
        ends = [twists[:, system.body[link]] for link in chain[:2]]
        relative, kind = ends[1] - ends[0], pair.kind
        axle = kind.valued and chain.screws[-1].kind == TURN and not chain.screws[-1].lead
        axle = axle and np.array_equal(chain.screws[0].axis, chain.screws[-1].axis)
        loose = _spins(pair) or kind.freedoms == 3 or (axle and not spinners.isdisjoint(pair[2:]))
        if not loose or (hanging and pair in system.first and system.first[pair] not in looped):
            seen[pair] = relative
            continue
        rows = [np.empty((len(motions), 0))]
        for link, twist, screw in zip(
            chain[:2], ends, (chain.screws[0], chain.screws[-1]), strict=True
        ):
            if kind.ball or kind.freedoms < 3:  # its centre, or a straight edge's direction
                lever = system.lever(link, spatial(frames[link][pair.joint])) + screw.at
                rows.append(velocity(twist, poses.apply(bodies[:, system.body[link]], lever)))
                rows += [twist[:, :3]] * (kind.contact and screw.kind == SLIDE)
        seen[pair] = np.hstack(rows) * (np.abs(relative).max(initial=0) > STILL)
    return seen


def idle_count(pose: Linear, zero: float) -> int:
    """How many of a pose's motions only spin links within loops."""
    if not len(pose.motions) or not any(_spins(p) or p.freedoms == 3 for p in pose.system.chains):
        return 0
    seen = np.hstack([*_seen(pose, pose.motions, hanging=True).values()])
    return len(pose.motions) - int(np.sum(np.linalg.svd(seen, compute_uv=False) > zero))


def working_joints(pose: Linear, motions: FloatArray) -> list[str]:
    """The joints that ``motions`` work, other than by spinning links, which no input could stop."""
    seen = _seen(pose, motions, hanging=False) if len(motions) else {}
    moving = (pair.joint for pair, rows in seen.items() if np.abs(rows).max(initial=0) > STILL)
    return list(dict.fromkeys(moving))
