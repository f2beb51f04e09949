"""``arm_balancer``: units for a mechanism in space, and the fewest that meet a tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence

from kinegraph.balancing.assumed import held_still, upright
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.family import METHODS, balancer_family, barred_groups
from kinegraph.balancing.formulation import design_equation
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.balancing.tolerant import within
from kinegraph.balancing.units import unit_lengths
from kinegraph.balancing.verify import verify
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.solvers.starting import drawn_form


def arm_balancer(
    mechanism: Mechanism,
    method: str = "tree",
    *,
    tolerance: float | None = None,
    joint_space: Sequence[str] | None = None,
    arm: float | None = None,
    anchor: float | None = None,
    forbid: Sequence[str] = (),
    parallelograms: bool = True,
    approximate: bool = False,
    over: Over = None,
) -> Balancer:
    """Spring units for any spatial mechanism, and for any request with a ``tolerance``.

    Inputs that ``over`` leaves out are locked, and an axis that is vertical but for rounding is
    made vertical. The result's ``mechanism`` has those changes, and its ``notes`` name them.

    Parameters
    ----------
    mechanism : Mechanism
        With any payload already on it, and without springs of its own.
    method : {"tree", "fewest", "softest"}
        Which exact design to take. With a tolerance, the design is always that of fewest units.
    tolerance : float, optional
        The share of the peak holding torque that may be left, from 0 to below 1. The peak is the
        largest at any input; a force counts as a torque at one size.
    joint_space : sequence of str, optional
        The joints of the spanning tree.
    arm, anchor : float, optional
        The two lengths of every unit, in the length unit.
    forbid : sequence of str
        Links that take no unit.
    parallelograms : bool
        Whether a unit may follow more than one joint.
    approximate : bool
        Where the request cannot be met, return the best that was found in place of an error.
    over : mapping, optional
        Inputs and their (low, high). By default each input moves within its limits.

    Returns
    -------
    Balancer
        It is ``approximate`` if a torque is left.

    Raises
    ------
    NoBalancerError
        If nothing is exact, or within the tolerance. For the latter, ``best`` is the nearest found.

    Examples
    --------
    >>> import kinegraph as kg
    >>> len(arm_balancer(kg.example("two-link-arm"), tolerance=0.3).springs)
    1
    """
    values.choice(method, "method", "method", METHODS)
    if tolerance is not None and (tolerance := values.non_negative(tolerance, "tolerance")) >= 1:
        raise InputError(f"tolerance: is a share below 1, such as 0.01 for 1%; got {tolerance:g}")
    drawn, locked = held_still(drawn_form(mechanism), over := read_over(over))
    drawn, trued = upright(drawn)
    equation, notes = design_equation(drawn, joint_space), (*locked, *trued)
    arm, anchor = unit_lengths(drawn, arm, anchor)
    exact = None
    try:
        family = balancer_family(
            equation, arm=arm, anchor=anchor, forbid=forbid, parallelograms=parallelograms
        )
        exact = family._chosen(method if tolerance is None else "fewest")
    except NoBalancerError:
        if not (tolerance or approximate):
            raise
    if exact is None or (len(exact) > 1 and tolerance):
        barred = barred_groups(equation, forbid, parallelograms)
        rival = math.inf if exact is None else len(exact)
        found = within(equation, barred, tolerance or 0.0, over, (arm, anchor), notes, rival)
        if found and (found.met or (exact is None and approximate)):
            return found.balancer
        if found and exact is None:
            raise NoBalancerError(f"no balancer: {found.balancer.notes[-1]}", found.balancer)
    assert exact is not None
    return Balancer(exact, verify(drawn, exact), equation, over=over, notes=notes)
