"""Which sets of joints can be made prismatic, judged by the velocity equations."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from kinegraph._core.tolerances import RANK_GENERIC
from kinegraph.model.mechanism import Mechanism
from kinegraph.structure.velocities import Velocities, place_at_random


def _behaviour(mechanism: Mechanism, sliding: Collection[str]) -> tuple[int, list[bool]]:
    """The freedoms at generic dimensions with these joints prismatic, and which pairs move."""
    placed = {
        pair: place_at_random(mechanism, pair._replace(type="P") if pair.joint in sliding else pair)
        for pair in mechanism.pairs
    }
    equations = Velocities(mechanism, placed, coupled=False)
    motions = equations.motions()
    rates = np.concatenate([equations.rates(pair) for pair in placed]) @ motions
    return motions.shape[1], (np.linalg.norm(rates, axis=1) > RANK_GENERIC).tolist()


def _pins(mechanism: Mechanism) -> list[str]:
    return [name for name, j in mechanism.joints.items() if j.type == "R" and len(j.links) == 2]


def further_slider(mechanism: Mechanism, chosen: Collection[str], first: int) -> str | None:
    """A pin that can slide along with those ``chosen``: the next one from number ``first`` on."""
    pins, before = [pin for pin in _pins(mechanism) if pin not in chosen], _behaviour(mechanism, ())
    pins = pins[first % (len(pins) or 1) :] + pins
    return next((pin for pin in pins if _behaviour(mechanism, [*chosen, pin]) == before), None)


def slider_sets(mechanism: Mechanism, most: int | None = None) -> Iterator[tuple[str, ...]]:
    """Every valid set of simple pins to make prismatic, smallest first, the empty set included.

    A valid set keeps the freedoms, and the joints that move, at generic dimensions. Its subsets are
    valid too, so each is grown from the one without its last joint.
    """
    pins = _pins(mechanism)
    sets: list[tuple[str, ...]] = [()]
    before = _behaviour(mechanism, ())
    for joints in sets:
        if not joints or _behaviour(mechanism, joints) == before:
            yield joints
            if len(joints) != most:
                later = pins[pins.index(joints[-1]) + 1 :] if joints else pins
                sets += [(*joints, pin) for pin in later]
