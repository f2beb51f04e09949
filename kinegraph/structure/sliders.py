"""Which sets of joints can be made prismatic, judged by the velocity equations."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from kinegraph._core.tolerances import RANK_GENERIC
from kinegraph.errors import warn
from kinegraph.model.mechanism import Mechanism, coupled_pairs, force_elements, input_pair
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
    before = _behaviour(mechanism, ())
    pins = pins[first % (len(pins) or 1) :] + pins
    return next((pin for pin in pins if _behaviour(mechanism, [*chosen, pin]) == before), None)


def slider_sets(mechanism: Mechanism, most: int | None = None) -> Iterator[tuple[str, ...]]:
    """Every valid set of simple pins to make prismatic, smallest first, the empty set included.

    A valid set keeps the freedoms, and the joints that move, at generic dimensions. Its subsets are
    valid too, so each is grown from the one without its last joint.
    """
    pins = free_pins(mechanism)
    sets: list[tuple[str, ...]] = [()]
    before = _behaviour(mechanism, ())
    for joints in sets:
        if not joints or _behaviour(mechanism, joints) == before:
            yield joints
            if len(joints) != most:
                later = pins[pins.index(joints[-1]) + 1 :] if joints else pins
                sets += [(*joints, pin) for pin in later]
