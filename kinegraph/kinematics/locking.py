"""Locking joints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from kinegraph.kinematics.sweeping import sweep
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.starting import drawn_form
from kinegraph.structure import edits


def lock(mechanism: MechanismLike, joints: Sequence[str] | Mapping[str, float] | str) -> Mechanism:
    """Weld joints shut.

    Parameters
    ----------
    mechanism : Mechanism
        One that is given by dimensions is assembled first.
    joints : names, or a mapping of inputs to values
        The joints to lock at the starting pose; ``"A:link"`` locks one link on a shared pin. With
        values, in radians or the length unit, the mechanism is first driven there and redrawn.

    Returns
    -------
    Mechanism
        It has welds of the same names, and no inputs, limits or force elements at them. A joint
        that is coupled to a locked one is locked too.

    Raises
    ------
    InputError
        If a name is unknown.
    RangeError
        If the values cannot be reached.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.mobility(kg.lock(kg.example("two-link-arm"), ["elbow"])).finite
    1
    """
    mechanism = as_mechanism(mechanism)
    if isinstance(joints, Mapping):
        mechanism = sweep(mechanism, 1, to=joints).assembly(-1).mechanism if joints else mechanism
        joints = [*joints]
    names = values.names([joints] if isinstance(joints, str) else joints, "joints")
    return edits.weld(drawn_form(mechanism), names)
