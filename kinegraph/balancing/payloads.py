"""Setting one balancer for other payloads, by moving mounts and keeping the springs.

An ideal spring's energy is linear in the place of either end while the other stays, and a payload's
is linear in its mass. So which mounts will do is a matter of linear algebra on sampled energies.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE, RANK_GENERIC
from kinegraph._core.types import FloatArray, array_field, rebuilt
from kinegraph._core.vectors import across, cross, unit
from kinegraph.balancing import duty
from kinegraph.balancing.advice import percent, unmet
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.hung import HungBalancer
from kinegraph.balancing.masses import with_coils, with_masses
from kinegraph.balancing.verify import residual_along, verify
from kinegraph.errors import InputError, warn
from kinegraph.kinematics.motion import Motion
from kinegraph.kinetics.forces import arm_angle, explored
from kinegraph.model import units, values
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.spring import Spring

SETS = 3000  # of mounts, that are tried one by one before whole kinds are
STAGES = 4  # in which a load is put on, where both ends of a spring move


def _loaded(mechanism: Mechanism, point: str, mass: float) -> Mechanism:
    geometry = geometry_of(mechanism)
    link = geometry.carriers[point]
    return with_masses(mechanism, [(link, geometry.frames[link][point], mass)])


@attrs.frozen(repr=False)
class Adjustment:
    """Where a balancer's mounts go for each payload. :func:`adjust_for_payload` makes one.

    Parameters
    ----------
    point : str
    masses : array
        The payloads, in kg.
    mounts : tuple of str
        The mounts that move, in words.
    positions, moves : array (payload, mount, coordinate)
        Where each goes at the drawn pose, and the way there from its place in the balancer. A
        unit's anchor and arm are given from its pivot.
    residuals : array
        What :func:`verify` measures with each payload.
    balancer, included, ends
        The balancer, the payload that it was made for, and the ends of all springs for each load.

    Examples
    --------
    >>> import kinegraph as kg
    >>> found = kg.adjust_for_payload(kg.balance(kg.example("two-link-arm")), "tip", [0.5, 1, 2])
    >>> found.positions.shape
    (3, 2, 2)
    """

    point: str
    mounts: tuple[str, ...]
    _balancer: Balancer
    _included: float
    masses: FloatArray = array_field()
    positions: FloatArray = array_field()
    moves: FloatArray = array_field()
    residuals: FloatArray = array_field()
    _ends: FloatArray = array_field()

    __reduce__ = rebuilt

    def __repr__(self) -> str:
        return (
            f"Adjustment({self.masses.min():g} to {self.masses.max():g} kg at {self.point}:"
            f" move {', '.join(self.mounts[:6]) or 'nothing'}{', …' * (len(self.mounts) > 6)})"
        )

    def _load(self, index: int) -> int:
        if values.integer(index, "index", -len(self.masses)) >= len(self.masses):
            raise InputError(f"index: must be less than {len(self.masses)}, got {index}")
        return index

    def springs(self, index: int) -> tuple[Spring, ...]:
        """The balancer's springs, set for ``masses[index]``.

        Parameters
        ----------
        index : int
            Which of ``masses``.
        """
        each = zip(self._balancer.springs, self._ends[self._load(index)], strict=True)
        if isinstance(self._balancer, HungBalancer):
            return tuple(attrs.evolve(spring, ends=ends) for spring, ends in each)  # type: ignore[call-arg]
        return tuple(attrs.evolve(spring, anchor=ends[0], arm=ends[1]) for spring, ends in each)

    def machine(self, index: int) -> Mechanism:
        """The balancer's machine, carrying ``masses[index]`` and set for it.

        Parameters
        ----------
        index : int
            Which of ``masses``.
        """
        balancer, springs = self._balancer, self.springs(index)
        if isinstance(balancer, HungBalancer):
            each = zip(balancer.springs, self._ends[index], strict=True)
            coils = [(s.name, s.links, ends, s.stiffness, 0.0) for s, ends in each]
            machine = with_coils(balancer.mechanism, coils)
        else:
            machine = attrs.evolve(balancer, springs=springs).machine
        return _loaded(machine, self.point, self.masses[index] - self._included)

    def _residual(self, index: int) -> float:
        balancer, extra = self._balancer, self.masses[index] - self._included
        mechanism, springs = (
            (self.machine(index), ())
            if balancer.direct
            else (_loaded(balancer.mechanism, self.point, extra), self.springs(index))
        )
        if balancer.approximate:
            return residual_along(duty.poses(mechanism, balancer._over), springs)
        return verify(mechanism, springs)

    def table(self) -> dict[str, list[Any]]:
        """Columns by heading, a row for each payload and mount, ready for ``pandas.DataFrame``."""
        count = len(self.mounts)
        columns: dict[str, list[Any]] = {
            "mass": self.masses.repeat(count).tolist(),
            "mount": [*self.mounts] * len(self.masses),
        }
        for index, axis in enumerate("xyz"[: self.positions.shape[2]]):
            columns[axis] = self.positions[..., index].ravel().tolist()
        columns["distance"] = np.linalg.norm(self.moves, axis=2).ravel().tolist()
        return columns | {"residual": self.residuals.repeat(count).tolist()}


class _Energies:
    """The springs' energy along a motion, less its mean. Mount 2i + j is end j of spring i.

    A mount's path is ``origins + turns @ place``, and it may move along ``ways``.
    """

    def __init__(self, balancer: Balancer, motion: Motion) -> None:
        d, count = balancer.mechanism.dimension, len(next(iter(motion.points.values())))
        self.rates = np.array([spring.stiffness for spring in balancer.springs])
        self.names: list[str] = []
        places, origins, turns, self.ways = [], [], [], []
        if isinstance(balancer, HungBalancer):
            for hung in balancer.springs:
                for link, end in zip(hung.links, hung.ends, strict=True):
                    self.names.append(f"the end of {hung.name} on {link}")
                    places.append(end)
                    turns.append(motion.rotations[link])
                    origins.append(motion.locate(link, [0.0] * d))
                    self.ways.append(np.eye(d))
        else:
            for number, spring in enumerate(balancer.springs, 1):
                axis, angle = unit(spring.axis), arm_angle(motion, spring)[:, None, None]
                along = np.outer(axis, axis)
                turn = along + np.cos(angle) * (np.eye(3) - along)
                turn = turn + np.sin(angle) * cross(axis[None], np.eye(3)).T
                self.names += [
                    f"the {end} of k{number} on {spring.link}" for end in ("anchor", "arm")
                ]
                places += [spring.anchor, spring.arm]
                turns += [np.tile(np.eye(d), (count, 1, 1)), turn[:, :d, :d]]
                origins += [np.zeros((count, d))] * 2
                self.ways += [np.array(across(axis))[:, :d]] * 2
        self.places, self._origins = (
            np.reshape(places, (-1, d)),
            np.reshape(origins, (-1, count, d)),
        )
        self._turns = np.reshape(turns, (-1, count, d, d))

    def at(self, places: FloatArray) -> tuple[FloatArray, list[FloatArray]]:
        """The energy, and for each mount its slopes (pose, way)."""
        paths = self._origins + np.einsum("mnij,mj->mni", self._turns, places)
        spans = paths[1::2] - paths[::2]
        energy, slopes = self.rates / 2 @ (spans**2).sum(2), []
        for mount, (turn, ways) in enumerate(zip(self._turns, self.ways, strict=True)):
            pull = (2 * (mount % 2) - 1) * self.rates[mount // 2] * spans[mount // 2]
            slope = np.einsum("ni,nij->nj", pull, turn) @ ways.T
            slopes.append(slope - slope.mean(0))
        return energy - energy.mean(), slopes

    def moved(self, mounts: Sequence[int], change: FloatArray) -> tuple[FloatArray, float]:
        """The places at which the energy has changed so, and the share of that which is missed."""
        places, first = self.places.copy(), self.at(self.places)[0]
        linear = len({mount // 2 for mount in mounts}) == len(mounts)
        stages = [1.0] if linear else [*np.linspace(0, 1, STAGES + 1)[1:].repeat(3), *[1.0] * 12]
        for share in stages * bool(mounts):
            energy, slopes = self.at(places)
            steps = iter(_solved([slopes[m] for m in mounts], first + share * change - energy)[0])
            for mount in mounts:
                places[mount] += sum(next(steps) * way for way in self.ways[mount])
        return places, _share(self.at(places)[0] - first - change, change)


def _share(missed: FloatArray, wanted: FloatArray) -> float:
    return float(np.linalg.norm(missed) / (np.linalg.norm(wanted) or np.inf))


def _solved(slopes: Sequence[FloatArray], change: FloatArray) -> tuple[FloatArray, float]:
    """The least steps that come nearest a change, and the share of it that they miss."""
    matrix = np.hstack(slopes)
    steps = np.asarray(np.linalg.lstsq(matrix, change, rcond=RANK_GENERIC)[0], dtype=float)
    return steps, _share(matrix @ steps - change, change)


def _candidates(
    slopes: Sequence[FloatArray], allowed: Sequence[int], change: FloatArray
) -> Iterator[Sequence[int]]:
    """Sets of mounts that give the change at first order: the fewest, then the least travel."""
    reduced = np.asarray(np.linalg.qr(np.column_stack([*slopes, change]), mode="r"))
    slopes, change = np.split(reduced[:, :-1], len(slopes), axis=1), reduced[:, -1]
    best, budget = _solved([slopes[m] for m in allowed], change)[1], SETS

    def fit(mounts: Sequence[int]) -> tuple[bool, float]:
        steps, missed = _solved([slopes[m] for m in mounts], change)
        return missed <= 1.01 * best + RANK_GENERIC, float(f"{np.linalg.norm(steps):.6g}")

    for size in range(1, len(allowed) + 1):
        sets = [*itertools.islice(itertools.combinations(allowed, size), budget + 1)]
        if (budget := budget - len(sets)) < 0:
            break
        fits = ((mounts, *fit(mounts)) for mounts in sets)
        ranked = sorted((-len({m // 2 for m in each}), far, each) for each, ok, far in fits if ok)
        yield from (mounts for *_, mounts in ranked[:4])
    for kind in ([m for m in allowed if m % 2], [m for m in allowed if not m % 2], [*allowed]):
        if kind and fit(kind)[0]:
            for mount in [*kind]:
                if (fewer := [m for m in kind if m != mount]) and fit(fewer)[0]:
                    kind.remove(mount)
            yield kind


def adjust_for_payload(
    balancer: Balancer,
    point: str,
    masses: Sequence[float],
    *,
    included: float = 0.0,
    move: str | None = None,
) -> Adjustment:
    """Find which mounts to move, and how far, so that the same springs balance each payload.

    The fewest mounts move, and among those the ones that travel least.

    Parameters
    ----------
    balancer : Balancer
        Its springs are ideal: on cables, or wound to have no free length.
    point : str
        The joint or named point that carries the payload.
    masses : list of float
        The payloads, in kg.
    included : float
        The payload at that point that the balancer was designed with, in kg.
    move : str, optional
        Move only the units' "anchor" or "arm"; of direct springs, only the ends on this link.

    Returns
    -------
    Adjustment

    Raises
    ------
    NoBalancerError
        If an exact balancer cannot be kept exact. ``best`` is the nearest :class:`Adjustment`.
    InputError
        If the point is unknown, a mass is negative, or the springs are not ideal.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("two-link-arm"))
    >>> found = kg.adjust_for_payload(balancer, "tip", [0.5, 1, 2])
    >>> len(found.mounts), bool(found.residuals.max() < 1e-9)
    (2, True)
    """
    if not isinstance(balancer, Balancer):
        raise InputError(f"balancer: expected a Balancer, got {type(balancer).__name__}")
    if any(spring.free_length for spring in balancer.springs):
        raise InputError("balancer: its springs have a free length; only ideal ones can be reset")
    mechanism, included = balancer.mechanism, units.mass(included, "included")
    carriers = geometry_of(mechanism).carriers
    link = mechanism.links[carriers[values.choice(point, "point", "point", carriers)]]
    if included > link.mass * (1 + ACCURATE):
        raise InputError(f"included: is more than the whole mass of {link.name}, {link.mass:g} kg")
    listed = values.sequence(masses, "masses", "a list of masses")
    loads = values.array([units.mass(mass, "masses") for mass in listed], "masses")
    motion = duty.poses(mechanism, balancer._over) if balancer.approximate else explored(mechanism)
    energies, lift = _Energies(balancer, motion), motion.points[point] @ mechanism.gravity
    lift -= lift.mean()
    kinds = [k for s in balancer.springs for k in getattr(s, "links", ("anchor", "arm"))]
    if move is not None:
        values.choice(move, "move", "mount", dict.fromkeys(kinds))
    allowed = [mount for mount, kind in enumerate(kinds) if move in (None, kind)]
    works = np.ptp(lift) > ACCURATE * np.linalg.norm(mechanism.gravity) * mechanism.size
    best: tuple[float, Sequence[int], list[FloatArray]]
    best = (1.0 * works, (), [energies.places] * len(loads))
    if works and allowed and (loads != included).any():
        for mounts in _candidates(energies.at(energies.places)[1], allowed, lift):
            ends, missed = zip(
                *(energies.moved(mounts, m * lift) for m in loads - included), strict=True
            )
            if max(missed) < 0.99 * best[0]:
                best = max(missed), mounts, [*ends]
            if best[0] < RANK_GENERIC:
                break
    places, mounts = np.array(best[2]), [*best[1]]
    found = Adjustment(
        point,
        tuple(energies.names[mount] for mount in mounts),
        balancer,
        included,
        loads,
        places[:, mounts],
        (places - energies.places)[:, mounts],
        0 * loads,
        places.reshape(len(loads), len(balancer.springs), 2, mechanism.dimension),
    )
    for mount in mounts:
        room = balancer._room.get(kinds[mount]) if isinstance(balancer, HungBalancer) else None
        if room and len(outside := loads[~room.contains(places[:, mount])]):
            warn(f"for {outside[-1]:g} kg, {energies.names[mount]} leaves its reach or region")
    residuals = np.array([found._residual(index) for index in range(len(loads))])
    found, worst = attrs.evolve(found, residuals=residuals), int(residuals.argmax())
    if residuals[worst] > 2 * balancer.residual + 10 * RANK_GENERIC:
        cause = (
            f"these springs cannot be set exactly for {loads[worst]:g} kg at {point}: the best"
            f" setting leaves {percent(residuals[worst])} of the change in gravity's energy"
        )
        if not balancer.approximate:
            hint = "Let other mounts move." if move else "Design the balancer with a payload there."
            raise unmet(cause, [hint], found)
        warn(cause)
    return found
