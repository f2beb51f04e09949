"""Joint spaces: spanning trees rooted at the ground, and the levers along them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.joint_types import SLIDE
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of, input_pair, per_mechanism
from kinegraph.model.parts import Joint
from kinegraph.model.spanning import Tree, TreeEdge, path, spanning_tree

MOST_JOINTS = 6000  # a link's levers lead all the way to the ground, so the work may be quadratic
MOST_LOOPS = 1500  # their equations are solved as one dense matrix


@per_mechanism
def positions(mechanism: Mechanism) -> dict[str, complex]:
    """Each joint's drawn position. Refuses a mechanism that is too large for a design equation."""
    frames, joints = geometry_of(mechanism).frames, mechanism.joints
    loops = len(mechanism.pairs) - len(mechanism.links) + 1
    for count, most, what in ((len(joints), MOST_JOINTS, "joints"), (loops, MOST_LOOPS, "loops")):
        if count > most:
            raise InputError(f"mechanism: has {count} {what}; a design equation takes up to {most}")
    return {name: complex(*frames[joint.links[0]][name]) for name, joint in joints.items()}


def shifts(joint: Joint, one: str, other: str) -> bool:
    """Whether two links of a joint can shift against each other there, and not only turn."""
    return joint.kind.contact or (joint.kind.slides and joint.links[0] in (one, other))


def turns(joint: Joint) -> bool:
    """Whether a joint lets its links turn against each other."""
    return not joint.kind.rigid and joint.kind.pattern != (SLIDE,)


def classes(members: Iterable[str], joined: Iterable[Sequence[str]]) -> dict[str, str]:
    """For each member, one that stands for all those that are joined to it."""
    heads = {member: member for member in members}

    def head(member: str) -> str:
        while heads[member] != member:
            heads[member] = heads[heads[member]]
            member = heads[member]
        return member

    for first, *others in joined:
        for other in others:
            heads[head(other)] = head(first)
    return {member: head(member) for member in heads}


@per_mechanism
def islands(mechanism: Mechanism) -> dict[str, str]:
    """The classes of links between which a row of pins and welds leads."""
    held = (pair[2:] for pair in mechanism.pairs if pair.kind.pin or pair.kind.rigid)
    return classes(mechanism.links, held)


@per_mechanism
def bodies(mechanism: Mechanism) -> dict[str, str]:
    """The classes of links that are welded together."""
    return classes(mechanism.links, (pair[2:] for pair in mechanism.pairs if pair.kind.rigid))


@per_mechanism
def pinned(mechanism: Mechanism) -> dict[str, Sequence[str]]:
    """The links that turn about each pin. A slot's pin has those that it joins to each other."""
    found = {}
    for name, joint in mechanism.joints.items():
        if joint.kind.pin:
            found[name] = joint.links
        elif any(pair.kind.pin for pair in joint.pairs):
            found[name] = joint.links[1:]
    return found


@per_mechanism
def pins_on(mechanism: Mechanism) -> dict[str, list[str]]:
    """The pins that each link has."""
    found: dict[str, list[str]] = {link: [] for link in mechanism.links}
    for name, links in pinned(mechanism).items():
        for link in links:
            found[link].append(name)
    return found


def mass_center(mechanism: Mechanism, link: str) -> complex:
    return complex(*geometry_of(mechanism).mass_centers[link])


def levers(tree: Tree, at: Mapping[str, complex], link: str, point: complex) -> dict[str, complex]:
    """The vectors, one fixed in each moving link, that lead from the ground to ``point``."""
    found = {}
    for branch in path(tree, link):
        found[branch.link] = point - at[branch.joint]
        point = at[branch.joint]
    return found


