"""From a scheme to a proposal: its springs, any friction hinge, its kit, and the checks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
import shapely

from kinegraph._core.types import FrozenMap
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.design import balance
from kinegraph.balancing.masses import moving_weight
from kinegraph.balancing.parts.placing import place_spring
from kinegraph.balancing.parts.requirements import with_hinges
from kinegraph.balancing.parts.results import Placement
from kinegraph.briefs import checking
from kinegraph.briefs.brief import Brief
from kinegraph.briefs.proposal import DemandCheck, Proposal
from kinegraph.briefs.schemes import Scheme
from kinegraph.errors import InputError, NoBalancerError, NoSolutionError, collected_warnings
from kinegraph.fabrication.kit import kit
from kinegraph.fabrication.result import Kit
from kinegraph.kinetics.forces import Load
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.model.result import MechanismLike
from kinegraph.structure.naming import textbook_name

PASSES = 3  # of placing and cutting, each with what the last one has shown
PROGRESSION = 1.3  # of a gas strut that is made to measure
RESERVE = 3.0  # mm of a strut's stroke that stay unused at each end
MODEST = 4.0  # times the moving weight: the spring force that is tried first


class Attempt(NamedTuple):
    """A scheme and a kind of balancer to try. ``cut`` is the scheme's kit without springs."""

    scheme: Scheme
    balancer: str = "none"
    cut: Kit | None = None


def _linkage(machine: Mechanism) -> str:
    links, known = len(machine.links), textbook_name(machine)
    if links == 2:
        return "slide" if any(joint.kind.slides for joint in machine.joints.values()) else "hinge"
    return f"{known} six-bar" if known and links == 6 else known or f"linkage of {links} links"


def _regions(brief: Brief, scheme: Scheme, width: float) -> dict[str, Any]:
    """Where a spring may end: within the brief's mounts, or else on or near a link's own bar."""
    machine, found = scheme.machine, {}
    for link, frame in geometry_of(machine).frames.items():
        points = [*frame.values()]
        if link == machine.ground:
            spread = max(machine.size, brief.size) / 2
        else:
            points += [at for s in machine.solids.values() if s.link == link for at in s.corners]
            spread = 1.5 * width
        near = shapely.MultiPoint(points).convex_hull.buffer(spread, quad_segs=1)
        found[link] = shapely.get_coordinates(near.simplify(spread / 4))[:-1].tolist()
    mounts = {machine.ground: brief.room.mounts, str(scheme.link): brief.load.mounts}
    return found | {link: region for link, region in mounts.items() if region}


