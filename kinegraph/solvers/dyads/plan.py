"""The order in which a planar mechanism's dyads are solved, as steps for the compiled code."""

from __future__ import annotations

import cmath
import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kinegraph._core import poses
from kinegraph._core.poses import Pose
from kinegraph._core.tolerances import COINCIDENT, DRAWING
from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.model import values
from kinegraph.model.joint_types import SLIDE, TURN
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of, input_pair
from kinegraph.solvers.dyads import _steps
from kinegraph.solvers.dyads._steps import ONE, TURNED, VALUE, ZERO
from kinegraph.structure.count import kutzbach

Body = str | tuple[str, str]  # a link, or ("", joint) for the block in a slot
Sum = Sequence[int]  # indices of dimensions: first − second + third − fourth


class _PlanarJoint(NamedTuple):
    """A pin, or a guide between two bodies. A slot is one of each, with a block between them."""

    name: str
    bodies: Sequence[Body]
    axis: int | None  # among the dimensions


class Fork(NamedTuple):
    """A step with two solutions: its two bodies, and the three joints along them."""

    step: int
    first: Body
    second: Body
    joints: tuple[_PlanarJoint, _PlanarJoint, _PlanarJoint]


class Plan:
    """Steps that place every link from the first input, with the ``held`` ones at given values.

    ``complete`` is false where dyads do not suffice, and ``redundant`` true where they leave
    constraints unchecked. ``shaky`` is true if three pinned bars lie in a line. The steps'
    constants are sums of ``dimensions``, so that other dimensions can be put in.
    """

    def __init__(self, mechanism: Mechanism, driven: str, held: Mapping[str, float]) -> None:
        geometry = geometry_of(mechanism)
        self.mechanism, self.size = mechanism, geometry.size
        frames = geometry.frames.items()
        marks = {(link, name): at for link, frame in frames for name, at in frame.items()}
        self._dimensions = [0j, *[complex(at[0], at[1]) for at in marks.values()]]
        self.slots: dict[tuple[Body, str], int] = dict(zip(marks, itertools.count(1)))
        self._steps: list[tuple[int, ...]] = []
        self._sums: list[int] = []  # four indices for each of a step's two constants
        self._signs: list[float] = []
        self.forks: list[Fork] = []
        self.margin_joints: list[str] = []
        self._registers = 4
        # A placed body has a rotation, and one point whose register and dimension are known.
        self._placed: dict[Body, tuple[int, int, int]] = {ground_of(mechanism): (ONE, ZERO, 0)}
        self.pins: dict[str, int] = {}
        self._ends: dict[Body, _PlanarJoint] = {}  # the joint by which a body hangs on placed ones
        self._around: dict[Body, list[_PlanarJoint]] = {link: [] for link in mechanism.links}
        self.redundant, self.shaky = kutzbach(mechanism) != 1 + len(held), False
        self.complete = self._suits() and self._order(driven, held)
        if self.complete:
            self.rows = {
                name: self.pins.get(name) or self._point(link, name)
                for name, link in geometry.carriers.items()
            }
            for_points = self._pruned()
            for link, center in geometry.mass_centers.items():
                self.slots[link, ""] = self._dimension(complex(*center))
            self.centers = {link: self._point(link, "") for link in mechanism.links}
            self.turns = np.array([self._placed[link][0] for link in mechanism.links])
            self.links = {link: row for row, link in enumerate(mechanism.links)}
            self._for_all = np.array(self._steps), self._registers
            self._for_points = self._for_all[0][: len(for_points)].copy(), len(for_points) + 4
            self._for_points[0][:, 0] = for_points
            self.dimensions = np.array(self._dimensions)
            self._terms = np.array(self._sums).reshape(-1, 2, 4)

    def _suits(self) -> bool:
        kinds = [joint.kind for joint in self.mechanism.joints.values()]
        simple = all(kind.valued or kind.rigid for kind in kinds)  # pins, guides, slots and welds
        return simple and self.mechanism.space == "planar" and not self.mechanism.couplings

    def _dimension(self, value: complex) -> int:
        self._dimensions.append(value)
        return len(self._dimensions) - 1

    def _joints(self) -> list[_PlanarJoint]:
        found = []
        for name, joint in self.mechanism.joints.items():
            bodies: list[Body] = [*joint.links]
            if joint.axis:
                axis = self._dimension(complex(*values.unit(joint.axis)))
                if joint.kind.pattern == (SLIDE, TURN):
                    bodies[0] = block = ("", name)
                    self.slots[block, name] = self.slots[joint.links[0], name]
                    self._around[block] = []
                slider = bodies[TURN not in joint.kind.pattern]
                found.append(_PlanarJoint(name, [joint.links[0], slider], axis))
            if TURN in joint.kind.pattern:
                found.append(_PlanarJoint(name, bodies, None))
        return found

    def _order(self, driven: str, held: Mapping[str, float]) -> bool:
        for joint in self._joints():
            for body in joint.bodies:
                self._around[body].append(joint)
        inputs: dict[tuple[str, bool], list[tuple[Body, Body, float | None]]] = {}
        for name, value in {driven: None, **held}.items():
            pair = input_pair(self.mechanism, name)
            second = ("", pair.joint) if pair.kind.pattern == (SLIDE, TURN) else pair.second
            inputs.setdefault((pair.joint, pair.slides), []).append((pair.first, second, value))
        for pair in self.mechanism.pairs:
            if pair.kind.rigid:  # a pin that is held
                inputs.setdefault((pair.joint, False), []).append((pair.first, pair.second, 0.0))
        fresh: deque[Body] = deque(self._placed)
        hung: deque[Body] = deque()
        while fresh or hung:
            if not fresh:
                fresh += self._dyad(hung.popleft())
                continue
            body = fresh.popleft()
            for joint in self._around[body]:
                for first, second, value in inputs.get((joint.name, joint.axis is not None), ()):
                    for near, far, sign in ((first, second, 1), (second, first, -1)):
                        if near == body and far not in self._placed:
                            self._drive(joint, near, far, sign, value)
                            fresh.append(far)
                for other in joint.bodies:
                    if other not in self._placed and other not in self._ends:
                        self._ends[other] = joint
                        hung.append(other)
        return len(self._placed) == len(self._around)

    def _emit(
        self,
        code: int,
        points: Sequence[int],
        turns: Sequence[int] = (),
        u: Sum = (),
        v: Sum = (),
        sign: float = 1,
        joint: str | None = None,
    ) -> int:
        p, q, z, w = (*points, 0, 0)[:2] + (*turns, 0, 0)[:2]
        self._steps.append((code, self._registers, p, q, z, w, len(self.margin_joints)))
        self._sums += (*u, 0, 0, 0, 0)[:4] + (*v, 0, 0, 0, 0)[:4]
        self._signs.append(sign)
        if joint:
            self.margin_joints.append(joint)
        self._registers += 1
        return self._registers - 1

    def _point(self, body: Body, name: str, shift: Sum = ()) -> int:
        turn, point, local = self._placed[body]
        if local == self.slots[body, name] and not shift:
            return point
        return self._emit(_steps.PLACE, [point], [turn], [self.slots[body, name], local, *shift])

    def _holder(self, joint: _PlanarJoint) -> Body:
        return next(filter(self._placed.__contains__, joint.bodies))

    def _pin(self, joint: _PlanarJoint) -> int:
        if joint.name not in self.pins:
            self.pins[joint.name] = self._point(self._holder(joint), joint.name)
        return self.pins[joint.name]

    def _drive(
        self, joint: _PlanarJoint, near: Body, far: Body, sign: int, value: float | None
    ) -> None:
        turn = self._placed[near][0]
        if joint.axis is None:
            point = self._pin(joint)
            if value is None:
                turn = self._emit(_steps.TURN, [], [turn, TURNED], sign=sign)
            else:
                fixed = self._dimension(cmath.rect(1, sign * value))
                turn = self._emit(_steps.PLACE, [ZERO], [turn], [fixed])
        elif value is None:
            mark = self._point(near, joint.name)
            point = self._emit(_steps.SLIDE, [mark], [turn, VALUE], [joint.axis], sign=sign)
        else:
            fixed = self._dimension(sign * value * self._dimensions[joint.axis])
            point = self._point(near, joint.name, [fixed])
        self._placed[far] = turn, point, self.slots[far, joint.name]

    def _dyad(self, body: Body) -> list[Body]:
        """Place ``body`` with a neighbour that hangs on placed bodies too, if there is one."""
        if body in self._placed:
            return []
        for middle in self._around[body]:
            for other in middle.bodies if self._placed.keys().isdisjoint(middle.bodies) else ():
                if other != body and other in self._ends:
                    pair = sorted((body, other), key=lambda b: self._ends[b].axis is not None)
                    return pair if self._close(pair[0], middle, pair[1]) else []
        return []

    def _close(self, first: Body, middle: _PlanarJoint, second: Body) -> bool:
        """Emit a dyad; if it has one outer pin, that is on ``first``."""
        one, two, name = self._ends[first], self._ends[second], middle.name
        u = self.slots[first, name], self.slots[first, one.name]
        v = self.slots[second, name], self.slots[second, two.name]
        kinds = "PR"[one.axis is None] + "PR"[middle.axis is None] + "PR"[two.axis is None]
        arms = [arm for arm, end in ((u, one), (v, two)) if end.axis is None and kinds[1] == "R"]
        lengths = [abs(self._dimensions[a] - self._dimensions[b]) for a, b in arms]
        if kinds == "PPP" or min(lengths, default=self.size) < COINCIDENT * self.size:
            return False
        p = self._pin(one) if one.axis is None else self._point(self._holder(one), one.name, u)
        q = self._pin(two) if two.axis is None else self._point(self._holder(two), two.name, v)
        z, w = (self._placed[self._holder(end)][0] for end in (one, two))
        axes = [[joint.axis or 0] for joint in (one, middle, two)]
        if kinds in ("RRR", "RRP", "RPR"):
            self.forks.append(Fork(len(self._steps), first, second, (one, middle, two)))
        if kinds == "RPR":
            z = self._emit(_steps.RPR, [p, q], [], [*u, *v[::-1]], axes[1], joint=name)
            self._placed.update({first: (z, p, u[1]), second: (z, q, v[1])})
            return True
        if kinds == "RPP":
            self._placed[first] = w, p, u[1]
            mark = self._point(first, name)
            point = self._emit(_steps.MEET, [mark, q], [w, w], axes[1], axes[2], joint=name)
            self._placed[second] = w, point, v[0]
            return True
        if kinds == "PRP":
            point = self._emit(_steps.MEET, [p, q], [z, w], axes[0], axes[2], joint=name)
        elif kinds == "RRP":
            point = self._emit(_steps.RRP, [p, q], [w], u, axes[2], joint=name)
        else:
            code = _steps.RRR
            for base in self._placed.keys() & set(one.bodies) & set(two.bodies):
                ends = [self._dimensions[self.slots[base, end.name]] for end in (one, two)]
                short, middling, long = sorted([*lengths, abs(ends[0] - ends[1])])
                self.shaky |= short + middling - long < DRAWING**2 * self.size
                code = _steps.TRIANGLE
            point = self._emit(code, [p, q], [], u, v, joint=name)
        z = self._emit(_steps.AIM, [p, point], [], u) if one.axis is None else z
        w = self._emit(_steps.AIM, [q, point], [], v) if two.axis is None else w
        self._placed.update({first: (z, point, u[0]), second: (w, point, v[0])})
        self.pins[name] = point
        return True

    def constants(self, dimensions: ComplexArray) -> ComplexArray:
        """Each step's two constants, for one or many sets of dimensions."""
        a, b, c, d = (dimensions.take(self._terms[..., k], axis=-1) for k in range(4))
        return np.asarray(a - b + c - d)

    def signs(self, dimensions: ComplexArray, links: Pose | None = None) -> FloatArray:
        """Each step's sign, where the ``links`` have these poses, or else as drawn."""
        signs = np.full((*dimensions.shape[:-1], len(self._signs)), self._signs, dtype=float)
        sizes = dimensions.tolist() if dimensions.ndim == 1 else np.moveaxis(dimensions, -1, 0)
        given = () if links is None else zip(*poses.to_complex(links), strict=True)
        placed = dict(zip(self.mechanism.links, given, strict=False))

        def pose(body: Body) -> tuple[complex, complex]:
            link = body if isinstance(body, str) else self.mechanism.joints[body[1]].links[0]
            return placed.get(link, (1, 0))

        def at(body: Body, name: str) -> Any:
            body = body if isinstance(body, str) else self.mechanism.joints[body[1]].links[1]
            turn, origin = placed.get(body, (1, 0))
            return origin + turn * sizes[self.slots[body, name]]

        for step, first, second, (one, middle, two) in self.forks:
            p, m, q = at(first, one.name), at(first, middle.name), at(second, two.name)
            if axis := middle.axis or two.axis:
                side = ((q if middle.axis else m) - p) * (pose(second)[0] * sizes[axis]).conjugate()
            else:
                side = (m - p) * (1j * (q - p)).conjugate()
            signs[..., step] = (1 - 2 * (side.real < 0)) * (self.size if middle.axis else 1)
        return signs

    def _pruned(self) -> list[int]:
        """The steps' codes, with those switched off that neither a point nor a margin needs."""
        codes, needed = [], set(self.rows.values())
        for step in reversed(self._steps):
            if wanted := step[1] in needed or step[0] >= _steps.RRR:
                needed.update(step[2:6])
            codes.append(step[0] if wanted else _steps.SKIP)
        return codes[::-1]

    def program(
        self, constants: ComplexArray, signs: FloatArray, whole: bool = False
    ) -> _steps.Program:
        """What finds the points, and with ``whole`` every link's rotation and centre too."""
        steps, registers = self._for_all if whole else self._for_points
        return steps, constants, signs, registers, len(self.margin_joints)

    def frames(self, work: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """Rotations and origins (sample, link), from the registers of the whole program."""
        turn, point, local = np.array([self._placed[link] for link in self.mechanism.links]).T
        numbers = (work[:, 0] + 1j * work[:, 1]).T
        turns = numbers[:, turn]
        return turns, numbers[:, point] - turns * self.dimensions[local]
