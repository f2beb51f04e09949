"""What a topology does at generic dimensions: its mobility, its inputs and where it splits."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import networkx as nx
import numpy as np

from kinegraph._core.tolerances import RANK_GENERIC
from kinegraph._core.types import FloatArray
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, checked, input_pair
from kinegraph.model.parts import Pair
from kinegraph.structure.velocities import Velocities, null_space


def generic_mobility(mechanism: Mechanism) -> int:
    """The freedoms at generic dimensions. Unlike the count, it sees overconstrained parts."""
    return int(Velocities(checked(mechanism)).motions().shape[1])


def named_inputs(mechanism: Mechanism, inputs: Sequence[str] | None) -> tuple[str, ...]:
    if inputs is None:
        return checked(mechanism).inputs
    return values.names([inputs] if isinstance(inputs, str) else inputs, "inputs")


def valid_inputs(mechanism: Mechanism, inputs: Sequence[str] | None = None) -> bool:
    """Whether the inputs can be set independently and settle every freedom but idle spins."""
    generic = Velocities(checked(mechanism))
    pairs = [input_pair(mechanism, name, "inputs") for name in named_inputs(mechanism, inputs)]
    left = generic.motions()
    for pair in pairs:
        rate = generic.rates(pair)[:1] @ left
        if np.linalg.norm(rate) <= RANK_GENERIC:
            return False
        left = left @ null_space(rate)
    frame = mechanism.ground or next(iter(mechanism.links))

    def seen(pair: Pair) -> FloatArray:
        """What an idle spin leaves still: a joint's rates, or a ball's centre."""
        if not pair.kind.ball:
            return generic.rates(pair)
        at = generic.placed[pair].at
        return (generic.twist(pair.second, at) - generic.twist(frame, at))[3:]

    return all(np.linalg.norm(seen(pair) @ left) <= RANK_GENERIC for pair in mechanism.pairs)


@attrs.frozen
class Fractionation:
    """The links and the joints at which a chain can be cut in two. False if there are none."""

    links: tuple[str, ...]
    joints: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.links or self.joints)


def fractionation(mechanism: Mechanism) -> Fractionation:
    """Where the chain falls into parts that move independently of each other."""
    joints = checked(mechanism).joints
    graph = nx.Graph([(("joint", n), ("link", k)) for n, j in joints.items() for k in j.links])
    cuts = set(nx.articulation_points(graph))
    return Fractionation(
        tuple(link for link in mechanism.links if ("link", link) in cuts),
        tuple(joint for joint in joints if ("joint", joint) in cuts),
    )
