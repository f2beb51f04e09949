"""Dimensions for one role: random shapes, a linear fit of each, and descent from the best."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.progress import checkpoint
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.geometry.regions import Box, Polygon, Region
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.sweeping import sweep
from kinegraph.model.mechanism import Mechanism, input_pair
from kinegraph.synthesis import _descent, _residuals
from kinegraph.synthesis._descent import COST, DAMPING, GAP, OFFSET, SPAN, Descent
from kinegraph.synthesis._frames import FIRST, ORIGIN, TURN, Placed
from kinegraph.synthesis._residuals import INPUT, OUTPUT, SLACK, Objective
from kinegraph.synthesis.designs import GOOD, Design, UnmetError, confirmed
from kinegraph.synthesis.layout import Layout, built
from kinegraph.synthesis.task import MOST_EXACT, REACH, Task, ground_pivots, pins_on, plane, xy

ROUGH = 28, 25  # the most targets, and the guards, of the search
FINE_GUARDS = 241, 61  # of a dyad plan; of a linkage that is followed
SHAPES = 40  # that are drawn for each start
BATCH = 4  # starts that share one guess of the timing
CLEAR = math.radians(3)  # the transmission angle that is kept in any case
SHORTEST = 0.01  # of the unit: no link is shorter, unless the user allows it
EXACT = 1e-9  # of the task's scale: with misses this small there is nothing left to search for
STRAY = 0.75  # of the longest step between untimed points; half a circle over it gets to 0.71
NEARLY = 1e-9  # a fit of smaller cost is on its way to an exact one, and is not given up
FURTHEST = 1e3  # stands for no bound at all


class Fit(NamedTuple):
    """A shape on its way, with its cost as a mean over the targets."""

    cost: float
    shape: FloatArray
    signs: FloatArray  # of the plan's steps, which choose the branch


def _spread(points: ComplexArray | None, count: int) -> FloatArray:
    """Shares of the way along the points, or even ones."""
    steps = np.ones(count - 1) if points is None else np.abs(np.diff(points))
    steps = steps + 1e-3 * (steps.mean() or 1)
    return np.append(0, np.cumsum(steps) / steps.sum())


def _rough_rows(task: Task) -> IntArray:
    """The targets of the search: spaced partly by their number, and partly by their distance."""
    count = len(task.targets)
    if count <= ROUGH[0]:
        return np.arange(count)
    way = (_spread(task.points, count) + _spread(None, count)) / 2
    rows = np.interp(np.linspace(0, 1, ROUGH[0]), way, np.arange(count))
    return np.unique(rows.round().astype(np.intp))


def _corners(region: Region, slack: float) -> FloatArray:
    if isinstance(region, Polygon):
        return region.corners
    low, high = region.low, region.high
    inward = np.minimum(slack, (high - low) / 4)
    (left, bottom), (right, top) = low + inward, high - inward
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])


@functools.lru_cache(maxsize=8)
def _own_motion(mechanism: Mechanism) -> Motion:
    return sweep(mechanism, 2 * SHAPES)


def _leeway(task: Task, rows: IntArray) -> tuple[float, float]:
    """Between untimed points a curve is free, so bound its length and its distance from them."""
    if task.points is None or task.outputs is not None or task.inputs is not None:
        return FURTHEST, FURTHEST
    points = task.points / task.unit
    polygon = np.abs(np.diff(np.append(points, points[: task.closed]))).sum()
    stray = STRAY * np.abs(np.diff(points[rows])).max() if len(points) > MOST_EXACT else FURTHEST
    return float(polygon * (1.2 + 10 / len(points))), float(stray)


class Fitter:
    """One layout against one task, with lengths from the task's centre and in its unit."""

    def __init__(self, layout: Layout, task: Task, fine: bool = False) -> None:
        self.layout, self.task = layout, task
        self.rows = np.arange(len(task.targets)) if fine else _rough_rows(task)
        self.own = len(layout.pins)  # the tracer's own variable
        self.traces = task.points is not None and layout.tracer == self.own
        self.slides = (layout.gauges[:, 2] >= 0).tolist()  # the output, and the input
        self.regions = {layout.pin[name]: place for name, place in self._regions().items()}
        self.timing = None if task.inputs is None else self._scaled(task.inputs, INPUT)
        self.timed = self.timing is not None and layout.direct  # so that no share may move
        self.objective = self._objective(FINE_GUARDS[not layout.plan] if fine else ROUGH[1])
        self.misses, self.height = _residuals.row_counts(self.objective, layout.margins)
        self.free, samples = self._free(), len(self.rows) + self.objective.guards
        self._placer = layout.placer(samples, task.demands.crank)
        self._watched = np.zeros((3, samples), complex)

    def variables(self, shapes: FloatArray) -> ComplexArray:
        """A view of the shapes' pins, tracer and guides."""
        return shapes[..., FIRST : FIRST + 2 * self.layout.count].view(complex)

    def _regions(self) -> Mapping[str, Region]:
        task, mechanism = self.task, self.layout.role.mechanism
        regions = task.demands.regions(mechanism)
        if regions or task.demands.lengths or task.points is not None:
            return regions
        # A function of angles has no size or place of its own.
        pivots = ground_pivots(mechanism)[: 1 if any(self.slides) else 2]
        spots = xy(task.center + task.unit * np.arange(2.0))
        return {name: Box(at, at) for name, at in zip(pivots, spots, strict=False)}

    def _objective(self, guards: int) -> Objective:
        task, demands, none = self.task, self.task.demands, np.zeros(0, complex)
        points = none if task.points is None else (task.points[self.rows] - task.center) / task.unit
        outputs = none if task.outputs is None else self._scaled(task.outputs, OUTPUT)
        inputs = none if self.timing is None or self.timed else self.timing
        bars, (detour, stray) = self._bars(), _leeway(task, self.rows)
        fences = [_corners(region, SLACK * task.unit) for region in self.regions.values()]
        ends = np.cumsum([0, *map(len, fences)])
        confined = demands.confined(self.layout.role.mechanism)
        bound = [guards if self.layout.pins[pin] in confined else 1 for pin in self.regions]
        turns = not (self.layout.direct and self.slides[INPUT])
        return Objective(
            *(self.layout.carriers, self.layout.tracer, self.layout.gauges, self.layout.direct),
            points=points,
            outputs=np.asarray(outputs if self.slides[OUTPUT] else np.exp(1j * outputs), complex),
            inputs=np.asarray(inputs if self.slides[INPUT] else np.exp(1j * inputs), complex),
            weight=task.weight / task.scale * (task.unit if self.slides[OUTPUT] else 1.0),
            span=(math.tau if turns else FURTHEST) * (self.timing is None),
            closed=task.closed,
            floor=math.sin(max(CLEAR, demands.transmission + SLACK)) ** 2,
            reach=min(0.98 * demands.reach, FURTHEST),
            detour=detour,
            stray=stray,
            bars=np.array([*bars], dtype=np.int64).reshape(-1, 2),
            lengths=np.array([*bars.values()], dtype=float).reshape(-1, 2),
            fences=np.column_stack([[*self.regions], ends[:-1], ends[1:], bound]).astype(np.int64),
            corners=(plane(np.concatenate([np.zeros((0, 2)), *fences])) - task.center) / task.unit,
            guards=guards,
        )

    def _scaled(self, values: FloatArray, gauge: int) -> FloatArray:
        return values[self.rows] / (self.task.unit if self.slides[gauge] else 1)

    def _bars(self) -> dict[tuple[int, int], tuple[float, float]]:
        role, found = self.layout.role, dict[tuple[int, int], tuple[float, float]]()
        for link in role.mechanism.links:
            pins = [self.layout.pin[name] for name in pins_on(role.mechanism, link)]
            low, high = np.divide(self.task.demands.bounds(link) or (0, math.inf), self.task.unit)
            inward = min(SLACK, (high - low) / 4)
            low, high = (
                low + inward if low else min(SHORTEST, high / 2),
                min(high - inward, FURTHEST),
            )
            if len(pins) > 2 and not self.task.demands.bounds(link):
                low = 0.0  # two pins of a plate may be one
            found |= dict.fromkeys(itertools.combinations(pins, 2), (low, high))
            if link == role.link and self.traces:
                found |= {(pin, self.own): (0.0, high) for pin in pins}
        return {pair: span for pair, span in found.items() if span != (0, FURTHEST)}

    def _free(self) -> IntArray:
        """The entries of a shape that a descent may change, but for the shares."""
        free = np.ones((1 + self.layout.count, 2), dtype=bool)
        free[0, SPAN], free[0, OFFSET] = not self.timed, self.task.outputs is not None
        for pin, region in self.regions.items():
            free[1 + pin] = region.low < region.high
        free[1 + self.own] = self.traces
        free[1:][self.layout.cylinder[:1]] = False
        return np.flatnonzero(free)

    def _room(self, count: int) -> Placed:
        layout, samples = self.layout, self._watched.shape[1]
        return Placed(
            np.empty((count, layout.count), complex),
            np.empty((count, samples)),
            np.empty((count, len(layout.links), 2, samples), complex),
            np.empty((count, layout.margins, samples)),
        )

    def placed(self, shapes: FloatArray, signs: FloatArray) -> Placed:
        self._placer(shapes, signs, placed := self._room(len(shapes)))
        return placed

    def descend(
        self, fits: Sequence[Fit], iterations: int, stall: float, stiffness: float = 1.0
    ) -> list[Fit]:
        """The fits after at most so many steps each, best first; none that does not assemble."""
        if not fits:
            return []
        shapes, signs = np.array([f.shape for f in fits]), np.array([f.signs for f in fits])
        count, p, n = len(fits), len(self.free), len(self.rows) * (not self.timed)
        present, status = np.empty((count, self.height)), np.zeros((count, 6))
        status[:, COST], status[:, DAMPING] = math.inf, 0.04
        room = [np.empty((*k, *size)) for k in ((), (count,)) for size in ((p, p + 1), (n, p + 3))]
        arrays = *room, shapes, shapes.copy(), present, status
        descent = Descent(self.free, self.misses, stiffness, iterations, stall, *arrays)
        most = count * (p + 1 if iterations else 1)
        asked, rows = np.empty((most, shapes.shape[1])), np.empty((most, self.height))
        owners, placed = np.empty((most, 2), np.int64), self._room(most)
        while used := _descent.advance(descent, asked, owners, rows):
            checkpoint()
            some = asked[:used]
            self._placer(some, signs.take(owners[:used, 0], axis=0), placed)
            _residuals.residuals(self.objective, some, placed, owners, present, self._watched, rows)
        costs = status[:, COST] / len(self.rows)
        order = np.argsort(costs, kind="stable")
        return [Fit(costs[k], shapes[k], signs[k]) for k in order if costs[k] < math.inf]

    def _guess(self, random: np.random.Generator) -> tuple[float, FloatArray]:
        """A span of the input, and each target's share of it."""
        count, points = len(self.rows), self.objective.points
        if self.timing is not None:
            factor = 1.0 if self.timed else random.choice([-1, 1]) * random.uniform(0.4, 1)
            return self.timing[-1] * factor, self.timing / self.timing[-1]
        blend = random.uniform() ** 2 if random.uniform() < 0.5 else random.uniform()
        way, by_number = _spread(points, count), self.rows / self.rows[-1]
        length = np.abs(np.diff(points)).sum()
        gap = abs(points[-1] - points[0]) / (length or 1)
        if self.task.closed or (gap < 0.25 and random.uniform() < 0.7):
            span = math.tau / (1 + blend * gap + (1 - blend) / self.rows[-1])
        else:
            span = random.uniform(0.6, 6) / (3 if self.slides[INPUT] else 1)
        return random.choice([-1, 1]) * span, blend * way + (1 - blend) * by_number

    def _random_shapes(self, random: np.random.Generator, count: int) -> ComplexArray:
        layout = self.layout
        mechanism = (layout.plan or layout.role).mechanism
        shapes = plane(random.normal(size=(count, layout.count, 2)))
        shapes *= np.exp(random.uniform(-1, 0.5, (count, 1)))
        shapes += plane(random.normal(size=(count, 1, 2))) / 2
        self._anchor(shapes, random)
        # A long run needs a short crank.
        pair = input_pair(mechanism, mechanism.inputs[0])
        if not pair.slides:
            hub, shrink = shapes[:, self.layout.pin[pair.joint]], random.uniform(0.1, 1, count)
            crank = pair.second if pair.first == mechanism.ground else pair.first
            for name in pins_on(mechanism, crank):
                if self.layout.pin[name] not in self.regions:
                    shapes[:, self.layout.pin[name]] = (
                        hub + (shapes[:, self.layout.pin[name]] - hub) * shrink
                    )
        return shapes

    def _anchor(self, shapes: ComplexArray, random: np.random.Generator) -> None:
        """Put the pins that have regions into them."""
        window = xy(self.task.center) + REACH * self.task.unit * np.array([[-1], [1]])
        for pin, region in self.regions.items():
            at = xy(self.task.center + self.task.unit * shapes[:, pin])
            low, high = np.clip(window, region.low, region.high)
            anywhere = region.nearest(random.uniform(low, high, at.shape))
            at = np.where(region.contains(at)[:, None], region.nearest(at), anywhere)
            shapes[:, pin] = (plane(at) - self.task.center) / self.task.unit

    def own_shapes(self) -> ComplexArray:
        """The role's own dimensions, in poses over its range."""
        layout, role = self.layout, self.layout.role
        motion = _own_motion(role.mechanism)
        pins = [plane(motion.points[name]) for name in (*layout.pins, layout.pins[0])]
        columns = [np.asarray((at - self.task.center) / self.task.unit) for at in pins]
        for joint in map(role.mechanism.joints.__getitem__, layout.guides):
            columns.append(plane(motion.rotations[joint.links[0]] @ np.array(joint.axis)))
        return np.column_stack(columns)[1:-1]

    def _align(self, shapes: ComplexArray, frames: ComplexArray, moved: bool) -> None:
        """Fit each shape's tracer to the points; if ``moved``, also its place, turn and size."""
        points, pins = self.objective.points, self.own
        turn = frames[:, TURN, : len(points)]
        origin = frames[:, ORIGIN, : len(points)] + turn * shapes[:, self.layout.tracer, None]
        if not moved:
            shapes[:, pins] = ((points - origin) * turn.conj()).mean(axis=1) * self.traces
            return
        turn = turn * self.traces  # a pin that traces is in `origin` already
        # The points are a + b·origin + c·turn, which is linear in three complex numbers.
        means = origin.mean(axis=1), turn.mean(axis=1), points.mean()
        o, z, wanted = origin - means[0][:, None], turn - means[1][:, None], points - means[2]
        oo, zz, oz = np.vecdot(o, o), np.vecdot(z, z) + 1e-9, np.vecdot(o, z)
        ow, zw = o.conj() @ wanted, z.conj() @ wanted
        determinant = oo * zz - oz * oz.conj()
        b, c = (ow * zz - oz * zw) / determinant, (oo * zw - oz.conj() * ow) / determinant
        shapes *= b[:, None]
        shapes[:, pins] = c
        shapes[:, : pins + 1] += (means[2] - b * means[0] - c * means[1])[:, None]
        shapes[:, pins + 1 :] /= np.abs(shapes[:, pins + 1 :])

    def starts(
        self,
        random: np.random.Generator,
        own: ComplexArray | None = None,
        like: Fit | None = None,
    ) -> list[Fit]:
        """The best few of many shapes, random or ``own``, at a guessed timing or that of a fit."""
        span, shares = (
            (like.shape[SPAN], like.shape[-len(self.rows) :]) if like else self._guess(random)
        )
        variables = self._random_shapes(random, BATCH * SHAPES) if own is None else own.copy()
        variables[:, self.own] = 0
        shapes = np.tile([span, 0.0, *variables[0].view(float), *shares], (len(variables), 1))
        self.variables(shapes)[:] = variables
        sized = self.slides[INPUT] and self.timing is not None
        moved = not sized and random.uniform() < (0.5 if self.regions or own is not None else 0.9)
        with np.errstate(all="ignore"):  # most shapes do not assemble, and get no finite cost
            placed = self.placed(shapes, signs := self.layout.signs(variables))
            margins = placed.margins[..., len(shares) :]
            lack = np.minimum(margins - self.objective.floor, 0).sum(axis=(1, 2))
            best = np.argsort(-lack, kind="stable")[: max(BATCH, int((lack == 0).sum()))]
            shapes, frames = shapes[best], placed.frames[best, self.layout.carriers[-1]]
            if self.task.points is not None:
                self._align(self.variables(shapes), frames, moved)
            self._anchor(self.variables(shapes), random)
        return self.descend([*map(Fit, lack, shapes, signs[best])], 0, 0.0)[:BATCH]

    def shaken(self, fit: Fit, random: np.random.Generator) -> Fit:
        """A fit with some of its variables thrown, to get it out of its hollow."""
        free, shape = self.free[self.free >= FIRST], fit.shape.copy()
        thrown = (random.random(self.layout.count + 1) < 0.35).repeat(2)[free]
        scales = np.where(thrown, random.uniform(0.1, 1), 0.02)
        shape[free] += random.normal(size=len(free)) * scales
        return Fit(fit.cost, shape, self.layout.signs(self.variables(shape)))

    def _for_all_targets(self, fit: Fit) -> Fit:
        """A fit of the search, with shares for the targets that the search left out."""
        rough, way = _rough_rows(self.task), _spread(self.task.points, len(self.rows))
        shares = np.interp(way, way[rough], fit.shape[-len(rough) :])
        if self.timing is not None and self.timed:
            shares = self.timing / self.timing[-1]
        return fit._replace(shape=np.append(fit.shape[: -len(rough)], shares))

    def _eased(self, fit: Fit) -> Fit:
        """Spend the freedom that an exact fit has left on its transmission angles."""
        objective = self.objective
        for angle in np.linspace(0, GOOD + SLACK, 10):
            if math.sin(angle) ** 2 > objective.floor:
                self.objective = objective._replace(floor=math.sin(angle) ** 2)
                if (eased := self.descend([fit], 80, 0.01)[0]).cost > (EXACT / 100) ** 2:
                    break
                fit = eased
        self.objective = objective
        return fit

    def finished(self, fit: Fit) -> Design:
        """Polish a fit of the search on all targets, with the demands ever stiffer; confirm it."""
        task, count, fits = self.task, len(self.rows), [self._for_all_targets(fit)]
        for stiffness, iterations in ((1.0, 150), (30.0, 60), (1e4, 30)):
            fits = self.descend(fits, iterations, 1e-5, stiffness * math.sqrt(1 + count / ROUGH[0]))
        if not fits:
            raise UnmetError("branch")
        fit = self._eased(fits[0]) if fits[0].cost < EXACT**2 and self.layout.dyadic else fits[0]
        if most := self.objective.span:
            fit.shape[SPAN] = np.clip(fit.shape[SPAN], -most, most)
        least = np.arange(count) * GAP / 100
        fit.shape[-count:] = np.maximum.accumulate(fit.shape[-count:] - least) + least
        (variables,), (values,), _, _ = self.placed(fit.shape[None], fit.signs[None])
        if not self.layout.direct:
            self.descend([fit], 0, 0.0)
            gauge = self._watched[INPUT, order := np.argsort(np.abs(values), kind="stable")]
            gauge = gauge.real if self.slides[INPUT] else np.unwrap(np.angle(gauge))
            values[order] = gauge - gauge[0]
        values = values[:count] * (task.unit if self.slides[INPUT] else 1) + 0.0
        variables[: self.own + 1] = task.center + task.unit * variables[: self.own + 1]
        for pin, region in self.regions.items():  # takes up the last of the penalty's yield
            variables[pin] = plane(region.nearest(xy(variables[pin])))
        mechanism = built(self.layout.role, variables, task.demands.length_unit)
        values = values if task.inputs is None else task.inputs
        return confirmed(mechanism, self.layout.role, values, task)


def best_of(fitter: Fitter, fits: Sequence[Fit]) -> list[Fit]:
    """Descend from all, and ever further from the better ones."""
    kept = list(fits)
    for iterations, stall, share in ((12, 0.05, 1), (40, 0.01, 3), (150, 2e-3, 3)):
        kept = kept[: max(-(-len(kept) // share), sum(fit.cost < NEARLY for fit in kept))]
        kept = fitter.descend(kept, iterations, stall)
    return kept
