"""Which sets of joints can be made prismatic, judged by the velocity equations."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.model.mechanism import Mechanism


def velocity_equations(
    mechanism: Mechanism, at: Mapping[str, complex], axes: Mapping[str, complex]
) -> FloatArray:
    """Per pair, two rows that must vanish and one for its rate; the first link is held still.

    A joint is prismatic if it has an entry in ``axes``. Columns are each link's (vx, vy, ω).
    """
    column = {link: 3 * index for index, link in enumerate(mechanism.links)}
    rows = np.zeros((len(mechanism.pairs), 3, 3 * len(column)))
    for block, pair in zip(rows, mechanism.pairs, strict=True):
        point = at[pair.joint]
        twist = np.array([[1, 0, -point.imag], [0, 1, point.real], [0, 0, 1]])
        if pair.joint in axes:
            axis = axes[pair.joint] / abs(axes[pair.joint])
            twist = (
                np.array([[-axis.imag, axis.real, 0], [0, 0, 1], [axis.real, axis.imag, 0]]) @ twist
            )
        for link, sign in ((pair.first, -1), (pair.second, 1)):
            block[:, column[link] : column[link] + 3] = sign * twist
    return rows[:, :, 3:]


def valid_sliders(mechanism: Mechanism, joints: Collection[str]) -> bool:
    """Whether, at generic geometry, making ``joints`` prismatic keeps the rank and the motion."""
    random = np.random.default_rng(0).normal(size=(2, len(mechanism.joints), 2)) @ [1, 1j]
    at, axes = (dict(zip(mechanism.joints, row, strict=True)) for row in random)

    def behaviour(sliding: Collection[str]) -> tuple[int, list[bool]]:
        rows = velocity_equations(mechanism, at, {name: axes[name] for name in sliding})
        _, singular, motions = np.linalg.svd(np.concatenate(rows[:, :2]))
        rank = int(np.sum(singular > 1e-9))
        return rank, (np.linalg.norm(rows[:, 2] @ motions[rank:].T, axis=1) > 1e-9).tolist()

    present = {name for name, joint in mechanism.joints.items() if joint.type == "P"}
    return behaviour(present) == behaviour({*present, *joints})


def slider_sets(mechanism: Mechanism, most: int | None = None) -> Iterator[tuple[str, ...]]:
    """Every valid set of simple pins to make prismatic, smallest first, the empty set included.

    A set is valid only if its subsets are, so each is grown from the one without its last joint.
    """
    pins = [name for name, j in mechanism.joints.items() if j.type == "R" and len(j.links) == 2]
    sets: list[tuple[str, ...]] = [()]
    for joints in sets:
        if valid_sliders(mechanism, joints):
            yield joints
            if len(joints) != most:
                later = pins[pins.index(joints[-1]) + 1 :] if joints else pins
                sets += [(*joints, pin) for pin in later]
