"""From a scheme to a proposal: its springs, any friction hinge, its kit, and the checks."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from kinegraph._core.types import FrozenMap
from kinegraph.balancing.design import balance
from kinegraph.balancing.masses import moving_weight
from kinegraph.balancing.parts.requirements import with_hinges
from kinegraph.balancing.parts.results import Placement
from kinegraph.balancing.parts.room import KeepOut
from kinegraph.briefs import checking
from kinegraph.briefs.brief import Brief
from kinegraph.briefs.checking import code_of
from kinegraph.briefs.proposal import DemandCheck, Proposal
from kinegraph.briefs.schemes import Scheme
from kinegraph.briefs.springs import placed
from kinegraph.errors import InputError, NoSolutionError, collected_warnings
from kinegraph.fabrication.kit import kit
from kinegraph.fabrication.result import Kit
from kinegraph.kinetics.forces import Load
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike
from kinegraph.structure.naming import textbook_name

PASSES = 3  # of placing and cutting, each with what the last one has shown
FORCES = (1.5, 3.5, 8.0, math.inf)  # times the moving weight: the bounds on a spring, in turn
BETWEEN = ("gas_strut", "extension_spring")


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


def _with_masses_of(machine: Mechanism, other: Mechanism) -> Mechanism:
    own = other.links
    return machine.replace(
        links=[
            link.replace(mass=own[k].mass, com=own[k].com, inertia=own[k].inertia)
            for k, link in machine.links.items()
        ]
    )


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
    placement: Placement | None = None
    max_force: float | None = None
    hinges: Mapping[str, float] = FrozenMap()

    def _rubbing(self, machine: Mechanism, pin: float) -> Mechanism:
        """With the brief's friction at each joint that has none of its own."""
        if not (friction := self.brief.parts.friction):
            return machine
        joints = [
            joint.replace(
                friction=friction, diameter=joint.diameter or pin * joint.kind.pin or None
            )
            if joint.type in ("R", "P") and not joint.friction
            else joint
            for joint in machine.joints.values()
        ]
        return machine.replace(joints=joints)

    def _placed(self, last: Kit) -> Placement:
        """With the least of the bounds on its force that will do, unless its kit has set one.

        It keeps clear of its own links' pins if it can, as the parts seldom stack otherwise.
        """
        machine = _with_masses_of(self._rubbing(self.scheme.machine, last.pin), last.machine)
        room = KeepOut(max(last.width, _diameter(last)), self.brief.room.clearance, rod=True)
        place = functools.partial(
            placed, self.brief, self.scheme, machine, self.balancer, self.seed
        )
        weight, found = moving_weight(machine) or math.inf, None
        bounds = [self.max_force] if self.max_force else [weight * each for each in FORCES]
        for bound in bounds if self.balancer in BETWEEN else [math.inf]:
            found = place(last.width, room, bound) or found
            if found and (found.verdict.met or _peak_force(found) < 0.8 * bound):
                break
        if self.balancer in BETWEEN and not self.max_force and not (found and found.verdict.met):
            other = place(last.width, attrs.evolve(room, rod=False), max(bound, 8 * weight))
            found = other if other and (other.verdict.met or not found) else found
        if not found:
            raise NoSolutionError(f"no {self.balancer.replace('_', ' ')} fits there and helps")
        return found

    def balanced(self) -> MechanismLike:
        """What the kit is made of. It has no friction yet, as the kit is to size the pins."""
        brief, last, bare = self.brief, self.last, with_hinges(self.scheme.machine, self.hinges)
        if self.balancer == "none" or not last:
            return bare
        if self.balancer != "cam":
            self.placement = self.placement or self._placed(last)
            machine = with_hinges(self.placement.machine, self.hinges)
            return _with_masses_of(machine.replace(joints=bare.joints, over=bare.over), bare)
        return balance(
            bare,
            "cam",
            roller=1.5 * last.pin + 3 * brief.millimetre,
            catalogue=brief.parts.springs or None,
            diameter=max(last.width, _diameter(last)),
            clearance=brief.room.clearance,
        )

    def _kit(self, source: MechanismLike, width: float | None) -> Kit:
        brief, scheme, parts = self.brief, self.scheme, self.brief.parts
        more = checking.extra_mass(brief, scheme)
        loads = [Load(k, mass * np.array(scheme.machine.gravity)) for k, mass in more.items()]
        made = kit(
            source,
            parts.material,
            parts.thickness,
            width,
            parts.pin,
            payload=scheme.payload,
            sides=parts.sides,
            speed=brief.effort.speed,
            loads=[*loads, *checking.working_loads(brief, scheme)],
            safety_factor=parts.safety_factor,
            kerf=parts.kerf,
        )
        notes = tuple(note for note in made.notes if code_of(note) != "springs as given")
        return attrs.evolve(made, machine=self._rubbing(made.machine, made.pin), notes=notes)

    def cut(self, source: MechanismLike) -> Kit:
        """The kit that the loads call for, with bars no wider than the solids leave room for."""
        parts, step = self.brief.parts, self.brief.millimetre / 2
        found = self._kit(source, parts.width)
        for bars in checking.gap(self.brief, found.machine, found.width, 0.0):
            width = step * math.floor((found.width + 2 * bars.margin) / step + 1e-6)
            if not (bars.met or parts.width) and width >= 2 * (parts.pin or 4 * step):
                return self._kit(source, width)
        return found

    def checked(self, made: Kit) -> tuple[Proposal, dict[str, float]]:
        """The proposal, and by joint the friction that it lacks to stay put."""
        brief, scheme, machine = self.brief, self.scheme, made.machine
        if brief.effort.speed:
            efforts, lacking = [checking.by_motor(brief, scheme, machine)], dict[str, float]()
        else:
            bare = _with_masses_of(scheme.machine, machine)
            efforts, lacking = checking.by_hand(brief, scheme, bare, machine)
        checks: list[DemandCheck] = [
            *checking.miss(brief, scheme, machine),
            *checking.mounts(brief, scheme, machine),
            *checking.gap(brief, machine, made.width, _diameter(made)),
            *efforts,
            *checking.strength(brief, made),
        ]
        demands = {c.key if "mounts" in c.key else c.key.split(".")[-1]: c for c in checks}
        friction: dict[str, float] = {}
        for name, force in machine.forces.items():
            if force.type == "friction" and force.joint and name not in scheme.machine.forces:
                friction[force.joint] = friction.get(force.joint, 0.0) + (force.force or 0.0)
        design, springs = scheme.design, self.placement
        notes = [*(design.notes if design else ()), *(made.design.notes if made.design else ())]
        notes += [words for _, words in springs._cautions] if springs else []
        notes += made.notes
        if (copies := brief.parts.copies) > 1:
            notes.append(
                f"this is one of {copies} equal machines that share the load; cut {copies}"
            )
        return Proposal(
            made,
            FrozenMap(demands),
            _linkage(scheme.machine),
            self.balancer,
            springs.springs if springs else getattr(made.design, "springs", ()),
            FrozenMap(friction),
            scheme.link,
            scheme.point,
            scheme.values,
            design.output if design else None,
            tuple(dict.fromkeys(notes)),
        ), lacking

    def learn(self, proposal: Proposal, lacking: Mapping[str, float]) -> bool:
        """Prepare another pass, and say whether it can be expected to do better."""
        made, last, placement = proposal.kit, self.last, self.placement
        missed, self.last = {k for k, demand in proposal.demands.items() if not demand.met}, made
        if placement and last and placement.verdict.met:
            share = made.safety_factor / self.brief.parts.safety_factor
            if "safety_factor" in missed:
                if self.balancer not in BETWEEN or self.max_force or share < 0.4:
                    return False
                self.max_force = 0.9 * share * _peak_force(placement)
            thicker = _diameter(made) > max(last.width, _diameter(last)) or made.width > last.width
            spoilt = missed & {"safety_factor", "max_hand_force", "stays"}
            if spoilt or (thicker and "clearance" in missed):
                self.placement = None
                return True
        if lacking:
            old = self.hinges
            self.hinges = {k: old.get(k, 0) + 1.02 * lacking.get(k, 0) for k in {**old, **lacking}}
        return bool(lacking)


def _peak_force(placement: Placement) -> float:
    return max(spring.peak_force for spring in placement.springs)


def _diameter(made: Kit) -> float:
    between = (part for part in made.parts if part.link is None and len(set(part.ends or ())) > 1)
    return max((part.diameter or 0.0 for part in between), default=0.0)


def finished(brief: Brief, seed: int, attempt: Attempt) -> list[Proposal] | str:
    """What each pass gave, whether it meets the brief or not; or why nothing could be built."""
    bench = _Workbench(brief, attempt.scheme, attempt.balancer, seed, attempt.cut)
    found: list[Proposal] = []
    with collected_warnings():  # those that matter are in the results' notes
        try:
            for _ in range(PASSES):
                proposal, lacking = bench.checked(bench.cut(bench.balanced()))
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
    demands = _Workbench(brief, scheme, proposal.balancer, 0, made).checked(made)[0].demands
    return attrs.evolve(proposal, kit=made, demands=demands)
