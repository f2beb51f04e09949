"""The topologies to try, each with its input and with what is to meet the targets."""

from __future__ import annotations

import functools
import itertools
import string
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from kinegraph.errors import InputError
from kinegraph.geometry.outlines import vector
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, check_joints, drivable, input_pair, measure_of
from kinegraph.model.parts import Joint, Link
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.structure.canonical import canonical_key
from kinegraph.structure.count import kutzbach
from kinegraph.structure.enumeration.listing import chains
from kinegraph.structure.pebbles import assur_decomposition
from kinegraph.structure.sliders import slider_sets
from kinegraph.structure.variants import inversions

MOST_LINKS = 8  # of the topologies that are listed
MOST_JOINTS = 40  # of one that is given
TRACER = "P"


class Role(NamedTuple):
    """A topology with one input, and the ``link`` that carries ``point``, or else an ``output``."""

    mechanism: Mechanism
    link: str | None = None
    point: str | None = None
    output: str | None = None

    @property
    def guided(self) -> str:
        """The link that meets the targets: the one that traces, or that the output moves."""
        if self.link:
            return self.link
        _, _, first, second = input_pair(self.mechanism, str(self.output))
        return first if second == self.mechanism.ground else second


def pins_of(mechanism: Mechanism) -> list[str]:
    """The joints that have a place: all but the prismatic ones."""
    return [name for name, joint in mechanism.joints.items() if joint.type != "P"]


def ground_pivots(mechanism: Mechanism) -> list[str]:
    """The pins on the ground, with the input first."""
    pins = pins_on(mechanism, str(mechanism.ground))
    return sorted(pins, key=lambda name: name != mechanism.inputs[0].partition(":")[0])


def ground_blocks(mechanism: Mechanism) -> list[str]:
    """For each guide on the ground, the pin that runs along it."""
    ground, found = mechanism.ground, []
    for name, joint in mechanism.joints.items():
        if joint.type == "slot" and joint.links[0] == ground:
            found.append(name)
        elif joint.type == "P" and ground in joint.links:
            found += pins_on(mechanism, joint.links[joint.links[0] == ground])[:1]
    return found


def pins_on(mechanism: Mechanism, link: str) -> list[str]:
    """The joints that have a fixed place on a link: pins, and the pins of slots."""
    return [
        name
        for name, joint in mechanism.joints.items()
        if link in joint.links[bool(joint.kind.slides) :] and joint.type != "P"
    ]


def seat(mechanism: Mechanism, name: str) -> str | None:
    """The pin at which a joint is drawn. A prismatic one has no place, and takes its block's."""
    if (joint := mechanism.joints[name]).type != "P":
        return name
    links = joint.links if joint.links[1] == mechanism.ground else joint.links[::-1]
    return next((pin for link in links for pin in pins_on(mechanism, link)), None)


def _needs_all(mechanism: Mechanism, groups: Sequence[Sequence[str]], link: str) -> bool:
    """Whether every other link takes part in moving this one, so that no smaller chain would do."""
    graph, needed = mechanism.graph, {link}
    for group in groups[::-1]:
        if not needed.intersection(group):
            return False
        needed.update(*(graph[member] for member in group))
    return True


def _ends(mechanism: Mechanism, function: bool) -> Iterator[str]:
    """The links that may trace, or the ground pins that may be the output."""
    groups, ground = assur_decomposition(mechanism), mechanism.ground
    pivots = {
        link: name
        for name, joint in mechanism.joints.items()
        if ground in joint.links and (joint.kind.pin or not function)
        for link in joint.links
    }
    for link in groups[-1]:
        if (link in pivots) == function and _needs_all(mechanism, groups, link):
            yield pivots[link] if function else link


def _named(chain: Mechanism, driven: str) -> Mechanism:
    """The chain with the input at A, and letters that follow its loops from there."""
    ground = str(chain.ground)
    first = next(link for link in chain.joints[driven].links if link != ground)
    order = [ground, *nx.dfs_preorder_nodes(nx.restricted_view(chain.graph, [ground], []), first)]
    order += [link for link in chain.links if link not in order]
    others = ["coupler", "follower"] if len(order) == 4 else [f"link{k}" for k in range(2, 99)]
    names = dict(zip(order, ["ground", "input", *others], strict=False))
    ends = [sorted(map(order.index, joint.links)) for joint in chain.joints.values()]
    ends.sort(key=lambda two: (two[1], -two[0]))
    joints = [
        Joint(letter, "R", [names[order[k]] for k in two])
        for letter, two in zip(string.ascii_uppercase, ends, strict=False)
    ]
    return Mechanism(joints, inputs="A")


