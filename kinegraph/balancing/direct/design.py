"""``direct_balancer``: from a request to a verified machine, or to the reason why there is none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from kinegraph._core.tolerances import ACCURATE
from kinegraph._core.types import Names
from kinegraph.balancing import duty
from kinegraph.balancing import regions as shapes
from kinegraph.balancing.assumed import held_still, require_unsprung, upright
from kinegraph.balancing.direct.cone import any_springs
from kinegraph.balancing.direct.fitting import Problem, Sets
from kinegraph.balancing.direct.forms import Forms, forms_of, lifted, spans, weight_of
from kinegraph.balancing.direct.mounts import Mounts
from kinegraph.balancing.direct.search import Search
from kinegraph.balancing.hung import HungBalancer, HungSpring, hung
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.balancing.samples import anywhere, is_bounded
from kinegraph.balancing.units import lever
from kinegraph.errors import NoBalancerError
from kinegraph.kinematics.motion import Motion
from kinegraph.model import values
from kinegraph.model.forces import CoilSpring
from kinegraph.model.geometry import spelled_out
from kinegraph.model.mechanism import Mechanism, geometry_of, per_mechanism
from kinegraph.solvers.starting import drawn_form

REACH = 1.5  # the default, in sizes
MOST_INEXACT = 4  # springs, in the best design where none is exact
WORKING_POSES = 32  # on which peak forces are compared


def _machine(motion: Motion, problem: Problem, found: Sets) -> Mechanism:
    """The mechanism with the first set's springs, and a named point at each end."""
    mechanism, mounts = motion.mechanism, problem.mounts
    geometry, links = geometry_of(mechanism), {**mechanism.links}
    springs: list[CoilSpring] = []
    names = Names([*geometry.carriers, *mechanism.springs, *mechanism.forces])
    for index in np.argsort(found.pairs[0], kind="stable"):
        name, ends = names.fresh(f"spring {len(springs) + 1}"), []
        pair = problem.forms.pairs[found.pairs[0, index]]
        for number, at in zip(pair, mounts.drawn(pair, found.points[0, index]), strict=True):
            link = links[mounts.links[number]]
            link = spelled_out(link, geometry) if isinstance(link.inertia, str) else link
            if region := mounts.regions.get(number):
                at = region.nearest(at)
            ends.append(names.fresh(f"{name} on {link.name}"))
            links[link.name] = link.replace(points={**link.points, ends[-1]: at.tolist()})
        stiffness = found.x[0, index, 0] ** 2 * weight_of(motion) / mechanism.size
        springs.append(CoilSpring(name, ends, float(stiffness)))
    return mechanism.replace(links=links, springs=springs)


def _working(mechanism: Mechanism, over: Over) -> Motion:
    """Poses of the range ``over``, or within the limits; without either, of the whole motion."""
    if over or is_bounded(mechanism):
        return duty.poses(mechanism, over, inside=False)
    return _everywhere(mechanism)


@per_mechanism
def _everywhere(mechanism: Mechanism) -> Motion:
    """Many more poses than there are equations."""
    return anywhere(mechanism, max(200, (len(mechanism.links) * mechanism.dimension) ** 2))


def _spread(motion: Motion, springs: Sequence[HungSpring]) -> float:
    """That of the total energy on these poses, over that of gravity's."""
    total = gravity = lifted(motion) * weight_of(motion) * motion.mechanism.size
    for spring in springs:
        first, second = map(motion.locate, spring.links, spring.ends.tolist())
        total = total + spring.stiffness / 2 * ((first - second) ** 2).sum(axis=1)
    return float(np.ptp(total) / np.ptp(gravity))


def _allowed(forms: Forms, mounts: Mounts, forbid: Sequence[str]) -> Forms:
    barred = [mounts.links.index(link) for link in forbid]
    return forms.among(np.flatnonzero(~np.isin(forms.pairs, barred).any(axis=1)))


