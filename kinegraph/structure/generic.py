"""What a topology does at generic dimensions: its mobility, its inputs and where it splits."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import networkx as nx
import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, checked, input_pair
from kinegraph.model.parts import Pair

RANK = 1e-9

# The motions that each type allows: a turn about, or a shift along, one of three random axes.
# In the plane, axis 0 is the normal. The first motion is the one that an input drives.
_PLANAR = {"R": "t0", "rolling": "t0", "P": "s1", "slot": "s1 t0", "cam": "s1 t0", "gear": "s1 t0"}
_SPATIAL = {
    "R": "t0",
    "P": "s0",
    "C": "s0 t0",
    "H": "h0",
    "U": "t0 t1",
    "S": "t0 t1 t2",
    "E": "t0 s1 s2",
}


class _Velocities:
    """The velocity equations at one random geometry, with the first link held still."""

    def __init__(self, mechanism: Mechanism) -> None:
        self.mechanism, self.planar = checked(mechanism), mechanism.space == "planar"
        random = np.random.default_rng(0)
        self._places = {}
        for name in mechanism.joints:
            point, axes = random.normal(size=3), np.linalg.qr(random.normal(size=(3, 3)))[0]
            if self.planar:
                axes = np.array([[0, 0, 1], [*axes[0, :2], 0]])
            self._places[name] = point, axes, random.uniform(0.2, 1)
        self._kept = [2, 3, 4] if self.planar else list(range(6))
        rows = []
        for pair in mechanism.pairs:
            twists = self._twists(pair)
            rows.append(np.linalg.svd(twists)[2][len(twists) :] @ self._relative(pair))
        for coupling in mechanism.couplings.values():
            driver, driven = (input_pair(mechanism, j) for j in (coupling.driver, coupling.driven))
            rows.append(self.rates(driven)[:1] - coupling.ratio * self.rates(driver)[:1])
        self.motions = _null_space(np.concatenate(rows))

    def _twists(self, pair: Pair) -> FloatArray:
        point, axes, pitch = self._places[pair.joint]
        twists = []
        for motion in (_PLANAR if self.planar else _SPATIAL)[pair.type].split():
            axis = axes[int(motion[1])]
            turn, shift = {"t": (1, 0), "s": (0, 1), "h": (1, pitch)}[motion[0]]
            twists.append([*(turn * axis), *(turn * np.cross(point, axis) + shift * axis)])
        return np.array(twists)[:, self._kept]

    def _twist_of(self, link: str) -> FloatArray:
        chosen = [float(other == link) for other in self.mechanism.links][1:]
        return np.kron([chosen], np.eye(len(self._kept))).astype(float)

    def _relative(self, pair: Pair) -> FloatArray:
        return self._twist_of(pair.second) - self._twist_of(pair.first)

    def rates(self, pair: Pair) -> FloatArray:
        return np.asarray(np.linalg.pinv(self._twists(pair).T) @ self._relative(pair))

    def seen(self, pair: Pair) -> FloatArray:
        """What an idle spin leaves still: a joint's rates, or a ball's centre."""
        if pair.type != "S":
            return self.rates(pair)
        frame = self.mechanism.ground or next(iter(self.mechanism.links))
        twist = self._twist_of(pair.second) - self._twist_of(frame)
        return np.asarray(np.cross(twist[:3].T, self._places[pair.joint][0]).T + twist[3:])


def _null_space(matrix: FloatArray) -> FloatArray:
    _, singular, right = np.linalg.svd(matrix)
    return right[int(np.sum(singular > RANK)) :].T


def generic_mobility(mechanism: Mechanism) -> int:
    """The freedoms at generic dimensions. Unlike the count, it sees overconstrained parts."""
    return int(_Velocities(mechanism).motions.shape[1])


def named_inputs(mechanism: Mechanism, inputs: Sequence[str] | None) -> tuple[str, ...]:
    if inputs is None:
        return checked(mechanism).inputs
    return values.names([inputs] if isinstance(inputs, str) else inputs, "inputs")


def valid_inputs(mechanism: Mechanism, inputs: Sequence[str] | None = None) -> bool:
    """Whether the inputs can be set independently and settle every freedom but idle spins."""
    generic = _Velocities(mechanism)
    pairs = [input_pair(mechanism, name, "inputs") for name in named_inputs(mechanism, inputs)]
    left = generic.motions
    for pair in pairs:
        rate = generic.rates(pair)[:1] @ left
        if np.linalg.norm(rate) <= RANK:
            return False
        left = left @ _null_space(rate)
    return all(np.linalg.norm(generic.seen(pair) @ left) <= RANK for pair in mechanism.pairs)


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
