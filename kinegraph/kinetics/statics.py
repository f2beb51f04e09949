"""Holding efforts and joint reactions, under gravity, springs and loads."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from kinegraph._core.columns import headed, spread
from kinegraph._core.tolerances import RANK_AT_POSE
from kinegraph._core.types import Arrays, FloatArray, FrozenMap, frozen, read_only
from kinegraph._core.vectors import cross, dot
from kinegraph.errors import InputError, warn
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.sweeping import Goal, Samples, sampled
from kinegraph.kinetics.forces import Forces, Load
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spring import Spring


@attrs.frozen(repr=False, eq=False, slots=False)
class Statics:
    """What holds each pose of ``motion`` still.

    ``efforts`` gives each input's torque or force, positive where it pushes the value up.
    Forces are in N, and torques and energies in N times the length unit.
    """

    motion: Motion
    efforts: Arrays
    gravity_energy: FloatArray
    spring_energy: FloatArray
    _wrenches: FloatArray
    _forces: FloatArray

    @functools.cached_property
    def _pair_wrenches(self) -> dict[str, dict[str, FloatArray]]:
        """By joint and link, the wrench that the link receives there."""
        solved = solved_of(self.motion)
        system, multipliers = solved.system, solved.linearised.multipliers(self._forces)
        if multipliers.shape[1] > len(system.free) - solved.coordinates.idle:
            warn(
                "the mechanism is overconstrained, so statics alone does not decide its reactions;"
                " these are in equilibrium, and the true ones depend on how the links flex"
            )
        found: dict[str, dict[str, FloatArray]] = {name: {} for name in system.mechanism.joints}
        carried = system.joint_wrenches(solved.linearised.poses, multipliers, self._wrenches)
        for pair, wrench in carried.items():
            for link, sign in ((pair.first, -1), (pair.second, 1)):
                found[pair.joint][link] = found[pair.joint].get(link, 0) + sign * wrench
        return found

    @property
    def reactions(self) -> Mapping[str, Arrays]:
        """``reactions[joint][link]`` is the force that the joint puts on that link."""
        size, d = self.motion.mechanism.size, self.motion.mechanism.dimension
        return FrozenMap(
            (joint, frozen({link: wrench[:, 3 : 3 + d] / size for link, wrench in links.items()}))
            for joint, links in self._pair_wrenches.items()
        )

    @property
    def moments(self) -> Mapping[str, Arrays]:
        """The moment about the joint that goes with each reaction; an input's has its effort."""
        solved, found = solved_of(self.motion), {}
        for joint, links in self._pair_wrenches.items():
            at = solved.system.point(solved.linearised.poses, joint)
            about = {k: w[:, :3] - cross(at, w[:, 3:]) for k, w in links.items()}
            found[joint] = frozen({k: solved.system.turns(moment) for k, moment in about.items()})
        return FrozenMap(found)

    def table(self) -> dict[str, FloatArray]:
        """Columns by heading, ready for ``pandas.DataFrame``: inputs, efforts and energies."""
        energies = {"gravity_energy": self.gravity_energy, "spring_energy": self.spring_energy}
        return headed(self.motion.inputs, spread("effort", self.efforts) | energies)

    def __repr__(self) -> str:
        peaks = (f"{name}: {np.abs(effort).max():.4g}" for name, effort in self.efforts.items())
        return f"Statics(peak efforts {', '.join(peaks)})"


def statics(
    mechanism: Mechanism | Motion,
    steps: int = 360,
    *,
    input: str | None = None,
    to: Goal = None,
    values: Samples = None,
    springs: Iterable[Spring] = (),
    loads: Iterable[Load] = (),
) -> Statics:
    """The efforts and reactions that hold a mechanism still, at the samples of a :func:`sweep`.

    Gravity and the mechanism's own coil springs act, with a balancer's ``springs`` and ``loads``.
    A sweep of the whole range stays half a step inside the limits, where efforts are infinite.

    >>> import kinegraph as kg
    >>> pendulum = kg.Builder().joint("A", "R", "ground", "arm", at=(0, 0))
    >>> pendulum = pendulum.link("arm", mass=1, com=(2, 0)).build()
    >>> statics(pendulum, values=[0]).efforts["A"]
    array([19.6133])
    """
    if not isinstance(motion := mechanism, Motion):
        motion = sampled(motion, steps, input, to, values, inside=True)
    elif any(given is not None for given in (input, to, values)):
        raise InputError("mechanism: a Motion has its samples already; give no input, to or values")
    forces, solved = Forces(motion, springs, loads), solved_of(motion)
    system, linear = solved.system, solved.linearised
    wrenches, general = forces.applied()
    general += dot(linear.screws, system.subtree_sums(wrenches)[:, system.moved_bodies])
    efforts = {name: -dot(general, rates) for name, rates in linear.sensitivities.items()}
    if solved.coordinates.idle:
        left = general + linear.loads(linear.multipliers(general))
        if np.abs(left[:, system.free]).max() > RANK_AT_POSE * np.abs(wrenches).max():
            warn("a weight or load turns a link about its idle freedom, which no input holds")
    energies = map(read_only, (forces.gravity_energy, forces.spring_energy))
    return Statics(motion, frozen(efforts), next(energies), next(energies), wrenches, general)
