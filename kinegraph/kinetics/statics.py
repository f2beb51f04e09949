"""Holding efforts and joint reactions, under gravity, springs and loads."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from kinegraph._core.columns import headed, spread
from kinegraph._core.tolerances import RANK_AT_POSE, RANK_FOR_RATES
from kinegraph._core.types import Arrays, FloatArray, FrozenMap, frozen, read_only
from kinegraph._core.vectors import cross, dot
from kinegraph.errors import InputError, SingularError, warn
from kinegraph.kinematics.course import Goal, Samples
from kinegraph.kinematics.motion import Motion, solved_of
from kinegraph.kinematics.sweeping import sampled
from kinegraph.kinetics.forces import Forces, Load, generalised
from kinegraph.model import values as check
from kinegraph.model.mechanism import Over, cam_pairs, geometry_of
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.model.spring import Spring
from kinegraph.solvers.drive import Input


@attrs.frozen(repr=False, eq=False, slots=False)
class Statics:
    """What holds each pose of ``motion`` still.

    Forces are in N, and torques and energies in N times the length unit.

    Attributes
    ----------
    motion : Motion
    efforts : mapping of arrays
        Each input's torque or force, positive where it pushes the value up.
    gravity_energy, spring_energy : array
    reactions, moments
        By joint and link, what the joint puts on that link. A cam with a shape has its contact
        force here too, under the name of its coupling.

    Examples
    --------
    >>> import kinegraph as kg
    >>> held = kg.statics(kg.example("two-link-arm"), values=[0])
    >>> list(held.efforts), held.reactions["elbow"]["forearm"].round(2)
    (['shoulder', 'elbow'], array([[0.  , 9.81]]))
    """

    motion: Motion
    efforts: Arrays
    gravity_energy: FloatArray
    spring_energy: FloatArray
    _forces: Forces

    @functools.cached_property
    def _pair_wrenches(self) -> dict[str, dict[str, FloatArray]]:
        """By joint and link, the wrench that the link receives there."""
        solved = solved_of(self.motion)
        system, (wrenches, direct) = solved.system, self._forces.applied()
        multipliers = solved.linearised.multipliers(generalised(solved, wrenches, direct))
        if multipliers.shape[1] > len(system.free) - solved.coordinates.idle:
            warn(
                "the mechanism is overconstrained, so statics alone does not decide its reactions;"
                " these are in equilibrium, and the true ones depend on how the links flex"
            )
        found: dict[str, dict[str, FloatArray]] = {name: {} for name in system.mechanism.joints}
        carried = system.joint_wrenches(
            solved.linearised.poses, multipliers, wrenches, solved.states
        )
        for pair, wrench in carried.items():
            for link, sign in ((pair.first, -1), (pair.second, 1)):
                found[pair.joint][link] = found[pair.joint].get(link, 0) + sign * wrench
        cams = system.cam_wrenches(solved.states, solved.linearised.poses, multipliers)
        return found | cams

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
        centers = {cam.name: cam.center for cam in cam_pairs(self.motion.mechanism)}
        for joint, links in self._pair_wrenches.items():
            at = solved.system.point(solved.linearised.poses, centers.get(joint, joint))
            about = {k: w[:, :3] - cross(at, w[:, 3:]) for k, w in links.items()}
            found[joint] = frozen({k: solved.system.turns(moment) for k, moment in about.items()})
        return FrozenMap(found)

    def hand_force(
        self, point: str, direction: Sequence[float] | None = None, *, turning: bool = False
    ) -> FloatArray:
        """The force at a point that holds each pose in place of the first input's effort.

        Parameters
        ----------
        point : str
            A joint or named point, such as a handle.
        direction : vector, optional
            The way in which a positive force pushes. By default it pushes along the point's path,
            the way that the input rises, which takes the least force.
        turning : bool
            Whether ``direction`` turns with the point's link, like a hand square to a lid.

        Returns
        -------
        array
            In N, for each sample.

        Raises
        ------
        SingularError
            If at some pose a force there, in that direction, has no leverage.
        """
        motion, (name, effort) = self.motion, next(iter(self.efforts.items()))
        rate = motion.jacobian(point)[:, :, 0]
        lever = np.linalg.norm(rate, axis=1)
        if direction is not None:
            way = np.array(check.unit(check.direction(direction, "direction")))
            if len(way) != rate.shape[1]:
                raise InputError(f"direction: expected {rate.shape[1]} numbers")
            link = geometry_of(motion.mechanism).carriers[point]
            lever = dot(rate, motion.rotations[link] @ way if turning else way)
        unit = solved_of(motion).system.units[0] / motion.mechanism.size
        dead = (np.abs(lever) * unit < RANK_FOR_RATES) | (lever * lever[0] < 0)
        if dead.any():
            raise SingularError(
                f"near {name} = {motion.inputs[name][dead.argmax()]:.6g} a force at {point} has no"
                " leverage, so it would be infinite; choose another direction or a shorter range"
            )
        return read_only(effort / lever)

    def table(self) -> dict[str, FloatArray]:
        """Columns by heading, ready for ``pandas.DataFrame``: inputs, efforts and energies."""
        energies = {"gravity_energy": self.gravity_energy, "spring_energy": self.spring_energy}
        return headed(self.motion.inputs, spread("effort", self.efforts) | energies)

    def __repr__(self) -> str:
        peaks = (f"{name}: {np.abs(effort).max():.4g}" for name, effort in self.efforts.items())
        return f"Statics(peak efforts {', '.join(peaks)})"


def statics(
    mechanism: MechanismLike | Motion,
    steps: int = 360,
    *,
    input: Input = None,
    to: Goal = None,
    values: Samples = None,
    springs: Iterable[Spring] = (),
    loads: Iterable[Load] = (),
    over: Over = None,
) -> Statics:
    """The efforts and reactions that hold a mechanism still, at the samples of a :func:`sweep`.

    Gravity and the mechanism's own springs and struts act. There is no inertia: see
    :func:`dynamics`.

    Parameters
    ----------
    mechanism : Mechanism or Motion
        A motion brings its own samples.
    steps, input, to, values, over
        As in :func:`sweep`. The whole range stays half a step inside dead points, where efforts are
        infinite.
    springs : Spring records
        A balancer's units.
    loads : Load records

    Returns
    -------
    Statics

    Raises
    ------
    SingularError
        If a sample lies at a dead point.
    RangeError
        If a value is out of reach.

    Examples
    --------
    >>> import kinegraph as kg
    >>> pendulum = kg.Builder().joint("A", "R", "ground", "arm", at=(0, 0))
    >>> pendulum = pendulum.link("arm", mass=1, com=(2, 0)).build()
    >>> kg.statics(pendulum, values=[0]).efforts["A"]
    array([19.6133])
    """
    if not isinstance(motion := mechanism, Motion):
        motion = sampled(as_mechanism(motion), steps, input, to, values, inside=True, over=over)
    elif any(given is not None for given in (input, to, values, over)):
        raise InputError("mechanism: a Motion has its samples already; give no input, to or values")
    if motion.velocities is not None:
        warn("these efforts hold each pose at rest, whatever the speed; for inertia, use dynamics")
    forces, solved = Forces(motion, springs, loads), solved_of(motion)
    efforts = frozen(forces.efforts())
    if solved.idle:
        linear, (wrenches, direct) = solved.linearised, forces.applied()
        general = generalised(solved, wrenches, direct)
        left = general + linear.loads(linear.multipliers(general))
        if np.abs(left[:, solved.system.free]).max() > RANK_AT_POSE * np.abs(wrenches).max():
            warn("a weight or load turns a link about its idle freedom, which no input holds")
    energies = read_only(forces.gravity_energy), read_only(forces.spring_energy)
    return Statics(motion, efforts, *energies, forces)
