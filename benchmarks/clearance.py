"""``clearance`` of a six-bar among solids, beside Shapely on 3,600 poses of the same motion."""

import numpy as np
import shapely
from timing import race

import kinegraph as kg

WATT = kg.example("watt")
WALL = WATT.size * np.array([(2, -2), (3, -2), (3, 3), (-2, 3), (-2, 2), (2, 2)])


def ours():
    return kg.clearance(WATT.replace(solids=[kg.Solid("wall", WATT.ground, WALL)])).least


def sampled():
    motion, least = kg.sweep(WATT.replace(name="anew"), 3600), np.inf
    for link in WATT.links.keys() - {WATT.ground}:
        pins = [motion.points[name] for name, joint in WATT.joints.items() if link in joint.links]
        bars = shapely.convex_hull(shapely.multipoints(np.stack(pins, 1)))
        least = min(least, shapely.distance(bars, shapely.Polygon(WALL)).min())
    return least


if __name__ == "__main__":
    assert -1e-12 < sampled() - ours() < 1e-5
    race("a six-bar in a corner", ours, sampled, "Shapely", None, 5)
