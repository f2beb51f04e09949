"""Drawing a sized cam, its follower and its spring into a mechanism, clear of its solids."""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import FloatArray, Names
from kinegraph._core.vectors import Z, across, cross, spatial, unit
from kinegraph.balancing.cams.energy import Energy
from kinegraph.balancing.cams.sizing import IDLER, Sized, idler_side
from kinegraph.errors import InputError
from kinegraph.geometry.shapes import CAM_CHORD
from kinegraph.kinematics.clearance import Gaps
from kinegraph.kinematics.ranges import poses
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism, Ranges, cam_pairs, geometry_of, input_pair
from kinegraph.model.motion_laws import interpolated
from kinegraph.model.parts import Coupling, Joint, Link

FREE_LENGTH = 1.25  # of a spring made to order, over its greatest extension
COMPRESSED = 2.2  # the same for a compression spring, over its greatest deflection
BEHIND = 3.0  # roller radii, from the roller's centre to the guide
CLEAR = 1.5  # roller radii, from the cam's edge to the spring's anchor


def _axis(mechanism: Mechanism, joint: str) -> FloatArray:
    """What the cam turns about, or slides along, as the joint's value rises."""
    pair = input_pair(mechanism, joint)
    return unit(mechanism.joints[pair.joint].axis) * (1 if pair.first == mechanism.ground else -1)


def _pivot(mechanism: Mechanism, joint: str) -> FloatArray:
    frame = geometry_of(mechanism).frames[str(mechanism.ground)]
    return spatial(frame[input_pair(mechanism, joint).joint])


def directions(mechanism: Mechanism, joint: str, wanted: FloatArray | None) -> list[FloatArray]:
    """The ways in which a follower may lift, best first.

    A level one is best, as its weight then does not count. Next, it points away from the links.
    """
    axis, slides = _axis(mechanism, joint), input_pair(mechanism, joint).slides
    if wanted is not None:
        square = wanted - (wanted @ axis) * axis
        if math.hypot(*square) < DRAWING:
            raise InputError(f"direction: lies along the axis of {joint}; give one across it")
        return [unit(square.tolist())]
    flat, gravity = slides and mechanism.dimension == 2, spatial(mechanism.gravity)
    level = cross(axis, Z if flat else gravity)
    tilted = math.hypot(*level) > DRAWING * (1 if flat else math.hypot(*gravity))
    first = unit(level.tolist()) if tilted else across(axis)[0]
    angles = np.arange(0, 8, 4 if flat else 1)[:, None] * math.pi / 4
    ways = (np.cos(angles) * first + np.sin(angles) * cross(axis, first)).round(15) + 0.0
    centers = np.mean([*geometry_of(mechanism).mass_centers.values()], axis=0)
    inwards = ways @ (spatial(centers) - _pivot(mechanism, joint)) / mechanism.size
    order = np.lexsort((inwards.round(6), np.abs(ways @ gravity).round(6)))
    return [*ways[order]]


def lifting(
    mechanism: Mechanism, energy: Energy, spiral: bool, direction: FloatArray
) -> FloatArray:
    """The way in which the follower lifts. A cable runs out in ``direction``, and then sideways."""
    if not spiral:
        return direction
    return -idler_side(energy.rows[0, 2]) * cross(_axis(mechanism, energy.joint), direction)


def with_camshaft(
    mechanism: Mechanism, joint: str, reduction: int, reach: float, over: Ranges
) -> tuple[Mechanism, str]:
    """The mechanism with a shaft that a pin drives through gears, and that shaft's joint."""
    names = Names([*mechanism.links, *geometry_of(mechanism).carriers, *mechanism.couplings])
    shaft, link, gears = map(names.fresh, ("cam axle", "camshaft", "cam gears"))
    ground, size = str(mechanism.ground), mechanism.dimension
    at = _pivot(mechanism, joint) + 1.3 * reach * directions(mechanism, joint, None)[0]
    axis = _axis(mechanism, joint)
    pin = Joint(
        shaft, "R", (ground, link), at[:size].tolist(), axis.tolist() if size == 3 else None
    )
    ratio = -(1 if size == 3 else axis[2]) / reduction
    return mechanism.replace(
        joints=[*mechanism.joints.values(), pin],
        links={**mechanism.links, ground: mechanism.links[ground].replace(length=None)},
        couplings=[*mechanism.couplings.values(), Coupling(gears, joint, shaft, float(ratio))],
        inputs=mechanism.inputs or [*over],
    ), shaft


