"""Which sets of joints can be made prismatic, judged by the velocity equations."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from kinegraph._core.tolerances import RANK_GENERIC
from kinegraph._core.types import FloatArray
from kinegraph.errors import warn
from kinegraph.model.mechanism import Mechanism, coupled_pairs, force_elements, input_pair
from kinegraph.structure.velocities import Velocities, null_space, place_at_random


class _Judge:
    """Says which pins can slide together: those that keep the freedoms, and the pairs that move.

    The rows of the velocity equations are written once for each pin, and once for its slider.
    """

    def __init__(self, mechanism: Mechanism, pins: Collection[str]) -> None:
        self._pinned, self._sliding = (self._rows(mechanism, each) for each in ((), pins))
        pairs = mechanism.pairs
        width = len(self._pinned) // len(pairs)
        self._joints = [pair.joint for pair in pairs]
        self._rates = np.array([k >= width - p.freedoms for p in pairs for k in range(width)])
        self._before = self._behaviour(())

    @staticmethod
    def _rows(mechanism: Mechanism, sliding: Collection[str]) -> FloatArray:
        """For each pair at generic dimensions, the rows of its constraints, then its rates."""
        placed = {
            p: place_at_random(mechanism, p._replace(type="P") if p.joint in sliding else p)
            for p in mechanism.pairs
        }
        equations = Velocities(mechanism, placed, coupled=False)
        rows = ((equations.constraints(pair), equations.rates(pair)) for pair in placed)
        return np.concatenate([block for both in rows for block in both])

    def _behaviour(self, sliding: Collection[str]) -> tuple[int, list[bool]]:
        slides = np.array([joint in sliding for joint in self._joints])
        slides = slides.repeat(len(self._rates) // len(slides))
        rows = np.where(slides[:, None], self._sliding, self._pinned)
        motions = null_space(rows[~self._rates])
        moves = np.square(rows[self._rates] @ motions).sum(axis=1) > RANK_GENERIC**2
        return motions.shape[1], moves.tolist()

    def allows(self, sliding: Collection[str]) -> bool:
        return self._behaviour(sliding) == self._before


def angle_users(mechanism: Mechanism) -> dict[str, list[str]]:
    """By pin, what is given in terms of its angle, and would have no meaning for a travel."""
    users = [(name, f"{j.place}.limits") for name, j in mechanism.joints.items() if j.limits]
    for name, pairs in coupled_pairs(mechanism).items():
        users += [(pair.joint, f"couplings.{name}") for pair in pairs]
    for each in force_elements(mechanism):
        users += [(input_pair(mechanism, each.joint).joint, each.place)] if each.joint else []
    found: dict[str, list[str]] = {}
    for name, user in users:
        if mechanism.joints[name].kind.pin:
            found.setdefault(name, []).append(user)
    return found


def free_pins(mechanism: Mechanism) -> list[str]:
    """The pins of two links whose angle nothing uses."""
    used, joints = angle_users(mechanism), mechanism.joints.values()
    return [j.name for j in joints if j.kind.pin and len(j.links) == 2 and j.name not in used]


def warn_of_kept_pins(mechanism: Mechanism, most: int | None) -> None:
    """Say which pins a list of sliders leaves out."""
    if most != 0 and (used := angle_users(mechanism)):
        users = ", ".join(dict.fromkeys(user for each in used.values() for user in each))
        warn(f"no slider is made of {', '.join(used)}, whose angle is used by {users}")


def further_slider(mechanism: Mechanism, chosen: Collection[str], first: int) -> str | None:
    """A pin that can slide along with those ``chosen``: the next one from number ``first`` on."""
    pins = [pin for pin in free_pins(mechanism) if pin not in chosen]
    judge = _Judge(mechanism, [*chosen, *pins])
    pins = pins[first % (len(pins) or 1) :] + pins
    return next((pin for pin in pins if judge.allows([*chosen, pin])), None)


def slider_sets(mechanism: Mechanism, most: int | None = None) -> Iterator[tuple[str, ...]]:
    """Every valid set of simple pins to make prismatic, smallest first, the empty set included.

    A valid set keeps the freedoms, and the joints that move, at generic dimensions. Its subsets are
    valid too, so each is grown from the one without its last joint.
    """
    pins = free_pins(mechanism)
    sets: list[tuple[str, ...]] = [()]
    judge = _Judge(mechanism, pins)
    for joints in sets:
        if not joints or judge.allows(joints):
            yield joints
            if len(joints) != most:
                later = pins[pins.index(joints[-1]) + 1 :] if joints else pins
                sets += [(*joints, pin) for pin in later]
