"""The transmission angle at a joint."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from kinegraph._core.tolerances import COINCIDENT
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.joint_types import SLIDE
from kinegraph.model.mechanism import Mechanism


def _ends(mechanism: Mechanism, joint: str) -> list[str]:
    """The joint that each of the two links hangs on: its only other one, or its nearest ground."""
    import networkx as nx  # slow to load, and a sweep does not need it

    links, found = mechanism.joints[joint].links, []
    for link in links if len(links) == 2 else ():
        others = [j for j in mechanism.joints.values() if link in j.links and j.name != joint]
        if len(others) > 1:
            rest = nx.restricted_view(mechanism.graph, links, [])
            depth = (
                {} if mechanism.ground in links else nx.shortest_path_length(rest, mechanism.ground)
            )
            levels = {j.name: min(depth.get(k, math.inf) for k in j.links) for j in others}
            others = [j for j in others if levels[j.name] == min(levels.values())]
        found += [others[0].name] if len(others) == 1 else []
    if len(found) != 2:
        raise InputError(
            f"ends: it is not clear between which lines at {joint} the angle lies; name a joint or"
            " point on each of its two links"
        )
    return found


def transmission(
    mechanism: Mechanism,
    joint: str,
    ends: Sequence[str] | None,
    points: Mapping[str, FloatArray],
    rotation: Callable[[str], FloatArray],
) -> FloatArray:
    """See :meth:`Motion.transmission_angle`."""
    at = points[values.choice(joint, "joint", "joint", mechanism.joints)]
    if ends is None and mechanism.joints[joint].kind.pattern == (SLIDE,):
        raise InputError(f"joint: {joint} slides; a transmission angle lies at a pin or ball")
    names = _ends(mechanism, joint) if ends is None else values.names(ends, "ends")
    if len(names) != 2:
        raise InputError(f"ends: expected two names, got {len(names)}")
    rods, guides = [], []
    for name in names:
        end = mechanism.joints.get(values.choice(name, "ends", "point", points))
        if end and end.kind.pattern == (SLIDE,):
            guides.append(rotation(end.links[0]) @ values.unit(end.axis or ()))
        else:
            length = np.linalg.norm(points[name] - at, axis=1, keepdims=True)
            if length.min() < COINCIDENT * mechanism.size:
                raise InputError(f"ends: {name} lies on {joint}, so it gives no direction")
            rods.append((points[name] - at) / length)
    if mechanism.space == "planar":
        return _between(*rods, *(guide[:, ::-1] * [-1, 1] for guide in guides))
    angle = _between(*rods, *guides)
    return np.abs(angle - math.pi / 2) if len(guides) == 1 else angle


def _between(first: FloatArray, second: FloatArray) -> FloatArray:
    """The angle between unit vectors, accurate near 0 and π too."""
    apart, together = (np.linalg.norm(first + sign * second, axis=1) for sign in (-1, 1))
    return np.asarray(2 * np.arctan2(apart, together))
