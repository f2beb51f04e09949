"""Putting a layout's bodies into the layers of a stack, and choosing the stack that bends least."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.types import ComplexArray
from kinegraph.errors import NoSolutionError
from kinegraph.fabrication import stacking
from kinegraph.fabrication.arranging import Side
from kinegraph.fabrication.hardware import Heights
from kinegraph.fabrication.layout import Body, Layout
from kinegraph.fabrication.stacking import Stack

BRACED = 0.2  # how much a moment counts in a pin that is held at both ends


class Bracing(NamedTuple):
    """The ``forces`` that a stack is to be chosen for, by the names of pin and body.

    With ``both``, there are two frame plates, and every pin that can passes through both.
    """

    forces: Mapping[tuple[str, str], ComplexArray]
    both: bool
    chosen: dict[str, Stack]  # so far, by puzzle


def _apply(
    layout: Layout,
    sides: Sequence[Side],
    stacks: Sequence[Stack],
    frames: Sequence[Body],
    both: bool,
) -> None:
    """Put each body in its layer, and each pin of the frame on its plates."""
    inside, layout.layers = sides[0], max(stacks[0].layers)
    for side, found, sign in zip(sides, stacks, (1, -1), strict=False):
        for group, layer in zip(side.groups, found.layers, strict=True):
            for body in group:
                body.layer = sign * layer
    frames[0].layer, frames[1].layer = 0, layout.layers + 1
    crossed = {k for each in inside.puzzle.conditions for k in (each.pin, each.other)}
    used = set[Body]()
    for number, (pin, front) in enumerate(zip(inside.pins, stacks[0].fronts, strict=True)):
        through = both and number not in crossed and pin.role in ("pivot", "shaft", "post")
        own = [*frames] if through else [frames[front]]
        pin.members = [body for body in pin.members if body not in frames] + own * pin.framed
        used.update(own * pin.framed)
    layout.bodies = [body for body in layout.bodies if body not in frames]
    layout.bodies += frames if frames[1] in used else frames[:1]


def _bending(layout: Layout, bracing: Bracing) -> float:
    """A sum over the pins that grows fast with the moment that tilts each."""
    heights, total = Heights(layout), 0.0
    for pin in layout.pins:
        holds = [heights.middles[body.layer] for body in pin.members if body.kind == "frame"]
        known = [body for body in pin.members if (pin.name, body.name) in bracing.forces]
        forces = np.array([bracing.forces[pin.name, body.name] for body in known])
        z = np.array([heights.middles[body.layer] for body in known])
        if known:
            moment = min(abs((z - base) @ forces).max() for base in holds or z[:1])
            total += (moment * (BRACED if len(holds) == 2 else 1)) ** 3
    return total


def put_in_layers(layout: Layout, sides: Sequence[Side], bracing: Bracing | None) -> None:
    stacks = [found for side in sides if (found := stacking.stack(side.puzzle))]
    if len(stacks) < len(sides):
        raise NoSolutionError("there is no stack: wheels that share a layer also share a pin")
    frames = [layout.add(name, "frame", layout.ground) for name in ("frame", "front frame")]
    layout.proved, both = stacks[0].proved, bool(bracing and bracing.both)
    for number, side in enumerate(sides):
        if not bracing or (key := repr(side.puzzle)) in bracing.chosen:
            stacks[number] = bracing.chosen[key] if bracing else stacks[number]
            continue
        pins = zip(side.pins, stacks[number].fronts, strict=True)
        two = number == 0 and (both or any(pin.framed and front for pin, front in pins))
        others = stacking.stacks_of(side.puzzle._replace(sides=1 + two), max(stacks[number].layers))
        scored = []
        for found in (stacks[number], *others):
            stacks[number] = found
            _apply(layout, sides, stacks, frames, both)
            if any(frames[0] in pin.members for pin in layout.pins):
                scored.append((float(f"{_bending(layout, bracing):.3g}"), found))
        stacks[number] = bracing.chosen[key] = min(scored, key=lambda each: each[0])[1]
    _apply(layout, sides, stacks, frames, both)
