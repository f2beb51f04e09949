"""``cam``: a disc cam for a motion law, with its base circle and its return spring."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from kinegraph._core.tolerances import DRAWING
from kinegraph.errors import InputError, NoSolutionError, warn
from kinegraph.model import units, values
from kinegraph.model.cams import pressure_limit
from kinegraph.model.motion_laws import MotionLaw, in_units, motion_law, read_law
from kinegraph.synthesis.cams.followers import Follower, cam_machine
from kinegraph.synthesis.cams.result import Cam
from kinegraph.synthesis.cams.springs import ReturnSpring

LEAST_RADIUS = 0.1  # of the stroke, unless a least radius is given

Quantity = float | str


def _sized(
    follower: Follower, base: float | None, steepest: float, sharpest: float | None
) -> float:
    """The least base circle; or the given one, after a check against the limits."""
    wanted = LEAST_RADIUS * follower.stroke if sharpest is None else sharpest
    least = functools.cache(lambda: follower.least_base(steepest, wanted))
    if base is None:
        if (found := least()) is None:
            move = "move the `pivot`, lengthen the `arm`" if follower.arm else "lessen the `offset`"
            raise NoSolutionError(
                f"no base circle keeps the pressure angle within {math.degrees(steepest):.3g}° and"
                f" the radius of curvature above {wanted:.3g}; {move}, or spread the moves further"
            )
        return found

    def cure() -> str:
        found = least()
        return f"a base of {found * 1.00005:.5g} would do" if found else "spread the moves further"

    if not (seat := follower.seat(base)):
        cause = "its `arm` and `pivot`" if follower.arm else "its `offset`"
        raise InputError(f"base: with {cause}, the follower misses a circle of {base:g}; {cure()}")
    (radius, where), (angle, at) = follower.sharpness(seat), follower.steepness(seat)
    if radius <= 0:
        smaller = ", or so would a smaller roller" * bool(follower.roller)
        raise InputError(
            f"base: the profile undercuts near {math.degrees(where):.4g}°, so the follower cannot"
            f" keep to the law; {cure()}{smaller}"
        )
    if sharpest and radius < sharpest * (1 - DRAWING):
        warn(
            f"the profile's radius of curvature is only {radius:.4g} at {math.degrees(where):.4g}°,"
            f" below the {sharpest:g} asked for; {cure()}"
        )
    if angle > steepest * (1 + DRAWING):
        warn(
            f"the pressure angle reaches {math.degrees(angle):.3g}° at {math.degrees(at):.4g}°,"
            f" above {math.degrees(steepest):.3g}°, so the follower may jam; {cure()}"
        )
    return base


def _speed(speed: float) -> str:
    return f"{speed:.4g} rad/s ({speed * 60 / math.tau:.4g} rpm)"


def _acceleration_jumps(law: MotionLaw) -> Iterator[str]:
    before, after = law(law.breaks[1:] - 1e-9 * np.diff(law.breaks))[2], law(law.breaks[1:])[2]
    jumps = np.abs(after - before) > 1e-3 * np.abs(law(law.grid(90))[2]).max()
    if places := ", ".join(f"{math.degrees(at):.4g}°" for at in law.breaks[1:][jumps][:8]):
        yield f"the acceleration jumps at {places}, so the jerk is infinite, and at speed it rings"


def cam(
    law: Sequence[Sequence[Quantity]],
    *,
    roller: Quantity | None = None,
    base: Quantity | None = None,
    offset: Quantity = 0,
    arm: Quantity | None = None,
    pivot: Quantity | None = None,
    direction: Sequence[float] = (0, 1),
    clockwise: bool = False,
    max_pressure_angle: Quantity = "30deg",
    min_radius: Quantity | None = None,
    follower_mass: Quantity = 0,
    speed: Quantity | None = None,
    stiffness: Quantity | None = None,
    preload: Quantity | None = None,
    gravity: Sequence[Quantity] | None = None,
    length_unit: str = "m",
) -> Cam:
    """Design a disc cam for a motion law: its profile, its base circle and its return spring.

    Any quantity may be text with a unit, such as ``"120deg"`` or ``"0.5 in"``.

    Parameters
    ----------
    law : rows
        Segments such as ``("cycloidal", "120deg", 20)`` and ``("dwell", "60deg")`` that make one
        turn, or a table of the cam's angle and the lift. docs/cams.md lists the curves.
    roller : float, optional
        The roller's radius. 0 is a knife edge, and None a flat face.
    base : float, optional
        The base circle's radius; by default the least that keeps to the two limits.
    offset : float
        How far a sliding follower lies to the right of the axis, or a swinging flat face above its
        pivot. On an anticlockwise cam, a roller to the right lowers the pressure angle of a rise.
    arm, pivot : float, optional
        With an ``arm`` the follower swings, about a pivot on its left, and the law's lifts are
        angles. It reaches from the pivot to the roller's centre, or along a flat face to where that
        touches the base circle. ``pivot`` is the distance of a roller's pivot from the cam's axis.
    direction : vector
        Where the follower lies, seen from the cam; by default above. Left and right turn with it.
    clockwise : bool
        Whether the cam turns that way.
    max_pressure_angle, min_radius : float
        The limits. The profile's least convex radius is by default a tenth of the stroke.
    follower_mass : float
        In kg: all that moves with the follower, taken at its roller or face.
    speed : float, optional
        In rad/s. A return spring is designed that holds the follower on with 30% to spare.
    stiffness, preload : float, optional
        Of a given spring, with its force at the lowest lift. On an arm it is a torsion spring.
    gravity : vector, optional
        In m/s²; by default down y, so that the weight of a follower on top helps its spring.
    length_unit : str

    Returns
    -------
    Cam

    Raises
    ------
    InputError
        If the law does not close, its velocity jumps, or the profile undercuts on the given base.
    NoSolutionError
        If no base circle keeps to the limits.

    Warns
    -----
    KinegraphWarning
        If a given base breaks a limit, or a given spring lets the follower jump.

    Examples
    --------
    >>> import kinegraph as kg
    >>> law = [("modified_sine", "120deg", 20), ("dwell", "60deg")]
    >>> law += [("cycloidal", "120deg", -20), ("dwell", "60deg")]
    >>> kg.cam(law, roller=10, length_unit="mm")
    Cam(roller 10, base 14.2901, pressure angle up to 30°, least radius 14.29)
    """
    problems, unit = values.Problems(), values.text(length_unit, "length_unit")

    def read(given: object, place: str, kind: str, check: Callable[[object, str], float]) -> Any:
        if given is None:
            return None
        return problems.attempt(lambda: check(units.read(given, place, kind, unit), place))

    length = read(arm, "arm", "length", values.positive)
    sizes = (
        read(roller, "roller", "length", values.non_negative),
        read(offset, "offset", "length", values.number) or 0.0,
        length,
        read(pivot, "pivot", "length", values.positive),
    )
    radius = read(base, "base", "length", values.positive)
    sharpest = read(min_radius, "min_radius", "length", values.non_negative)
    steepest = problems.attempt(pressure_limit, max_pressure_angle) or 0.0
    mass = read(follower_mass, "follower_mass", "mass", values.non_negative) or 0.0
    pace = read(speed, "speed", "angular speed", values.positive)
    kinds = {key: units.at_joint(key, arm is None) for key in ("stiffness", "effort", "value")}
    rate = read(stiffness, "stiffness", kinds["stiffness"], values.non_negative)
    held = read(preload, "preload", kinds["effort"], values.non_negative)
    problems.attempt(values.flag, clockwise, "clockwise")
    if len(way := problems.attempt(values.direction, direction, "direction") or (0, 1)) != 2:
        problems.add("direction", "expected [x, y]")
    if pivot is not None and (arm is None or roller is None):
        problems.add("pivot", "is for a roller on an `arm`")
    if sizes[1] and arm is not None and roller is not None:
        problems.add("offset", "does not apply to a roller on an arm; move its `pivot`")
    if speed is not None and not mass:
        problems.add("speed", "needs the `follower_mass`, which is what the spring must hold")
    if preload is not None and stiffness is None:
        problems.add("preload", "needs the spring's `stiffness`")
    problems.raise_any()

    rows = in_units(read_law(law, "law"), "law", ("angle", kinds["value"]), unit)
    moves = motion_law(rows, "law", True)
    if abs(moves.period - math.tau) > DRAWING:
        covers = f"it covers {math.degrees(moves.end - moves.start):.6g}°"
        raise InputError(f"law: the law does not close: {covers}; a disc cam needs one turn")
    follower = Follower(moves, *sizes, -1.0 if clockwise else 1.0, complex(*values.unit(way)) / 1j)
    if not follower.swing > 0:
        raise InputError("law: the follower never moves; give it a rise and a fall")
    if length and follower.swing > math.pi / 2:
        swing = f"{math.degrees(follower.swing):.4g}°"
        raise InputError(f'law: no cam swings an arm by {swing}; write its lifts as "20deg"')
    radius = _sized(follower, radius, steepest, sharpest)
    seat = follower.seat(radius)
    assert seat
    machine = cam_machine(follower, seat, rows, mass, length_unit=unit, gravity=gravity)
    holder, notes = ReturnSpring(follower, seat, machine), [*_acceleration_jumps(moves)]
    if pace and held is None:
        rate, held = holder.spring(pace, rate)
        if not (rate or held):
            notes.append("at this speed the follower's own weight holds it on the cam")
    jump = holder.jump_speed(rate or 0.0, held or 0.0) if mass else None
    if pace and jump is not None and jump < pace:
        warn(
            f"the follower jumps from {_speed(jump)}, below the speed of {_speed(pace)}; leave out"
            " the `preload` to have one found that holds it"
        )
    spring = rate or 0.0, held or 0.0
    return Cam(holder.sprung(*spring), radius, *spring, jump, tuple(notes))