def four_bar() -> Mechanism:
    return _named(next(chains(4, inversions=True)), "J1")


def sliders(mechanism: Mechanism) -> int:
    return sum(joint.kind.slides for joint in mechanism.joints.values())


def with_sliders(mechanism: Mechanism, sliding: Sequence[str]) -> Mechanism:
    """The topology with these joints prismatic. The block is a link of two joints, if one is."""
    degree = mechanism.graph.degree

    def slider(joint: Joint) -> Joint:
        links = sorted(joint.links, key=lambda k: (k != mechanism.ground, -degree[k]))
        return joint.replace(type="P", links=links)

    joints = [slider(j) if name in sliding else j for name, j in mechanism.joints.items()]
    return mechanism.replace(joints=joints)


def _marked(role: Role) -> object:
    """What two roles share if a relabelling turns one into the other."""
    mechanism = role.mechanism
    marked = role.link or input_pair(mechanism, str(role.output)).second
    marks = [
        Joint("#1", "weld", [input_pair(mechanism, mechanism.inputs[0]).second, "#input"]),
        Joint("#2", "slot", [marked, "#output"]),
    ]
    return canonical_key(Mechanism([*mechanism.joints.values(), *marks], ground=mechanism.ground))


class Variant(NamedTuple):
    """A role of pins alone, and the joints that are to slide. Few of them are ever built."""

    pinned: Role
    sliding: tuple[str, ...] = ()
    followed: bool = False  # by Newton's method, which serves any linkage and is slow

    def role(self) -> Role:
        return _with_sliding(self.pinned, self.sliding) if self.sliding else self.pinned


@functools.lru_cache(maxsize=512)
def _with_sliding(role: Role, sliding: tuple[str, ...]) -> Role:
    return role._replace(mechanism=with_sliders(role.mechanism, sliding))


@functools.cache
def _pinned_roles(links: int, function: bool) -> tuple[Role, ...]:
    roles: dict[object, Role] = {}
    for chain in chains(links, inversions=True):
        for driven in (n for n, joint in chain.joints.items() if chain.ground in joint.links):
            mechanism = _named(chain, driven)
            for end in _ends(mechanism, function):
                role = Role(mechanism, output=end) if function else Role(mechanism, end, TRACER)
                roles.setdefault(_marked(role), role)
    return tuple(roles.values())


@functools.cache
def enumerated(links: int, count: int, function: bool, slide: bool = False) -> tuple[Variant, ...]:
    """Every distinct role of that many links with a ground pin as input, and ``count`` sliders.

    With ``slide``, the output is one of them.
    """

    @functools.cache
    def sets(mechanism: Mechanism) -> list[tuple[str, ...]]:
        if count < 2:  # one slider never locks a chain of pins
            return [*itertools.combinations(mechanism.joints, count)]
        return [each for each in slider_sets(mechanism, count) if len(each) == count]

    return tuple(
        Variant(role, sliding)
        for role in _pinned_roles(links, function)
        for sliding in sets(role.mechanism)
        if "A" not in sliding and (role.output in sliding) == slide
    )


def _check(mechanism: Mechanism) -> None:
    check_joints(mechanism, MOST_JOINTS, "synthesis")
    if mechanism.space != "planar" or mechanism.couplings:
        raise InputError("topology: synthesis is for planar linkages, without couplings")
    for joint in mechanism.joints.values():
        if joint.type not in ("R", "P", "slot"):
            raise InputError(
                f"topology: synthesis is for R, P and slot joints; {joint.name} is a {joint.type}"
            )
    if (freedoms := kutzbach(mechanism)) != 1 or len(mechanism.inputs) > 1:
        raise InputError(f"topology: must count one freedom and one input; it counts {freedoms}")
    if mechanism.form != "drawn" and any(
        s.link != mechanism.ground for s in mechanism.solids.values()
    ):
        raise InputError("topology: solids on moving links need a drawn mechanism; or give `body`")
    if mechanism.inputs and not measure_of(mechanism, mechanism.inputs[0]).pair:
        raise InputError(f"topology: its input must be a joint, and {mechanism.inputs[0]} is none")