def with_cam(
    mechanism: Mechanism,
    cam: Sized,
    direction: FloatArray,
    pushes: bool,
    follower: Link,
    over: Ranges,
) -> Mechanism:
    """The machine. ``follower`` gives that link's mass, and ``over`` becomes the working range.

    The spring pulls from across the cam; or if it ``pushes``, it stands behind the follower.
    """
    joint, bounds, ground = cam.energy.joint, cam.bounds, str(mechanism.ground)
    axis, pivot, rows = _axis(mechanism, joint), _pivot(mechanism, joint), cam.rows.copy()
    closed = not (cam.energy.slides or bounds.spiral)
    start = rows[0, 0] + -rows[0, 0] % math.tau if closed else 0.0
    drawn = float(interpolated(rows, np.array(start), 1)[0])
    rows[:, 1] -= drawn
    rows[:, 1:] *= cam.stroke
    above, below = cam.stroke * (cam.highest - drawn), cam.stroke * (drawn - cam.lowest)
    part, weighed = cam.part, cam.force - bounds.weight
    longest = (weighed - (part.initial_tension if part else 0.0)) / cam.stiffness
    free = part.free_length if part else FREE_LENGTH * longest
    length, gap = free + longest - cam.stroke * (1 - drawn), bounds.roller or bounds.reach / 10
    if length - below < gap / 10:  # beyond the range the spring goes slack, but keeps a length
        length, free = below + gap / 10, free + below + gap / 10 - length

    lift = lifting(mechanism, cam.energy, bounds.spiral, direction)
    if bounds.spiral:
        center = pivot + IDLER * bounds.reach * direction
        guide = eye = center + bounds.roller * direction - (above + 2 * BEHIND * gap) * lift
    else:
        if cam.energy.slides:  # the wedge stands on the line of its slide, centred on the joint
            middle = pivot + (rows[0, 0] + rows[-1, 0]) / 2 * axis
            center, clear = middle + (below + 3 * gap) * lift, below + (3 + CLEAR) * gap
        else:
            out = math.sqrt(bounds.reach**2 - cam.shift**2) - above
            center = pivot + out * lift + cam.shift * cross(axis, lift)
            clear = out + math.sqrt((bounds.reach + CLEAR * gap) ** 2 - cam.shift**2)
        # The spring runs across the cam. A short one hangs on an arm of the follower.
        guide, eye = center + BEHIND * gap * lift, center - max(0, clear - length) * lift
    if pushes:
        deflection = longest - cam.stroke * (1 - drawn)
        free = COMPRESSED * (deflection + above)
        eye, length = guide, deflection - free

    names = Names([*mechanism.links, *geometry_of(mechanism).carriers, *mechanism.couplings])
    wanted = "idler" if bounds.spiral else "roller", "eye", "anchor", "guide", "follower"
    *marks, slide, link = map(names.fresh, wanted)
    places = center, eye, eye - length * lift, guide, lift
    *points, at, way = (place[: mechanism.dimension].tolist() for place in places)
    named = [*zip(marks, points, strict=True)]
    fixed, carried = (named[::2], named[1:2]) if bounds.spiral else (named[2:], named[:2])
    base = mechanism.links[ground]
    links = {
        ground: base.replace(points={**base.points, **dict(fixed)}, length=None),
        link: follower.replace(name=link, points=dict(carried)),
    }
    spring = Force(
        Names([*mechanism.springs, *mechanism.forces]).fresh("spring"),
        "compression_spring" if pushes else "extension_spring",
        marks[1:],
        stiffness=cam.stiffness,
        free_length=free,
        initial_tension=(part and part.initial_tension) or None,
    )
    keys = {"law": rows, "center": marks[0], "roller": bounds.roller, "cable": bounds.spiral}
    name = Names([*mechanism.joints, *mechanism.couplings]).fresh("cam")
    return mechanism.replace(
        joints=[*mechanism.joints.values(), Joint(slide, "P", (ground, link), at, way)],
        links={**mechanism.links, **links},
        couplings=[*mechanism.couplings.values(), Coupling(name, joint, slide, **keys)],  # type: ignore[arg-type]
        forces=[*mechanism.forces.values(), spring],
        inputs=mechanism.inputs or [*over],
        over=over,
    )


def obstacle(machine: Mechanism, diameter: float, clearance: float) -> tuple[str, str] | None:
    """A solid, and the part of the last cam that comes too near it; None if all are clear.

    Like a bar, a cam may pass a solid that says ``beside``.
    """
    if all(solid.beside for solid in machine.solids.values()):
        return None
    cam = cam_pairs(machine)[-1]
    ours = {cam.name, cam.center, cam.follower, [*machine.forces][-1]}
    gaps = Gaps(machine, 2 * (cam.roller or 0.0), diameter)
    if not (
        kept := [k for k, (_, b) in enumerate(gaps.pairs) if b.kind != "solid" and b.name in ours]
    ):
        return None
    for count in (5, 241):  # most that fail do so at a few poses already
        corners = gaps.corners(poses(machine, machine.over, inside=False, count=count))
        found = gaps.distances(corners)
        if count > 5:  # between two poses, a gap closes by no more than the parts move
            steps = gaps.closing(np.linalg.norm(np.diff(corners, axis=0), axis=-1))
            found = (found[:-1] + found[1:] - steps) / 2
        if (least := found.min(axis=0)[kept]).min() < clearance + 2 * CAM_CHORD * machine.size:
            first, second = gaps.pairs[kept[least.argmin()]]
            return first.name, second.name
    return None
