"""Cams for tests, and a check of them that knows only their polygons."""

import numpy as np
import shapely

import kinegraph as kg

QUARTERS = [
    ("cycloidal", "90deg", 1),
    ("dwell", "90deg"),
    ("cycloidal", "90deg", -1),
    ("dwell", "90deg"),
]
THIRDS = [
    ("modified_sine", "120deg", 20),
    ("dwell", "60deg"),
    ("cycloidal", "120deg", -20),
    ("dwell", "60deg"),
]
SWING = [(curve, span, *(f"{x}deg" for x in rise)) for curve, span, *rise in THIRDS]


def lid(opening="80deg"):
    hinged = kg.Builder(length_unit="mm").joint(
        "A", "R", "ground", "lid", at=(0, 0), limits=(0, opening)
    )
    return hinged.link("lid", mass=12, com=(400, 0)).build()


def lift():
    car = kg.Builder().joint("S", "P", "ground", "car", at=(0, 0), axis=(0, 1), limits=(0, 1))
    return car.link("car", mass=5).build()


def placed(motion, link, points):
    """Drawn points of a planar link at every sample, as complex numbers (sample, point)."""
    origin = motion.locate(link, (0, 0)) @ [1, 1j]
    return origin[:, None] + np.exp(1j * motion.angles[link])[:, None] * (points @ [1, 1j])


def polygon(corners):
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


def dropped(corners, center, axis, radius):
    """How far along ``axis`` from ``center`` a roller rests, if it is let down on a polygon."""
    z = (corners - center) / axis
    side = np.roll(z, -1) - z
    edges = [z + way * 1j * radius * side / np.abs(side) for way in (1, -1)]
    heights = [
        z.real[near] + np.sqrt(radius**2 - z.imag[near] ** 2) for near in [abs(z.imag) <= radius]
    ]
    for start in edges:
        crosses = start.imag * (start + side).imag < 0
        heights.append((start - side * start.imag / np.where(crosses, side.imag, 1)).real[crosses])
    return np.concatenate(heights).max()


def energy_by_geometry(balancer, profile, steps=40):
    """The spread of the energy, with the roller set on a polygon, and the most that a profile's
    error of 1e-5 sizes could explain. Only the bare mechanism is moved.
    """
    (cam,), bare, machine = balancer.cams, balancer.mechanism, balancer.machine
    motion, spring = kg.sweep(bare, steps, over=balancer.over), machine.forces["spring"]
    gravity, axis = np.array(bare.gravity), complex(*machine.joints[cam.guide].axis)
    points = {k: complex(*at) for link in machine.links.values() for k, at in link.points.items()}
    edges = placed(motion, cam.link, profile)
    lifts = np.array([dropped(edge, points[cam.center], axis, cam.roller) for edge in edges])
    eye, anchor = (points[end] for end in spring.ends)
    stretch = np.abs(eye + lifts * axis - anchor) - spring.free_length
    stretch *= -1 if spring.type == "compression_spring" else 1
    force = (spring.initial_tension or 0) + spring.stiffness * stretch
    assert stretch.min() > 0
    total = (force - spring.stiffness * stretch / 2) * stretch
    total -= machine.links[cam.follower].mass * lifts * (gravity @ [axis.real, axis.imag])
    total -= sum(link.mass * motion.mass_centers[k] @ gravity for k, link in bare.links.items())
    return np.ptp(total), 2e-5 * bare.size * force.max()
