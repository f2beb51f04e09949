"""``balance``: from a mechanism to verified springs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs

from kinegraph.balancing import duty
from kinegraph.balancing.balancer import Balancer
from kinegraph.balancing.equation import DesignEquation
from kinegraph.balancing.family import METHODS, balancer_family, barred_groups
from kinegraph.balancing.formulation import design_equation
from kinegraph.balancing.hardware import Hardware, lay_out
from kinegraph.balancing.masses import with_payload
from kinegraph.balancing.ranges import Over, read_over
from kinegraph.balancing.units import unit_lengths
from kinegraph.balancing.verify import residual_along, verify
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.spring import Spring

Designer = Callable[[DesignEquation], tuple[tuple[Spring, ...], bool]]  # and whether approximate


def _weighed(
    equation: DesignEquation, design: Designer, density: float, over: Over
) -> tuple[DesignEquation, Hardware]:
    """Parallelograms weigh, which may move the springs and so call for other parallelograms."""
    bare, hardware = equation.mechanism, Hardware(equation.mechanism, (), density)
    for attempt in range(4 + len(bare.joints)):
        kept = hardware.stages if attempt >= 3 else ()  # from then on they only grow, so this ends
        needed = lay_out(bare, design(equation)[0], density, kept, over)
        if needed == hardware:
            break
        hardware, equation = needed, design_equation(needed.lumped(), equation.joint_space)
    return equation, hardware


def balance(
    mechanism: Mechanism | DesignEquation,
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
) -> Balancer:
    """Design a spring gravity balancer and verify it by solving the motion.

    ``"tree"`` solves the design equation in ``joint_space``; ``"fewest"`` and ``"softest"`` are
    optima over :func:`balancer_family`, and accept its restrictions. ``arm`` and ``anchor`` are
    the two lengths of every unit, by default 0.15 and 0.10 of the mechanism's size. ``payload``
    maps points to masses, and ``density`` is the mass per length of the parallelograms' bars.

    Where no balancer is exact, :class:`NoBalancerError` says why. With ``approximate`` the result
    is then the one with the least peak torque ``over`` a mapping of inputs to (low, high).
    """
    values.choice(method, "method", "method", METHODS)
    values.non_negative(density, "density")
    over = read_over(over)
    forbid = values.names([forbid] if isinstance(forbid, str) else forbid, "forbid")
    if method == "tree" and (forbid or not parallelograms):
        raise InputError("method: a tree fixes every spring; to forbid some, use fewest or softest")
    equation = mechanism if isinstance(mechanism, DesignEquation) else design_equation(mechanism)
    if joint_space is not None:
        equation = equation.in_joint_space(joint_space)
    arm, anchor = unit_lengths(equation.mechanism, arm, anchor)
    if payload is not None:
        equation = design_equation(with_payload(equation.mechanism, payload), equation.joint_space)

    def design(equation: DesignEquation) -> tuple[tuple[Spring, ...], bool]:
        try:
            family = balancer_family(
                equation, arm=arm, anchor=anchor, forbid=forbid, parallelograms=parallelograms
            )
        except NoBalancerError:
            if not approximate or equation.mechanism.space != "planar":
                raise
            from kinegraph.balancing.approximate import least_peak  # SciPy's is slow to load

            barred = barred_groups(equation, forbid, parallelograms)
            allowed = [index for index in range(len(equation._groups)) if index not in barred]
            return least_peak(
                equation, duty.poses(equation.mechanism, over), allowed, arm, anchor
            ), True
        return family._chosen(method), False

    hardware = None
    if density:
        equation, hardware = _weighed(equation, design, density, over)
    springs, inexact = design(equation)
    balancer = Balancer(springs, 0.0, equation, inexact, over, hardware)
    proved = (balancer.machine, ()) if hardware else (equation.mechanism, springs)
    if over is None:
        return attrs.evolve(balancer, residual=verify(*proved))
    motion = duty.poses(equation.mechanism, over)
    return attrs.evolve(
        balancer, residual=residual_along(motion, springs) if inexact else verify(*proved)
    )
