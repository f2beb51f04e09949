"""The unit balancer."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from kinegraph._types import FloatArray, read_only


def array_field() -> Any:
    """An attrs field that holds a read-only float array and compares by value."""
    return attrs.field(converter=read_only, eq=attrs.cmp_using(eq=np.array_equal), hash=False)


@attrs.frozen(repr=False)
class Spring:
    """A zero-free-length spring that stores ``stiffness / 2 * |anchor - arm|**2``.

    ``anchor`` and ``arm`` are vectors from ``pivot``, a point of ``link``, at the drawn pose.
    The anchor keeps its direction in the world; the arm turns ``ratio`` times the link's
    rotation. ``parallelogram`` is true where auxiliary links must carry the anchor's direction
    from the ground.
    """

    link: str
    stiffness: float
    anchor: FloatArray = array_field()
    arm: FloatArray = array_field()
    pivot: FloatArray = array_field()
    ratio: float = 1
    parallelogram: bool = False

    def __repr__(self) -> str:
        geared = f", ratio={self.ratio:g}" if self.ratio != 1 else ""
        carried = ", parallelogram=True" if self.parallelogram else ""
        return f"Spring(link={self.link!r}, stiffness={self.stiffness:.6g}{geared}{carried})"

    def to_dict(self) -> dict[str, Any]:
        """The spring as plain numbers and lists."""
        return {
            key: value.tolist() if isinstance(value, np.ndarray) else value
            for key, value in attrs.asdict(self).items()
        }
