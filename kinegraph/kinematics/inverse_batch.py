"""Inverse kinematics of many targets at once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinegraph._core import poses
from kinegraph._core.columns import headed
from kinegraph._core.progress import Progress, metered
from kinegraph._core.types import FloatArray, IntArray
from kinegraph.errors import InputError, warn
from kinegraph.kinematics.aiming import InverseProblem, InverseSolutions
from kinegraph.kinematics.targets import table
from kinegraph.model import units
from kinegraph.model import values as check
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.arms._chain import BEYOND_LIMITS, UNSURE
from kinegraph.solvers.arms.serial import SerialArm

CHUNK = 1024  # targets between reports of progress
OUT_OF_REACH, OUTSIDE_LIMITS = "out of reach", "out of reach within the limits"

Columns = dict[str, FloatArray]  # by point or link: (target, part), with NaN for a free part


@attrs.frozen(repr=False, eq=False)
class InverseBatch:
    """The solutions of many targets, each in the order of :func:`inverse_kinematics`.

    Attributes
    ----------
    values : array
        Of shape (target, solution, input), in radians or the length unit, and padded with NaN.
    inputs : tuple of str
        The names along its last axis.
    counts : array of int
        How many solutions each target has.
    ok : array of bool
        Which targets have any.
    reachable : array of bool
        Of shape (target, solution): as in an :class:`Assembly`.
    notes : mapping
        By a target's index: why it has no solution, or what a warning says about its solutions.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.inverse_batch(kg.example("two-link-arm"), {"tip": [(0.4, 0.3), (0.9, 0)]})
    InverseBatch(2 targets, 1 ok)
    """

    values: FloatArray
    inputs: tuple[str, ...]
    counts: IntArray
    reachable: NDArray[np.bool_]
    notes: Mapping[int, str]

    @property
    def ok(self) -> NDArray[np.bool_]:
        return self.counts > 0

    def table(self) -> dict[str, ArrayLike]:
        """Columns by heading, one row a solution, ready for ``pandas.DataFrame``."""
        rows = np.nonzero(np.arange(self.values.shape[1]) < self.counts[:, None])
        own = {"target": rows[0], "solution": rows[1], "reachable": self.reachable[rows]}
        return own | headed(dict(zip(self.inputs, self.values[rows].T, strict=True)), own)

    def to_dict(self) -> dict[str, Any]:
        """The ``inputs``, and for each target its ``values``, ``reachable`` and ``note``."""
        targets = [
            {
                "values": self.values[k, :count].tolist(),
                "reachable": self.reachable[k, :count].tolist(),
                "note": self.notes.get(k),
            }
            for k, count in enumerate(self.counts.tolist())
        ]
        return {"inputs": list(self.inputs), "targets": targets}

    def __repr__(self) -> str:
        return f"InverseBatch({len(self.counts)} targets, {self.ok.sum()} ok)"


def inverse_batch(
    mechanism: MechanismLike,
    points: Mapping[str, ArrayLike] | None = None,
    angles: Mapping[str, ArrayLike] | None = None,
    *,
    starts: int = 200,
    progress: Progress | None = None,
) -> InverseBatch:
    """The solutions of :func:`inverse_kinematics` for many targets, as one array.

    A target without a solution is no error: its rows are NaN, and ``notes`` says why. Where a
    single target would get a warning, one warning counts all such targets.

    Parameters
    ----------
    mechanism : Mechanism
        Any mechanism with geometry. Most serial arms take microseconds for a target, and other
        machines as long as in :func:`inverse_kinematics`.
    points : mapping, optional
        For each joint or named point, positions of shape (targets, 2 or 3), or one for all targets.
        None leaves a coordinate free.
    angles : mapping, optional
        For each link, angles of shape (targets,), or in space rotation vectors of shape
        (targets, 3); or one for all targets.
    starts : int, default 200
        As in :func:`inverse_kinematics`.
    progress : function of (done, total), optional
        It counts targets. An exception from it cancels the call.

    Returns
    -------
    InverseBatch

    Raises
    ------
    InputError
        If a name is unknown, no target is given, or the arrays differ in length.

    Examples
    --------
    >>> import kinegraph as kg
    >>> found = kg.inverse_batch(kg.example("two-link-arm"), {"tip": [(0.4, 0.3), (0.9, 0)]})
    >>> found.values.shape, found.counts.tolist(), found.notes[1]
    ((2, 2, 2), [2, 0], 'out of reach')
    """
    mechanism = as_mechanism(mechanism)
    local = not check.integer(starts, "starts") and mechanism.space == "spatial"
    places, turns, total = _read(mechanism, points, angles)
    # A target of zeros has every name checked, and tells what kind of arm this is.
    blank = [{k: np.zeros((1, v.shape[1])) for k, v in each.items()} for each in (places, turns)]
    sample = _problem(mechanism, blank[0], blank[1], 0)
    counts, inputs = np.full(total, UNSURE), sample.inputs
    found, notes = np.full((total, 1, len(inputs)), np.nan), dict[int, str]()
    warned: dict[str, list[int]] = {}
    answers: dict[int, InverseSolutions] = {}
    with metered(progress, total) as meter:
        if total and not local and (arm := sample.arm):
            goals, chunks = _goals(mechanism, places, turns, total), []
            for first in range(0, total, CHUNK):
                chunks.append(_by_arm(arm, goals[first : first + CHUNK], counts[first:]))
                meter.advance(int(np.sum(counts[first : first + CHUNK] != UNSURE)))
            found = np.concatenate(chunks)
            for caveat in InverseSolutions([], None, arm.idle, None, 0.0).caveats(starts):
                warned[caveat] = np.flatnonzero(counts > 0).tolist()
        for k in np.flatnonzero(counts == UNSURE).tolist():
            answers[k] = _problem(mechanism, places, turns, k).general(starts)
            counts[k] = len(answers[k].poses)
            meter.advance()
    for count, note in ((0, OUT_OF_REACH), (BEYOND_LIMITS, OUTSIDE_LIMITS)):
        notes |= dict.fromkeys(np.flatnonzero(counts == count).tolist(), note)
    counts, width = counts.clip(0), counts.max(initial=1)
    if width > found.shape[1]:
        found = np.pad(found, [(0, 0), (0, width - found.shape[1]), (0, 0)], constant_values=np.nan)
    found, reachable = np.ascontiguousarray(found[:, :width]), np.arange(width) < counts[:, None]
    worst = max((answer.miss for answer in answers.values()), default=0.0)
    for k, answer in answers.items():
        found[k] = np.nan
        for row, pose in enumerate(answer.poses):
            found[k, row], reachable[k, row] = [*pose.inputs.values()], pose.reachable
        if answer.outside and not answer.doubt:
            notes[k] = OUTSIDE_LIMITS
        for caveat in answer._replace(miss=worst * bool(answer.miss)).caveats(starts):
            warned.setdefault(caveat, []).append(k)
    _report(warned, notes, counts)
    return InverseBatch(found, inputs, counts, reachable, dict(sorted(notes.items())))


def _report(warned: Mapping[str, list[int]], notes: dict[int, str], counts: IntArray) -> None:
    """Warn once of each caveat, and add it to the notes of its targets."""
    said: dict[int, list[str]] = {}
    for caveat, targets in warned.items():
        if targets:
            warn(
                f"{len(targets)} of {len(counts)} targets, first at index {min(targets)}: {caveat}"
            )
        for k in targets:
            said.setdefault(k, [] if counts[k] else ["no solution was found"]).append(caveat)
    notes |= {k: "; ".join(caveats) for k, caveats in said.items()}


def _rows(given: object, place: str, width: int | None) -> tuple[FloatArray, bool]:
    """An array (target, part) with NaN for None, and whether it is one row for all targets."""
    try:
        array = np.asarray(given)
        free = np.equal(array, np.array(None)) if array.dtype == object else np.False_
        array = np.array(np.where(free, 0.0, array).tolist()) if free.any() else array
        if array.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"{place}: expected an array of numbers") from None
    shape = () if width is None else (width,)
    if shape not in (array.shape, array.shape[1:]) and array.shape != (0,):
        wanted = f"(targets, {width})" if width else "(targets,)"
        raise InputError(f"{place}: expected the shape {wanted}, got {array.shape}")
    rows = array.reshape(-1, width or 1).astype(float)
    if not np.abs(rows).max(initial=0) <= check.LARGEST:
        index = np.argmin((np.abs(rows) <= check.LARGEST).all(axis=1))
        raise InputError(f"{place}[{index}]: must hold finite numbers; None leaves a part free")
    rows[np.reshape(free, rows.shape) if free.any() else False] = np.nan
    return rows, array.shape == shape


def _read(mechanism: Mechanism, points: object, angles: object) -> tuple[Columns, Columns, int]:
    """The positions and the rotations, with a row for every target, and the number of targets."""
    spatial, read = mechanism.space == "spatial", []
    for place, kind, given, width in (
        ("points", "length", points, mechanism.dimension),
        ("angles", "angle", angles, 3 if spatial else None),
    ):
        named = units.convert(table(given, place), place, kind, mechanism.length_unit)
        read.append({name: _rows(rows, f"{place}.{name}", width) for name, rows in named.items()})
    lengths = {len(rows) for each in read for rows, single in each.values() if not single}
    if len(lengths) > 1:
        raise InputError(f"points: the arrays of targets differ in length: {sorted(lengths)}")
    total = lengths.pop() if lengths else 1
    places, turns = (
        {name: np.broadcast_to(rows, (total, rows.shape[1])) for name, (rows, _) in each.items()}
        for each in read
    )
    return places, turns, total


def _problem(mechanism: Mechanism, places: Columns, turns: Columns, k: int) -> InverseProblem:
    points, angles = (
        {
            name: [None if np.isnan(x) else x for x in rows[k].tolist()]
            for name, rows in each.items()
        }
        for each in (places, turns)
    )
    planar = mechanism.space == "planar"
    return InverseProblem(mechanism, points, {k: v[0] if planar else v for k, v in angles.items()})


def _goals(mechanism: Mechanism, places: Columns, turns: Columns, total: int) -> FloatArray:
    """The poses for an arm, which has at most one position and one rotation."""
    vectors, origins = np.zeros((total, 3)), np.zeros((total, 3))
    for rows in places.values():
        origins[:, : mechanism.dimension] = rows
    for rows in turns.values():
        vectors[:, -rows.shape[1] :] = rows
    return poses.from_rotation_vector(vectors, origins)


def _by_arm(arm: SerialArm, goals: FloatArray, counts: IntArray) -> FloatArray:
    """The values of all inputs. It fills ``counts``; a target with a free part is unsure."""
    system, partial = arm.system, np.isnan(goals.sum(axis=1))
    moves, own = arm.solve(np.nan_to_num(goals) if partial.any() else goals)
    counts[: len(goals)] = np.where(partial, UNSURE, own)
    start = system.start[system.driven]
    if arm.chain != [*range(len(start))]:
        moves = moves @ np.eye(len(start))[arm.chain]
    if start.any() or (system.units != 1).any():
        moves = (moves + start) * system.units
    return moves
