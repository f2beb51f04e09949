"""Joint spaces: spanning trees rooted at the ground, and the levers along them."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, ground_of, input_pair, per_mechanism
from kinegraph.model.parts import Joint
from kinegraph.model.spanning import Tree, TreeEdge, path, spanning_tree


@per_mechanism
def positions(mechanism: Mechanism) -> dict[str, complex]:
    """Each joint's drawn position. Refuses the mechanisms that have no design equation."""
    geometry_of(mechanism)
    if odd := [joint for joint in mechanism.joints.values() if joint.type not in ("R", "P")]:
        cause = "balancers are designed for R and P joints only, not"
        raise InputError(*(f"joints.{joint.name}: {cause} {joint.type}" for joint in odd))
    return {name: complex(*(joint.at or ())) for name, joint in mechanism.joints.items()}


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
    """A shallow tree with the fewest P joints, close to ``keep``, with nothing on ``leaf``."""
    kept = {(edge.joint, link) for edge in (keep or {}).values() for link in edge[1:]}

    def cost(edge: TreeEdge) -> tuple[bool, bool, bool]:
        sliding = mechanism.joints[edge.joint].kind.slides
        return leaf in edge[1:], sliding, not kept >= {(edge.joint, link) for link in edge[1:]}

    edges = [edge for joint in mechanism.joints.values() for edge in _edges(joint)]
    tree, depth = {}, {ground_of(mechanism): 0}
    for link, edge in spanning_tree(ground_of(mechanism), edges, cost).items():
        holders = [other for other in mechanism.joints[edge.joint].links if other in depth]
        parent = min(holders, key=lambda other: (other == leaf, depth[other]))
        tree[link], depth[link] = edge._replace(parent=parent), depth[parent] + 1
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
    return [b.joint for b in tree.values() if mechanism.joints[b.joint].type == "P"]


class Rotation(NamedTuple):
    """Links that turn as one, and where a spring on them is best mounted."""

    links: tuple[str, ...]
    mount: str
    pivot: str
    parallelogram: bool


@per_mechanism
def _parallel_sides(mechanism: Mechanism) -> list[tuple[str, str]]:
    """The opposite links of each loop of four pins that is drawn as an open parallelogram."""
    at, tiny = positions(mechanism), 1e-13 * mechanism.size
    pins = {name: set(joint.links) for name, joint in mechanism.joints.items() if joint.type == "R"}
    bars = [
        (link, first, second)
        for first, second in itertools.permutations(pins, 2)
        for link in pins[first] & pins[second]
    ]
    return [
        (one, other)
        for (one, a, b), (other, c, d) in itertools.combinations(bars, 2)
        if abs(at[b] - at[a] - at[d] + at[c]) <= tiny + 1e-15 * abs(at[a])
        and pins[a] & pins[c]
        and pins[b] & pins[d]
        and abs(((at[b] - at[a]) * (at[c] - at[a]).conjugate()).imag) > 1e-9 * mechanism.size**2
    ]


def rotations(mechanism: Mechanism, tree: Tree) -> list[Rotation]:
    """The groups of links that P joints or parallelograms make turn together, if they turn.

    A group pinned to a link that does not turn finds its anchor there. Any other needs
    parallelograms, and takes its spring on the link nearest the ground.
    """
    groups = nx.utils.UnionFind(mechanism.links)
    for pair in mechanism.pairs:
        if pair.type == "P":
            groups.union(pair.first, pair.second)
    for sides in _parallel_sides(mechanism):
        groups.union(*sides)
    still = groups[ground_of(mechanism)]
    # Ground pivots come last, so that they win over pins on a sliding link.
    pins = {
        link: joint.name
        for joint in sorted(mechanism.joints.values(), key=lambda j: mechanism.ground in j.links)
        if joint.type == "R" and any(groups[link] == still for link in joint.links)
        for link in joint.links
    }
    members: dict[str, list[str]] = {}
    for link in mechanism.links:
        if groups[link] != still:
            members.setdefault(groups[link], []).append(link)
    found = []
    for links in members.values():
        mount = min(links, key=lambda link: (link not in pins, len(path(tree, link))))
        pivot = pins.get(mount, tree[mount].joint)
        found.append(Rotation(tuple(links), mount, pivot, mount not in pins))
    return found
