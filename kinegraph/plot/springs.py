"""Coils: a mechanism's own, and a balancer's with their anchors, arms and parallelograms."""

from __future__ import annotations

from kinegraph._core.vectors import unit
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.hardware import lay_out
from kinegraph.errors import NoBalancerError
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.plot.scene import Place, Scene, Shape
from kinegraph.plot.spatial import symbol_place

# Radii, as fractions of the mechanism's size.
COIL = 0.012
EYE = 0.007
GEAR = 0.04
SPREAD = 0.2  # half the length of a row of units along an axis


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


def _pivots(balancer: Balancer) -> list[Place]:
    """In space, the units of one hinge stand side by side along its axis, next to its symbol."""
    mechanism, springs = balancer.mechanism, balancer.springs
    places = [Place(spring.link, tuple(spring.pivot.tolist())) for spring in springs]
    for link, branch in balancer.equation._tree.items() if mechanism.space == "spatial" else ():
        joint = mechanism.joints[branch.joint]
        row = [index for index, spring in enumerate(springs) if spring.link == link]
        for number, index in enumerate(row):
            shift = ((2 * number + 1) / len(row) - 1) * SPREAD * mechanism.size
            at = symbol_place(mechanism, joint, link).at + shift * unit(joint.axis)
            places[index] = Place(link, tuple(at.tolist()))
    return places


def add_balancer(scene: Scene, balancer: Balancer) -> None:
    mechanism = balancer.mechanism
    planar = mechanism.space == "planar"
    stages = balancer._hardware.stages if balancer._hardware else ()
    for spring, pivot in zip(balancer.springs, _pivots(balancer), strict=True):
        anchor = pivot._replace(offset=tuple(spring.anchor.tolist()))
        arm = pivot._replace(offset=tuple(spring.arm.tolist()), ratio=spring.ratio)
        scene.shapes += [Shape("post", (pivot, anchor)), Shape("arm", (pivot, arm))]
        text = f"{float(f'{spring.stiffness:.4g}'):g} N/{mechanism.length_unit}"
        if spring.ratio != 1:
            text += f", ratio {spring.ratio:g}"
            if planar:
                scene.circle("gear", pivot, GEAR)
        if planar and spring.parallelogram:
            try:
                stages = lay_out(mechanism, [spring], kept=stages, over=balancer._over).stages
            except NoBalancerError:
                text += ", anchor not carried"
        add_coil(scene, text, anchor, arm)
    shapes: dict[Shape, None] = {}  # parallelograms in a row share a post
    for start, _, end, offset in stages:
        pins = [point_place(mechanism, name) for name in (start, end)]
        tops = [pin._replace(offset=(offset.real, offset.imag)) for pin in pins]
        for ends in [tuple(tops), *zip(pins, tops, strict=True)]:
            shapes[Shape("auxiliary", ends)] = None
        for top in tops:
            shapes[Shape("eye", (top,), EYE * scene.size)] = None
    scene.shapes += shapes
