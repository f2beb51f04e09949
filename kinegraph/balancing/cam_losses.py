"""The effort that friction and an inexact profile leave at the input of a cam balancer."""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph._core.vectors import spatial, unit
from kinegraph.kinematics.motion import Motion
from kinegraph.model.cams import CamPair

PIN = 0.5  # the radius of the roller's pin and of the cam's shaft, over that of the roller
WAVE = 10.0  # roller radii; the length of one wave of the profile's error


def losses(motion: Motion, cam: CamPair, spring: str) -> tuple[FloatArray, FloatArray]:
    """At each pose of one input, the effort for a friction of 1, and for an error of one length.

    Friction acts at the roller's pin, the follower's guide and the cam's own joint, and counts to
    first order. The profile's error is a wave, so it changes the slope as well as the lift.
    """
    machine, roller = motion.mechanism, cam.roller or 0.0
    element, value = machine.forces[spring], motion.value(machine.couplings[cam.name].driver)
    way = unit(machine.joints[cam.guide].axis)
    weight = -machine.links[cam.follower].mass * (way @ spatial(machine.gravity))
    load = np.abs(weight + np.abs(element.law.effort(motion.distance(*element.ends or ()))))
    rate, touch = cam.lift(value, 2)[1], cam.touch(value)
    slope = np.abs(rate)
    force, angle = load / np.abs(touch.lever), np.abs(touch.pressure_angle)
    if cam.kind == "spiral":
        rubbing, error = force * PIN * (math.sqrt(2) * slope + roller), load
    else:
        passing = cam.mounting.velocity(touch.point + roller * touch.force)
        speed = np.abs(rate * cam.following.slide - passing)
        own = np.cos(angle) if cam.kind == "wedge" else PIN * roller
        rubbing = force * ((PIN if roller else 1) * speed + np.sin(angle) * slope + own)
        wave = math.tau / (WAVE * roller or machine.size / 2)
        error = np.hypot(element.law.stiffness * slope, load * wave * speed) / np.cos(angle)
    gearing = np.abs(np.gradient(value, next(iter(motion.inputs.values()))))
    return rubbing * gearing, error * gearing