def _limit(mechanism: Mechanism, forms: Forms, mounts: Mounts, forbid: Sequence[str]) -> str:
    """What stands in the way of an exact balancer, found by easing one bound at a time."""
    forms, reach = forms.levelled(), mounts.reach * mounts.size
    regions = {mounts.links[number]: region for number, region in mounts.regions.items()}

    def possible(reach: float, freed: Sequence[str] = ()) -> bool:
        eased = Mounts(mechanism, reach, {k: r for k, r in regions.items() if k not in freed})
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


def direct_balancer(
    mechanism: Mechanism,
    *,
    reach: float | None = None,
    regions: Mapping[str, object] | None = None,
    forbid: Sequence[str] = (),
    over: Over = None,
    approximate: bool = False,
) -> HungBalancer:
    """An exact balancer from zero-free-length springs that hang straight between links.

    It has the fewest springs that a seeded search finds, and among those, compact mounts and low
    peak forces. The mechanism may be planar or spatial, open or closed, with any joints.

    Parameters
    ----------
    mechanism : Mechanism
        With any payload already on it, and without springs of its own.
    reach : float, optional
        The greatest distance, in the length unit, from the centroid of a link's joints to a
        spring's end on it. The default is 1.5 times the mechanism's size.
    regions : mapping, optional
        For some links, a box or polygon in the drawn pose, which takes the place of the reach.
    forbid : sequence of str
        Links that take no spring.
    over : mapping, optional
        Inputs and their (low, high), over which peak forces count. Other inputs are locked.
    approximate : bool
        Where nothing is exact, return the best that was found in place of an error.

    Returns
    -------
    Balancer
        Its ``residual`` is measured on its ``machine``.

    Raises
    ------
    NoBalancerError
        If nothing is exact. It says what limits the design, and ``best`` is the nearest found.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = direct_balancer(kg.example("two-link-arm"))
    >>> len(balancer.springs), balancer.residual < 1e-9
    (2, True)
    """
    drawn, over = drawn_form(mechanism), read_over(over)
    reach = REACH * drawn.size if reach is None else lever(reach, "reach")
    listed = values.names([forbid] if isinstance(forbid, str) else forbid, "forbid")
    forbid = [values.choice(link, "forbid", "link", drawn.links) for link in listed]
    given = (
        {} if regions is None else shapes.regions(regions, "regions", drawn.links, drawn.dimension)
    )
    require_unsprung(drawn, "balancers")
    drawn, locked = held_still(drawn, over)
    drawn, trued = upright(drawn)
    notes, mounts = (*locked, *trued), Mounts(drawn, reach, given)
    motion, working = _everywhere(drawn), _working(drawn, over)
    if np.ptp(lifted(motion)) <= ACCURATE:
        return hung(drawn, drawn, over=over, notes=notes)

    def posed(forms: Forms) -> Problem:
        matrices = spans(working, mounts, (forms := _allowed(forms, mounts, forbid)).pairs)
        some = np.linspace(0, matrices.shape[1] - 1, WORKING_POSES).astype(int)
        return Problem(forms, mounts, matrices[:, some])

    problem = posed(forms := forms_of(motion, mounts))
    many = any_springs(problem.forms.levelled(), mounts)
    if many and (found := Search(problem).fewest(many)):
        return hung(
            drawn, _machine(motion, problem, found), over=over, notes=notes, room=mounts.room()
        )
    cause, machine = _limit(drawn, forms, mounts, forbid), drawn
    if len((problem := posed(forms_of(working, mounts))).forms.pairs):
        machine = _machine(motion, problem, Search(problem).nearest(MOST_INEXACT))
    notes = (*notes, f"not exact: {cause}")
    best = hung(drawn, machine, over=over, approximate=True, notes=notes, room=mounts.room())
    if not over:  # on the poses that it was fitted to, as a slide may have no end
        best = attrs.evolve(best, residual=_spread(working, best.springs))
    if approximate:
        return best
    count = f"{len(best.springs)} spring" + "s" * (len(best.springs) != 1)
    left = f"{best.residual:.1%} of the spread of gravity's energy"
    outcome = f"the best found has {count} and leaves {left}" if best.springs else "no spring helps"
    raise NoBalancerError(f"no direct balancer: {cause}; {outcome}", best)
