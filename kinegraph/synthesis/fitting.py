"""Dimensions for one role: random shapes, a linear fit of each, and descent from the best."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.geometry.regions import Box, Polygon, Region
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.sweeping import sweep
from kinegraph.model.mechanism import Mechanism, input_pair
from kinegraph.synthesis import _fit
from kinegraph.synthesis._fit import GAP, INPUT, OFFSET, OUTPUT, SLACK, SPAN, Goal
from kinegraph.synthesis.designs import GOOD, Design, confirmed
from kinegraph.synthesis.layout import Layout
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
    x: FloatArray
    signs: FloatArray
    shares: FloatArray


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
        self.layout, self.task, self.machine = layout, task, layout.machine
        self.rows = np.arange(len(task.targets)) if fine else _rough_rows(task)
        self.index = {name: k for k, name in enumerate(layout.pins)}
        self.traces = task.points is not None and self.machine.tracer == self.machine.pins
        self.slides = (self.machine.guides[:, 0] >= 0).tolist()  # the output, and the input
        self.regions = {self.index[name]: place for name, place in self._regions().items()}
        self.timing = None if task.inputs is None else self._scaled(task.inputs, INPUT)
        self.goal = self._goal(FINE_GUARDS[not layout.plan] if fine else ROUGH[1])
        self.counts = _fit.row_counts(self.machine, self.goal)
        self.room = _fit.room_for(self.machine, len(self.rows) + self.goal.guards)

    def _regions(self) -> Mapping[str, Region]:
        task, mechanism = self.task, self.layout.role.mechanism
        regions = task.demands.regions(mechanism)
        if regions or task.demands.lengths or task.points is not None:
            return regions
        # A function of angles has no size or place of its own.
        pivots = ground_pivots(mechanism)[: 1 if any(self.slides) else 2]
        spots = xy(task.center + task.unit * np.arange(2.0))
        return {name: Box(at, at) for name, at in zip(pivots, spots, strict=False)}

    def _goal(self, guards: int) -> Goal:
        task, demands, none = self.task, self.task.demands, np.zeros(0, complex)
        points = none if task.points is None else (task.points[self.rows] - task.center) / task.unit
        outputs = none if task.outputs is None else self._scaled(task.outputs, OUTPUT)
        inputs = none if self.timing is None or self.machine.direct else self.timing
        bars, (detour, stray) = self._bars(), _leeway(task, self.rows)
        fences = [_corners(region, SLACK * task.unit) for region in self.regions.values()]
        ends = np.cumsum([0, *map(len, fences)])
        confined = demands.confined(self.layout.role.mechanism)
        bound = [guards if self.layout.pins[pin] in confined else 1 for pin in self.regions]
        return Goal(
            points=points,
            outputs=np.asarray(outputs if self.slides[OUTPUT] else np.exp(1j * outputs), complex),
            inputs=np.asarray(inputs if self.slides[INPUT] else np.exp(1j * inputs), complex),
            weight=task.weight / task.scale * (task.unit if self.slides[OUTPUT] else 1.0),
            timed=self.timing is not None,
            crank=demands.crank,
            closed=task.closed,
            floor=math.sin(max(CLEAR, demands.transmission + SLACK)) ** 2,
            reach=min(0.98 * demands.reach, FURTHEST),
            detour=detour,
            stray=stray,
            bars=np.array([*bars], dtype=np.int64).reshape(-1, 2),
            lengths=np.array([*bars.values()], dtype=float).reshape(-1, 2),
            fences=np.column_stack([[*self.regions], ends[:-1], ends[1:], bound]).astype(np.int64),
            corners=(plane(np.concatenate([np.zeros((0, 2)), *fences])) - task.center) / task.unit,
            free=self._free(),
            guards=guards,
        )

    def _scaled(self, values: FloatArray, gauge: int) -> FloatArray:
        return values[self.rows] / (self.task.unit if self.slides[gauge] else 1)

    def _bars(self) -> dict[tuple[int, int], tuple[float, float]]:
        role, found = self.layout.role, dict[tuple[int, int], tuple[float, float]]()
        for link in role.mechanism.links:
            pins = [self.index[name] for name in pins_on(role.mechanism, link)]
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
                found |= {(pin, self.machine.pins): (0.0, high) for pin in pins}
        return {pair: span for pair, span in found.items() if span != (0, FURTHEST)}

    def _free(self) -> IntArray:
        free = np.ones(2 * self.layout.count + 2, dtype=bool)
        for pin, region in self.regions.items():
            free[2 * pin : 2 * pin + 2] = region.low < region.high
        free[2 * self.machine.pins :][:2] = self.traces
        for axis in self.machine.cylinder[:1]:
            free[2 * axis : 2 * axis + 2] = False
        free[OFFSET] = self.task.outputs is not None
        free[SPAN] = self.timing is None or not self.machine.direct
        entries = np.flatnonzero(free)
        return entries[np.argsort(entries == len(free) + SPAN, kind="stable")]

    def _survey(
        self, x: FloatArray, signs: FloatArray, shares: FloatArray, whole: bool = False
    ) -> tuple[FloatArray, ComplexArray]:
        """The residuals, and what is seen from the tracer on at the targets; or all of it."""
        rows, (height, width) = np.empty((len(x), self.counts[1])), self.room.seen.shape
        shape = (height, width) if whole else (height - self.machine.pins, len(shares))
        seen = np.empty((len(x), *shape), complex)
        _fit.survey(self.machine, self.goal, x, signs, shares, self.room, rows, seen)
        return rows, seen

    def _guess(self, random: np.random.Generator) -> tuple[float, FloatArray]:
        """A span of the input, and each target's share of it."""
        count, points = len(self.rows), self.goal.points
        if self.timing is not None:
            factor = 1.0 if self.machine.direct else random.choice([-1, 1]) * random.uniform(0.4, 1)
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
            hub, shrink = shapes[:, self.index[pair.joint]], random.uniform(0.1, 1, count)
            crank = pair.second if pair.first == mechanism.ground else pair.first
            for name in pins_on(mechanism, crank):
                if self.index[name] not in self.regions:
                    shapes[:, self.index[name]] = hub + (shapes[:, self.index[name]] - hub) * shrink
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

    def _place(self, x: FloatArray, seen: ComplexArray, moved: bool) -> None:
        """Fit the tracer and the offset; if ``moved``, also the shape's place, turn and size."""
        goal, pins, shapes = self.goal, self.machine.pins, x[:, :SPAN].view(complex)
        origin, turn = seen[:, 0], seen[:, OUTPUT]
        if len(goal.outputs) and self.slides[OUTPUT]:
            x[:, OFFSET] = (turn - goal.outputs).real.mean(axis=1)
        elif len(goal.outputs):
            x[:, OFFSET] = np.angle(turn @ goal.outputs.conj())
        if not len(goal.points):
            return
        if not moved:
            shapes[:, pins] = ((goal.points - origin) * turn.conj()).mean(axis=1) * self.traces
            return
        turn = turn * self.traces  # a pin that traces is in `origin` already
        # The points are a + b·origin + c·turn, which is linear in three complex numbers.
        means = origin.mean(axis=1), turn.mean(axis=1), goal.points.mean()
        o, z, wanted = origin - means[0][:, None], turn - means[1][:, None], goal.points - means[2]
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
        span, shares = (like.x[SPAN], like.shares) if like else self._guess(random)
        pins = self.machine.pins
        shapes = self._random_shapes(random, BATCH * SHAPES) if own is None else own.copy()
        shapes[:, pins] = 0
        x = np.column_stack([shapes.view(float), np.tile([span, 0.0], (len(shapes), 1))])
        sized = self.slides[INPUT] and self.timing is not None
        moved = not sized and random.uniform() < (0.5 if self.regions or own is not None else 0.9)
        with np.errstate(all="ignore"):  # most shapes do not assemble, and get no finite cost
            signs = self.layout.signs(shapes)
            rows, seen = self._survey(x, signs, shares)
            lack = rows[:, self.counts[0] :][:, : self.goal.guards * self.machine.dyads]
            best = np.argsort(-np.minimum(lack, 0).sum(axis=1), kind="stable")
            best = best[: max(BATCH, int(np.all(lack >= 0, axis=1).sum()))]
            x, signs = x[best], signs[best]
            self._place(x, seen[best], moved)
            self._anchor(x[:, :SPAN].view(complex), random)
            rows = self._survey(x, signs, shares)[0]
            rows[:, self.counts[0] :] = np.minimum(rows[:, self.counts[0] :], 0)
            costs = np.vecdot(rows, rows)
        best = np.argsort(costs, kind="stable")[:BATCH]
        return [Fit(costs[k], x[k], signs[k], shares) for k in best if np.isfinite(costs[k])]

    def shaken(self, fit: Fit, random: np.random.Generator) -> Fit:
        """A fit with some of its variables thrown, to get it out of its hollow."""
        free, x = self.goal.free[self.goal.free < 2 * self.layout.count], fit.x.copy()
        thrown = (random.random(self.layout.count) < 0.35).repeat(2)[free]
        x[free] += random.normal(size=len(free)) * np.where(thrown, random.uniform(0.1, 1), 0.02)
        return fit._replace(x=x, signs=self.layout.signs(x[:SPAN].view(complex)))

    def descend(self, fit: Fit, iterations: int, stall: float, stiffness: float = 1.0) -> Fit:
        x, shares = fit.x.copy(), fit.shares.copy()
        arguments = self.machine, self.goal, x, fit.signs, shares, self.room, self.counts
        cost = _fit.descend(*arguments, stiffness, iterations, stall)
        return Fit(cost / len(shares), x, fit.signs, shares)

    def _all_shares(self, fit: Fit) -> FloatArray:
        """Shares for all targets, from those of the search."""
        if self.timing is not None and self.machine.direct:
            return np.asarray(self.timing / self.timing[-1])
        way = _spread(self.task.points, len(self.rows))
        return np.asarray(np.interp(way, way[_rough_rows(self.task)], fit.shares))

    def _eased(self, fit: Fit) -> Fit:
        """Spend the freedom that an exact fit has left on its transmission angles."""
        goal = self.goal
        for angle in np.linspace(0, GOOD + SLACK, 10):
            if math.sin(angle) ** 2 > goal.floor:
                self.goal = goal._replace(floor=math.sin(angle) ** 2)
                if (eased := self.descend(fit, 80, 0.01)).cost > (EXACT / 100) ** 2:
                    break
                fit = eased
        self.goal = goal
        return fit

    def finished(self, fit: Fit) -> Design:
        """Polish a fit of the search on all targets, with the demands ever stiffer; confirm it."""
        task, count = self.task, len(self.rows)
        fit = fit._replace(shares=self._all_shares(fit))
        for stiffness, iterations in ((1.0, 150), (30.0, 60), (1e4, 30)):
            fit = self.descend(fit, iterations, 1e-5, stiffness * math.sqrt(1 + count / ROUGH[0]))
        if fit.cost < EXACT**2 and self.layout.dyadic:
            fit = self._eased(fit)
        if self.machine.turns and self.timing is None:
            fit.x[SPAN] = np.clip(fit.x[SPAN], -math.tau, math.tau)
        least = np.arange(count) * GAP / 100
        shares = np.maximum.accumulate(fit.shares - least) + least
        seen = self._survey(fit.x[None], fit.signs[None], shares, whole=True)[1][0]
        values = shares * fit.x[SPAN]
        if not self.machine.direct:
            order = np.argsort(np.abs(self.room.values), kind="stable")
            gauge = seen[INPUT, order]
            gauge = gauge.real if self.slides[INPUT] else np.unwrap(np.angle(gauge))
            values = (gauge - gauge[0])[np.argsort(order)][:count]
        values = values * task.unit if self.slides[INPUT] else values
        variables, placed = seen[:OUTPUT, 0].copy(), self.machine.pins + 1
        variables[:placed] = task.center + task.unit * variables[:placed]
        for pin, region in self.regions.items():  # takes up the last of the penalty's yield
            variables[pin] = plane(region.nearest(xy(variables[pin])))
        mechanism = self.layout.mechanism(variables, task.length_unit)
        values = values + 0.0 if task.inputs is None else task.inputs
        return confirmed(mechanism, self.layout.role, values, task)


def best_of(fitter: Fitter, fits: Sequence[Fit]) -> list[Fit]:
    """Descend from all, and ever further from the better ones."""
    kept = list(fits)
    for iterations, stall, share in ((12, 0.05, 1), (40, 0.01, 3), (150, 2e-3, 3)):
        kept = kept[: max(-(-len(kept) // share), sum(fit.cost < NEARLY for fit in kept))]
        kept = sorted(
            (fitter.descend(fit, iterations, stall) for fit in kept), key=lambda f: f.cost
        )
    return [fit for fit in kept if fit.cost < math.inf]
