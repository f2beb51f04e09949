"""Inverse kinematics: the inputs that put points or links at a target."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.progress import Progress, metered
from kinegraph._core.types import FloatArray
from kinegraph.errors import warn
from kinegraph.kinematics.aiming import InverseProblem
from kinegraph.kinematics.sweeping import sweep
from kinegraph.kinematics.targets import Places, table
from kinegraph.kinematics.unreached import not_found
from kinegraph.model import units, values
from kinegraph.model.mechanism import input_values
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.assembly import Assembly, drawn_assembly
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.starting import starting_pose


def inverse_kinematics(
    mechanism: MechanismLike,
    points: Places | None = None,
    angles: Mapping[str, ArrayLike | Sequence[float | None] | None] | None = None,
    *,
    starts: int = 200,
    progress: Progress | None = None,
) -> tuple[Assembly, ...]:
    """The poses that put points at positions and links at angles.

    The list is complete unless a :class:`KinegraphWarning` says otherwise, or ``starts`` is 0.
    Where the inputs can still move at the target, as in a redundant arm, it holds the member of
    that family which is nearest the start, and a warning says so. In space, a target that fixes
    more than the mechanism's freedoms may be rounded; a warning then gives the miss.

    Parameters
    ----------
    mechanism : Mechanism
        A mechanism with geometry.
    points : mapping, optional
        A position for each joint or named point, in the length unit. None leaves a coordinate free.
    angles : mapping, optional
        A rotation for each link, in radians: an angle, or in space a rotation vector, in which
        None leaves a part free.
    starts : int, default 200
        How many seeded poses are searched from, where the solutions cannot be listed. In space,
        0 asks only for the solution that the starting pose leads to, which is much quicker.
    progress : function of (done, total), optional
        An exception from it cancels the call.

    Returns
    -------
    tuple of Assembly
        The solutions within the limits; see their ``inputs``. Those that are ``reachable`` from
        the starting pose come first, and then those whose inputs are nearest the start.

    Raises
    ------
    RangeError
        If the target is out of reach or outside the limits, or a search finds no pose. The
        message says which.
    InputError
        If a name is unknown, or no target is given.

    Examples
    --------
    >>> import kinegraph as kg
    >>> poses = kg.inverse_kinematics(kg.example("two-link-arm"), {"tip": (0.4, 0.3)})
    >>> [round(pose.inputs["elbow"], 4) for pose in poses]
    [1.5708, -1.5708]
    """
    mechanism = as_mechanism(mechanism)
    points = units.convert(points, "points", "length", mechanism.length_unit)
    problem = InverseProblem(mechanism, points, units.convert(angles, "angles", "angle"))
    local = not values.integer(starts, "starts") and mechanism.space == "spatial"
    with metered(progress):
        answer = (None if local else problem.as_arm()) or problem.general(starts)
        if not answer.poses:
            raise not_found(mechanism, table(points, "points"), answer, starts)
    for caveat in answer.caveats(starts):
        warn(caveat)
    return tuple(answer.poses)


def jacobian(
    mechanism: MechanismLike | Assembly,
    point: str,
    at: Mapping[str, float | str] | None = None,
    *,
    angular: bool = False,
) -> FloatArray:
    """A point's velocity for a unit speed of each input, at one pose.

    Parameters
    ----------
    mechanism : Mechanism, Assembly or the result of a design
        The pose is that of the assembly, or the mechanism's starting pose.
    point : str
        A joint or named point.
    at : mapping, optional
        Values to move the inputs to first, in radians or the length unit.
    angular : bool
        Add rows for the angular velocity of the point's link.

    Returns
    -------
    array
        A row for each coordinate, and a column for each of the mechanism's inputs.

    Raises
    ------
    RangeError
        If ``at`` is out of reach.
    SingularError
        At a dead point of the inputs.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.jacobian(kg.example("two-link-arm"), "tip", {"elbow": 1}).shape
    (2, 2)
    """
    if isinstance(mechanism, Assembly):
        names = tuple(mechanism.inputs) or mechanism.source.inputs
        mechanism = mechanism.mechanism.replace(inputs=names)
    mechanism = as_mechanism(mechanism)
    start, names = starting_pose(mechanism) or drawn_assembly(mechanism), all_inputs(mechanism)
    given = {name: start.value(name) for name in names}
    for name, value in table(at, "at").items():
        place = f"at.{values.choice(name, 'at', 'input', names)}"
        given[name] = values.number(input_values(mechanism, name, value, place), place)
    motion = sweep(mechanism, values={name: [value] for name, value in given.items()} or [0])
    return np.asarray(motion.jacobian(point, angular)[0])
