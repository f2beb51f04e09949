"""``direct_balancer``: from a request to a verified machine, or to the reason why there is none."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import FloatArray, IntArray, Names
from kinegraph.balancing import duty
from kinegraph.balancing.assumed import held_still, require_unsprung, upright
from kinegraph.balancing.balancer import Balancer, read_off
from kinegraph.balancing.direct.cone import any_springs
from kinegraph.balancing.direct.fitting import SpringFit, SpringSets
from kinegraph.balancing.direct.forms import Forms, forms_of, gravity_energy, spans, weight_of
from kinegraph.balancing.direct.mounts import MountRegions
from kinegraph.balancing.direct.search import REGULARISATION, SpringSearch, fewest_springs
from kinegraph.balancing.equation.tree import classes
from kinegraph.balancing.masses import with_coils
from kinegraph.balancing.request import Request
from kinegraph.balancing.verify import residual_along
from kinegraph.errors import NoBalancerError
from kinegraph.geometry import regions as shapes
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.ranges import is_bounded, poses, scattered, visited
from kinegraph.model.mechanism import Mechanism, Ranges, geometry_of, ground_of, per_mechanism
from kinegraph.model.spanning import both_ways, spanning_tree

REACH = 1.5  # the default, in sizes
MOST_INEXACT = 4  # springs, in the best design where none is exact
MOST_WITHIN = 12  # springs, with which a tolerance is tried
WORKING_POSES = 32  # on which peak forces are compared


def _machine(motion: Motion, problem: SpringFit, found: SpringSets) -> Mechanism:
    """The mechanism with the first set's springs, and a named point at each end."""
    mechanism, mounts = motion.mechanism, problem.mounts
    names, coils = Names([*geometry_of(mechanism).carriers, *mechanism.forces]), []
    for count, index in enumerate(np.argsort(found.pairs[0], kind="stable"), 1):
        pair = problem.forms.pairs[found.pairs[0, index]]
        ends = mounts.drawn(pair, found.points[0, index])
        for side, number in enumerate(pair):
            if region := mounts.regions.get(number):
                ends[side] = region.nearest(ends[side])
        stiffness = float(found.x[0, index, 0] ** 2 * weight_of(motion) / mechanism.size)
        links = [mounts.links[number] for number in pair]
        coils.append((names.fresh(f"spring {count}"), links, ends, stiffness, 0.0))
    return with_coils(mechanism, coils)


@per_mechanism
def _everywhere(mechanism: Mechanism) -> Motion:
    """Many more poses than there are equations."""
    return scattered(mechanism, max(200, (len(mechanism.links) * mechanism.dimension) ** 2))


def _working(mechanism: Mechanism, over: Ranges | None) -> Motion:
    """Poses of the range, or within the limits; without either, of the whole motion."""
    return visited(mechanism, over) if over or is_bounded(mechanism) else _everywhere(mechanism)


def _allowed(forms: Forms, mounts: MountRegions, forbid: Sequence[str]) -> Forms:
    barred = [mounts.links.index(link) for link in forbid]
    return forms.among(np.flatnonzero(~np.isin(forms.pairs, barred).any(axis=1)))


def _anchored(mechanism: Mechanism, forms: Forms) -> IntArray:
    """The pairs of the ground and a link that it reaches without a slide."""
    turning = (pair[2:] for pair in mechanism.pairs if not pair.kind.slides)
    island, links = classes(mechanism.links, turning), [*mechanism.links]
    ground = ground_of(mechanism)
    joined = [number for number, link in enumerate(links) if island[link] == island[ground]]
    grounded = (forms.pairs == links.index(ground)).any(axis=1)
    return np.flatnonzero(grounded & np.isin(forms.pairs, joined).all(axis=1))


