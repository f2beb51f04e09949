"""A planar mechanism's closure equations, as linear equations and quadrics.

The unknowns are x, y, cos and sin of each moving link. A pin, a given input and the fixed angle
of a P joint are linear in them and are eliminated. What remains is z·z̄ = 1 for each link, and
one quadric for each guide or cam.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy.linalg

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of
from kinegraph.model.parts import Pair
from kinegraph.solvers.assembly import Pose, Target
from kinegraph.solvers.homotopy.gearing import gear_trains
from kinegraph.solvers.homotopy.roots import CLOSED, RANK, Numbers, Quadrics


class Closure:
    """The equations at given joint values. A form is a row: the constant, then the unknowns."""

    def __init__(
        self, mechanism: Mechanism, given: Mapping[Pair, float], targets: Sequence[Target] = ()
    ) -> None:
        self.mechanism, self.geometry = mechanism, geometry_of(mechanism)
        moving = [link for link in mechanism.links if link != ground_of(mechanism)]
        self._column = {link: 1 + 4 * index for index, link in enumerate(moving)}
        self._width = 1 + 4 * len(moving)
        self._centers = {
            link: complex(*np.mean(list(frame.values()), axis=0))
            for link, frame in self.geometry.frames.items()
        }
        one = self._form(0, 1)
        self._linear: list[ComplexArray] = []
        self._products: list[tuple[Numbers, ...]] = [
            (z := self._turn(link), z.conj(), one, -one) for link in moving
        ]
        given = {**given, **_geared_values(mechanism, given)}
        for pair in mechanism.pairs:
            self._add_pair(pair)
        for pair, value in given.items():
            self._add_value(pair, value)
        for target in targets:
            self._add_target(target)

        rows = np.array(self._linear).reshape(-1, self._width)
        linear = np.concatenate([rows.real, rows.imag])
        self._origin = np.linalg.lstsq(linear[:, 1:], -linear[:, 0], rcond=RANK)[0]
        self._basis = scipy.linalg.null_space(linear[:, 1:], rcond=RANK)
        left_over = linear[:, 0] + linear[:, 1:] @ self._origin
        self.consistent = bool(np.abs(left_over).max(initial=0) <= 10 * CLOSED)
        products: ComplexArray = np.array(self._products)
        whole = Quadrics(products[:, 0::2], products[:, 1::2])
        self.quadrics = whole.restricted(self._origin, self._basis)

    def poses(self, root: FloatArray) -> dict[str, Pose]:
        unknowns = np.concatenate([[1], self._origin + self._basis @ root])
        center = self._centers[ground_of(self.mechanism)]
        poses = dict.fromkeys(self.mechanism.links, Pose.planar(1, 0))
        for link, column in self._column.items():
            x, y, cos, sin = unknowns[column : column + 4].tolist()
            turn = complex(cos, sin) / math.hypot(cos, sin)
            place = center + complex(x, y) * self.geometry.size
            poses[link] = Pose.planar(turn, place - turn * self._centers[link])
        return poses

    def _form(self, column: int, *entries: complex) -> ComplexArray:
        form = np.zeros(self._width, dtype=complex)
        form[column : column + len(entries)] = entries
        return form

    def _turn(self, link: str) -> ComplexArray:
        if link not in self._column:
            return self._form(0, 1)
        return self._form(self._column[link] + 2, 1, 1j)

    def _point(self, link: str, joint: str, shift: complex = 0) -> ComplexArray:
        return self._carried(link, complex(*self.geometry.frames[link][joint]) + shift)

    def _carried(self, link: str, point: complex) -> ComplexArray:
        form = self._turn(link) * ((point - self._centers[link]) / self.geometry.size)
        return form + self._form(self._column[link], 1, 1j) if link in self._column else form

    def _gap(self, pair: Pair, first: complex = 0, second: complex = 0) -> ComplexArray:
        there = self._point(pair.second, pair.joint, second)
        return there - self._point(pair.first, pair.joint, first)

    def _axis(self, pair: Pair) -> complex:
        return complex(*values.unit(self.mechanism.joints[pair.joint].axis or ()))

    def _add_square(self, normal: ComplexArray, gap: ComplexArray) -> None:
        """Require that two vectors are at right angles."""
        self._products.append((normal.real, gap.real, normal.imag, gap.imag))

    def _add_pair(self, pair: Pair) -> None:
        if pair.type == "R":
            self._linear.append(self._gap(pair))
        elif pair.type in ("P", "slot"):
            self._add_square(1j * self._axis(pair) * self._turn(pair.first), self._gap(pair))
            if pair.type == "P":
                self._linear.append(self._turn(pair.second) - self._turn(pair.first))
        elif pair.type == "cam":
            self._add_cam(pair)

    def _add_cam(self, pair: Pair) -> None:
        contact = self.geometry.contacts[pair.joint]
        if contact.radii is None:
            raise InputError(f"joints.{pair.joint}: assembling a cam needs its radii or centers")
        normal = complex(*contact.normal)
        first, second = contact.radii
        if math.isinf(first):
            gap = self._gap(pair, second * normal, second * normal)
            self._add_square(normal * self._turn(pair.first), gap)
        elif math.isinf(second):
            gap = self._gap(pair, -first * normal, -first * normal)
            self._add_square(normal * self._turn(pair.second), gap)
        else:
            gap = self._gap(pair, -first * normal, second * normal)
            reach = self._form(0, (first + second) / self.geometry.size)
            self._products.append((gap, gap.conj(), reach, -reach))

    def _add_target(self, target: Target) -> None:
        miss = self._carried(target.link, complex(*target.point[:2]))
        miss -= self._carried(ground_of(self.mechanism), complex(*target.position[:2]))
        turn = self._form(0, complex(target.rotation[3], target.rotation[2]) ** 2)
        rows = {2: self._turn(target.link) - turn, 3: miss.real + 0j, 4: miss.imag + 0j}
        self._linear += [np.asarray(rows[part]) for part in target.parts]

    def _add_value(self, pair: Pair, value: float) -> None:
        if pair.type == "R":
            self._linear.append(
                self._turn(pair.second) - cmath.rect(1, value) * self._turn(pair.first)
            )
        else:
            self._linear.append(self._gap(pair, first=value * self._axis(pair)))


def _geared_values(mechanism: Mechanism, given: Mapping[Pair, float]) -> dict[Pair, float]:
    """The joint values that gears and couplings pass on from the given ones.

    Gearing is linear in joint values, not algebraic in positions, so it must be settled first.
    """
    trains = gear_trains(mechanism)
    if not trains:
        return {}
    geared = list(dict.fromkeys(pair for train in trains.values() for pair in train))
    rows = [[train.get(pair, 0.0) for pair in geared] for train in trains.values()]
    targets = [0.0] * len(rows)
    for pair, value in given.items():
        for known, sign in ((pair, 1), (pair._replace(first=pair.second, second=pair.first), -1)):
            if known in geared:
                rows.append([float(other == known) for other in geared])
                targets.append(sign * value)
    matrix = np.array(rows)
    solved, _, rank, _ = np.linalg.lstsq(matrix, np.array(targets), rcond=RANK)
    if rank < len(geared):
        raise InputError(
            f"{', '.join(trains)}: the given inputs must settle every geared joint; give a value"
            f" at one of {', '.join(pair.joint for pair in geared)}"
        )
    if np.abs(matrix @ solved - targets).max() > RANK * max(1, *map(abs, targets)):
        raise InputError(f"at: the values contradict the gearing of {', '.join(trains)}")
    return dict(zip(geared, solved.tolist(), strict=True))
