"""``balance``: from a request to the designer that suits it, and to a checked result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import attrs

from kinegraph.balancing.balancer import Balancer, vouched
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.equation.formulation import design_equation
from kinegraph.balancing.equation.moments import lever
from kinegraph.balancing.hardware import stranded
from kinegraph.balancing.masses import with_payload
from kinegraph.balancing.ranges import counted_from, starting_values
from kinegraph.balancing.units import family
from kinegraph.balancing.units.auxiliary import dyad_notes, with_dyads
from kinegraph.balancing.units.planar import Designer, Nearest
from kinegraph.errors import (
    InputError,
    NoBalancerError,
    NoSolutionError,
    Problem,
    collected_warnings,
)
from kinegraph.kinematics.ranges import poses
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, Over, Ranges, read_over
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.starting import drawn_form

METHODS = (*family.METHODS, "direct")
MOST_NEAREST = 20  # turning links; with more, a refusal does not wait for the nearest design


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of :func:`balance` that say what is wanted, checked against each other."""

    method: str = "tree"
    arm: float | None = None
    anchor: float | None = None
    forbid: Sequence[str] = ()
    parallelograms: bool = True
    density: float = 0.0
    approximate: bool = False
    over: Ranges | None = None
    auxiliary: bool = False
    tolerance: float | None = None
    reach: float | None = None
    regions: Mapping[str, object] | None = None
    size: float | None = None  # which gives the default arm and anchor; else the mechanism's

    def __attrs_post_init__(self) -> None:
        problems, direct = values.Problems(), self.method == "direct"
        problems.attempt(values.choice, self.method, "method", "method", METHODS)
        problems.attempt(values.non_negative, self.density, "density")
        for name in ("arm", "anchor", "reach"):
            if getattr(self, name) is not None:
                problems.attempt(lever, getattr(self, name), name)
        if self.tolerance is not None:
            share = problems.attempt(values.non_negative, self.tolerance, "tolerance")
            if share and share >= 1:
                problems.add("tolerance", f"is a share below 1, such as 0.01 for 1%; got {share:g}")
        problems.raise_any()
        for name in ("arm", "anchor") if direct else ("reach", "regions"):
            if getattr(self, name) is not None:
                problems.add(
                    name, f"{'does not apply to' if direct else 'needs'} the method direct"
                )
        if self.tolerance is not None and self.density:
            problems.add("density", "is counted in exact designs only; leave out the tolerance")
        bounded = self.forbid or not self.parallelograms
        if bounded and self.method == "tree" and self.tolerance is None:
            problems.add(
                "method", "a tree fixes every spring; to forbid some, use fewest or softest"
            )
        problems.raise_any()

    def units(self, mechanism: Mechanism, kind: type[Designer] = Designer) -> Designer:
        lengths = self.size or mechanism.size, self.arm, self.anchor
        return kind(
            self.method, *lengths, self.forbid, self.parallelograms, self.density, self.over
        )

    def _searched(self, mechanism: Mechanism, joint_space: Sequence[str] | None) -> Balancer:
        """Direct springs, or units in space or within a tolerance."""
        if self.method == "direct":
            from kinegraph.balancing.direct import direct_balancer  # slow to load

            return direct_balancer(
                mechanism,
                reach=self.reach,
                regions=self.regions,
                forbid=self.forbid,
                over=self.over,
                approximate=self.approximate,
                tolerance=self.tolerance,
            )
        from kinegraph.balancing.units.arms import arm_balancer

        arm, anchor = self.units(mechanism).lengths
        return arm_balancer(
            mechanism,
            self.method,
            tolerance=self.tolerance,
            joint_space=joint_space,
            arm=arm,
            anchor=anchor,
            forbid=self.forbid,
            parallelograms=self.parallelograms,
            approximate=self.approximate,
            over=self.over,
        )

    def _searched_with_dyads(self, equation: DesignEquation) -> Balancer:
        strict = attrs.evolve(self, approximate=False)
        try:
            return strict._searched(equation.mechanism, equation.joint_space)
        except NoBalancerError as error:
            failure = error
        for larger, dyads in with_dyads(equation, self.over, self.density):
            try:
                found = strict._searched(larger.mechanism, None)
            except NoBalancerError:
                continue
            notes = (*found.notes, *dyad_notes(larger.mechanism, dyads, self.density))
            return attrs.evolve(found, dyads=dyads, notes=notes)
        if self.approximate and failure.best:
            return cast("Balancer", failure.best)
        raise failure

    @property
    def searches(self) -> bool:
        return self.method == "direct" or self.tolerance is not None

    def planar(self, equation: DesignEquation) -> Balancer:
        """The design for a planar equation, with its residual but with no warning."""
        if self.searches and self.auxiliary:
            return self._searched_with_dyads(equation)
        if self.searches:
            return self._searched(equation.mechanism, equation.joint_space)
        designer = self.units(equation.mechanism)
        return designer.with_dyads(equation) if self.auxiliary else designer.exact(equation)