def _held(mechanism: Mechanism, locked: Mechanism) -> list[str]:
    """The links that hang by a joint which is only held still, such as a gripper's finger."""
    tree = spanning_tree(ground_of(mechanism), both_ways(mechanism.pairs))
    kinds = {k: [m.joints[b.joint].kind for m in (mechanism, locked)] for k, b in tree.items()}
    return [link for link, (free, held) in kinds.items() if held.rigid and not free.rigid]


def _limit(mechanism: Mechanism, forms: Forms, mounts: MountRegions, forbid: Sequence[str]) -> str:
    """What stands in the way of an exact balancer, found by easing one bound at a time."""
    forms, reach = forms.equilibrated(), mounts.reach * mounts.size
    regions = {mounts.links[number]: region for number, region in mounts.regions.items()}

    def possible(reach: float, freed: Sequence[str] = ()) -> bool:
        eased = MountRegions(mechanism, reach, {k: r for k, r in regions.items() if k not in freed})
        return any_springs(_allowed(forms, eased, [*{*forbid} - {*freed}]), eased) is not None

    bounded, wide = [*dict.fromkeys([*forbid, *regions])], max(reach, 30 * mounts.size)
    if not possible(wide, bounded):
        odd = [
            n
            for n, j in mechanism.joints.items()
            if not (j.kind.pin or j.kind.ball or j.kind.rigid)
        ]
        cause = "no springs between these links cancel gravity, however far out they are mounted"
        return (
            cause
            + f" (only pins and ball joints always allow it, unlike {', '.join(odd)})" * bool(odd)
        )
    if possible(reach):
        return "springs can come close to it only by growing ever stiffer"
    for link in bounded:
        if possible(reach, [link]):
            what = f"forbidding {link}" if link in forbid else f"the region on {link}"
            return f"{what} limits it, and without that there is one"
    longer = [
        float(f"{reach * 1.5**step:.2g}") for step in range(1, 40) if reach * 1.5**step < wide
    ]
    for freed in ([], bounded):
        if possible(wide, freed):
            enough = next((each for each in [reach, *longer] if possible(each, freed)), wide)
            bounds = [f"the bounds on {', '.join(freed)}"] * bool(freed)
            bounds += [f"the reach of {reach:.6g}"] * (enough > reach)
            eased = ["without those bounds"] * bool(freed)
            eased += [f"with a reach of {enough:g}"] * (enough > reach)
            break
    return f"it is limited by {' and '.join(bounds)}, and {' and '.join(eased)} there is one"


def _left(machine: Mechanism, over: Ranges | None, peak: float, tolerance: float) -> float:
    """The share of the ``peak`` effort that a machine needs; the worst is sought if it may pass."""

    def left(motion: Motion) -> FloatArray:
        return np.asarray(np.abs(duty.torques(motion)).max(axis=0) / peak)

    share = left(motion := poses(machine, over)).max()
    if share <= tolerance:
        share = max(share, left(duty.worst_poses(motion, left, np.random.default_rng(0))).max())
    return float(share)


