"""One topology swept with many sets of dimensions."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinegraph._core.tolerances import MARGIN
from kinegraph._core.types import Arrays, ComplexArray, FloatArray, frozen, read_only
from kinegraph.errors import InputError, KinegraphError
from kinegraph.kinematics.sweeping import Course, checked_count, course, sweep
from kinegraph.kinematics.variation import Positions, Variation, numbers
from kinegraph.model import values as check
from kinegraph.model.mechanism import Mechanism, geometry_of, stops
from kinegraph.solvers.drive import Drive, drive_of
from kinegraph.solvers.dyads import _batch, _steps
from kinegraph.solvers.dyads.path import strides
from kinegraph.solvers.loops.solved import even

MOST_BYTES = 2**32  # of points kept
CHUNK_BYTES = 2**23  # that a thread works on at once


@attrs.frozen(repr=False, eq=False)
class Batch:
    """The variants' ``points``, each of shape (variants, samples, 2 or 3), or their ``measures``.

    ``ok`` marks the variants that complete the motion. The others are filled with NaN, and
    ``reasons`` says why, by index.
    """

    inputs: Arrays
    points: Arrays
    measures: FloatArray | None
    ok: NDArray[np.bool_]
    _reasons: Mapping[int, str]
    _variation: Variation
    _near: Arrays
    _driven: tuple[str, ...]

    @property
    def reasons(self) -> dict[int, str]:
        return dict(sorted(self._reasons.items()))

    def mechanism(self, variant: int) -> Mechanism:
        """One variant as a mechanism of its own."""
        if check.integer(variant, "variant") >= len(self.ok):
            raise InputError(f"variant: must be less than {len(self.ok)}, got {variant}")
        drive = drive_of(self._variation.mechanism, self._driven)
        return _variant(self._variation, drive, variant, self._near)

    def table(self) -> dict[str, ArrayLike]:
        """Columns by heading, one row a variant, ready for ``pandas.DataFrame``."""
        reasons = np.array([self._reasons.get(index) for index in range(len(self.ok))], object)
        columns: dict[str, ArrayLike] = {"ok": self.ok, "reason": reasons}
        if self.measures is not None:
            measures = self.measures.reshape(len(self.ok), -1).T
            names = (
                [f"measure_{i}" for i in range(len(measures))] if measures[1:].size else ["measure"]
            )
            columns.update(zip(names, measures, strict=True))
        return columns

    def __repr__(self) -> str:
        return f"Batch({len(self.ok)} variants, {self.ok.sum()} ok)"


def _constants(
    variation: Variation, drive: Drive, first: int, count: int
) -> tuple[ComplexArray, FloatArray]:
    """The constants and signs of the drive's program, for ``count`` variants from ``first`` on."""
    plan = drive.plan
    assert drive.program
    dimensions, signs = np.tile(plan.dimensions, (count, 1)), np.tile(drive.program[2], (count, 1))
    for changes in (variation.moved, variation.changed):
        for slot, array in changes.items():
            dimensions[:, plan.slots[slot]] = array[first : first + count].view(complex)[:, 0]
        if changes and changes is variation.moved and drive.assembly is None:
            signs = plan.signs(dimensions)
    return plan.constants(dimensions), signs


def _variant(variation: Variation, drive: Drive, index: int, near: Arrays) -> Mechanism:
    """A variant whose hints are its own starting pose, where dyads give it; else ``near``."""
    if drive.program:
        constants, signs = _constants(variation, drive, index, 1)
        start = np.array([drive.zero[drive.inputs[0]]])
        work, margins = _steps.solve(drive.plan.program(constants[0], signs[0]), start)
        if np.all(margins > MARGIN):
            near = {name: work[row, :, 0] for name, row in drive.plan.rows.items()}
    variant = variation.variant(index, near)
    # A mechanism by dimensions starts where its inputs are zero, so these must be the batch's.
    redrawn = drive.assembly is None and variant.form != "drawn"
    return variant.replace(inputs=drive.inputs) if redrawn else variant


