"""Force elements: whatever pushes or pulls between two points, or at a joint."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.model import values
from kinegraph.model.parts import Part, read_field, two


class Law(NamedTuple):
    """The effort ``preload − stiffness · (x − rest) − damping · rate``, which pushes x up.

    x is the distance between an element's ends, or the value of its joint. Outside ``engaged``
    only the damping acts.
    """

    preload: float = 0.0
    stiffness: float = 0.0
    rest: float = 0.0
    damping: float = 0.0
    engaged: tuple[float, float] = (-math.inf, math.inf)

    def effort(self, x: FloatArray, rate: FloatArray | float = 0.0) -> FloatArray:
        acts = (self.engaged[0] <= x) & (x <= self.engaged[1])
        return acts * (self.preload - self.stiffness * (x - self.rest)) - self.damping * rate

    def energy(self, x: FloatArray) -> FloatArray:
        """The stored energy, which is zero at ``rest``."""
        stretch = np.clip(x, *self.engaged) - self.rest
        return np.asarray(stretch * (self.stiffness / 2 * stretch - self.preload))


class ForceElement(Part):
    """What statics, pictures and exports know of any spring, strut or damper.

    It acts between two points, its ``ends``, or else at a ``joint``, by its ``law``.
    """

    __slots__ = ()
    ends: Sequence[str] | None = None
    joint: str | None = None

    @property
    def law(self) -> Law:
        raise NotImplementedError


@attrs.frozen(repr=False)
class CoilSpring(ForceElement):
    """A spring between two named points or joints.

    At length l it pulls with ``initial_tension + stiffness * (l - free_length)``.
    """

    section = "springs"

    name: str = read_field(values.text)
    ends: Sequence[str] = read_field(two(values.text))
    stiffness: float = read_field(values.non_negative)
    free_length: float = read_field(values.non_negative, 0.0)
    initial_tension: float = read_field(values.non_negative, 0.0)

    @property
    def law(self) -> Law:
        return Law(-self.initial_tension, self.stiffness, self.free_length)
