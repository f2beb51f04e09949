"""``cam``: a disc cam for a motion law, with its base circle and its return spring."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from kinegraph._core.tolerances import DRAWING, ROOT
from kinegraph._core.types import FloatArray, FrozenMap, read_only
from kinegraph.errors import InputError, NoSolutionError, warn
from kinegraph.model import envelopes, units, values
from kinegraph.model.cams import CamPair, pressure_limit
from kinegraph.model.envelopes import Mounting, Touch
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism, Ranges, cam_pairs
from kinegraph.model.motion_laws import MotionLaw, Rows, in_units, motion_law, read_law
from kinegraph.model.parts import Coupling, Joint, Link
from kinegraph.model.result import Result

SAMPLES = 1440
LEAST_RADIUS = 0.1  # of the stroke, unless a least radius is given
RESERVE = 1.3  # how much harder a designed spring presses than the follower needs
FREE_LENGTH = 2.2  # of a compression spring, over its greatest deflection
LARGEST = 1e3  # strokes; no larger base circle is tried

Quantity = float | str


@attrs.frozen(repr=False, slots=False)
class Cam(Result):
    """A disc cam with its follower. :func:`cam` makes one.

    Lengths are in the length unit and angles in radians. The cam turns about the origin.

    Attributes
    ----------
    machine : Mechanism
        Its input is the camshaft "A", and "S" is the follower's joint. The reaction "lift" is the
        contact force.
    base : float
        The radius of the base circle: the profile's least distance from the axis.
    stiffness, preload : float
        Of the return spring, with its force at the lowest lift. On an arm it is a torsion spring.
    jump_speed : float or None
        In rad/s, from which the follower leaves the cam. It is None without a follower's mass.
    notes : tuple of str
    profile : array
        The outline as a closed polygon, in the drawn pose.
    roller : float or None
    least_radius : float
        The profile's least convex radius of curvature.
    face_width : float or None
        The width of a flat face over which the contact wanders.
    angles, pressure_angles : array
        The cam's angle at samples of one turn, and the pressure angle there, which is positive
        where the cam pushes the follower ahead of it, as on a rise.
    displacement, velocity, acceleration, jerk : array
        The follower's lift at those angles, and its derivatives per radian of the cam.

    Examples
    --------
    >>> import kinegraph as kg
    >>> law = [("harmonic", "180deg", 20), ("harmonic", "180deg", -20)]
    >>> kg.cam(law, base=15, length_unit="mm")
    Cam(flat face, base 15, pressure angle up to 0°, least radius 25)
    """

    machine: Mechanism
    base: float
    stiffness: float = 0.0
    preload: float = 0.0
    jump_speed: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def over(self) -> Ranges:
        return FrozenMap({"A": (0.0, math.tau)})

    @property
    def _pair(self) -> CamPair:
        return cam_pairs(self.machine)[0]

    @property
    def _payload(self) -> dict[str, float]:
        """What a kit's follower carries, beside its own parts."""
        return {"follower": self.machine.links["follower"].mass}

    @property
    def profile(self) -> FloatArray:
        return self._pair.profile

    @property
    def roller(self) -> float | None:
        return self._pair.roller

    @property
    def least_radius(self) -> float:
        return self._pair.least_radius

    @property
    def face_width(self) -> float | None:
        return float(np.ptp(self._pair.face_span)) if self.roller is None else None

    @functools.cached_property
    def angles(self) -> FloatArray:
        return read_only(self._pair.law.samples(SAMPLES))

    @functools.cached_property
    def _lifts(self) -> FloatArray:
        return read_only(self._pair.lift(self.angles, 4))

    @property
    def displacement(self) -> FloatArray:
        return read_only(self._lifts[0])

    @property
    def velocity(self) -> FloatArray:
        return read_only(self._lifts[1])

    @property
    def acceleration(self) -> FloatArray:
        return read_only(self._lifts[2])

    @property
    def jerk(self) -> FloatArray:
        return read_only(self._lifts[3])

    @property
    def pressure_angles(self) -> FloatArray:
        return read_only(self._pair.mounting.spin * self._pair.touch(self.angles).pressure_angle)

    def table(self) -> dict[str, FloatArray]:
        """Columns by heading, ready for ``pandas.DataFrame``; x and y are on the profile."""
        keys = ("displacement", "velocity", "acceleration", "jerk")
        edge = self._pair.edge(self.angles)
        columns = {"angle": self.angles} | {key: getattr(self, key) for key in keys}
        return columns | {"pressure_angle": self.pressure_angles, "x": edge.real, "y": edge.imag}

    def _figures(self) -> dict[str, Any]:
        keys = ("base", "roller", "least_radius", "face_width", "stiffness", "preload", "profile")
        found = {key: getattr(self, key) for key in keys}
        found["pressure_angles"] = [self.pressure_angles.min(), self.pressure_angles.max()]
        found["jump_speed"] = None if self.jump_speed == math.inf else self.jump_speed
        return found | {"length_unit": self.machine.length_unit}

    def __repr__(self) -> str:
        follower = "flat face" if self.roller is None else f"roller {self.roller:g}"
        angle = round(math.degrees(np.abs(self.pressure_angles).max()), 1)
        return (
            f"Cam({follower}, base {self.base:.6g}, pressure angle up to {angle:g}°,"
            f" least radius {self.least_radius:.4g})"
        )


