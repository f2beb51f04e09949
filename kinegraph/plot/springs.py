"""Coils: a mechanism's own, and a balancer's with their anchors, arms and parallelograms."""

from __future__ import annotations

import itertools

from kinegraph.balancing import tree as trees
from kinegraph.balancing.balancer import Balancer
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.plot.scene import Place, Scene, Shape

# Radii, as fractions of the mechanism's size.
COIL = 0.012
EYE = 0.007
GEAR = 0.04


def point_place(mechanism: Mechanism, name: str) -> Place:
    """A joint or a named point, on the link that carries it."""
    geometry = geometry_of(mechanism)
    link = geometry.carriers[name]
    return Place(link, geometry.frames[link][name])


def add_coil(scene: Scene, text: str, start: Place, end: Place) -> None:
    scene.shapes.append(Shape("coil", (start, end), COIL * scene.size))
    scene.circle("eye", start, EYE)
    scene.circle("eye", end, EYE)
    scene.label(text, "spring", start, end)


def add_balancer(scene: Scene, balancer: Balancer) -> None:
    mechanism = balancer.mechanism
    carried: dict[Shape, None] = {}  # springs on one path share its bars
    for spring in balancer.springs:
        pivot = Place(spring.link, tuple(spring.pivot.tolist()))
        up = tuple(spring.anchor.tolist())
        anchor = pivot._replace(offset=up)
        arm = pivot._replace(offset=tuple(spring.arm.tolist()), ratio=spring.ratio)
        scene.shapes += [Shape("post", (pivot, anchor)), Shape("arm", (pivot, arm))]
        stiffness = f"{float(f'{spring.stiffness:.4g}'):g} N/{mechanism.length_unit}"
        geared = f", ratio {spring.ratio:g}" * (spring.ratio != 1)
        add_coil(scene, stiffness + geared, anchor, arm)
        if mechanism.space == "planar":
            if geared:
                scene.circle("gear", pivot, GEAR)
            if spring.parallelogram:
                pins = _pins_to_ground(balancer, spring.link)
                tops = [pin._replace(offset=up) for pin in pins]
                for ends in [*itertools.pairwise(tops), *zip(pins[1:], tops[1:], strict=True)]:
                    carried[Shape("auxiliary", ends)] = None
                for top in tops[1:]:
                    carried[Shape("eye", (top,), EYE * scene.size)] = None
    scene.shapes += carried


def _pins_to_ground(balancer: Balancer, link: str) -> list[Place]:
    """The pins on the tree's path from a link. Sliders on it keep a direction by themselves."""
    mechanism = balancer.mechanism
    path = trees.path(trees.read_tree(mechanism, balancer.equation.joint_space), link)
    return [point_place(mechanism, b.joint) for b in path if mechanism.joints[b.joint].type == "R"]
