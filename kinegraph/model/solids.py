"""Solids: the things that are there already, such as a wall, a lid or a robot's arm."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from kinegraph._core.types import Vector
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.parts import Part, read_field, two

MOST_CORNERS = 5000


def read_outline(value: object, place: str) -> tuple[Vector, ...]:
    """The corners of a polygon whose sides do not cross. A repeated corner counts once."""
    import shapely  # slow to load

    given = [values.vector(at, place) for at in values.sequence(value, place, "a list of [x, y]")]
    corners = tuple(
        at for at, after in zip(given, given[1:] + given[:1], strict=True) if at != after
    )
    if any(len(at) != 2 for at in corners):
        raise InputError(f"{place}: is a polygon in the plane; in space, give `ends` and `radius`")
    if not 3 <= len(corners) <= MOST_CORNERS:
        raise InputError(f"{place}: needs from 3 to {MOST_CORNERS:,} corners, got {len(corners):,}")
    if not shapely.MultiPoint(corners).convex_hull.area:
        raise InputError(
            f"{place}: the corners lie on one line; for a rod, give `ends` and `radius`"
        )
    if not shapely.Polygon(corners).is_valid:
        raise InputError(f"{place}: the sides cross or touch; list the corners in order around it")
    return corners


@attrs.frozen(repr=False)
class Solid(Part):
    """A polygon or a capsule that is fixed to a link, and that other things must keep out of.

    It is given where it is drawn; by dimensions, in its link's frame. It has no mass of its own.

    Parameters
    ----------
    name : str
    link : str
    outline : list of [x, y], optional
        The corners of a polygon in the plane, in order. It may be concave.
    ends, radius : two points and a length, optional
        A capsule: all within ``radius`` of the line between the ends. With equal ends it is a disc
        or a ball.
    beside : bool
        Whether bars and springs may run past its side. Other solids must still clear it.

    Raises
    ------
    InputError
        If it is neither a polygon nor a capsule, or its sides cross.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.Solid("pipe", "ground", ends=[(0, 1), (0, 1)], radius=0.2).radius
    0.2
    """

    section = "solids"

    name: str = read_field(values.text)
    link: str = read_field(values.text)
    outline: Sequence[Sequence[float]] | None = read_field(read_outline, None, "length")
    ends: Sequence[Sequence[float]] | None = read_field(two(values.vector), None, "length")
    radius: float | None = read_field(values.positive, None, "length")
    beside: bool = read_field(values.flag, False)

    def _check(self, problems: values.Problems) -> None:
        if not bool(self.ends) == bool(self.radius) != bool(self.outline):
            problems.add(self.place, "needs either `outline`, or `ends` and `radius`")

    @property
    def corners(self) -> Sequence[Sequence[float]]:
        """The polygon's corners, or the capsule's ends."""
        return self.outline or self.ends or ()
