"""Which of two finished machines is the better one, and which really differ."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kinegraph.balancing.masses import moving_weight
from kinegraph.briefs.brief import EASY, Brief
from kinegraph.briefs.checking import overshoot
from kinegraph.briefs.proposal import DemandCheck, Proposal
from kinegraph.briefs.schemes import Scheme
from kinegraph.geometry.outlines import plane
from kinegraph.kinematics.ranges import poses
from kinegraph.synthesis.designs import GOOD, alike
from kinegraph.synthesis.targets import diagonal

# What each thing costs, where using all of the force that the hand is allowed costs 1.
PART = {"none": 0.0, "cam": 1.5}  # any other balancer costs SPRING
SPRING, HINGE, LAYER, CAUTION = 0.6, 0.5, 0.05, 0.15
MASS, SPACE = 0.3, 0.5  # for each factor of e in the kit's mass, and in the span of the pins' paths
FORCE, MISS, FLAT = 0.04, 0.6, 0.8  # a spring's force in weights; all of max_miss; a flat dyad
OVERSHOOT = 2.0  # for each radian by which the load turns beyond its poses
TILT = 20.0  # the same, where all poses have one angle
WEAK = 0.6  # for no more than the safety factor that is asked
SAME_LINKAGE, SAME_BALANCER = 10.0, 0.15  # as one that is chosen already
GEOMETRIC = ("max_miss", "room.mounts", "load.mounts", "clearance")


class Outcome(NamedTuple):
    """A proposal and its scheme. The least ``rank`` is best; ``cost`` is its last entry."""

    proposal: Proposal
    scheme: Scheme
    rank: tuple[float, ...]

    @property
    def cost(self) -> float:
        return self.rank[-1]

    @property
    def fits(self) -> bool:
        """Whether it does the task in the room that there is, whatever the forces."""
        demands = self.proposal.demands
        return all(demands[name].met for name in GEOMETRIC if name in demands)


def _shortfall(brief: Brief, demand: DemandCheck) -> float:
    """How far a demand is missed. A factor of e counts as a fiftieth of the job's size does."""
    if demand.key in ("effort.stays", "parts"):
        return 1.0
    if demand.key.startswith(("room", "load")):
        return math.log1p(-50 * demand.margin / brief.size)
    assert demand.limit
    return min(abs(math.log(max(demand.value, 1e-9) / demand.limit)), 50.0)


def effort_share(brief: Brief, proposal: Proposal) -> float:
    """The effort that it takes, as a share of what is allowed or else of what is easy."""
    if hand := proposal.demands.get("max_hand_force"):
        return hand.value / (hand.limit or EASY)
    torque = proposal.demands["max_torque"]
    return torque.value / (torque.limit or EASY * brief.size)


def outcome(brief: Brief, scheme: Scheme, proposal: Proposal) -> Outcome:
    """Meeting the brief comes first, then few links, then the sum of the costs."""
    kit, machine, demands = proposal.kit, proposal.machine, proposal.demands
    motion = poses(machine, proposal.over, count=25)
    span = diagonal(plane(np.concatenate([motion.points[name] for name in machine.joints])))
    cost = PART.get(proposal.balancer, SPRING) + HINGE * len(proposal.friction)
    cost += min(effort_share(brief, proposal), 1e3) + LAYER * kit.layers
    cost += MASS * math.log(kit.mass) + SPACE * math.log(span / brief.size + 0.2)
    cost += WEAK / min(max(kit.safety_factor / brief.parts.safety_factor, 0.1), 3)
    cost += (TILT if brief.translates else OVERSHOOT * (not brief.crank)) * overshoot(brief, scheme)
    cost += CAUTION * len(proposal._remarks)
    if weight := moving_weight(machine):
        cost += FORCE * sum(s.peak_force / weight for s in proposal.springs if len(s.ends))
    if "max_miss" in demands:
        cost += MISS * min(demands["max_miss"].value / brief.max_miss, 1)
    if scheme.design and scheme.design.transmission is not None:
        cost += FLAT * (1 - min(scheme.design.transmission / GOOD, 1)) ** 2
    short = [_shortfall(brief, demand) for demand in demands.values() if not demand.met]
    rank = len(short), round(sum(short), 2), len(scheme.machine.links), cost
    return Outcome(proposal, scheme, rank)


def same_linkage(one: Scheme, other: Scheme) -> bool:
    """Whether their pins nearly agree. A linkage that is only shifted is still the same."""
    if len(pins := one.pins) != len(others := other.pins):
        return False
    if len(pins) == 1:
        return bool(abs(pins[0] - others[0]) <= 0.15 * one.machine.size)
    shifted = abs(pins - pins.mean() - others + others.mean()).max() < 0.03 * one.machine.size
    return bool(shifted or alike(pins, others[None])[0])


def chosen(outcomes: Iterable[Outcome], count: int) -> list[Outcome]:
    """Up to ``count``, best first, no two with both the linkage and the balancer alike.

    A linkage comes again with another balancer only if there are too few that differ.
    """
    left, kept = [*outcomes], list[Outcome]()

    def rank(each: Outcome) -> tuple[float, ...]:
        again = any(same_linkage(each.scheme, other.scheme) for other in kept)
        kinds = sum(each.proposal.balancer == other.proposal.balancer for other in kept)
        return *each.rank[:-1], each.cost + SAME_LINKAGE * again + SAME_BALANCER * kinds

    while left and len(kept) < count:
        kept.append(best := min(left, key=rank))
        left = [
            each
            for each in left
            if each.proposal.balancer != best.proposal.balancer
            or not (each.scheme is best.scheme or same_linkage(each.scheme, best.scheme))
        ]
    return sorted(kept, key=lambda each: each.rank)
