"""True mobility: what the geometry allows, whatever the count says."""

from __future__ import annotations

import functools
import math

import attrs
import networkx as nx
import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.kinematics.constraints import Constraints, Displaced
from kinegraph.model.contact import DRAWING_TOLERANCE
from kinegraph.model.mechanism import Mechanism, geometry_of

TOLERANCE = DRAWING_TOLERANCE
NEAR = 20  # a singular value within this factor of the tolerance is a near call
STEPS = (0.3, 0.3, 0.1, 0.1, 0.02, 0.02)  # finite moves that are tried, in radians and sizes


@attrs.frozen
class Freedoms:
    """What a mechanism's geometry allows. ``notes`` say why that differs from the count."""

    instantaneous: int
    finite: int
    idle: int
    redundant: int
    redundant_joints: tuple[str, ...]
    near_call: bool
    notes: tuple[str, ...]


class _Rank:
    """The motions and the dependent equations of a Jacobian."""

    def __init__(self, model: Constraints, state: FloatArray, tolerance: float) -> None:
        left, self.singular, right = np.linalg.svd(model.linearised(state)[1])
        rank = int(np.sum(self.singular > tolerance))
        self.motions = right[rank:]
        self.flaw = float(self.singular[rank:].max(initial=0))
        self.dependent = len(left) - rank
        loads = np.linalg.norm(left[:, rank:], axis=1)
        loaded = zip(model.owners, loads > NEAR * min(tolerance, 1e-3), strict=True)
        self.joints = tuple(dict.fromkeys(owner for owner, on in loaded if on))


def true_freedoms(mechanism: Mechanism, tolerance: float = TOLERANCE) -> Freedoms:
    """Measure the freedoms of a mechanism with geometry.

    Dimensions count as special where they are within ``tolerance`` × size of being so.
    """
    if not geometry_of(mechanism).drawn:
        from kinegraph.solvers.assembling import drawn_form  # loads Numba

        mechanism = drawn_form(mechanism)
    model = Constraints(mechanism)
    state = np.zeros(model.unknowns)
    drawn = moved = _Rank(model, state, tolerance)
    finite = instantaneous = len(drawn.motions)
    if drawn.dependent:  # otherwise the implicit function theorem makes every freedom finite
        finite, state = _finite(model, drawn, tolerance)
        moved = _Rank(model, state, tolerance)
    idle = min(finite, _idle(model, state, moved.motions, tolerance))
    close = [value for value in drawn.singular if tolerance / NEAR < value < tolerance * NEAR]

    notes = []
    if instantaneous > finite:
        joints = [joint for joint in drawn.joints if joint not in moved.joints] or drawn.joints
        notes.append(
            f"The pose is singular at {', '.join(joints)}: {instantaneous - finite} of the"
            " instantaneous freedoms cannot become a finite motion."
        )
    if moved.dependent:
        notes.append(
            f"Of the constraints at {', '.join(moved.joints)}, {moved.dependent} only repeat"
            " what the others impose; the count subtracts them all the same."
        )
    if idle:
        notes.append(f"Idle freedoms, which spin a link and move nothing else: {idle}.")
    if close:
        notes.append(
            f"Near call: the geometry is within {min(close):.1e} of a special one and the"
            f" tolerance is {tolerance:g}, so another tolerance may change the answer."
        )
    if vague := [name for name, c in geometry_of(mechanism).contacts.items() if not c.radii]:
        notes.append(f"No radii are given for {', '.join(vague)}; generic ones are assumed.")
    return Freedoms(
        instantaneous, finite, idle, moved.dependent, moved.joints, bool(close), tuple(notes)
    )


def _finite(model: Constraints, drawn: _Rank, tolerance: float) -> tuple[int, FloatArray]:
    """The most coordinates that can be set at will, and a pose reached by doing so."""
    random, motions = np.random.default_rng(0), drawn.motions
    for count in range(len(motions), 0, -1):
        for step in STEPS:
            mixed = np.linalg.qr(random.normal(size=(len(motions),) * 2))[0] @ motions
            shift = random.choice([-1, 1], len(motions)) * random.uniform(0.7, 1, len(motions))
            start = shift @ mixed
            start *= step / np.abs(start).max()
            # Rounded coordinates open the joints as fast as they do at the drawn pose, and by
            # the tolerance at second order; a freedom that is only instantaneous opens them more.
            # A short step cannot tell the two apart, so it has to close exactly.
            allowed = (5 * drawn.flaw + 3 * tolerance * step) * step if step >= 0.1 else 1e-10
            state = _close(model, start, mixed[:count], allowed)
            if state is not None and len(_Rank(model, state, tolerance).motions) >= count:
                return count, state
    return 0, np.zeros(model.unknowns)


def _close(
    model: Constraints, state: FloatArray, held: FloatArray, allowed: float
) -> FloatArray | None:
    """Close the joints without moving along ``held``; None if more than ``allowed`` stays open."""
    free = np.linalg.svd(held)[2][len(held) :].T
    before = math.inf
    for _ in range(40):
        violations, jacobian = model.linearised(state)
        error = float(np.linalg.norm(violations))
        if error < 1e-3 * allowed or abs(before - error) < 0.01 * error:
            return state if error <= allowed else None
        step = free @ np.linalg.lstsq(jacobian @ free, violations, rcond=1e-7)[0]
        state, before = state - step / max(1, np.abs(step).max() / 0.3), error
        if np.abs(state).max() > 1.5:  # too far to be this pose's neighbourhood
            break
    return None


def _idle(model: Constraints, state: FloatArray, motions: FloatArray, tolerance: float) -> int:
    """How many motions only spin links within loops, about their balls or as rollers."""
    if not len(motions) or not any(p.type in ("S", "E", "cam") for p in model.mechanism.pairs):
        return 0
    seen = model.linearised(state, functools.partial(_visible, model))[1] @ motions.T
    return len(motions) - int(np.sum(np.linalg.svd(seen, compute_uv=False) > NEAR * tolerance))


def _visible(model: Constraints, poses: Displaced) -> list[FloatArray]:
    """What an idle freedom leaves as it is."""
    mechanism = model.mechanism
    bridges = {frozenset(edge) for edge in nx.bridges(mechanism.graph)}
    spinners = {link for pair in mechanism.pairs if pair.type in ("S", "cam") for link in pair[2:]}
    spinners.discard(str(mechanism.ground))
    seen = []
    for pair in mechanism.pairs:
        loose = pair.type in ("S", "E", "cam") or (
            pair.type in ("R", "C") and spinners.intersection(pair[2:])
        )
        if not loose or frozenset(pair[2:]) in bridges:
            seen += [poses.gap(pair, offset) for offset in (np.zeros(3), *np.eye(3))]
        elif pair.type == "cam":
            normal, radii = model.profiles(pair.joint)
            for link, radius in zip(pair[2:], (-radii[0], radii[1]), strict=True):
                offsets = [0 * normal, normal] if math.isinf(radius) else [radius * normal]
                seen += [poses.point(link, pair.joint, offset) for offset in offsets]
        elif pair.type != "E":
            seen += [poses.point(link, pair.joint) for link in pair[2:]]
    return [row for vectors in seen for row in vectors.T]
