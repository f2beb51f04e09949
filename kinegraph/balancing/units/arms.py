"""``arm_balancer``: units for a mechanism in space, and the fewest that meet a tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import cast

from kinegraph.balancing.assumed import held_still, upright
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.equation.formulation import design_equation
from kinegraph.balancing.units.family import balancer_family, barred_groups
from kinegraph.balancing.units.tolerant import Outcome, within
from kinegraph.balancing.verify import verify
from kinegraph.errors import InputError, NoBalancerError, NoSolutionError
from kinegraph.model.mechanism import Mechanism, Ranges

MOST_NEAREST = 40  # kinds of unit; with more, a refusal does not wait for the nearest design


def _with_best(error: NoBalancerError, fitted: Callable[[], Outcome | None]) -> NoBalancerError:
    try:
        found = cast("Outcome", fitted())
    except (InputError, NoSolutionError) as why:
        return NoBalancerError(f"{error}; no nearest design was worked out ({why})")
    left = f"{found.left:.1%} of the peak holding torque"
    return NoBalancerError(f"{error}; the best found leaves {left}", found.balancer)


def arm_balancer(
    mechanism: Mechanism,
    method: str = "tree",
    *,
    tolerance: float | None = None,
    joint_space: Sequence[str] | None = None,
    arm: float,
    anchor: float,
    forbid: Sequence[str] = (),
    parallelograms: bool = True,
    approximate: bool = False,
    over: Ranges | None = None,
) -> Balancer:
    """Spring units for any spatial mechanism, and for any request with a ``tolerance``.

    Inputs that ``over`` leaves out are locked, and an axis that is vertical but for rounding is
    made vertical. The result's ``mechanism`` has those changes, and its ``notes`` name them. The
    arguments are those of :func:`balance`, checked, for a drawn mechanism with its payload.
    """
    drawn, locked = held_still(mechanism, over)
    drawn, trued = upright(drawn)
    equation, notes = design_equation(drawn, joint_space), (*locked, *trued)

    def fitted(rival: float = math.inf) -> Outcome | None:
        barred = barred_groups(equation, forbid, parallelograms)
        return within(equation, barred, tolerance or 0.0, over, (arm, anchor), notes, rival)

    try:
        family = balancer_family(
            equation, arm=arm, anchor=anchor, forbid=forbid, parallelograms=parallelograms
        )
        exact = family._chosen(method if tolerance is None else "fewest")
    except NoBalancerError as error:
        if not (tolerance or approximate):
            if len(equation._groups) > MOST_NEAREST:
                raise NoBalancerError(f"{error}; a tolerance gives the nearest design") from None
            raise _with_best(error, fitted) from None
        found = cast("Outcome", fitted())
        if found.met or approximate:
            return found.balancer
        raise NoBalancerError(f"no balancer: {found.balancer.notes[-1]}", found.balancer) from None
    if tolerance and len(exact) > 1 and (fewer := fitted(len(exact))) and fewer.met:
        return fewer.balancer
    return Balancer(exact, verify(drawn, exact), equation, over=over, notes=notes)