def _without_held(equation: DesignEquation, request: Request) -> Balancer | None:
    """The exact design with the inputs locked that ``over`` leaves out, if there is one."""
    if not request.over:
        return None
    from kinegraph.balancing.assumed import held_still

    locked, notes = held_still(equation.mechanism, request.over)
    try:
        found = request.planar(design_equation(locked)) if notes else None
    except NoBalancerError:
        return None
    return found and attrs.evolve(found, notes=(*notes, *found.notes))


def _refusal(error: NoBalancerError, equation: DesignEquation, request: Request) -> NoBalancerError:
    """The error with the nearest design, and with what would make one exact."""
    cause, best = str(error), None
    if len(equation._groups) <= MOST_NEAREST:
        try:
            with collected_warnings():  # the caller is to get this error, and no warning
                best = _nearest(equation, request)
                holding = best.holding()
        except (InputError, NoSolutionError) as why:
            cause, best = f"{cause}; no nearest design was worked out ({why})", None
        else:
            left = max((holding.after[k] / x for k, x in holding.before.items() if x), default=0.0)
            count = f"{len(best.springs)} spring" + "s" * (len(best.springs) != 1)
            found = f"the best found has {count} and leaves {left:.1%} of the peak holding effort"
            cause += f"; {found if best.springs else 'no spring was found to help'}"
    if equation.reason and not request.auxiliary:
        hint = "auxiliary=True adds the dyads that make it exact"
        return NoBalancerError(Problem("", cause, "needs dyads", hint), best)
    return NoBalancerError(cause, best)


def _nearest(equation: DesignEquation, request: Request) -> Balancer:
    return cast("Nearest", request.units(equation.mechanism, Nearest)).approximate(equation)


def _units(equation: DesignEquation, request: Request) -> Balancer:
    if request.over:
        poses(equation.mechanism, request.over)  # refuses a range that is out of reach
    try:
        plain = attrs.evolve(request, auxiliary=False).planar(equation)
        unbuilt = request.auxiliary and stranded(plain.mechanism, plain.springs)
        return request.planar(equation) if unbuilt else plain
    except NoBalancerError as error:
        failure = error
    if found := _without_held(equation, request):
        return found
    try:
        if request.auxiliary:
            return request.planar(equation)
    except NoBalancerError as error:
        failure = error
    if request.approximate:
        return _nearest(equation, request)
    raise _refusal(failure, equation, request)


def _designed(
    drawn: Mechanism,
    given: DesignEquation | None,
    request: Request,
    joint_space: Sequence[str] | None,
    payload: Mapping[str, float] | None,
) -> Balancer:
    request = attrs.evolve(request, size=drawn.size)  # before a payload shifts it
    if request.method == "direct" and request.density and not request.auxiliary:
        raise InputError("density: direct springs need no bars, unless auxiliary adds dyads")
    if request.density and drawn.space != "planar":
        raise InputError("density: hardware is laid out for planar mechanisms only")
    drawn = drawn if payload is None else with_payload(drawn, payload)
    if drawn.space != "planar" or (request.searches and not request.auxiliary):
        chosen = given.joint_space if given and joint_space is None else joint_space
        try:
            return request._searched(drawn, chosen)
        except NoBalancerError as error:
            if not request.auxiliary:
                raise
            planar = "dyads are added in the plane only, but a constant force can hold a slide"
            raise NoBalancerError(f"{error}; {planar}", error.best) from None
    if given is None:
        equation = design_equation(drawn, joint_space)
    else:
        equation = given if payload is None else given._reweighed(drawn)
        equation = equation if joint_space is None else equation.in_joint_space(joint_space)
    return request.planar(equation) if request.searches else _units(equation, request)


