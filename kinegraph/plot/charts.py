"""Energy, holding torque and transmission angle, against the input."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import force_elements
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.plot.labels import LITERAL
from kinegraph.plot.painter import axes_for
from kinegraph.plot.quantities import driven_input, energy_unit
from kinegraph.plot.style import INK, LINK, SPRING
from kinegraph.plot.subject import read_subject
from kinegraph.solvers.drive import drive_of

if TYPE_CHECKING:
    from kinegraph import (
        Balancer,
        Derivation,
        Mechanism,
        Motion,
        PartsList,
        Placement,
        Spring,
        Statics,
    )
    from kinegraph.model.mechanism import Ranges


def _chart(ax: Axes | None, motion: Motion, quantity: str) -> tuple[Axes, FloatArray]:
    driven = driven_input(motion)
    ax = axes_for(ax)
    ax.set_xlabel(f"{driven.name} ({driven.unit})", **LITERAL)
    ax.set_ylabel(quantity, **LITERAL)
    ax.grid(alpha=0.3)
    return ax, driven.samples


def _with_legend(ax: Axes) -> Axes:
    ax.margins(y=0.16)
    ax.legend(loc="upper center", ncols=3, fontsize="small", frameon=False, columnspacing=1)
    return ax


class _Design(NamedTuple):
    """A ``machine`` with any springs of its own, more ``springs`` as units, and its range."""

    machine: Mechanism
    springs: Sequence[Spring] = ()
    over: Ranges | None = None


def _design(subject: object) -> _Design:
    if isinstance(subject, kg.Placement):
        return _Design(subject.machine, (), subject.over)
    if isinstance(subject, kg.PartsList):
        return _design(subject.balancer)
    if isinstance(subject, kg.Derivation) and subject.balancer:
        return _design(subject.balancer)
    if isinstance(subject, kg.Balancer):
        return _Design(subject._moved, subject._units, subject._over)
    return _Design(
        subject if isinstance(subject, kg.Mechanism) else read_subject(subject).mechanism
    )


def _held(design: _Design, input: str | None, to: float | None, steps: int) -> Statics:
    """Across the design's range of one input; others stay as near their start as they may."""
    machine, springs, over = design
    name = input or next(iter(over or ()), None)
    if to is not None or not over or name is None or name not in over:
        return kg.statics(machine, steps, input=input, to=to, springs=springs)
    count, zero = values.integer(steps, "steps", 1) + 1, drive_of(machine, tuple(over)).zero
    samples = {name: np.linspace(over[name][0], over[name][1], count)}
    for other, (low, high) in over.items():
        if other != name and not low <= zero[other] <= high:
            samples[other] = np.full(count, np.clip(zero[other], low, high))
    return kg.statics(machine, values=samples, springs=springs)


def plot_energy(
    balancer: Balancer | Derivation | PartsList | Placement | Mechanism,
    ax: Axes | None = None,
    *,
    input: str | None = None,
    to: float | None = None,
    steps: int = 360,
) -> Axes:
    """Plot the energy of gravity, of the springs, and their total.

    Parameters
    ----------
    balancer : Balancer, Derivation, PartsList, Placement, or a Mechanism with springs
    ax : matplotlib Axes, optional
    input, to, steps
        As for :func:`sweep`. Without ``to``, a design is shown over its working range.

    Returns
    -------
    Axes

    Raises
    ------
    NoBalancerError
        For a derivation that has none.
    InputError
        If there are no springs.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.plot_energy(kg.balance(kg.example("four-bar"))).get_ylabel()
    'energy (J)'
    """
    design = _design(balancer)
    if isinstance(balancer, kg.Derivation) and not balancer.balancer:
        raise NoBalancerError(f"no exact balancer: {balancer.reason}")
    designed = isinstance(balancer, kg.Balancer | kg.Derivation | kg.PartsList)
    if not designed and not force_elements(design.machine):
        raise InputError(
            f"balancer: expected a Balancer, got a {type(balancer).__name__} without springs; make"
            " one with balance"
        )
    loads = _held(design, input, to, steps)
    ax, inputs = _chart(ax, loads.motion, f"energy ({energy_unit(design.machine)})")
    ax.plot(inputs, loads.gravity_energy, color=LINK, label="gravity")
    ax.plot(inputs, loads.spring_energy, color=SPRING, label="springs")
    ax.plot(inputs, loads.gravity_energy + loads.spring_energy, color=INK, lw=2, label="total")
    return _with_legend(ax)


def plot_torque(
    subject: Mechanism | Balancer | Derivation | PartsList | Placement,
    ax: Axes | None = None,
    *,
    input: str | None = None,
    to: float | None = None,
    steps: int = 360,
) -> Axes:
    """Plot the torque that holds an input, without and with springs; for a slider, the force.

    Parameters
    ----------
    subject : Mechanism, Balancer, Derivation, PartsList or Placement
        A mechanism's own springs and struts count as springs.
    ax : matplotlib Axes, optional
    input, to, steps
        As for :func:`statics`. Without ``to``, a design is shown over its working range. Other
        inputs stay at their start, or as near it as their ranges allow.

    Returns
    -------
    Axes

    Raises
    ------
    RangeError
        If ``to`` is out of reach.

    Examples
    --------
    >>> import kinegraph as kg
    >>> balancer = kg.balance(kg.example("four-bar"), over={"A": (0, 1)})
    >>> [line.get_label() for line in kg.plot_torque(balancer).lines]
    ['without springs', 'with springs']
    """
    design = _design(subject)
    sprung, machine = _held(design, input, to, steps), design.machine
    driven, curves = driven_input(sprung.motion), [("without springs", LINK, sprung)]
    if design.springs or force_elements(machine) or isinstance(subject, kg.Balancer):
        inputs, zero = sprung.motion.inputs, drive_of(machine, tuple(sprung.motion.inputs)).zero
        moved = {k: at for k, at in inputs.items() if k == driven.name or at[0] != zero[k]}
        bare = kg.statics(machine.replace(springs=(), forces=()), values=moved)
        curves = [("without springs", LINK, bare), ("with springs", SPRING, sprung)]
    torque = f"holding torque (N·{machine.length_unit})"
    ax, samples = _chart(ax, sprung.motion, torque if driven.turns else "holding force (N)")
    for label, color, held in curves:
        ax.plot(samples, held.efforts[driven.name], color=color, label=label)
    return _with_legend(ax)


def plot_transmission(
    mechanism: MechanismLike,
    joint: str,
    ax: Axes | None = None,
    *,
    input: str | None = None,
    to: float | None = None,
    steps: int = 360,
) -> Axes:
    """Plot the transmission angle at a joint against the input, in degrees.

    Parameters
    ----------
    mechanism : Mechanism
    joint : str
        The angle is that between its two links.
    ax : matplotlib Axes, optional
    input, to, steps
        As for :func:`sweep`.

    Returns
    -------
    Axes

    Raises
    ------
    RangeError
        If ``to`` is out of reach.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.plot_transmission(kg.example("four-bar"), "C").get_ylabel()
    'transmission angle at C (°)'
    """
    mechanism = as_mechanism(mechanism)
    values.choice(joint, "joint", "joint", mechanism.joints)
    motion = kg.sweep(mechanism, steps, input=input, to=to)
    angles = np.degrees(motion.transmission_angle(joint))
    ax, inputs = _chart(ax, motion, f"transmission angle at {joint} (°)")
    ax.plot(inputs, angles, color=LINK)
    return ax
