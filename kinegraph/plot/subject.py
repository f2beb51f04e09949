"""From anything that can be drawn to its scene and its poses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.plot.planar import PIN, planar_scene
from kinegraph.plot.scene import Poses, Scene, Shape
from kinegraph.plot.sketch import sketch
from kinegraph.plot.spatial import spatial_scene, symbol_place
from kinegraph.plot.springs import add_balancer, add_coil, point_place
from kinegraph.solvers.starting import drawn_form

if TYPE_CHECKING:
    from kinegraph import Assembly, Balancer, Counterbalance, Derivation, Motion

Drawable: TypeAlias = "Mechanism | Assembly | Balancer | Counterbalance | Derivation | Motion"

MOST_FRAMES = 240


class Subject(NamedTuple):
    """A mechanism, with its balancer or its motion if it came with one."""

    mechanism: Mechanism
    balancer: Balancer | None = None
    motion: Motion | None = None


class Picture(NamedTuple):
    """A scene, the poses to show it in, and the curves that traced points leave."""

    scene: Scene
    poses: Poses
    curves: Sequence[FloatArray] = ()


def read_subject(subject: object) -> Subject:
    """Unpack what a user passed. A mechanism by dimensions is assembled."""
    if isinstance(subject, Mechanism):
        if subject.form == "dimensions":
            return Subject(drawn_form(subject))
        return Subject(subject)
    if isinstance(subject, kg.Balancer):
        return Subject(subject.mechanism, subject)
    if isinstance(subject, kg.Derivation):
        return Subject(subject.mechanism, subject.balancer)
    if isinstance(subject, kg.Assembly | kg.Counterbalance):
        return Subject(subject.mechanism)
    if isinstance(subject, kg.Motion):
        return Subject(subject.mechanism, motion=subject)
    raise InputError(
        "subject: expected a Mechanism, Assembly, Balancer, Counterbalance, Derivation or Motion,"
        f" got {type(subject).__name__}"
    )


def scene_of(subject: Subject, poses: Poses) -> Scene:
    """Links, joints, points, couplings and springs, each with its label."""
    source = subject.mechanism
    mechanism = sketch(source) if source.form == "topology" else source
    planar = mechanism.space == "planar"
    if planar:
        scene = planar_scene(mechanism, poses, grounded=source.ground is not None)
    else:
        scene = spatial_scene(mechanism, poses)
    for name, link in geometry_of(mechanism).carriers.items():
        place = point_place(mechanism, name)
        if joint := mechanism.joints.get(name):
            kind = source.joints[name].type
            plain = kind == joint.type and (planar or kind == "R")
            place = place if planar else symbol_place(mechanism, joint, link)
            scene.label(name if plain else f"{name} ({kind})", "joint", place)
        else:
            scene.circle("point", place, PIN / 2)
            scene.label(name, "point", place)
    for coupling in source.couplings.values():
        joints = (input_pair(source, end).joint for end in (coupling.driver, coupling.driven))
        start, end = (point_place(mechanism, joint) for joint in joints)
        scene.shapes.append(Shape("coupling", (start, end)))
        scene.label(f"{coupling.name} (×{coupling.ratio:g})", "joint", start, end)
    for coil in mechanism.springs.values():
        add_coil(scene, coil.name, *(point_place(mechanism, end) for end in coil.ends))
    if subject.balancer:
        add_balancer(scene, subject.balancer)
    return scene


def still_poses(mechanism: Mechanism) -> Poses:
    """The drawn pose, or that of a topology's sketch."""
    return Poses.still(mechanism.links, 2 if mechanism.form == "topology" else mechanism.dimension)


def _traced(subject: Subject, trace: Sequence[str]) -> list[str]:
    """The points asked for. A motion by itself traces its named points, or else its joints."""
    names = values.names([trace] if isinstance(trace, str) else trace, "trace")
    if not names and not subject.motion:
        return []
    points = list(geometry_of(subject.mechanism).carriers)
    if names:
        return [values.choice(name, "trace", "point", points) for name in names]
    return [name for name in points if name not in subject.mechanism.joints] or points


def still_picture(subject: Subject, trace: Sequence[str] = ()) -> Picture:
    """One pose: the drawn one, or the first of a motion."""
    traced, motion = _traced(subject, trace), subject.motion
    poses = Poses.along(motion, slice(1)) if motion else still_poses(subject.mechanism)
    curves = []
    if traced:
        motion = motion or kg.sweep(subject.mechanism)
        curves = [motion.points[name] for name in traced]
    return Picture(scene_of(subject, poses), poses, curves)


def moving_picture(subject: Subject, trace: Sequence[str], steps: int) -> tuple[Picture, list[int]]:
    """The poses of an animation, and their order: round a full cycle, or else there and back."""
    traced = _traced(subject, trace)
    motion = subject.motion or kg.sweep(subject.mechanism, steps)
    fine = subject.motion or (kg.sweep(subject.mechanism) if traced else motion)
    inputs = next(iter(motion.inputs.values()))
    stride = math.ceil((len(inputs) - 1) / MOST_FRAMES) or 1
    poses = Poses.along(motion, slice(None, None, stride))
    order = list(range(poses.samples))
    if motion.period and math.isclose(abs(inputs[-1] - inputs[0]), motion.period):
        order = [index for index in order if index * stride < len(inputs) - 1]
    else:
        order += order[-2:0:-1]
    return Picture(scene_of(subject, poses), poses, [fine.points[name] for name in traced]), order
