"""Writing MJCF, MuJoCo's model format.

MuJoCo wants a tree of bodies. Every pair becomes a short series of hinges and slides, a spanning
tree of the pairs nests the bodies, and equality constraints close the loops. All frames are
parallel to the world's at the drawn pose, where every joint value is zero.
"""

from __future__ import annotations

import math
from collections import Counter
from xml.etree.ElementTree import Comment, Element, SubElement

import numpy as np

from kinegraph._core.types import FloatArray, Names
from kinegraph._core.vectors import Z, spatial
from kinegraph.errors import InputError
from kinegraph.io import xml
from kinegraph.io.common import drawn, note
from kinegraph.model import values
from kinegraph.model.joint_types import BALL, SLIDE, TURN
from kinegraph.model.mechanism import Mechanism, force_elements, geometry_of, ground_of, input_pair
from kinegraph.model.parts import Pair
from kinegraph.model.screws import chain_of
from kinegraph.model.spanning import TreeEdge, both_ways, spanning_tree
from kinegraph.model.units import METRES

JOINTS = {TURN: "hinge", SLIDE: "slide", BALL: "ball"}
TIMESTEP = 2e-4
STAND_IN = 1e-2  # a massless link's share of the moving mass
MOST_NESTED = 400  # MuJoCo's XML parser stops at 500 levels


def write(mechanism: Mechanism, lost: list[str]) -> str:
    return xml.dumps(_Model(drawn(mechanism, lost), lost).root)


def _add(parent: Element, tag: str, **attributes: str | float | FloatArray) -> Element:
    texts = {
        key: value if isinstance(value, str) else " ".join(f"{x + 0:.15g}" for x in np.ravel(value))
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, texts)


def _spanning_tree(mechanism: Mechanism, valued: set[Pair]) -> dict[str, Pair]:
    """The pair by which each link hangs, parents first.

    Pairs whose value is needed are taken first. Pins, which one constraint closes, and contacts,
    which would leave a wheel without its axle, are left to close the loops.
    """
    edges = both_ways(mechanism.pairs)

    def cost(edge: TreeEdge) -> int:
        pair = edges[edge]
        return 3 if pair.kind.contact else 0 if pair in valued else 1 + _is_point(mechanism, pair)

    tree, depths = spanning_tree(ground_of(mechanism), edges, cost), Counter[str]()
    for link, edge in tree.items():
        depths[link] = depths[edge.parent] + 1
        if depths[link] > MOST_NESTED:
            raise InputError(f"links.{link}: MJCF cannot nest more than {MOST_NESTED} links")
    return {link: edges[edge] for link, edge in tree.items()}


def _other(pair: Pair, link: str) -> str:
    return pair.first if link == pair.second else pair.second


def _is_point(mechanism: Mechanism, pair: Pair) -> bool:
    """Whether the pair only keeps two points together."""
    return pair.kind.ball or (pair.kind.pin and mechanism.space == "planar")


