"""All real roots of a system of quadrics, block by block, by a linear-product homotopy.

Each equation's start system is one product of random members of the two spans that its own
factors lie in. Every isolated root is then the end of a path (Morgan, Sommese and Wampler's
product decomposition), and l loops of pins need at most C(2l, l) paths.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.errors import InputError, SingularError
from kinegraph.solvers.homotopy._paths import track

# All in units of the mechanism's size.
RANK = 1e-10  # a smaller singular value is zero
CLOSED = 1e-12  # a smaller residual is a root
SAME = 1e-6  # closer roots are one; a double root is known to √CLOSED
MOST_UNKNOWNS = 16
MOST_ROOTS = 20_000
NOT_ISOLATED = (
    "here a part is free to move, so the assemblies are not isolated; give a value for another"
    " joint"
)

Numbers = NDArray[Any]


class Quadrics(NamedTuple):
    """Equation i is ``Σ_r (left[i, r] · (1, y)) * (right[i, r] · (1, y)) = 0``, real for real y."""

    left: ComplexArray
    right: ComplexArray

    def restricted(self, origin: Numbers, basis: Numbers) -> Quadrics:
        """The same equations in u, where ``y = origin + basis @ u``."""
        change = np.zeros((1 + basis.shape[0], 1 + basis.shape[1]), dtype=origin.dtype)
        change[0, 0], change[1:, 0], change[1:, 1:] = 1, origin, basis
        return Quadrics(self.left @ change, self.right @ change)

    def only(self, rows: Any) -> Quadrics:
        return Quadrics(self.left[rows], self.right[rows])

    def evaluate(self, y: Numbers) -> tuple[Numbers, Numbers]:
        """The residuals and their Jacobian."""
        point = np.concatenate([[1], y])
        a, b = self.left @ point, self.right @ point
        residual = (a * b).sum(axis=1)
        jacobian = (self.left * b[..., None] + self.right * a[..., None]).sum(axis=1)[:, 1:]
        return (residual, jacobian) if np.iscomplexobj(y) else (residual.real, jacobian.real)

    def polish(self, y: Numbers) -> Numbers | None:
        """The root that Gauss–Newton steps reach from ``y``, if any."""
        for _ in range(40):
            residual, jacobian = self.evaluate(y)
            error = np.abs(residual).max(initial=0) / max(1, np.abs(y).max(initial=0))
            if error > 1 or (error > CLOSED and not len(y)):
                return None
            if error <= CLOSED:
                # One more step reaches full precision, except along a direction that is singular.
                return y - np.linalg.lstsq(jacobian, residual, rcond=1e-5)[0] if len(y) else y
            y = y - np.linalg.lstsq(jacobian, residual, rcond=RANK)[0]
        return None


def _generic_jacobian(system: Quadrics) -> FloatArray:
    return system.evaluate(np.random.default_rng(0).normal(size=system.left.shape[2] - 1))[1]


def freedoms(system: Quadrics) -> int:
    """How many more equations the system needs for its roots to be isolated."""
    jacobian = _generic_jacobian(system)
    return int(jacobian.shape[1] - np.sum(scipy.linalg.svdvals(jacobian) > RANK))


def real_roots(system: Quadrics) -> list[FloatArray]:
    """Every real root of a system with no :func:`freedoms`. Redundant equations are allowed."""
    jacobian = _generic_jacobian(system)
    size = jacobian.shape[1]
    partial = [np.zeros(size)]
    if size:
        square = scipy.linalg.qr(jacobian.T, mode="r", pivoting=True)[1][:size]
        blocks = [square[block] for block in _blocks(system.only(square), jacobian[square])]
        # In this basis each block involves only its own coordinates and earlier ones.
        basis = np.linalg.qr(jacobian[np.concatenate(blocks)].T)[0]
        cuts = np.cumsum([len(block) for block in blocks])[:-1]
        for block, own in zip(blocks, np.split(basis, cuts, axis=1), strict=True):
            equations = system.only(block)
            partial = [
                y + own @ u for y in partial for u in _block_roots(equations.restricted(y, own))
            ]
            if len(partial) > MOST_ROOTS:
                raise InputError(f"mechanism: has more than {MOST_ROOTS} assemblies to list")
    return [root for y in partial if (root := system.polish(y)) is not None]


def _blocks(system: Quadrics, jacobian: FloatArray) -> list[list[int]]:
    """The Assur groups in solving order: who feels it when one equation is disturbed."""
    factors = np.concatenate(system, axis=1)[:, :, 1:]
    felt = np.abs(factors @ np.linalg.inv(jacobian)).max(axis=1)
    needs = nx.from_numpy_array((felt > RANK * felt.max()).T, create_using=nx.DiGraph)
    groups = nx.condensation(needs)
    return [sorted(groups.nodes[group]["members"]) for group in nx.topological_sort(groups)]


def _block_roots(system: Quadrics) -> list[FloatArray]:
    found: list[FloatArray] = []
    for end in complex_roots(system):
        if np.abs(end.imag).max() < 0.02 * max(1, np.abs(end).max()):
            root = system.polish(end.real)
            if root is not None and not any(_same(system, root, other) for other in found):
                found.append(root)
    return found


def _same(system: Quadrics, first: FloatArray, second: FloatArray) -> bool:
    """Whether two roots are one: between the copies of a multiple root the loops stay closed."""
    apart = np.abs(first - second).max()
    if apart < SAME or apart > 1e-2:
        return bool(apart < SAME)
    residual, jacobian = system.evaluate((first + second) / 2)
    correction = np.linalg.lstsq(jacobian, residual, rcond=1e-3)[0]
    return bool(np.abs(residual - jacobian @ correction).max() < 4 * CLOSED)


def complex_roots(system: Quadrics) -> ComplexArray:
    """The finite ends of all paths of a square system; a multiple root appears several times."""
    size = len(system.left)
    if size > MOST_UNKNOWNS:
        raise InputError(
            f"mechanism: has an Assur group of {size} unknown rotations and travels; assemblies"
            f" are found for up to {MOST_UNKNOWNS}"
        )
    for attempt in range(4):
        left, right, roots = _start(system, np.random.default_rng(attempt))
        ends = np.empty(len(roots))
        track(left, right, roots, ends, 0.02 / 5**attempt)
        # A path may stall near its end, at a multiple root or far out, but nowhere else.
        far = np.abs(roots).max(axis=1) > 300
        finite = roots[~far | (ends == 0)]
        if np.all((ends < 1e-6) | (far & (ends < 1e-2))) and _distinct(system, finite):
            return np.asarray(finite)
    raise SingularError("the closure equations are too close to degenerate to find every root")


def _distinct(system: Quadrics, roots: ComplexArray) -> bool:
    """Whether no two paths met at a simple root, which would mean that one had jumped."""
    near = roots[np.abs(roots).max(axis=1) < 30]
    for index, root in enumerate(near):
        _, singular, directions = np.linalg.svd(system.evaluate(root)[1])
        if singular[-1] > 1e-4:
            if np.any(np.abs(near[:index] - root).max(axis=1) < SAME):
                return False
        elif (other := system.polish(root + 0.05 * directions[-1].conj())) is not None:
            gaps = np.abs(near - other).max(axis=1)
            if gaps.min() > 5e-3:
                raise SingularError(NOT_ISOLATED)
    return True


def _start(
    system: Quadrics, random: np.random.Generator
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The homotopy's factors, and the start roots: one factor of each equation set to zero."""
    size = len(system.left)
    factors = np.stack(system)
    weights = np.exp(2j * np.pi * random.random(factors.shape[:3]))
    start = (factors * weights[..., None]).sum(axis=2)
    lengths = np.linalg.norm(start[..., 1:], axis=2, keepdims=True)
    start = start / np.where(lengths > RANK, lengths, np.inf)
    start[..., 0] = np.exp(2j * np.pi * random.random((2, size))) * random.uniform(1, 2, (2, size))
    choices = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    linear = start[choices, np.arange(size)]
    linear = linear[np.linalg.svd(linear[..., 1:], compute_uv=False)[:, -1] > 10 * RANK]
    roots = np.linalg.solve(linear[..., 1:], -linear[..., :1])[..., 0]
    left, right = np.concatenate([start[:, :, None], factors], axis=2)
    return left, right, np.ascontiguousarray(roots)
