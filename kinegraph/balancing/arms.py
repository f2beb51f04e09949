"""``arm_balancer``: units for a mechanism in space, and the fewest that meet a tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence

from kinegraph.balancing.assumed import held_still, upright
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.family import balancer_family, barred_groups
from kinegraph.balancing.formulation import design_equation
from kinegraph.balancing.ranges import Over
from kinegraph.balancing.tolerant import within
from kinegraph.balancing.units import unit_lengths
from kinegraph.balancing.verify import verify
from kinegraph.errors import NoBalancerError
from kinegraph.model.mechanism import Mechanism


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
    made vertical. The result's ``mechanism`` has those changes, and its ``notes`` name them. The
    arguments are those of :func:`balance`, checked, for a drawn mechanism with its payload.
    """
    drawn, locked = held_still(mechanism, over)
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