class _Model:
    """Builds the document, in metres."""

    def __init__(self, mechanism: Mechanism, lost: list[str]) -> None:
        self.mechanism, self.geometry = mechanism, geometry_of(mechanism)
        label = mechanism.length_unit.strip().casefold()
        self.scale = METRES[values.choice(label, "length_unit", "unit for MJCF", METRES)]
        self.size = self.scale * mechanism.size
        self.ground = ground_of(mechanism)
        self.at = {
            name: self.scale * spatial(self.geometry.frames[link][name])
            for name, link in self.geometry.carriers.items()
        }
        coupled = [end for c in mechanism.couplings.values() for end in (c.driver, c.driven)]
        self.drives = {name: self._drive(name) for name in (*mechanism.inputs, *coupled)}
        valued = {pair for pair, _ in self.drives.values()}
        tree = _spanning_tree(mechanism, valued)
        in_tree = set(tree.values())
        cut = [pair for pair in mechanism.pairs if pair not in in_tree]
        # A cut pair that is more than a point gets a piece of one link to move, welded to the rest.
        self.pieces = {
            pair: pair.first if pair.second == self.ground else pair.second
            for pair in cut
            if pair in valued or not _is_point(mechanism, pair)
        }
        self.shares = Counter([*tree, *self.pieces.values()])
        self.stand_in = STAND_IN * (sum(mechanism.links[link].mass for link in tree) or 1.0)
        note(
            lost,
            f"zero mass, which MuJoCo forbids: a weightless {self.stand_in:.3g} kg stands in",
            (link for link in tree if not mechanism.links[link].mass),
        )

        self.root = self._start()
        self.body_names, self.joint_names = Names(["world", *tree]), Names(mechanism.joints)
        self.equality_names = Names(mechanism.couplings)
        self.bodies = {self.ground: _add(self.root, "worldbody")}
        self.origins = {self.ground: np.zeros(3)}
        self.values: dict[Pair, str] = {}
        self.equality = _add(self.root, "equality")
        self.tendon, self.actuator = _add(self.root, "tendon"), _add(self.root, "actuator")
        self._add_view()
        self._add_shape(self.ground)
        for link, pair in tree.items():
            name = self.body_names.fresh(link) if link == "world" else link
            self.bodies[link], self.origins[link] = self._body(name, link, pair), self.at[pair[0]]
            self._add_shape(link)
        note(lost, "a link's name, which MuJoCo keeps for the ground", tree.keys() & {"world"})
        for pair in cut:
            self._close(pair)
        self._add_drives()
        self._add_springs()
        for section in (self.equality, self.tendon, self.actuator):
            if not len(section):
                self.root.remove(section)

    def _drive(self, name: str) -> tuple[Pair, float]:
        """The pair that an input's name stands for, and the sign of its value."""
        pair = input_pair(self.mechanism, name)
        if pair in self.mechanism.joints[pair.joint].pairs:
            return pair, 1.0
        return pair._replace(first=pair.second, second=pair.first), -1.0

    def _center(self, link: str) -> FloatArray:
        return self.scale * spatial(self.geometry.mass_centers[link])

    def _mass(self, link: str) -> float:
        return self.mechanism.links[link].mass or self.stand_in

    def _gyration(self, link: str) -> float:
        """The squared radius of gyration: that of rods from the centre of mass to each joint."""
        joints = [name for name in self.geometry.frames[link] if name in self.mechanism.joints]
        spokes = np.array([self.at[name] for name in joints]) - self._center(link)
        return max(float((spokes**2).sum(axis=1).mean()) / 3, (0.05 * self.size) ** 2)

    def _timestep(self) -> float:
        """Short enough for the stiffest spring on the lightest link."""
        rates: dict[str, float] = {}
        for element in force_elements(self.mechanism):
            for end in element.ends or ():
                if (link := self.geometry.carriers[end]) != self.ground:
                    lever = math.dist(self.at[end], self._center(link))
                    ease = (1 + lever**2 / self._gyration(link)) / self._mass(link)
                    rates[link] = rates.get(link, 0.0) + ease * element.law.stiffness / self.scale
        fastest = math.sqrt(max(rates.values(), default=0.0))
        return TIMESTEP if fastest * TIMESTEP < 0.5 else float(f"{0.5 / fastest:.1g}")

    def _start(self) -> Element:
        root = Element("mujoco", model=self.mechanism.name or "mechanism")
        root.append(Comment(" Moments of inertia are estimates from the masses and the joints. "))
        timestep, gravity = self._timestep(), spatial(self.mechanism.gravity)
        _add(root, "compiler", angle="radian", inertiafromgeom="false")
        _add(root, "option", timestep=timestep, gravity=gravity, integrator="implicitfast")
        default = _add(root, "default")
        _add(default, "geom", contype="0", conaffinity="0", rgba="0.55 0.65 0.8 1")
        _add(default, "site", size=0.025 * self.size, rgba="0.2 0.2 0.2 1")
        _add(default, "tendon", width=0.006 * self.size, rgba="0.85 0.35 0.15 1")
        # The stiffest constraint that MuJoCo allows.
        _add(default, "equality", solref=np.array([2 * timestep, 1]), solimp="0.9999 0.9999 0.001")
        return root

    def _add_view(self) -> None:
        if self.mechanism.space == "planar":
            points = np.array(list(self.at.values()))
            low, high = points.min(axis=0), points.max(axis=0)
            eye = (low + high) / 2 + 2 * max(*(high - low), self.size) * Z
            _add(self.bodies[self.ground], "camera", name="plane", pos=eye)

    def _add_shape(self, link: str) -> None:
        """A site for each point that the link carries, and rods to look at."""
        body, origin = self.bodies[link], self.origins[link]
        frame = self.geometry.frames[link]
        for name in frame:
            if self.geometry.carriers[name] == link:
                _add(body, "site", name=name, pos=self.at[name] - origin)
        if link == self.ground:
            return
        center = self._center(link) - origin
        _add(body, "geom", type="sphere", pos=center, size=0.035 * self.size)
        for end in (self.at[name] - origin for name in frame):
            if math.dist(center, end) > max(0.02 * self.size, 1e-6):
                ends = np.array([center, end])
                _add(body, "geom", type="capsule", fromto=ends, size=0.015 * self.size)

    def _label(self, pair: Pair) -> str:
        """The pair's name as an input."""
        joint = self.mechanism.joints[pair.joint]
        return (
            pair.joint if joint.plain and pair == joint.pairs[0] else f"{pair.joint}:{pair.second}"
        )

    def _body(self, name: str, link: str, pair: Pair) -> Element:
        """A body with its share of ``link``, which hangs by ``pair`` from the other link."""
        parent, origin = _other(pair, link), self.at[pair.joint]
        body = _add(self.bodies[parent], "body", name=name, pos=origin - self.origins[parent])
        if not self.mechanism.links[link].mass:
            body.set("gravcomp", "1")
        mass = self._mass(link) / self.shares[link]
        inertia = np.full(3, mass * self._gyration(link))
        _add(body, "inertial", pos=self._center(link) - origin, mass=mass, diaginertia=inertia)
        self._add_joints(body, link, pair)
        return body

    def _add_joints(self, body: Element, link: str, pair: Pair) -> None:
        """A hinge, slide or ball for each of the pair's screws; a thread is a hinge and a slide."""
        if pair.kind.rigid:
            return
        first, _, screws, tie = chain_of(self.mechanism, pair, 1 / self.scale)
        if screws[0].kind == TURN and (lead := screws[0].lead):
            screws, tie = [screws[0], screws[0]._replace(kind=SLIDE, suffix=".slide")], [lead, -1]
        wanted = [self._label(pair) + screw.suffix for screw in screws]
        names = [name if name == pair.joint else self.joint_names.fresh(name) for name in wanted]
        # Walked from its second link, a chain's screws are undone in reverse; the values stay.
        sign = -1 if link == first else 1
        for name, screw in list(zip(names, screws, strict=True))[::sign]:
            axis = {} if screw.kind == BALL else {"axis": sign * screw.axis}
            _add(body, "joint", name=name, type=JOINTS[screw.kind], pos=screw.at, **axis)
        if tie:
            self._tie(self.equality_names.fresh(names[-1]), names[-1], names[0], -tie[0] / tie[-1])
        self.values[pair] = names[0]

    def _close(self, pair: Pair) -> None:
        name, at = self.equality_names.fresh(self._label(pair)), self.at[pair.joint]
        link = self.pieces.get(pair, pair.second)
        target, anchor = self.bodies[link].get("name", "world"), at - self.origins[link]
        if pair in self.pieces:
            piece = self.body_names.fresh(f"{link}@{pair.joint}")
            self._body(piece, link, pair)
            weld = _add(self.equality, "weld", name=name, body1=piece, body2=target, anchor=anchor)
            weld.set("torquescale", f"{self.size:.3g}")
        else:
            other = self.bodies[pair.first].get("name", "world")
            _add(self.equality, "connect", name=name, body1=target, body2=other, anchor=anchor)

    def _tie(self, name: str, driven: str, driver: str, ratio: float) -> None:
        polynomial = np.array([0, ratio, 0, 0, 0])
        _add(self.equality, "joint", name=name, joint1=driven, joint2=driver, polycoef=polynomial)

    def _add_drives(self) -> None:
        for name, coupling in self.mechanism.couplings.items():
            driver, forward = self.drives[coupling.driver]
            driven, onward = self.drives[coupling.driven]
            if driver == driven:
                raise InputError(f"couplings.{name}: couples a joint to itself")
            per, each = (self.scale if p.slides else 1.0 for p in (driver, driven))
            ratio = coupling.ratio * forward * onward * each / per
            self._tie(name, self.values[driven], self.values[driver], ratio)
        for name in self.mechanism.inputs:
            pair, sign = self.drives[name]
            _add(self.actuator, "motor", name=name, joint=self.values[pair], gear=sign)

    def _add_springs(self) -> None:
        actuators = Names(self.mechanism.inputs)
        for element in force_elements(self.mechanism):
            name, law = element.name, element.law
            stiffness, rest, tension = (
                law.stiffness / self.scale,
                law.rest * self.scale,
                -law.preload,
            )
            # Initial tension shortens the rest length, but to MuJoCo -1 means "as drawn".
            if stiffness and not math.isclose(rest - tension / stiffness, -1):
                rest, tension = rest - tension / stiffness, 0.0
            tendon = _add(self.tendon, "spatial", name=name, stiffness=stiffness, springlength=rest)
            for end in element.ends or ():
                _add(tendon, "site", site=end)
            if tension:
                pull = _add(self.actuator, "general", tendon=name, biasprm=-tension, gainprm=0)
                pull.attrib.update(name=actuators.fresh(name), biastype="affine")
