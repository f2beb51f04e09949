"""Every dyad that guides a body through given poses (Burmester's problem).

A point m of the body stays on a circle about f. With the homogeneous unknowns
(w, M, F, K, c) = w · (1, m, f, f̄·m, c) that is linear for each pose, and w·K = F̄·M adds two
quadratic equations. Where w is zero a pivot lies at infinity, and the dyad has a slider. The form
is that of Ge, Zhao, Purwar and Li (J. Comput. Inf. Sci. Eng. 12, 2012).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.tolerances import RANK_ALGEBRAIC, SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray, Vector
from kinegraph.errors import InputError, SingularError
from kinegraph.geometry.outlines import plane, vector
from kinegraph.model import values
from kinegraph.synthesis.targets import diagonal, read_point, read_poses

W, MX, MY, FX, FY, KX, KY, C = np.eye(8)
AT_INFINITY = 1e-6  # a pivot further off than the inverse of this, in diagonals, is a slider
_PRODUCTS = np.array(
    [
        np.outer(W, KX) - np.outer(FX, MX) - np.outer(FY, MY),
        np.outer(W, KY) - np.outer(FX, MY) + np.outer(FY, MX),
    ]
)


@attrs.frozen
class Dyad:
    """A link that joins a guided body to the ground.

    Attributes
    ----------
    kind : str
        Its joints, from the ground on: "RR" is a crank, "PR" a block that slides on the ground, and
        "RP" a block that turns on the ground while the body slides through it.
    fixed : (x, y) or None
        The pivot on the ground.
    moving : (x, y) or None
        The pivot on the body, in the body's frame.
    axis : (x, y) or None
        The slider's direction: on the ground for "PR", in the body's frame for "RP".
    length : float or None
        The crank's length.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.guiding_dyads([(1, 0, 0), (0, 1, 0.1), (-1, 0, 0.3)], moving=(0, 0))[0].kind
    'RR'
    """

    kind: str
    fixed: Vector | None
    moving: Vector | None
    axis: Vector | None
    length: float | None


def _intersections(conics: FloatArray) -> list[FloatArray]:
    """The real points that two conics of the projective plane share, as unit vectors."""
    random = np.random.default_rng(0)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]  # so that no point lies on an axis
    conics = turn.T @ (conics + conics.swapaxes(1, 2)) @ turn
    # With the point (x, y, 1), each is a·y² + b(x)·y + c(x).
    line = np.polynomial.Polynomial
    (a, b, c), (d, e, f) = (
        (q[1, 1], line([2 * q[1, 2], 2 * q[0, 1]]), line([q[2, 2], 2 * q[0, 2], q[0, 0]]))
        for q in conics
    )
    top, bottom = a * f - d * c, d * b - a * e
    resultant = top**2 + bottom * (b * f - e * c)
    if np.abs(resultant.coef).max() < RANK_ALGEBRAIC**1.5:
        raise SingularError(_SPECIAL)
    found: list[FloatArray] = []
    for x in resultant.roots():
        with np.errstate(all="ignore"):
            point = np.array([x, top(x) / bottom(x), 1]).real
        if not np.isfinite(point).all() or abs(x.imag) > 1e-3 * (1 + abs(x)):
            continue
        for _ in range(30):
            point /= np.linalg.norm(point)
            normals = conics @ point
            point -= np.linalg.lstsq([*2 * normals, point], [*normals @ point, 0])[0]
        if np.abs(conics @ point @ point).max() < RANK_ALGEBRAIC**1.5:
            found.append(turn @ point / np.linalg.norm(point))
    return found


_SPECIAL = (
    "the poses are those of a special motion, such as a translation or a turn about one point, so"
    " their dyads are not isolated"
)


def _null_space(rows: FloatArray) -> FloatArray:
    _, singular, right = np.linalg.svd(rows)
    if singular[-1] < RANK_ALGEBRAIC * singular[0]:
        raise SingularError(_SPECIAL)
    return np.asarray(right[len(rows) :])


class TaskPoses:
    """Poses in a frame of their own size, and the dyads that meet further linear conditions."""

    def __init__(self, origins: ComplexArray, angles: FloatArray, size: float = 0.0) -> None:
        self.origins, self.turns = origins, np.exp(1j * angles)
        self.center = 0j if size else complex(origins.mean())
        self.size = size or diagonal(origins) or 1.0
        p, z = (origins - self.center) / self.size, self.turns
        arm, one = p * z.conj(), np.ones(len(p))
        columns = abs(p) ** 2 / 2, arm.real, arm.imag, -p.real, -p.imag, -z.real, z.imag, one
        self._rows = np.column_stack(columns)

    def dyads(self, conditions: Sequence[FloatArray] = ()) -> list[Dyad]:
        """With five poses and conditions in all, those of two conics; with seven, the only one."""
        basis = _null_space(np.vstack([self._rows, *conditions]))
        points = [np.ones(1)] if len(basis) == 1 else _intersections(basis @ _PRODUCTS @ basis.T)
        found: list[FloatArray] = []
        for q in (point @ basis for point in points):
            if all(np.linalg.norm(q - (q @ other) * other) > SAME_POSE for other in found):
                found.append(q)
        return [dyad for dyad in map(self._dyad, found) if dyad]

    def _dyad(self, q: FloatArray) -> Dyad | None:
        w, (m, f, k) = q[0], plane(q[1:7].reshape(3, 2))
        if abs(w) > AT_INFINITY * max(abs(m), abs(f), abs(k) * AT_INFINITY):
            fixed, moving = self.center + self.size * f / w, self.size * m / w
            length = abs(self.origins[0] + self.turns[0] * moving - fixed)
            return Dyad("RR", vector(fixed), vector(moving), None, float(length))
        if max(abs(m), abs(f)) < AT_INFINITY * abs(k) or not abs(k) + abs(m) + abs(f):
            return None  # two sliders, which let the body take only two angles
        if abs(f) > abs(m):
            return Dyad(
                "PR", None, vector(self.size * k / f.conjugate()), vector(1j * f / abs(f)), None
            )
        fixed = self.center + self.size * (k / m).conjugate()
        return Dyad("RP", vector(fixed), None, vector(1j * m / abs(m)), None)

    def about(self, fixed: complex) -> list[Dyad]:
        f = (fixed - self.center) / self.size
        x, y = f.real, f.imag
        return self.dyads([FX - x * W, FY - y * W, KX - x * MX - y * MY, KY - x * MY + y * MX])

    def carrying(self, moving: complex) -> list[Dyad]:
        x, y = moving.real / self.size, moving.imag / self.size
        return self.dyads([MX - x * W, MY - y * W, KX - x * FX - y * FY, KY - y * FX + x * FY])

    def on_bisector(self, pivot: complex, moves: bool, count: int) -> list[Dyad]:
        """For two poses: cranks that swing by ever more, up to half a turn, in either sense.

        The other pivot lies on the bisector of the given one's two places, as its own link sees it.
        """
        p, z = self.origins, self.turns
        first, second = p + z * pivot if moves else (pivot - p) / z
        if abs(second - first) < SAME_POSE * self.size:
            raise SingularError("the pivot is the pole of the two poses, so any other goes with it")
        swings = (np.arange(count) + 0.5) * math.pi / count
        others = (first + second) / 2 + 0.5j * (second - first) / np.tan(swings)
        ends = ((other, pivot) if moves else (pivot, other) for other in others)
        return [
            Dyad("RR", vector(f), vector(m), None, float(abs(p[0] + z[0] * m - f))) for f, m in ends
        ]

    def along_curve(self, lines: int) -> list[Dyad]:
        """For four poses: the two sliders, and the cranks on lines through the poses' centre."""
        angles = (np.arange(lines) + 0.5) * math.pi / lines
        cranks = [d for a in angles for d in self.dyads([math.cos(a) * FY - math.sin(a) * FX])]
        sliders = [*self.dyads([W, MX, MY]), *self.dyads([W, FX, FY])]
        return [*(dyad for dyad in cranks if dyad.kind == "RR"), *sliders]


