"""Where descents start: the best of many random shapes, each fitted linearly to the targets."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.geometry.outlines import plane, xy
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.sweeping import sweep
from kinegraph.model.mechanism import Mechanism, input_pair
from kinegraph.synthesis._descent import SPAN
from kinegraph.synthesis._frames import FIRST, ORIGIN, TURN
from kinegraph.synthesis._residuals import INPUT, OUTPUT
from kinegraph.synthesis.fitting import Fit, Fitter, shares_along
from kinegraph.synthesis.objective import scaled
from kinegraph.synthesis.obstacles import corners_of
from kinegraph.synthesis.task import REACH
from kinegraph.synthesis.topologies import pins_on

SHAPES = 20  # that are drawn for each start
BATCH = 4  # starts that share one guess of the timing
HOPELESS = 6  # a fit that costs so many times the best is not taken further
NEARLY = 1e-9  # a fit of smaller cost is on its way to an exact one, and is not given up


def _timing(fitter: Fitter, random: Generator) -> tuple[float, FloatArray]:
    """A guess at the span of the input, and at each target's share of it."""
    task, rows, points = fitter.task, fitter.rows, fitter.objective.points
    slides, sense = fitter.layout.slides[INPUT], random.choice([-1, 1])
    if task.inputs is not None:
        factor = 1.0 if fitter.timed else sense * random.uniform(0.4, 1)
        span = task.inputs[-1] / (task.unit if slides else 1)
        return span * factor, task.inputs[rows] / task.inputs[-1]
    blend = random.uniform() ** 2 if random.uniform() < 0.5 else random.uniform()
    length = np.abs(np.diff(points)).sum()
    gap = abs(points[-1] - points[0]) / length if length else 1.0
    if (task.closed and len(rows) > 2) or (gap < 0.25 and random.uniform() < 0.7):
        span = math.tau / (1 + blend * gap + (1 - blend) / rows[-1])
    else:
        few = len(rows) < 4 and random.uniform() < 0.8  # long runs serve many targets
        span = random.uniform(0.6, 2.8 if few else 6) / (3 if slides else 1)
    return sense * span, blend * shares_along(points, len(rows)) + (1 - blend) * rows / rows[-1]


def _anchor(fitter: Fitter, shapes: ComplexArray, random: Generator) -> None:
    """Put the pins that have regions into them."""
    task = fitter.task
    window = xy(task.center) + REACH * task.unit * np.array([[-1], [1]])
    for pin, region in fitter.regions.items():
        at = xy(task.center + task.unit * shapes[:, pin])
        low, high = np.clip(window, region.low, region.high)
        anywhere = random.uniform(low, high, at.shape)
        at = region.nearest(np.where(region.contains(at)[:, None], at, anywhere))
        shapes[:, pin] = scaled(plane(at), task)


def _random_shapes(fitter: Fitter, random: Generator, count: int) -> ComplexArray:
    layout, task = fitter.layout, fitter.task
    shapes = plane(random.normal(size=(count, layout.count, 2)))
    shifts = plane(random.normal(size=(count, 1, 2))) / 2
    if (body := task.demands.body) and random.uniform() < 0.75:  # a hinge is small beside its door
        corner = random.choice(scaled(corners_of([body]), task))
        shapes = corner + (shapes + shifts) * np.exp(random.uniform(-3.2, -0.5))
    else:
        shapes = shifts + shapes * np.exp(random.uniform(-1, 0.5, (count, 1)))
    _anchor(fitter, shapes, random)
    placed = [pin for pin in fitter.regions if pin < len(layout.pins)]
    loose = [pin for pin in range(len(layout.pins)) if pin not in placed]
    if len(placed) > 2 and random.uniform() < 0.7:  # the other pins belong near these
        scatter = plane(random.normal(size=(count, len(loose), 2)))
        near = shapes[:, placed]
        shapes[:, loose] = near.mean(axis=1)[:, None] + near.std(axis=1)[:, None] * scatter
    mechanism = (layout.plan or layout.role).mechanism
    pair = input_pair(mechanism, mechanism.inputs[0])
    if not pair.slides:  # a long run needs a short crank
        crank = pair.second if pair.first == mechanism.ground else pair.first
        pins = [layout.pin[name] for name in pins_on(mechanism, crank) if layout.pin[name] in loose]
        hub, shrink = shapes[:, [layout.pin[pair.joint]]], random.uniform(0.1, 1, (count, 1))
        shapes[:, pins] = hub + (shapes[:, pins] - hub) * shrink
    return shapes


@functools.lru_cache(maxsize=8)
def _own_motion(mechanism: Mechanism) -> Motion:
    return sweep(mechanism, BATCH * SHAPES)