@attrs.define
class _Workbench:
    """One attempt, and what its passes have shown so far.

    ``last`` is the latest kit, whose masses and sizes the next pass starts from.
    """

    brief: Brief
    scheme: Scheme
    balancer: str
    seed: int
    last: Kit | None
    max_force: float | None = None
    hinges: Mapping[str, float] = FrozenMap()

    def bare(self, weighed: bool = True) -> Mechanism:
        """The scheme with the last kit's masses, and with friction at pins of its size."""
        machine, friction = self.scheme.machine, self.brief.parts.friction
        if self.last and weighed:
            cut = self.last.machine.links
            links = [
                link.replace(mass=cut[k].mass, com=cut[k].com, inertia=cut[k].inertia)
                for k, link in machine.links.items()
            ]
            machine = machine.replace(links=links)
        if self.last and friction:
            joints = [
                joint.replace(friction=friction, diameter=self.last.pin if joint.kind.pin else None)
                if joint.type in ("R", "P") and not joint.friction
                else joint
                for joint in machine.joints.values()
            ]
            machine = machine.replace(joints=joints)
        return with_hinges(machine, self.hinges)

    def _placed(self, diameter: float) -> Placement:
        brief, scheme, kind, machine = self.brief, self.scheme, self.balancer, self.bare()
        wanted, inputs = checking.requirements(brief, scheme), [*(machine.over or ())]
        options: dict[str, Any] = {"count": len(inputs)}
        if kind == "torsion_spring":
            options["joint"] = inputs
        else:
            assert self.last
            options |= {"regions": _regions(brief, scheme, self.last.width)}
            options |= {"max_force": self.max_force, "catalogue": brief.parts.springs or None}
        if kind == "gas_strut":
            options |= {"catalogue": brief.parts.struts or None, "progression": PROGRESSION}
            options |= {"reserve": RESERVE * brief.millimetre}
            options |= {"friction": brief.parts.strut_friction}
        try:
            return place_spring(
                machine,
                kind,
                diameter=diameter,
                clearance=brief.room.clearance,
                temperatures=wanted.conditions.temperatures,
                payloads=wanted.conditions.payloads,
                handle=wanted.handle,
                max_hand_force=brief.hand_limit if brief.effort.max_hand_force else None,
                stays_shut=wanted.stays_shut,
                stays_open=wanted.stays_open,
                stays_anywhere=wanted.stays_anywhere,
                seed=self.seed,
                **options,
            )
        except NoBalancerError as error:
            if not isinstance(error.best, Placement):
                raise
            return error.best

    def _balanced(self) -> MechanismLike:
        if self.balancer == "none":
            return self.bare(weighed=False)
        assert self.last
        brief, diameter = self.brief, max(self.last.width, _spring_diameter(self.last))
        if self.balancer != "cam":
            found = self._placed(diameter)
            # A kit adds the plates' masses to those of the links with solids.
            own = self.scheme.machine.links
            links = [
                link.replace(mass=own[k].mass, com=own[k].com, inertia=own[k].inertia)
                for k, link in found.machine.links.items()
            ]
            return attrs.evolve(found, machine=found.machine.replace(links=links))
        return balance(
            self.bare(weighed=False),
            "cam",
            roller=1.5 * self.last.pin + 3 * brief.millimetre,
            catalogue=brief.parts.springs or None,
            diameter=diameter,
            clearance=brief.room.clearance,
        )

    def _kit(self, source: MechanismLike, **sizes: float | None) -> Kit:
        brief, scheme, parts = self.brief, self.scheme, self.brief.parts
        more = checking.extra_mass(brief, scheme)
        loads = [Load(k, mass * np.array(scheme.machine.gravity)) for k, mass in more.items()]
        return kit(
            source,
            parts.material,
            parts.thickness,
            **{"width": parts.width, "pin": parts.pin} | sizes,  # type: ignore[arg-type]
            payload=scheme.payload,
            sides=parts.sides,
            speed=brief.effort.speed,
            loads=[*loads, *checking.working_loads(brief, scheme)],
            safety_factor=parts.safety_factor,
            kerf=parts.kerf,
        )

    def cut(self, source: MechanismLike) -> Kit:
        """The kit that the loads call for, with bars no wider than the solids leave room for."""
        brief, sizes = self.brief, dict[str, float | None]()
        if brief.parts.friction and self.last:
            sizes["pin"] = self.last.pin
        found = self._kit(source, **sizes)
        for bars in checking.gap(brief, found.machine, found.width, 0.0):
            step = brief.millimetre / 2
            width = step * math.floor((found.width + 2 * bars.margin) / step + 1e-6)
            least = 1.5 * (sizes.get("pin") or brief.parts.pin or 2 * brief.millimetre)
            if not bars.met and not brief.parts.width and width >= least:
                return self._kit(source, **sizes, width=width)
        return found

    def checked(self, made: Kit) -> tuple[Proposal, dict[str, float]]:
        """The proposal, and by joint the friction that it lacks to stay put."""
        brief, scheme, machine = self.brief, self.scheme, made.machine
        if brief.effort.speed:
            efforts, lacking = [checking.by_motor(brief, scheme, machine)], dict[str, float]()
        else:
            bare = attrs.evolve(self, last=made, hinges={}).bare()
            efforts, lacking = checking.by_hand(brief, scheme, bare, machine)
        checks: list[DemandCheck] = [
            *checking.miss(brief, scheme, machine),
            *checking.mounts(brief, scheme, machine),
            *checking.gap(brief, machine, made.width, _spring_diameter(made)),
            *efforts,
            checking.strength(brief, made),
        ]
        demands = {c.key if "mounts" in c.key else c.key.partition(".")[2]: c for c in checks}
        friction: dict[str, float] = {}
        for name, force in machine.forces.items():
            if force.type == "friction" and force.joint and name not in scheme.machine.forces:
                friction[force.joint] = friction.get(force.joint, 0.0) + (force.force or 0.0)
        design, springs = scheme.design, made.design
        notes = [*(design.notes if design else ()), *made.notes]
        notes += springs.notes if isinstance(springs, Balancer) else []
        notes += [words for _, words in springs._cautions] if isinstance(springs, Placement) else []
        if (copies := brief.parts.copies) > 1:
            notes.append(f"this is one of {copies} equal machines that share the load; cut {copies}")
        return Proposal(
            made,
            FrozenMap(demands),
            _linkage(scheme.machine),
            self.balancer,
            FrozenMap(friction),
            scheme.link,
            scheme.point,
            scheme.values,
            design.output if design else None,
            tuple(dict.fromkeys(notes)),
        ), lacking

    def learn(self, proposal: Proposal, lacking: Mapping[str, float]) -> bool:
        """Prepare another pass, and say whether it can be expected to do better."""
        made, last, demands = proposal.kit, self.last, proposal.demands
        missed = {name for name, demand in demands.items() if not demand.met}
        self.last = made
        between = self.balancer in ("gas_strut", "extension_spring")
        if between and "safety_factor" in missed:
            peak = max(spring.peak_force for spring in made.design.springs)
            share = made.safety_factor / self.brief.parts.safety_factor
            self.max_force = 0.9 * share * peak
            return share > 0.25 and "max_hand_force" not in missed
        if between and "clearance" in missed:
            return bool(last and _spring_diameter(made) > max(last.width, _spring_diameter(last)))
        if between and self.max_force and missed & {"max_hand_force", "max_torque"}:
            bound, self.max_force = self.max_force, None
            return max(spring.peak_force for spring in made.design.springs) > 0.8 * bound
        if lacking:
            old = self.hinges
            self.hinges = {k: old.get(k, 0) + 1.02 * lacking.get(k, 0) for k in {**old, **lacking}}
        return bool(lacking)