def _started(balancer: Balancer, start: Mapping[str, float]) -> Balancer:
    """The balancer of a mechanism that was drawn with its inputs at these values."""
    if not start:
        return balancer
    pose = ", ".join(f"{name} = {value:.6g}" for name, value in start.items())
    note = f"the springs are drawn, and the machine's joint values count from, where {pose}"
    return attrs.evolve(balancer, start=start, notes=(*balancer.notes, note))


def balance(
    mechanism: MechanismLike | DesignEquation,
    method: str = "tree",
    *,
    joint_space: Sequence[str] | None = None,
    arm: float | None = None,
    anchor: float | None = None,
    forbid: Sequence[str] = (),
    parallelograms: bool = True,
    payload: Mapping[str, float] | None = None,
    density: float = 0.0,
    approximate: bool = False,
    over: Over = None,
    auxiliary: bool = False,
    tolerance: float | None = None,
    reach: float | None = None,
    regions: Mapping[str, object] | None = None,
) -> Balancer:
    """Design a spring gravity balancer, and verify it by solving the motion.

    Parameters
    ----------
    mechanism : Mechanism or DesignEquation
        With masses, and without springs of its own. It may have up to 600 joint coordinates; or,
        if one input drives it and dyads place all its links, 6,000 joints in 1,500 loops.
    method : {"tree", "fewest", "softest", "direct"}
        The solution of the design equation; the exact balancer with the fewest springs, or with
        the least stiffness; or springs hung straight between links, with no parallelogram.
    joint_space : sequence of str, optional
        The joints of a spanning tree; by default a shallowest one.
    arm, anchor : float, optional
        The two lengths of every spring unit, in the length unit; by default 0.15 and 0.10 of the
        mechanism's size.
    forbid : sequence of str
        Links that take no spring. A tree cannot forbid any.
    parallelograms : bool
        If false, only links pinned to one that does not turn take a unit.
    payload : mapping, optional
        Masses in kg, by the point or joint that carries each.
    density : float
        The mass of the bars of parallelograms and dyads, in kg per length unit.
    approximate : bool
        Where the request cannot be met, return the best design found in place of an error.
    over : mapping, optional
        The working range: inputs and their (low, high), in radians or the length unit.
    auxiliary : bool
        Where nothing else is exact, add the fewest dyads that make it so. In the plane only.
    tolerance : float, optional
        Take the fewest springs that leave at most this share of the peak torque, as in 0.01.
    reach : float, optional
        For "direct": how far a spring's end may be from the centroid of its link's joints.
    regions : mapping, optional
        For "direct": by link, a box or polygon in the drawn pose within which springs may end.

    Returns
    -------
    Balancer
        Its ``notes`` say what was assumed or added.

    Raises
    ------
    NoBalancerError
        If the request cannot be met. It says why, and its ``best`` is the nearest design found.
    InputError
        If an argument does not suit the method, or the mechanism is too large.

    Warns
    -----
    KinegraphWarning
        If springs that should be exact leave a residual of 1e-9 or more.

    Examples
    --------
    >>> import kinegraph as kg
    >>> lift = kg.Builder().joint("S", "P", "ground", "car", at=(0, 0), axis=(0, 1), limits=(0, 1))
    >>> balancer = kg.balance(lift.link("car", mass=5).build(), auxiliary=True)
    >>> len(balancer.dyads), len(balancer.springs), balancer.residual < 1e-9
    (1, 2, True)
    """
    bare = mechanism.mechanism if isinstance(mechanism, DesignEquation) else as_mechanism(mechanism)
    request = Request(
        method=method,
        arm=arm,
        anchor=anchor,
        forbid=values.names([forbid] if isinstance(forbid, str) else forbid, "forbid"),
        parallelograms=parallelograms,
        density=density,
        approximate=approximate,
        over=read_over(bare, over),
        auxiliary=auxiliary,
        tolerance=tolerance,
        reach=reach,
        regions=regions,
    )
    if method == "direct" and joint_space is not None:
        raise InputError("joint_space: does not apply to the method direct")
    if isinstance(mechanism, DesignEquation):
        return vouched(_designed(bare, mechanism, request, joint_space, payload))
    drawn, start = drawn_form(bare), starting_values(bare)
    request = attrs.evolve(request, over=counted_from(request.over, start))
    try:
        return vouched(_started(_designed(drawn, None, request, joint_space, payload), start))
    except NoBalancerError as error:
        if isinstance(error.best, Balancer):
            error.best = _started(error.best, start)
        raise