def _given_ends(mechanism: Mechanism, named: Mapping[str, str | None], slide: bool) -> list[Role]:
    """The roles of a mechanism with one input, where ``named`` holds the user's choices."""
    ground, driven = mechanism.ground, input_pair(mechanism, mechanism.inputs[0])
    joints, links = mechanism.joints, mechanism.links
    grounded = [input_pair(mechanism, name) for name in drivable(mechanism)]
    if "output" in named:
        if (output := named["output"]) is not None:
            if input_pair(mechanism, output, "output") == driven:
                return []
            return [Role(mechanism, output=output)]
        names = [
            name
            for name, pair in zip(drivable(mechanism), grounded, strict=True)
            if ground in pair[2:] and pair != driven
        ]
        names = [name for name in names if input_pair(mechanism, name).slides == slide] or names
        return [Role(mechanism, output=name) for name in names]
    points = {n: k for k, link in links.items() for n in link.points if n not in joints}
    link, point = named["link"], named["point"]
    if link is not None and values.choice(link, "link", "link", links) == ground:
        raise InputError(f"link: {link} is the ground, which does not move")
    if point is not None:
        if joint := joints.get(values.text(point, "point")):
            if not joint.kind.pin or ground in joint.links or link not in (None, *joint.links):
                raise InputError(f"point: {point} is not a moving pin" + f" of {link}" * bool(link))
            return [Role(mechanism, link or joint.links[-1], point)]
        link = link or points[values.choice(point, "point", "point", points)]
    moving = {name: k for name, k in points.items() if k != ground and link in (None, k)}
    if point is None and moving:
        return [Role(mechanism, k, name) for name, k in moving.items()]
    fresh = next(name for name in (point, TRACER, "tracer", "#P") if name and name not in joints)
    pivoted = {k for pair in mechanism.pairs if ground in pair[2:] for k in pair[2:]}
    floating = [k for k in links if k not in pivoted] or [k for k in links if k != ground]
    return [Role(mechanism, k, fresh) for k in ([link] if link else floating)]


def given_roles(
    topology: object, named: Mapping[str, str | None], slide: bool = False
) -> list[Role]:
    """The roles of a user's mechanisms. What a mechanism leaves open is tried in every way."""
    if not isinstance(topology, MechanismLike):
        wanted = "a mechanism or topology, or several"
        listed = values.sequence(topology, "topology", wanted)
        if not listed or not all(isinstance(each, MechanismLike) for each in listed):
            raise InputError(f"topology: expected {wanted}")
        return [role for each in listed for role in given_roles(each, named, slide)]
    _check(topology := as_mechanism(topology))
    roles = []
    for mechanism in [topology] if topology.ground else inversions(topology):
        pairs = {name: input_pair(mechanism, name) for name in drivable(mechanism)}
        inputs = [name for name, pair in pairs.items() if mechanism.ground in pair[2:]]
        inputs = [name for name in inputs if not pairs[name].slides] or inputs
        for driven in mechanism.inputs or inputs:
            roles += _given_ends(mechanism.replace(inputs=driven), named, slide)
    if not roles:
        raise InputError("output: must be another joint than the input")
    return roles


def drawn(
    role: Role, at: Mapping[str, complex], axes: Mapping[str, complex], length_unit: str | None
) -> Mechanism:
    """The role's mechanism with its pins and its point ``at`` these places; masses are kept."""
    source = role.mechanism
    places = {name: vector(at[seat(source, name) or next(iter(at))]) for name in source.joints}
    joints = [
        Joint(name, j.type, j.links, places[name], vector(axes[name]) if name in axes else None)
        for name, j in source.joints.items()
    ]
    point = role.point if role.point not in source.joints else None
    points = {role.link: {point: vector(at[point])}} if point else {}
    links = [Link(k, link.mass, points=points.get(k, {})) for k, link in source.links.items()]
    unit = length_unit or source.length_unit
    return source.replace(
        joints=joints, links=links, springs=(), forces=(), length_unit=unit, over=None
    )
