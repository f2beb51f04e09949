"""Energy, holding torque and transmission angle, against the input."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

import kinegraph as kg
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError, NoBalancerError
from kinegraph.model import values
from kinegraph.model.mechanism import checked
from kinegraph.plot.labels import LITERAL
from kinegraph.plot.painter import axes_for
from kinegraph.plot.quantities import driven_input, energy_unit
from kinegraph.plot.style import INK, LINK, SPRING
from kinegraph.plot.subject import read_subject

if TYPE_CHECKING:
    from kinegraph import Balancer, Derivation, Mechanism, Motion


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


def plot_energy(
    balancer: Balancer | Derivation,
    ax: Axes | None = None,
    *,
    input: str | None = None,
    to: float | None = None,
    steps: int = 360,
) -> Axes:
    """Plot the energy of gravity, of the springs and their total; return the axes.

    ``input``, ``to`` and ``steps`` are those of :func:`sweep`.
    """
    mechanism, found, _ = read_subject(balancer)
    if found is None:
        if isinstance(balancer, kg.Derivation):
            raise NoBalancerError(f"no exact balancer: {balancer.reason}")
        raise InputError(
            f"balancer: expected a Balancer, got {type(balancer).__name__}; make one with balance"
        )
    loads = kg.statics(mechanism, steps, input=input, to=to, springs=found.springs)
    ax, inputs = _chart(ax, loads.motion, f"energy ({energy_unit(mechanism)})")
    ax.plot(inputs, loads.gravity_energy, color=LINK, label="gravity")
    ax.plot(inputs, loads.spring_energy, color=SPRING, label="springs")
    ax.plot(inputs, loads.gravity_energy + loads.spring_energy, color=INK, lw=2, label="total")
    return _with_legend(ax)


def plot_torque(
    subject: Mechanism | Balancer | Derivation,
    ax: Axes | None = None,
    *,
    input: str | None = None,
    to: float | None = None,
    steps: int = 360,
) -> Axes:
    """Plot the torque that holds the input, without and with springs; return the axes.

    A sliding input is held by a force. ``input``, ``to`` and ``steps`` are those of
    :func:`statics`.
    """
    mechanism, balancer, _ = read_subject(subject)
    bare = mechanism.replace(springs=(), forces=())
    loads = kg.statics(bare, steps, input=input, to=to)
    driven = driven_input(loads.motion)
    curves = [("without springs", LINK, loads)]
    if balancer or mechanism.springs or mechanism.forces:
        springs = balancer.springs if balancer else ()
        sprung = kg.statics(mechanism, steps, input=input, to=to, springs=springs)
        curves.append(("with springs", SPRING, sprung))
    torque = f"holding torque (N·{mechanism.length_unit})"
    ax, inputs = _chart(ax, loads.motion, torque if driven.turns else "holding force (N)")
    for label, color, held in curves:
        ax.plot(inputs, held.efforts[driven.name], color=color, label=label)
    return _with_legend(ax)


def plot_transmission(
    mechanism: Mechanism,
    joint: str,
    ax: Axes | None = None,
    *,
    input: str | None = None,
    to: float | None = None,
    steps: int = 360,
) -> Axes:
    """Plot the transmission angle at a joint, in degrees; return the axes."""
    values.choice(joint, "joint", "joint", checked(mechanism).joints)
    motion = kg.sweep(mechanism, steps, input=input, to=to)
    angles = np.degrees(motion.transmission_angle(joint))
    ax, inputs = _chart(ax, motion, f"transmission angle at {joint} (°)")
    ax.plot(inputs, angles, color=LINK)
    return ax
