"""Which mechanisms derive from a truss or linkage: a matter of topology alone."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism, check_joints, ground_of
from kinegraph.model.parts import Joint
from kinegraph.structure.canonical import canonical_key
from kinegraph.structure.count import kutzbach
from kinegraph.structure.edits import delete_link, joint_types_on
from kinegraph.structure.sliders import free_pins, slider_sets

MOST_JOINTS = 2000  # each set of sliders is judged by one dense matrix
MOST_LISTED = 10**6  # sets of sliders that may have to be judged before the first result


class Recipe(NamedTuple):
    """The link to delete, if any, and the pins to make slide."""

    deleted: str | None
    sliders: tuple[str, ...] = ()


def deletions(mechanism: Mechanism) -> list[str | None]:
    """The links whose deletion leaves a linkage; None for a mechanism that is one already."""
    ground, count = ground_of(mechanism), kutzbach(mechanism)
    check_joints(mechanism, MOST_JOINTS, "derive")
    if count > 0:
        return [None]
    if count < 0:
        raise InputError(f"mechanism: its count is {count}; derive needs a truss (0) or a linkage")
    bars = [k for k in mechanism.links if k != ground and len(joint_types_on(mechanism, k)) == 2]
    if not bars:
        raise InputError("mechanism: this truss has no binary moving link to delete")
    return [*bars]


def recipes(mechanism: Mechanism, max_sliders: int | None, distinct: bool) -> Iterator[Recipe]:
    """Lazily, for each deletion, every valid set of sliders, smallest first."""
    seen: set[Hashable] = set()
    for deleted in deletions(mechanism):
        linkage = delete_link(mechanism, deleted) if deleted else mechanism
        for sliders in slider_sets(linkage, max_sliders):
            if distinct:
                joints = [
                    Joint(name, "P" if name in sliders else joint.type, joint.links)
                    for name, joint in linkage.joints.items()
                ]
                if (key := canonical_key(Mechanism(joints, ground=linkage.ground))) in seen:
                    continue
                seen.add(key)
            yield Recipe(deleted, sliders)


def check_listable(mechanism: Mechanism, max_sliders: int | None) -> None:
    """Refuse at once to list in full what may be too many."""
    firsts = deletions(mechanism)
    pins = max(0, len(free_pins(mechanism)) - 2 * (firsts != [None]))
    total = 0
    for size in range(1 + (pins if max_sliders is None else min(pins, max_sliders))):
        total += len(firsts) * math.comb(pins, size)
        if total > MOST_LISTED:
            raise InputError(
                f"max_sliders: {pins} pins make more than the {MOST_LISTED:,} sets of sliders that"
                f" can be listed in full; allow at most {size - 1}"
            )
