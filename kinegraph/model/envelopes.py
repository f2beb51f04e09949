"""Where a cam touches its follower: the envelope of a roller, a flat face or a cable.

Points and vectors of the cam's plane are complex numbers, as the frame sees them. ``lift`` holds
the follower's value, and then its derivatives by the cam's value. Arrays broadcast.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from kinegraph._core.types import ComplexArray, FloatArray


class Mounting(NamedTuple):
    """How a cam or follower moves on the frame, for each unit of its joint's value.

    It turns by ``spin``, which is 1 or −1, about ``pivot``; or else it moves by ``slide``.
    """

    spin: float = 0.0
    pivot: Any = 0j
    slide: complex = 0j

    def moved(self, point: Any, value: Any) -> ComplexArray:
        if self.spin:
            return np.asarray(self.pivot + (point - self.pivot) * np.exp(1j * self.spin * value))
        return np.asarray(point + self.slide * value)

    def velocity(self, point: Any) -> ComplexArray:
        return np.asarray(1j * self.spin * (point - self.pivot) + self.slide)


class Touch(NamedTuple):
    """The ``point`` of contact, and the direction of the cam's ``force`` on what touches it.

    ``curvature`` is that of the roller's path, or else of the profile; it is positive where the
    cam is convex. ``lever`` is the effort on the follower's joint for each unit of force.
    ``pressure_angle`` is counted anticlockwise, from the follower's velocity to the force.
    """

    point: ComplexArray
    force: ComplexArray
    curvature: FloatArray
    lever: FloatArray
    pressure_angle: FloatArray


def along(vector: Any, direction: Any) -> FloatArray:
    """The scalar product."""
    return np.asarray((vector * np.conj(direction)).real)


def _relative_motion(
    cam: Mounting, follower: Mounting, center: Any, lift: Any
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Where a follower's point is, and its velocity and acceleration as the cam sees them."""
    at = follower.moved(center, lift[0])
    heading = follower.velocity(at)
    velocity = lift[1] * heading - cam.velocity(at)
    turning = lift[1] * follower.spin - cam.spin
    acceleration = (lift[2] + 1j * turning * lift[1]) * heading - 1j * cam.spin * velocity
    return at, velocity, acceleration


def _touch(follower: Mounting, at: ComplexArray, force: Any) -> tuple[FloatArray, FloatArray]:
    """The lever and the pressure angle of a force through a point of the follower."""
    ratio = follower.velocity(at) * np.conj(force)
    return ratio.real, -np.angle(ratio * np.copysign(1, ratio.real))


def roller_touch(
    cam: Mounting, follower: Mounting, center: Any, radius: float, side: float, lift: Any
) -> Touch:
    """``side`` is 1 if the roller passes with the cam on its right, and else −1."""
    at, velocity, acceleration = _relative_motion(cam, follower, center, lift)
    speed = np.abs(velocity)
    normal = 1j * side * velocity / speed
    curvature = -along(acceleration, normal) / speed**2
    return Touch(at - radius * normal, normal, curvature, *_touch(follower, at, normal))


def face_touch(cam: Mounting, follower: Mounting, point: Any, face: Any, lift: Any) -> Touch:
    """The flat face passes through ``point``, and its unit normal ``face`` points off the cam."""
    at, velocity, acceleration = _relative_motion(cam, follower, point, lift)
    normal = face * np.exp(1j * follower.spin * lift[0])
    turning, sideways = lift[1] * follower.spin - cam.spin, along(velocity, 1j * normal)
    shift = along(velocity, normal) / turning  # along the face, to where it does not lift off
    rate = (along(acceleration, normal) - shift * lift[2] * follower.spin) / turning + sideways
    at = at + 1j * shift * normal
    with np.errstate(divide="ignore"):
        curvature = turning / (sideways + rate)
    return Touch(at, normal + 0 * at, curvature, *_touch(follower, at, normal))


def cable_touch(cam: Mounting, follower: Mounting, idler: Any, radius: float, lift: Any) -> Touch:
    """A cable leaves the cam, bends round an idler on the frame, and pulls the follower up."""
    span = idler - cam.pivot
    arm, arm_rate, arm_bend = (-cam.spin * derivative for derivative in lift[1:4])
    offset = arm + radius * np.sign(along(follower.slide, 1j * span))
    with np.errstate(invalid="ignore"):
        run = np.sqrt(np.abs(span) ** 2 - offset**2)
    heading = span * (run + 1j * offset) / np.abs(span) ** 2  # from the cam to the idler
    swing = arm_rate / run
    turning, turning_rate = swing - cam.spin, (arm_bend + offset * swing**2) / run
    point = cam.pivot + heading * (arm_rate / turning - 1j * arm)
    bend = np.sign(arm) * (arm + (arm_bend * turning - arm_rate * turning_rate) / turning**3)
    with np.errstate(divide="ignore"):
        return Touch(point, -heading, 1 / bend, np.ones_like(arm), np.zeros_like(arm))