def _spring_diameter(made: Kit) -> float:
    between = (part for part in made.parts if part.link is None and len(set(part.ends or ())) > 1)
    return max((part.diameter or 0.0 for part in between), default=0.0)


def finished(brief: Brief, seed: int, attempt: Attempt) -> list[Proposal] | str:
    """What each pass gave, whether it meets the brief or not; or why nothing could be built."""
    bench = _Workbench(brief, attempt.scheme, attempt.balancer, seed, attempt.cut)
    found: list[Proposal] = []
    with collected_warnings():  # those that matter are in the results' notes
        try:
            if not bench.last and brief.parts.friction:
                bench.last = bench.cut(bench.bare())
            if attempt.cut and not (brief.parts.struts or brief.parts.springs):
                bench.max_force = MODEST * moving_weight(attempt.cut.machine) or None
            for _ in range(PASSES):
                proposal, lacking = bench.checked(bench.cut(bench._balanced()))
                found.append(proposal)
                if proposal.met or not bench.learn(proposal, lacking):
                    break
        except (NoSolutionError, InputError) as error:  # such as a handle without leverage
            return found or str(error)
    return found


def rechecked(brief: Brief, scheme: Scheme, proposal: Proposal) -> Proposal:
    """A proposal that was made for a brief with more room, among this one's own obstacles."""
    machine = proposal.machine
    obstacles = {solid.name: solid.replace(link=machine.ground) for solid in brief.room.obstacles}
    machine = machine.replace(solids=[*({**machine.solids} | obstacles).values()])
    made = attrs.evolve(proposal.kit, machine=machine)
    return _Workbench(brief, scheme, proposal.balancer, 0, made).checked(made)[0]