@attrs.frozen(slots=False)
class _Designer:
    """A checked request for a drawn mechanism."""

    mechanism: Mechanism
    mounts: MountRegions
    forbid: Sequence[str]
    over: Ranges | None
    notes: tuple[str, ...]

    @functools.cached_property
    def working(self) -> Motion:
        return _working(self.mechanism, self.over)

    @functools.cached_property
    def forms(self) -> Forms:
        return forms_of(_everywhere(self.mechanism), self.mounts)

    def _posed(self, forms: Forms) -> SpringFit:
        forms = _allowed(forms, self.mounts, self.forbid)
        matrices = spans(self.working, self.mounts, forms.pairs)
        some = np.linspace(0, matrices.shape[1] - 1, WORKING_POSES).astype(int)
        return SpringFit(forms, self.mounts, matrices[:, some])

    def balancer(self, machine: Mechanism, shortfall: str = "") -> Balancer:
        found = read_off(
            self.mechanism,
            machine,
            over=self.over,
            approximate=bool(shortfall),
            notes=(*self.notes, shortfall) if shortfall else self.notes,
            room=self.mounts.room(),
        )
        if shortfall and not self.over:  # not on the whole motion, as a slide may not end
            return attrs.evolve(found, residual=residual_along(_working(machine, None), ()))
        return found

    def sparing(self, links: Sequence[str]) -> _Designer:
        """With no spring on these links, if an exact balancer can do without them."""
        forbid = [*self.forbid, *links]
        if any_springs(_allowed(self.forms, self.mounts, forbid).equilibrated(), self.mounts):
            return attrs.evolve(self, forbid=forbid)
        return self

    def exact(self, limit: int | None = None) -> Balancer | None:
        problem = self._posed(self.forms)
        found = fewest_springs(problem, _anchored(self.mechanism, problem.forms), limit)
        return found and self.balancer(_machine(self.working, problem, found))

    def _over_the_range(self) -> SpringFit:
        problem = self._posed(forms_of(self.working, self.mounts))
        some = _anchored(self.mechanism, problem.forms)
        return problem.among(some) if len(some) > 2 and SpringSearch(problem).is_large else problem

    def nearest(self, cause: str) -> Balancer:
        problem, machine = self._over_the_range(), self.mechanism
        if len(problem.forms.pairs):
            machine = _machine(self.working, problem, SpringSearch(problem).nearest(MOST_INEXACT))
        return self.balancer(machine, f"not exact: {cause}")

    def within(self, tolerance: float, most: int) -> tuple[Balancer, float]:
        """The first design of up to ``most`` springs to meet a tolerance, or else the nearest."""
        problem = self._over_the_range()
        most *= bool(len(problem.forms.pairs))
        peak = float(np.abs(duty.torques(poses(self.mechanism, self.over))).max())
        best, least = self.mechanism, 1.0
        for sets, _ in (
            SpringSearch(problem).nearer(most, min(REGULARISATION, tolerance / 20)) if most else ()
        ):
            machine = _machine(self.working, problem, sets)
            left = _left(machine, self.over, peak, tolerance)
            if left <= max(tolerance, 0.9 * least):
                best, least = machine, left
            if least <= tolerance:
                break
        note = f"these springs leave {100 * least:.3g}% of the peak holding torque"
        return self.balancer(best, note), least


def direct_balancer(mechanism: Mechanism, request: Request) -> Balancer:
    """What :func:`balance` does for the method "direct", on a drawn mechanism with its payload."""
    forbid, over, tolerance = request.forbid, request.over, request.tolerance
    reach = request.reach or REACH * mechanism.size
    given = shapes.regions(request.regions or {}, "regions", mechanism.links, mechanism.dimension)
    require_unsprung(mechanism, "balancers")
    drawn, locked = held_still(mechanism, over)
    drawn, trued = upright(drawn)
    designer = _Designer(drawn, MountRegions(drawn, reach, given), forbid, over, (*locked, *trued))
    if np.ptp(gravity_energy(_everywhere(drawn))) <= ACCURATE:
        return designer.balancer(drawn)
    if locked:
        designer = designer.sparing([link for link in _held(mechanism, drawn) if link not in given])
    if tolerance:
        best, left = designer.within(tolerance, min(len(drawn.links) + 1, MOST_WITHIN))
        if left <= tolerance:
            return designer.exact(len(best.springs)) or best
    if exact := designer.exact():
        return exact
    cause = _limit(drawn, designer.forms, designer.mounts, forbid)
    if tolerance:
        leaves = f"{left:.1%} of the peak holding torque, not {100 * tolerance:g}%"
    else:
        best = designer.nearest(cause)
        leaves = f"{best.residual:.1%} of the spread of gravity's energy"
    count = f"{len(best.springs)} spring" + "s" * (len(best.springs) != 1)
    outcome = (
        f"the best found has {count} and leaves {leaves}" if best.springs else "no spring helps"
    )
    raise NoBalancerError(f"no direct balancer: {cause}; {outcome}", best)