def grow_tree(mechanism: Mechanism, keep: Tree | None = None, leaf: str | None = None) -> Tree:
    """A shallow tree with the fewest slides, close to ``keep``, with nothing on ``leaf``."""
    kept = {(edge.joint, link) for edge in (keep or {}).values() for link in edge[1:]}

    def cost(edge: TreeEdge) -> tuple[bool, int, bool]:
        name, parent, link = edge
        joint = mechanism.joints[name]
        sliding = joint.type != "R" and shifts(joint, parent, link) + joint.kind.contact
        return leaf in (parent, link), sliding, not kept >= {(name, parent), (name, link)}

    edges = [edge for joint in mechanism.joints.values() for edge in _edges(joint)]
    tree, depth = {}, {ground_of(mechanism): 0}
    for link, edge in spanning_tree(ground_of(mechanism), edges, cost).items():
        joint, parent = mechanism.joints[edge.joint], edge.parent
        if len(joint.links) > 2:
            holders = [other for other in joint.links if other in depth]
            parent = min(holders, key=lambda k: (k == leaf, shifts(joint, k, link), depth[k]))
        tree[link], depth[link] = TreeEdge(joint.name, parent, link), depth[parent] + 1
    listed = dict.fromkeys([*(edge.joint for edge in (keep or {}).values()), *mechanism.joints])
    order = {joint: index for index, joint in enumerate(listed)}
    return dict(sorted(tree.items(), key=lambda item: order[item[1].joint]))


def _edges(joint: Joint) -> list[TreeEdge]:
    """Any link at a joint can hang from any other."""
    return [TreeEdge(joint.name, *ends) for ends in itertools.permutations(joint.links, 2)]


def entry_name(mechanism: Mechanism, branch: TreeEdge) -> str:
    multiple = len(mechanism.joints[branch.joint].links) > 2
    return f"{branch.joint}:{branch.link}" if multiple else branch.joint


def driving(joint: Joint, branch: TreeEdge) -> dict[str, int]:
    """The input names whose values, each times its sign, add up to a branch's turn on its parent.

    Every value is counted from the joint's first link.
    """
    return {
        joint.name if len(joint.links) == 2 else f"{joint.name}:{link}": sign
        for link, sign in ((branch.link, 1), (branch.parent, -1))
        if link != joint.links[0]
    }


def read_tree(mechanism: Mechanism, joint_space: Sequence[str]) -> Tree:
    """The tree that a list of joints spans. ``"A:link"`` hangs only that link from joint A."""
    entries = values.names(joint_space, "joint_space")

    def fault(cause: str) -> InputError:
        return InputError(f"joint_space: {', '.join(entries)} is no spanning tree: {cause}")

    offers: dict[str, list[TreeEdge]] = {}
    for entry in entries:
        if entry in offers:
            raise fault(f"{entry} is named twice")
        if entry in mechanism.joints:
            offers[entry] = _edges(mechanism.joints[entry])
        else:
            pair = input_pair(mechanism, entry, "joint_space")
            offers[entry] = [
                e for e in _edges(mechanism.joints[pair.joint]) if e.link == pair.second
            ]
    ground = ground_of(mechanism)
    grown = spanning_tree(ground, itertools.chain(*offers.values()))
    tree: dict[str, TreeEdge] = {}
    for entry, edges in offers.items():
        taken = {e.link: e for e in edges if grown.get(e.link) == e and e.link not in tree}
        wanted = len(mechanism.joints[entry].links) - 1 if entry in mechanism.joints else 1
        if len(taken) < wanted and any(e.parent == ground or e.parent in grown for e in edges):
            raise fault(f"{entry} closes a loop")
        tree |= taken
    if loose := [link for link in mechanism.links if link != ground and link not in tree]:
        raise fault(f"it does not join {', '.join(loose)} to the ground")
    sliding = sliding_joints(mechanism, tree)
    if len(sliding) > len(sliding_joints(mechanism, grow_tree(mechanism))):
        raise InputError(
            f"joint_space: {', '.join(sliding)} is prismatic; a joint space takes revolute joints"
            " wherever they can reach a link"
        )
    return tree


def sliding_joints(mechanism: Mechanism, tree: Tree) -> list[str]:
    return [b.joint for b in tree.values() if shifts(mechanism.joints[b.joint], *b[1:])]