class _Seat(NamedTuple):
    """A follower at its lowest: how it moves, its roller's centre or a point of its face, and the
    face's normal.
    """

    mounting: Mounting
    point: complex
    face: complex = 1j


@attrs.frozen
class _Follower:
    """A kind of follower on a law, for base circles of any size."""

    law: MotionLaw
    roller: float | None
    offset: float
    arm: float | None
    pivot: float | None
    spin: float
    turn: complex  # of the whole drawing, from that with the follower above the cam

    @functools.cached_property
    def lowest(self) -> float:
        return -self.law.greatest(lambda x: -self.law(x, 1)[0])[0]

    @functools.cached_property
    def swing(self) -> float:
        return self.law.greatest(lambda x: self.law(x, 1)[0])[0] - self.lowest

    @property
    def stroke(self) -> float:
        return self.swing * (self.arm or 1.0)

    def seat(self, base: float) -> _Seat | None:
        """None if the follower cannot touch that base circle."""
        if not (seat := self._upright(base)):
            return None
        (spin, pivot, slide), point, face = seat
        return _Seat(
            Mounting(spin, self.turn * pivot, self.turn * slide),
            self.turn * point,
            self.turn * face,
        )

    def _upright(self, base: float) -> _Seat | None:
        radius = base + (self.roller or 0.0)
        if not self.arm:
            height = radius**2 - self.offset**2 * (self.roller is not None)
            point = self.offset + 1j * math.sqrt(max(height, 0))
            return _Seat(Mounting(slide=1j), point) if height > 0 else None
        if self.roller is None:
            return _Seat(Mounting(1, complex(-self.arm, base - self.offset)), 1j * base)
        # By default the roller's path points at the cam's axis half way up.
        half = self.swing / 2
        pivot = self.pivot or math.hypot(
            radius + self.arm * math.sin(half), self.arm * math.cos(half)
        )
        if not abs(self.arm - pivot) < radius < self.arm + pivot:
            return None
        height = (pivot**2 - self.arm**2 + radius**2) / (2 * radius)
        return _Seat(Mounting(1, complex(-math.sqrt(pivot**2 - height**2), height)), 1j * radius)

    def touch(self, seat: _Seat, angle: FloatArray) -> Touch:
        cam, lift = Mounting(self.spin), self.law(angle)
        lift[0] -= self.lowest
        if self.roller is None:
            return envelopes.face_touch(cam, *seat, lift)
        return envelopes.roller_touch(cam, *seat[:2], self.roller, self.spin, lift)

    def steepness(self, seat: _Seat) -> tuple[float, float]:
        """The greatest pressure angle, and where it is."""

        def angle(at: FloatArray) -> FloatArray:
            touch = self.touch(seat, at)
            return np.where(touch.lever > 0, np.abs(touch.pressure_angle), math.pi / 2)

        return self.law.greatest(angle)

    def sharpness(self, seat: _Seat) -> tuple[float, float]:
        """The profile's least convex radius of curvature, and where it is."""
        if self.roller is not None:
            most, at = self.law.greatest(lambda x: self.touch(seat, x).curvature)
            return 1 / most - self.roller, at
        most, at = self.law.greatest(lambda x: -1 / self.touch(seat, x).curvature)
        return -most, at

    def least_base(self, steepest: float, sharpest: float) -> float | None:
        """The least base circle that keeps to both limits, if there is one."""
        from scipy.optimize import brentq  # slow to load

        def margin(base: float) -> float:
            if not (seat := self.seat(base)):
                return -1.0
            round_enough = (self.sharpness(seat)[0] - sharpest) / self.stroke
            return min(round_enough, steepest - self.steepness(seat)[0]) - ROOT

        below = base = max(sharpest, self.stroke / LARGEST)
        while margin(base) < 0:
            # On a given pivot, only a narrow band of sizes may serve.
            below, base = base, base * (1.03 if self.pivot else 1.6)
            if base > (self.arm + self.pivot if self.arm and self.pivot else LARGEST * self.stroke):
                return None
        return base if below == base else brentq(margin, below, base, xtol=ROOT * self.stroke)