class _Job:
    """Fills arrays (point, variant, coordinate, sample) for a range of variants."""

    def __init__(self, variation: Variation, way: Course, samples: FloatArray, kept: Sequence[str]):
        self.variation, self.drive, self.samples = variation, way.drive, samples
        mechanism, self.name = variation.mechanism, way.drive.inputs[0]
        start = way.at(np.array([way.drive.zero[self.name]]))
        self.near = {point: at[0] for point, at in start.points.items()}
        self.ground, frames = str(mechanism.ground), geometry_of(mechanism).frames
        sliding = {
            n for n, joint in mechanism.joints.items() if not (joint.kind.pin or joint.kind.ball)
        }
        self.fixed = [point for point in kept if point in frames[self.ground].keys() - sliding]
        self.moving = [point for point in kept if point not in self.fixed]
        self.reasons: dict[int, str] = {}

    def fill(self, first: int, count: int, whole: FloatArray, offset: int) -> None:
        """Put ``count`` variants from ``first`` on into ``whole``, from ``offset`` on."""
        out, planned = whole[:, offset:], self.drive.program and not stops(self.drive.mechanism)
        for index in self._closed_form(first, count, whole, offset) if planned else range(count):
            try:
                variant = _variant(self.variation, self.drive, first + index, self.near)
                points = sweep(variant, input=self.name, values=self.samples).points
            except KinegraphError as error:
                self.reasons[first + index], out[:, index] = str(error), np.nan
            else:
                for row, point in enumerate(self.moving):
                    out[row, index] = points[point].T

    def _closed_form(self, first: int, count: int, out: FloatArray, offset: int) -> list[int]:
        """Returns the variants that meet a change point, and so need the general solver."""
        drive, plan = self.drive, self.drive.plan
        assert drive.program
        rows = np.array([plan.rows[point] for point in self.moving], dtype=np.int64)
        outcomes, joints, ends = _batch.sweep_all(
            drive.program,
            *_constants(self.variation, drive, first, count),
            drive.zero[self.name],
            *strides(plan, drive.slides),
            not drive.slides,
            self.samples,
            rows,
            out,
            offset,
        )
        for index in np.flatnonzero(
            (outcomes != _batch.DONE) & (outcomes != _batch.UNSURE)
        ).tolist():
            joint, where = plan.margin_joints[joints[index]], f"{self.name} = {ends[index]:.6g}"
            self.reasons[first + index] = (
                f"no assembly at {where}: the links cannot meet at {joint}"
                if outcomes[index] == _batch.APART
                else f"a limit at {where}, where the links line up at {joint}"
            )
        return np.flatnonzero(outcomes == _batch.UNSURE).tolist()

    def views(self, first: int, out: FloatArray, kept: Sequence[str]) -> Arrays:
        """The points by name; those on the ground are stored once a variant."""
        _, count, dimension, samples = out.shape
        found = {point: out[row].swapaxes(1, 2) for row, point in enumerate(self.moving)}
        for point in self.fixed:
            at = self.variation.changed.get((self.ground, point))
            at = self.near[point] if at is None else at[first : first + count, None]
            found[point] = np.broadcast_to(at, (count, samples, dimension))
        return frozen({point: found[point] for point in kept})


def sweep_batch(
    mechanism: Mechanism,
    steps: int = 360,
    *,
    at: Positions | None = None,
    lengths: Mapping[str, ArrayLike] | None = None,
    input: str | None = None,
    to: float | None = None,
    values: ArrayLike | None = None,
    points: Sequence[str] | None = None,
    measure: Callable[[Arrays], ArrayLike] | None = None,
    threads: int | None = None,
) -> Batch:
    """Sweep variants of a mechanism, at the input values at which :func:`sweep` samples it.

    ``at`` maps joints and points to their position in each variant, and ``lengths`` bars to their
    lengths. ``points`` names the points to keep. With ``measure``, which maps the points of some
    variants to one row a variant, only its results are kept, so memory stays bounded.
    """
    variation = Variation(mechanism, at, lengths)
    if isinstance(to, Mapping) or isinstance(values, Mapping):
        raise InputError("to: a batch moves one input; name it with `input`")
    way = course(mechanism, input, None)
    name, known = way.drive.inputs[0], geometry_of(mechanism).carriers
    samples = _samples(way, steps, to, values)
    listed = known if points is None else check.names(points, "points")
    kept = [check.choice(point, "points", "point", known) for point in dict.fromkeys(listed)]
    if threads is not None:
        check.integer(threads, "threads", 1)
    if measure is not None and not callable(measure):
        raise InputError(f"measure: expected a function, got {type(measure).__name__}")
    job, count = _Job(variation, way, samples, kept), variation.count
    each = 8 * max(1, len(job.moving)) * mechanism.dimension * len(samples)
    if measure is None and count * each > MOST_BYTES:
        raise InputError(
            f"points: they would take {count * each / 2**30:.1f} GiB; keep fewer, or give `measure`"
        )
    chunk = max(1, min(CHUNK_BYTES // each, 1024 if way.drive.program else 16))

    def room(variants: int) -> FloatArray:
        return np.empty((len(job.moving), variants, mechanism.dimension, len(samples)))

    whole = room(0 if measure else count)

    def work(first: int) -> FloatArray | None:
        last = min(first + chunk, count)
        out = room(last - first) if measure else whole
        job.fill(first, last - first, out, 0 if measure else first)
        if measure is None:
            return None
        rows = np.atleast_1d(numbers(measure(job.views(first, out, kept)), "measure"))
        if len(rows) != last - first:
            raise InputError(f"measure: expected {last - first} rows, got shape {rows.shape}")
        return rows

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        parts = [part for part in pool.map(work, range(0, count, chunk)) if part is not None]
    ok = np.ones(count, dtype=bool)
    ok[list(job.reasons)] = False
    ok.flags.writeable = False
    measures = np.concatenate(parts) if parts else None
    if measures is not None:
        measures[~ok] = np.nan
        measures = read_only(measures)
    inputs = {name: samples, **{k: np.full(len(samples), v) for k, v in way.drive.held.items()}}
    found = frozen({}) if measure else job.views(0, whole, kept)
    return Batch(
        frozen(inputs), found, measures, ok, job.reasons, variation, job.near, way.drive.inputs
    )


def _samples(way: Course, steps: int, to: float | None, values: ArrayLike | None) -> FloatArray:
    """Unlike a sweep's, these need not be within the template's own range."""
    if values is not None:
        if to is not None:
            raise InputError("to: give either `to` or `values`")
        return check.array(values, "values")
    checked_count(check.integer(steps, "steps", 1), way.drive.mechanism, "steps")
    zero = way.drive.zero[way.drive.inputs[0]]
    return even(*(way.path.whole() if to is None else (zero, check.number(to, "to"))), steps)