def guiding_dyads(
    poses: ArrayLike,
    *,
    fixed: Sequence[float | str] | None = None,
    moving: Sequence[float | str] | None = None,
    lines: int = 36,
) -> list[Dyad]:
    """The cranks and sliders that guide a body exactly through two to five poses.

    Any two of them make a four-bar that can be assembled in all the poses, though perhaps not on
    one branch or in order; :func:`synthesize_motion` returns those that work.

    Parameters
    ----------
    poses : array
        Rows of x, y and angle (radians) of the body's frame. Five poses have 0, 2 or 4 dyads, and
        all are returned. Four have a curve of them. Three have one for every pivot, and two a
        line of them.
    fixed, moving : (x, y), optional
        For two or three poses, the pivot on the ground, or else that on the body in its own frame.
    lines : int
        For four poses, the curve of fixed pivots is sampled on this many lines through the centre
        of the poses. Its two sliders are added. For two poses, this many cranks are returned.

    Returns
    -------
    list of Dyad
        Cranks from the shortest on, then sliders.

    Raises
    ------
    InputError
        If the poses are too few, too many or repeated, or two or three come without a pivot.
    SingularError
        If the motion is so special that the dyads are not isolated.

    Examples
    --------
    >>> import kinegraph as kg
    >>> (crank,) = kg.guiding_dyads([(3, 1, 0), (1, 3, 0.1), (-1, 1, 0.3)], moving=(0, 0))
    >>> [round(x, 9) for x in (*crank.fixed, crank.length)]
    [1.0, 1.0, 2.0]
    """
    rows = read_poses(poses)
    if len(rows) > 5:
        raise InputError(
            f"poses: at most 5 can be met exactly, got {len(rows)}; synthesize_motion fits more"
        )
    if len(rows) == 2 and (fixed is None) == (moving is None):
        raise InputError("fixed: give either `fixed` or `moving` for two poses")
    if len(rows) > 2 and (fixed is not None) + (moving is not None) != (len(rows) == 3):
        raise InputError(
            "fixed: give either `fixed` or `moving` for three poses, and none for more"
        )
    body = TaskPoses(plane(rows), rows[:, 2])
    if len(rows) == 2:
        pivot = read_point(*((moving, "moving") if fixed is None else (fixed, "fixed")))
        found = body.on_bisector(pivot, fixed is None, values.integer(lines, "lines"))
    elif fixed is not None:
        found = body.about(read_point(fixed, "fixed"))
    elif moving is not None:
        found = body.carrying(read_point(moving, "moving"))
    else:
        found = body.dyads() if len(rows) == 5 else body.along_curve(values.integer(lines, "lines"))
    return sorted(found, key=lambda dyad: math.inf if dyad.length is None else dyad.length)