def _xy(point: complex) -> tuple[float, float]:
    return point.real + 0.0, point.imag + 0.0


def _machine(follower: _Follower, seat: _Seat, rows: Rows, mass: float, **keys: Any) -> Mechanism:
    """The cam and its follower, drawn at the cam's angle 0."""
    lifted = float(follower.law(0.0, 1)[0]) - follower.lowest
    point = complex(seat.mounting.moved(seat.point, lifted))
    face = seat.face * np.exp(1j * seat.mounting.spin * lifted)
    center, at = "face" if follower.roller is None else "roller", _xy(point)
    if follower.arm:
        guide = Joint("S", "R", ("ground", "follower"), _xy(seat.mounting.pivot))
    else:
        slide = seat.mounting.slide
        stem = follower.stroke + max(2 * (follower.roller or 0), abs(seat.point) / 2)
        guide = Joint("S", "P", ("ground", "follower"), _xy(point + stem * slide), _xy(slide))
    shape: dict[str, Any] = {"roller": follower.roller}
    shape = {"face": _xy(face)} if follower.roller is None else shape
    return Mechanism(
        [Joint("A", "R", ("ground", "cam")[:: int(follower.spin)], (0, 0)), guide],
        [Link("follower", mass, at, {center: at})],
        couplings=[Coupling("lift", "A", "S", law=rows, center=center, **shape)],
        inputs="A",
        name="cam",
        **keys,
    )


class _Return:
    """What holds a follower on its cam. Efforts are those at the follower's joint."""

    def __init__(self, follower: _Follower, seat: _Seat, machine: Mechanism) -> None:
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
            "ground", points={"seat": _xy(top + (free - deflection) * self.seat.mounting.slide)}
        )
        spring = Force("spring", "compression_spring", ("S", "seat"), None, stiffness, free)
        return machine.replace(links={**machine.links, "ground": ground}, forces=[spring])


def _sized(
    follower: _Follower, base: float | None, steepest: float, sharpest: float | None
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
    follower = _Follower(moves, *sizes, -1.0 if clockwise else 1.0, complex(*values.unit(way)) / 1j)
    if not follower.swing > 0:
        raise InputError("law: the follower never moves; give it a rise and a fall")
    if length and follower.swing > math.pi / 2:
        swing = f"{math.degrees(follower.swing):.4g}°"
        raise InputError(f'law: no cam swings an arm by {swing}; write its lifts as "20deg"')
    radius = _sized(follower, radius, steepest, sharpest)
    seat = follower.seat(radius)
    assert seat
    machine = _machine(follower, seat, rows, mass, length_unit=unit, gravity=gravity)
    holder, notes = _Return(follower, seat, machine), [*_acceleration_jumps(moves)]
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