class Rotation(NamedTuple):
    """Links that turn as one, and where a spring on them is best mounted."""

    links: tuple[str, ...]
    mount: str
    pivot: str
    parallelogram: bool


def _corners(mechanism: Mechanism) -> Iterator[tuple[str, str, str, str, str]]:
    """Three links in a row, with the two pins between them.

    The link with most pins is left out: each loop of four has three links in a row without it.
    """
    pins, held = pinned(mechanism), pins_on(mechanism)
    hub = max(held, key=lambda link: len(held[link]))
    for link in held:
        for a, b in itertools.combinations(held[link], 2) if link != hub else ():
            for before, after in itertools.product(pins[a], pins[b]):
                if before not in (link, hub) and after not in (link, hub):
                    yield before, a, link, b, after


def _parallel_sides(mechanism: Mechanism) -> Iterator[tuple[str, str]]:
    """The opposite links of each loop of four pins that is drawn as an open parallelogram."""
    at, pins, held = positions(mechanism), pinned(mechanism), pins_on(mechanism)
    size = mechanism.size
    if sum(len(each) > 1 for each in held.values()) < 4:
        return
    for before, a, link, b, after in _corners(mechanism):
        for c, d in itertools.product(held[before], held[after]):
            if (
                abs(at[b] - at[a] - at[d] + at[c]) <= 1e-13 * size + 1e-15 * abs(at[a])
                and abs(((at[b] - at[a]) * (at[c] - at[a]).conjugate()).imag) > 1e-9 * size**2
            ):
                for opposite in set(pins[c]).intersection(pins[d]):
                    yield from ((link, opposite), (before, after))


@per_mechanism
def _turning_together(mechanism: Mechanism) -> dict[str, str]:
    rigid = [pair[2:] for pair in mechanism.pairs if not turns(mechanism.joints[pair.joint])]
    return classes(mechanism.links, [*rigid, *_parallel_sides(mechanism)])


@per_mechanism
def level_pins(mechanism: Mechanism) -> dict[str, str]:
    """For each pin that has one, a link there that does not turn."""
    groups = _turning_together(mechanism)
    still = groups[ground_of(mechanism)]
    pins = pinned(mechanism).items()
    return {name: link for name, links in pins for link in links if groups[link] == still}


@per_mechanism
def served(mechanism: Mechanism) -> set[str]:
    """The links with a pin to which parallelograms can carry the ground's direction."""
    island = islands(mechanism)
    reached = {island[link] for link in level_pins(mechanism).values()}
    return {link for link, pins in pins_on(mechanism).items() if pins and island[link] in reached}


def rotations(mechanism: Mechanism, tree: Tree) -> list[Rotation]:
    """The groups of links that sliders, welds or parallelograms make turn together, if they turn.

    A group pinned to a link that does not turn finds its anchor there. Any other needs
    parallelograms, and takes its spring on the link nearest the ground that they can reach.
    """
    groups, held, links_at = _turning_together(mechanism), pins_on(mechanism), pinned(mechanism)
    still, reached = groups[ground_of(mechanism)], served(mechanism)
    # Ground pivots come last, so that they win over pins on a sliding link.
    level = sorted(level_pins(mechanism), key=lambda pin: mechanism.ground in links_at[pin])
    pins = {link: pin for pin in level for link in links_at[pin]}
    members: dict[str, list[str]] = {}
    for link in mechanism.links:
        if groups[link] != still:
            members.setdefault(groups[link], []).append(link)
    found = []
    for links in members.values():
        mount = links[0]
        if len(links) > 1:
            mount = min(
                links,
                key=lambda k: (k not in pins, k not in reached, not held[k], len(path(tree, k))),
            )
        pivot = tree[mount].joint
        if held[mount] and pivot not in held[mount]:
            pivot = held[mount][0]
        found.append(Rotation(tuple(links), mount, pins.get(mount, pivot), mount not in pins))
    return found
