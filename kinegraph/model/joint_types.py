"""Every joint type: its names, its freedoms and the keys that describe it."""

from __future__ import annotations

import attrs

from kinegraph.errors import InputError
from kinegraph.model.values import unknown


@attrs.frozen
class JointType:
    """One kind of kinematic pair.

    ``planar`` and ``spatial`` list the keys that a joint with geometry must have in that
    space, and are None where the type does not exist. ``optional`` keys may be given too.
    """

    name: str
    aliases: tuple[str, ...]
    freedoms: int
    planar: tuple[str, ...] | None = None
    spatial: tuple[str, ...] | None = None
    optional: tuple[str, ...] = ()
    further: str | None = None  # the type of pair that a third and later link makes
    contact: bool = False  # two circles, or a circle and a line, that touch

    @property
    def keys(self) -> set[str]:
        return {*(self.planar or ()), *(self.spatial or ()), *self.optional}


_CIRCLES = ("normal", "centers", "radii")

JOINT_TYPES = {
    kind.name: kind
    for kind in (
        JointType("R", ("revolute", "pin", "hinge"), 1, (), ("axis",), further="R"),
        JointType("P", ("prismatic", "slider"), 1, ("axis",), ("axis",)),
        JointType("slot", ("pininslot",), 2, ("axis",), further="R"),
        JointType("cam", (), 2, (), optional=_CIRCLES, contact=True),
        JointType("rolling", (), 1, (), optional=_CIRCLES, contact=True),
        JointType("gear", (), 2, (), optional=_CIRCLES, contact=True),
        JointType("C", ("cylindrical", "cylindric"), 2, spatial=("axis",)),
        JointType("H", ("helical", "screw"), 1, spatial=("axis", "pitch")),
        JointType("U", ("universal", "hooke"), 2, spatial=("axis", "axis2")),
        JointType("S", ("spherical", "spheric", "ball"), 3, spatial=(), further="S"),
        JointType("E", ("planar", "plane"), 3, spatial=("normal",)),
    )
}

_SPELLINGS = {
    spelling.casefold(): kind.name
    for kind in JOINT_TYPES.values()
    for spelling in (kind.name, *kind.aliases)
}


def type_name(value: object, place: str) -> str:
    """The short name of a joint type given in any letter case or by its full name."""
    spelling = "".join(filter(str.isalnum, value)).casefold() if isinstance(value, str) else ""
    if spelling not in _SPELLINGS:
        full_names = [kind.aliases[0] for kind in JOINT_TYPES.values() if len(kind.name) == 1]
        raise InputError(f"{place}: {unknown('joint type', value, [*JOINT_TYPES, *full_names])}")
    return _SPELLINGS[spelling]
