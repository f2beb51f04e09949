"""The spring that keeps a follower on its cam, and the speed at which it fails to."""

from __future__ import annotations

import math

import numpy as np

from kinegraph._core.types import FloatArray
from kinegraph.geometry.outlines import vector
from kinegraph.model import envelopes, units
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Link
from kinegraph.synthesis.cams.followers import Follower, Seat

RESERVE = 1.3  # how much harder a designed spring presses than the follower needs
FREE_LENGTH = 2.2  # of a compression spring, over its greatest deflection


class ReturnSpring:
    """What holds a follower on its cam. Efforts are those at the follower's joint."""

    def __init__(self, follower: Follower, seat: Seat, machine: Mechanism) -> None:
        self.follower, self.seat, self.machine = follower, seat, machine
        self.mass = machine.links["follower"].mass

    def loads(self, angle: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The lift; the weight that presses the follower on; and what pulls it off at 1 rad/s."""
        (lift, _, bend), mounting = self.follower.law(angle), self.seat.mounting
        lift = lift - self.follower.lowest
        heading = mounting.velocity(mounting.moved(self.seat.point, lift))
        weight = -self.mass * envelopes.along(heading, complex(*self.machine.gravity))
        metres = units.metres(self.machine.length_unit, "the follower's inertia")
        return lift, weight, -self.mass * metres * np.abs(heading) ** 2 * bend

    def spring(self, speed: float, stiffness: float | None) -> tuple[float, float]:
        """A stiffness and the least preload for a speed. By default the force doubles."""
        swing = self.follower.swing

        def needed(angle: FloatArray) -> FloatArray:
            lift, weight, pull = self.loads(angle)
            force = RESERVE * speed**2 * pull - weight
            return force / (1 + lift / swing) if stiffness is None else force - stiffness * lift

        preload = max(self.follower.law.greatest(needed)[0], 0.0)
        return preload / swing if stiffness is None else stiffness, preload

    def jump_speed(self, stiffness: float, preload: float) -> float:
        def share(angle: FloatArray) -> FloatArray:
            lift, weight, pull = self.loads(angle)
            held = preload + stiffness * lift + weight
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(held > 0, pull / held, np.where((held < 0) | (pull > 0), np.inf, 0))

        most = self.follower.law.greatest(share)[0]
        return 1 / math.sqrt(most) if most > 0 else math.inf

    def sprung(self, stiffness: float, preload: float) -> Mechanism:
        """The machine with this spring."""
        machine, lift = self.machine, float(self.follower.law(0.0, 1)[0]) - self.follower.lowest
        if not stiffness:
            forces = [Force("spring", "constant", joint="S", force=-preload)] * bool(preload)
            return machine.replace(forces=forces)
        deflection = preload / stiffness + lift
        if self.follower.arm:
            spring = Force("spring", "torsion_spring", None, "S", stiffness, rest=-deflection)
            return machine.replace(forces=[spring])
        free = FREE_LENGTH * (deflection - lift + self.follower.swing)
        top = complex(*machine.joints["S"].at or ())
        ground = Link(
            "ground", points={"seat": vector(top + (free - deflection) * self.seat.mounting.slide)}
        )
        spring = Force("spring", "compression_spring", ("S", "seat"), None, stiffness, free)
        return machine.replace(links={**machine.links, "ground": ground}, forces=[spring])