def _own_shapes(fitter: Fitter) -> ComplexArray:
    """The role's own dimensions: in poses over its range, but for the dead points at its ends."""
    layout, mechanism = fitter.layout, fitter.layout.role.mechanism
    motion = _own_motion(mechanism)
    pins = [plane(motion.points[name]) for name in (*layout.pins, layout.pins[0])]
    columns = [scaled(at, fitter.task) for at in pins]
    for joint in map(mechanism.joints.__getitem__, layout.guides):
        columns.append(plane(motion.rotations[joint.links[0]] @ np.array(joint.axis)))
    return np.column_stack(columns)[motion.range is not None : -1]


def _align(fitter: Fitter, shapes: ComplexArray, frames: ComplexArray, moved: bool) -> None:
    """Fit each shape's tracer to the points; if ``moved``, also its place, turn and size."""
    points, own = fitter.objective.points, len(fitter.layout.pins)
    turn = frames[:, TURN, : len(points)]
    origin = frames[:, ORIGIN, : len(points)] + turn * shapes[:, fitter.layout.tracer, None]
    turn = turn * fitter.traces  # a pin that traces is in `origin` already
    if not moved:
        shapes[:, own] = ((points - origin) * turn.conj()).mean(axis=1)
        return
    # The points are a + b·origin + c·turn, which is linear in three complex numbers.
    means = origin.mean(axis=1), turn.mean(axis=1), points.mean()
    o, z, wanted = origin - means[0][:, None], turn - means[1][:, None], points - means[2]
    oo, zz, oz = np.vecdot(o, o), np.vecdot(z, z) + 1e-9, np.vecdot(o, z)
    ow, zw = o.conj() @ wanted, z.conj() @ wanted
    determinant = oo * zz - oz * oz.conj()
    b, c = (ow * zz - oz * zw) / determinant, (oo * zw - oz.conj() * ow) / determinant
    shapes *= b[:, None]
    shapes[:, own] = c
    shapes[:, : own + 1] += (means[2] - b * means[0] - c * means[1])[:, None]
    shapes[:, own + 1 :] /= np.abs(shapes[:, own + 1 :])


def fresh(fitter: Fitter, random: Generator, own: bool, like: Fit | None = None) -> list[Fit]:
    """The best few of many shapes, random or ``own``, at a guessed timing or that of a fit."""
    layout, task, count = fitter.layout, fitter.task, len(fitter.rows)
    span, shares = (like.shape[SPAN], like.shape[-count:]) if like else _timing(fitter, random)
    variables = _own_shapes(fitter) if own else _random_shapes(fitter, random, BATCH * SHAPES)
    variables[:, len(layout.pins)] = 0
    if task.demands.direction:
        variables[:, layout.gauges[OUTPUT, 2]] = task.demands.direction
    shapes = np.tile([span, 0.0, *[0.0] * 2 * layout.count, *shares], (len(variables), 1))
    fitter.variables(shapes)[:] = variables
    sized = layout.slides[INPUT] and task.inputs is not None
    movable = not sized and count > 2 and task.given[:2].all()
    moved = random.uniform() < (0.5 if fitter.regions or own else 0.9) * movable
    with np.errstate(all="ignore"):  # most shapes do not assemble, and get no finite cost
        placed = fitter.placed(shapes, signs := layout.signs(variables))
        lack = np.minimum(placed.margins[..., count:] - fitter.objective.floor, 0).sum(axis=(1, 2))
        best = np.argsort(-lack, kind="stable")[: max(BATCH, int((lack == 0).sum()))]
        shapes, frames = shapes[best], placed.frames[best, layout.carriers[-1]]
        if task.points is not None:
            _align(fitter, fitter.variables(shapes), frames, moved)
        _anchor(fitter, fitter.variables(shapes), random)
        signs = layout.signs(fitter.variables(shapes)) if fitter.regions else signs[best]
    return fitter.screened(shapes, signs, BATCH)


def shaken(fitter: Fitter, random: Generator, fit: Fit) -> Fit:
    """A fit with some of its variables thrown, to get it out of its hollow."""
    free, shape = fitter.free[fitter.free >= FIRST], fit.shape.copy()
    thrown = (random.random(fitter.layout.count + 1) < 0.35).repeat(2)[free]
    size = min(1.0, 1.5 * fitter.variables(shape)[: len(fitter.layout.pins)].std())
    scales = size * np.where(thrown, random.uniform(0.1, 1), 0.02)
    shape[free] += random.normal(size=len(free)) * scales
    return Fit(fit.cost, shape, fitter.layout.signs(fitter.variables(shape)))


def best_of(fitter: Fitter, fits: Sequence[Fit], record: float) -> list[Fit]:
    """Descend from all, and ever further from the better ones. ``record`` is the cost to beat."""

    def better(fits: list[Fit]) -> list[Fit]:
        return fits[: max(math.ceil(len(fits) / 3), sum(fit.cost < NEARLY for fit in fits))]

    kept = better(fitter.descend(better(fitter.descend(fits, 12, 0.05)), 40, 0.01, 3.0))
    hopeful = sum(fit.cost < max(HOPELESS * record, NEARLY) for fit in kept)
    return fitter.descend(kept[:hopeful], 150, 2e-3, 8.0) + kept[hopeful:]
