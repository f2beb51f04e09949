"""The poses at which real elements must hold a mechanism, and those at which they must fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kinegraph._core.tolerances import ACCURATE, FIT_MARGIN
from kinegraph._core.types import FloatArray, FrozenMap, Span
from kinegraph.balancing import duty
from kinegraph.balancing.parts.elements import Between, SpringModel
from kinegraph.balancing.parts.poseset import PoseSet
from kinegraph.balancing.parts.search import Candidate, MountSearch
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.ranges import poses, unstopped, within_stops
from kinegraph.kinematics.sweeping import sweep
from kinegraph.model.mechanism import Mechanism, Ranges
from kinegraph.solvers.drive import drive_of


class Bias(NamedTuple):
    """The input opens from the end ``shut`` of its range, upwards if ``way`` is 1."""

    shut: float
    way: float
    stays_shut: bool
    opens_past: float | None
    margin: float

    def signs(self, at: FloatArray) -> FloatArray:
        """The sign that the holding effort must have at each value; 0 where it is free."""
        opens = self.opens_past is not None and self.way * (at - self.opens_past) >= 0
        return np.asarray(self.way * (1.0 * (self.stays_shut & (at == self.shut)) - opens))


class HoldingTask:
    """Holding a mechanism ``over`` a range. Inputs that stay ``still`` may count too.

    ``weights`` (input, 1) turn efforts into shares of the greatest that the mechanism now needs;
    a force counts as the torque that it has at one size. They are 0 if it needs none.
    """

    def __init__(self, mechanism: Mechanism, over: Ranges | None, still: bool = False) -> None:
        self.motion = motion = poses(mechanism, over)
        self.moving = {name: at for name, at in motion.inputs.items() if np.ptp(at)}
        self.ranges: FrozenMap[Span] = FrozenMap(
            (name, (float(at.min()), float(at.max()))) for name, at in self.moving.items()
        )
        zero = drive_of(mechanism, tuple(self.moving)).zero
        self.start = np.array([zero[name] for name in self.moving])
        self.before, self._gridded = duty.efforts(motion), bool(over)
        counted = [still or name in self.moving for name in motion.inputs]
        units = (solved_of(motion).system.units * counted)[:, None]
        mass = sum(link.mass for link in mechanism.links.values())
        noise = ACCURATE * mass * np.linalg.norm(mechanism.gravity) * mechanism.size
        peak = np.abs(self.before * units).max()
        self.weights = units / peak if peak > noise else 0 * units

    def _rows(self, motion: Motion) -> FloatArray:
        return np.array([motion.inputs[name] for name in self.moving]).T

    def left(self, efforts: FloatArray) -> float:
        return float(np.abs(efforts * self.weights).max())

    def poses_of(self, machine: Mechanism) -> Motion:
        """The same poses of a machine. A range that was asked for is driven through, or raises."""
        if self._gridded or len(self.moving) == 1:
            return sweep(machine, values=self.moving)
        return within_stops(machine, self.moving)

    def way_in(self) -> list[FloatArray]:
        """The poses between the start and the range."""
        entry = self.start.clip(*np.array([*self.ranges.values()]).T)
        return [*np.linspace(entry, self.start, 90)[1:]] if (entry != self.start).any() else []

    def search(
        self,
        elements: Sequence[SpringModel],
        more: Sequence[FloatArray] = (),
        bias: Bias | None = None,
    ) -> MountSearch:
        """With ``more`` poses, at which the elements must fit, and hold if they are in range."""
        (low, high), motion = np.array([*self.ranges.values()]).T, self.motion
        if bias and bias.opens_past is not None:
            more = [*more, np.array([bias.opens_past])]
        if more:
            columns = np.vstack([self._rows(motion), *more]).T
            motion = within_stops(motion.mechanism, dict(zip(self.moving, columns, strict=True)))
        at = self._rows(motion)
        weights = self.weights * ((low <= at) & (at <= high)).all(1)
        signs = (bias.signs(at[:, 0]) if bias else 0.0) * (weights > 0)
        margin = bias.margin * self.weights.max() if bias else 0.0
        return MountSearch(
            PoseSet(motion, weights), duty.efforts(motion) * weights, elements, signs, margin
        )

    def extremes(self, search: MountSearch, design: Candidate) -> list[FloatArray]:
        """The poses between the samples at which an element is shorter or longer than at any."""
        from scipy.optimize import minimize  # slow to load

        samples, found = search.samples, []
        free, at = unstopped(self.motion.mechanism), self._rows(samples.motion)
        low, high = at.min(0), at.max(0)
        moving = [list(self.motion.inputs).index(name) for name in self.moving]

        def span(shares: FloatArray, links: Any, ends: FloatArray, sign: float) -> Any:
            pose = zip(self.moving, (low + shares * (high - low))[:, None], strict=True)
            motion = sweep(free, values=dict(pose))
            x, rates = PoseSet(motion, np.ones((len(motion.inputs), 1))).spans(links, ends)
            return sign * x[0, 0], sign * rates[0, moving, 0] * (high - low)

        for element, settings, pick in zip(search.elements, *design[:2], strict=True):
            if isinstance(element, Between):
                mount = element.links(pick), element.mounts(settings[None], pick)
                for sign in (1 / free.size, -1 / free.size):
                    x = sign * samples.spans(*mount)[0][0]
                    shares, bounds = (at[x.argmin()] - low) / (high - low), [(0, 1)] * len(low)
                    best = minimize(span, shares, (*mount, sign), jac=True, bounds=bounds)
                    if best.fun < x.min() - FIT_MARGIN / 10:
                        found.append(np.minimum(low + best.x * (high - low), high))
        return found

    def settled(
        self,
        search: MountSearch,
        design: Candidate,
        more: Sequence[FloatArray] = (),
        bias: Bias | None = None,
    ) -> tuple[MountSearch, Candidate]:
        """The design, made to fit between the samples too."""
        for _ in range(3):
            if not (between := self.extremes(search, design)):
                break
            search = self.search(search.elements, more := [*more, *between], bias)
            design = search.polished(design.settings, design.picks)
        return search, design
