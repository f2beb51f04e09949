"""An independent check of a kit: its parts, moved by `sweep`, are intersected with each other."""

import itertools

import numpy as np
import shapely

import kinegraph as kg


def placed(part, motion):
    """A part's shape at each pose."""
    if part.link is None:
        line = np.stack([motion.points[end] for end in part.ends], axis=1)
        return shapely.buffer(shapely.linestrings(line), part.diameter / 2)
    shape = shapely.Polygon(part.outline[0], part.outline[1:])
    assert shape.is_valid, part
    drawn = shapely.get_coordinates(shape)
    moved = drawn @ motion.rotations[part.link].mT + motion.locate(part.link, (0, 0))[:, None]
    return shapely.set_coordinates(np.full(len(moved), shape), moved.reshape(-1, 2))


def overlaps(kit, steps=23, motion=None):
    """The pairs of parts that take up the same space at some pose."""
    motion, parts = motion or kg.sweep(kit, steps), kit.parts
    shapes = [placed(part, motion) for part in parts]
    boxes, found = [shapely.bounds(each) for each in shapes], []
    for (a, first, p), (b, second, q) in itertools.combinations(
        zip(parts, shapes, boxes, strict=True), 2
    ):
        if min(a.z[1], b.z[1]) - max(a.z[0], b.z[0]) < 1e-6 * kit.thickness:
            continue
        near = (p[:, :2] < q[:, 2:]).all(axis=1) & (q[:, :2] < p[:, 2:]).all(axis=1)
        near[1:] &= a.link is None or a.link != b.link
        if not near.any() or _hooked(a, b, kit) or _hooked(b, a, kit):
            continue
        common = shapely.area(shapely.intersection(first[near], second[near]))
        if common.max() > 1e-4 * kit.pin**2:
            found.append((a.name, b.name))
    return found


def _hooked(spring, post, kit):
    """A spring's eye goes round its post, and a cord round its pulley."""
    if spring.link is not None or post.kind not in ("pin", "pulley"):
        return False
    geometry = kit.machine._geometry
    ends = [geometry.frames[geometry.carriers[end]][end] for end in spring.ends]
    return any(shapely.Polygon(post.outline[0]).contains(shapely.Point(end)) for end in ends)
