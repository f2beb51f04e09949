"""What the equations allow near one pose: the rank, the freedoms, and poses close by."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import velocity
from kinegraph.errors import InputError
from kinegraph.model.contact import DRAWING_TOLERANCE
from kinegraph.solvers.loops import _closure
from kinegraph.solvers.loops.freedoms import true_freedoms
from kinegraph.solvers.loops.system import System

# In sizes.
CLOSED = 5e-11  # the gap that a loop may keep
RANK = 1e-7  # a smaller singular value is zero
PROBE = 1e-2  # the distance to a pose close by
MOST_COORDINATES = 600  # the solver is dense, so its time grows with the cube of this


class Regular(NamedTuple):
    """A pose around which the equations keep their ``rank``, and the ``motions`` there."""

    state: FloatArray
    rank: int
    motions: FloatArray
    allowed: float


class Surface:
    """The closed poses of a system, with every coordinate free."""

    def __init__(self, system: System) -> None:
        self.system, self.width = system, len(system.kinds)
        if self.width > MOST_COORDINATES:
            raise InputError(
                f"mechanism: has {self.width} joint coordinates; this needs the general solver,"
                f" which takes up to {MOST_COORDINATES}"
            )
        self.unknowns, self.work = system.unknowns(), system.work(self.width)

    def slopes(self, state: FloatArray) -> FloatArray:
        _closure.settle(self.system.loops, self.unknowns, self.work, state.copy(), 0, 0)
        return self.work.slopes.copy()

    def close(
        self, guess: FloatArray, near: Regular | None = None, most: int = 80
    ) -> FloatArray | None:
        """The closed pose that Newton's method reaches from ``guess`` in ``most`` steps, if any."""
        state = guess.copy()
        rank, allowed = near[1::2] if near else (min(self.work.slopes.shape), CLOSED)
        loops = self.system.loops
        gap = _closure.settle(loops, self.unknowns, self.work, state, rank, most)
        return state if gap <= allowed else None

    def at(self, state: FloatArray, zero: float = RANK) -> Regular:
        _, singular, directions = np.linalg.svd(self.slopes(state))
        rank = int(np.sum(singular > zero))
        flaw = singular[rank:].max(initial=0)
        return Regular(state, rank, directions[rank:], CLOSED if flaw < 1e-12 else 1e3 * flaw)

    def around(self, state: FloatArray) -> list[Regular]:
        """The pose itself if it is regular; else poses on the branches through it, if any.

        An overconstrained mechanism whose coordinates were rounded is taken for what it was
        meant to be, as ``mobility`` takes it.
        """
        here, rounded = self.at(state), self.at(state, DRAWING_TOLERANCE)
        if rounded.rank < here.rank and not self._moves(here):
            meant = true_freedoms(self.system.assembly(state).mechanism)
            if meant.finite == len(rounded.motions):
                return [rounded]
        if here.rank == len(self.work.gaps) or not len(here.motions):
            return [here]
        # A small singular value may be a change point close by, or a flaw in a redundant loop.
        return self._probed(here, None) or (
            self._probed(here, here) if here.allowed > CLOSED else []
        )

    def _moves(self, pose: Regular) -> bool:
        """Whether the mechanism moves as it is; a small singular value then means a small link."""
        if self.system.driven:
            return decided(self.system, pose)
        return bool(self.loose_joints(pose.state, pose.motions))

    def _probed(self, here: Regular, near: Regular | None) -> list[Regular]:
        """Poses at about PROBE from ``here``; or that pose alone, if they have its rank."""
        found = []
        for mix in np.random.default_rng(0).normal(size=(16, len(here.motions))):
            step = PROBE * mix @ here.motions / np.linalg.norm(mix)
            moved = self.close(here.state + step, near)
            if moved is not None and 0.2 < np.linalg.norm(moved - here.state) / PROBE < 2:
                found.append(self.at(moved, max(RANK, here.allowed)))
                if found[-1].rank == here.rank:
                    return [here]
        return found

    def loose_joints(self, state: FloatArray, motions: FloatArray) -> list[str]:
        """The joints that ``motions`` work, other than by spinning links about balls or rollers."""
        system, pairs = self.system, self.system.mechanism.pairs
        if not len(motions):
            return []
        frames, screws = system.placed(state[None])
        twists = system.twists(screws, motions)
        spinners = {link for pair in pairs if pair.type in ("S", "cam") for link in pair[2:]}
        loose = []
        for pair in pairs:
            first, second = (twists[:, system.body[link]] for link in pair[2:])
            if np.abs(second - first).max() < 1e-5 or pair.type in ("E", "cam"):
                continue
            at = system.carry(frames, *system.carriers[pair.joint])
            speeds = [velocity(twist, at) for twist in (first, second)]
            spins = pair.type in ("S", "R", "C") and spinners.intersection(pair[2:])
            if not spins or np.abs(speeds).max() > 1e-5:
                loose.append(pair.joint)
        return list(dict.fromkeys(loose))


def still(motions: FloatArray, held: list[int]) -> FloatArray:
    """The motions that leave the ``held`` coordinates as they are."""
    if not held or not len(motions):
        return motions
    mixes, singular, _ = np.linalg.svd(motions[:, held])
    return np.asarray(mixes.T[np.sum(singular > RANK) :] @ motions)


def decided(system: System, pose: Regular) -> bool:
    """Whether each input can move, whatever the others do."""
    return len(pose.motions) - len(still(pose.motions, system.driven)) == len(system.driven)
