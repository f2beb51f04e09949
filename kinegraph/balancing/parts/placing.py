"""``place_spring``: where real springs or struts go, and how strong they are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph._core.tolerances import STILL
from kinegraph._core.types import Names
from kinegraph.balancing import duty
from kinegraph.balancing.duty import Holding
from kinegraph.balancing.masses import with_points
from kinegraph.balancing.mounted import PlacedSpring
from kinegraph.balancing.parts.advice import WORTH, eased, percent, unmet
from kinegraph.balancing.parts.brief import Placed, Rules, read_bias, read_elements
from kinegraph.balancing.parts.elements import AtJoint, Between, Laws
from kinegraph.balancing.parts.minimax import Design, Search
from kinegraph.balancing.parts.placement import Placement
from kinegraph.balancing.parts.task import Task
from kinegraph.errors import InputError
from kinegraph.kinematics.ranges import with_coordinates
from kinegraph.model import values
from kinegraph.model.forces import Force
from kinegraph.model.mechanism import Mechanism, Over, check_joints, geometry_of, read_over
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.model.spring import CatalogueSpring
from kinegraph.model.strut import CatalogueStrut

MOST_JOINTS = 1000
USELESS = 1e-4  # an element whose effort is a smaller share of that peak is left out


def _keys(element: Placed, laws: Laws) -> dict[str, Any]:
    """The keys in ``[forces]`` that give the first of ``laws``."""
    preload, stiffness, rest, low, high = (float(each[0]) for each in laws)
    if element.type == "gas_strut":
        rise = round(1 + stiffness * (high - low) / preload, 12)
        return {"force": preload, "progression": rise, "length": high, "stroke": high - low}
    if element.type == "constant":
        return {"force": preload if isinstance(element, AtJoint) else -preload}
    if element.type == "torsion_spring":
        return {"stiffness": stiffness, "rest": rest}
    return {"stiffness": stiffness, "free_length": rest, "initial_tension": -preload or None}


def _built(
    mechanism: Mechanism, search: Search, design: Design
) -> tuple[Mechanism, list[PlacedSpring]]:
    rig = search.rig
    taken = [*mechanism.links, *geometry_of(mechanism).carriers, *mechanism.springs]
    names, points, springs = Names([*taken, *mechanism.forces]), [], []
    for element, settings, pick in zip(search.elements, design.settings, design.picks, strict=True):
        assert isinstance(element, Placed)
        laws, x, rates = element.tried(rig, settings[None], pick[None])
        if np.abs(laws.pushes(x)[:, None] * rates).max() < USELESS:
            continue
        name, keys = names.fresh(element.type.split("_")[-1]), _keys(element, laws)
        seats, part = [], None
        if isinstance(element, AtJoint):
            keys["joint"] = element.joint
        else:
            links = [link for link, _ in element.seats(pick)]
            seats = [*zip(links, element.ends(settings, pick), strict=True)]
            part = (element.part(pick) or [None])[0]
            points += [(k, names.fresh(f"{name}_{k}"), rig.in_frame(k, at)) for k, at in seats]
            keys["ends"] = [point[1] for point in points[-2:]]
        springs.append(
            PlacedSpring(
                Force(name, element.type, **keys),
                tuple(link for link, _ in seats),
                tuple(tuple(end.tolist()) for _, end in seats),
                float(x.min()),
                float(x.max()),
                float(np.abs(laws.pushes(x)).max() / element.side_by_side),
                element.side_by_side,
                part,
            )
        )
    forces = [*mechanism.forces.values(), *(spring.force for spring in springs)]
    return with_points(mechanism, points).replace(forces=forces), springs


def _described(springs: Iterable[PlacedSpring], unit: str) -> str:
    def one(spring: PlacedSpring) -> str:
        sizes = ", ".join(f"{k.replace('_', ' ')} {v:.4g}" for k, v in spring.sizes().items())
        places = (
            f"({', '.join(f'{x:.4g}' for x in end)}) on {link}"
            for link, end in zip(spring.links, spring.ends, strict=True)
        )
        where = f"at {spring.force.joint}" if spring.force.joint else "from " + " to ".join(places)
        return f"{spring.part.name if spring.part else spring.force.name} ({sizes}) {where}"

    return "; ".join(map(one, springs)) + f", in N and {unit}"


def _to_measure(search: Search, design: Design, rng: np.random.Generator) -> list[str]:
    """What parts would do better than the catalogue's."""
    elements = []
    for element, pick in zip(search.elements, design.picks.tolist(), strict=True):
        if isinstance(element, Between) and (item := element.part(pick)):
            part, ratio = item[0], element.length_ratio
            if isinstance(part, CatalogueStrut):  # of the same kind as the best one
                ratio = min(ratio or np.inf, part.length / (part.length - part.stroke))
                element = attrs.evolve(element, progression=part.progression or 1)
            element = attrs.evolve(element, stock=None, length_ratio=ratio)
        elements.append(element)
    if elements == [*search.elements]:
        return []
    other = attrs.evolve(search, elements=elements)
    better = other.shared(rng)
    if not better.met or (design.met and better.peak > WORTH * design.peak):
        return []
    mechanism = search.rig.motion.mechanism
    parts = _described(_built(mechanism, other, better)[1], mechanism.length_unit)
    return [f"Made to measure, {percent(better.peak)} is left: {parts}."]


def _misfits(search: Search, design: Design) -> Iterable[str]:
    for element, settings, pick in zip(search.elements, design.settings, design.picks, strict=True):
        assert isinstance(element, Placed)
        laws, x, _ = element.tried(search.rig, settings[None], pick[None])
        slacks = element.effect(search.rig, settings[None], pick[None]).slacks[0]
        item = element.part(pick) if isinstance(element, Between) else None
        faults = []
        if slacks[:2].min() < 0 and item:
            faults.append(f"{item[0].name} works from {laws.low[0]:.4g} to {laws.high[0]:.4g}")
        elif slacks[:2].min() < 0:
            faults.append(f"that is more than a deflection of {element.deflection:.3g} allows")
        if isinstance(element, Between) and slacks[2] < 0:
            needs = (x.max() + element.reserve) / max(x.min() - element.reserve, 1e-9 * x.max())
            ratio = f"its length ratio is {needs:.4g}, not {element.length_ratio or 0:g}"
            faults.append(ratio if element.length_ratio else "its ends meet")
        if slacks[-1] < 0:
            faults.append(f"its force is {(1 - slacks[-1]) * element.max_force:.4g}")
        if faults:
            spare = f", with {r:g} to spare" if (r := getattr(element, "reserve", 0)) else ""
            yield (
                f"at best the {element.type.replace('_', ' ')} runs from {x.min():.4g} to"
                f" {x.max():.4g}{spare}, but {' and '.join(faults)}"
            )


def place_spring(
    mechanism: MechanismLike,
    type: str | Sequence[str],
    regions: Mapping[str, Any] | Sequence[Mapping[str, Any] | str] | str | None = None,
    *,
    joint: str | Sequence[str] | None = None,
    over: Over = None,
    count: int = 1,
    side_by_side: int = 1,
    progression: float | None = None,
    length_ratio: float | None = None,
    deflection: float | None = None,
    reserve: float = 0.0,
    max_force: float | None = None,
    catalogue: Iterable[CatalogueSpring | CatalogueStrut] | None = None,
    stays_shut: bool = False,
    opens_past: float | None = None,
    shut: float | None = None,
    margin: float | None = None,
    tolerance: float | None = None,
    seed: int = 0,
) -> Placement:
    """Mount and size springs or gas struts so that the least peak holding effort is left.

    Parameters
    ----------
    mechanism : Mechanism
        Planar or spatial. Springs that it already has go on acting.
    type : str, or one for each element
        Any type of ``[forces]`` but "damper".
    regions : mapping, or one for each element
        Where an end may go on each of two links; of more links, the best two are taken. A region
        is in the drawn pose: a box as (low, high) for each coordinate, or a polygon's corners.
    joint : str, or one for each element
        In place of ``regions``, for a torsion spring or a constant effort.
    over : mapping of inputs to (low, high), optional
        The working range, in radians or the length unit. By default, the joints' limits.
    count : int
        The number of elements, each with its own mounts and size.
    side_by_side : int
        The number of equal parts that share each element's mounts and load.
    progression : float, optional
        A strut's force when closed over that when open; 1 by default. A catalogue's own wins.
    length_ratio : float, optional
        The most that the longest length may be over the shortest; 2 for a strut made to measure.
    deflection : float, optional
        How far a spring made to measure may deflect: by default 1 free length in extension, 0.5
        in compression, and 2π radians in torsion.
    reserve : float
        The travel to keep unused at each end of an element's range, in the length unit.
    max_force : float, optional
        The most that one part may bear, in N; at a pin, in N times the length unit.
    catalogue : list of CatalogueSpring or CatalogueStrut, optional
        The extension springs or gas struts to choose from.
    stays_shut : bool
        Whether the mechanism must press itself shut where it is shut.
    opens_past : float, optional
        The input's value from which it must open by itself.
    shut : float, optional
        It is shut at the end of the range that is nearest this value; by default, the drawn pose.
    margin : float, optional
        The least effort with which it stays shut and opens, in the input's N or N times the length
        unit. By default, 2% of the peak effort without springs.
    tolerance : float, optional
        The greatest share of that peak that may be left.
    seed : int
        Of the search, which is not certain to find the very best.

    Returns
    -------
    Placement

    Raises
    ------
    NoBalancerError
        If nothing fits or helps, or the bias or the tolerance is missed. The message says what
        limits it, and ``best`` is the nearest :class:`Placement` that can be built, or None.
    RangeError
        If the mechanism cannot cover the range.
    InputError
        If an argument is wrong, or there is nothing to hold.

    Examples
    --------
    >>> import kinegraph as kg
    >>> lid = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0))
    >>> lid = lid.link("lid", mass=12, com=(0.4, 0)).build()
    >>> room = {"ground": [(-0.05, 0.15), (-0.3, -0.05)], "lid": [(0.1, 0.4), (-0.04, -0.01)]}
    >>> kg.place_spring(lid, "gas_strut", room, over={"A": (0, 1.4)}, progression=1.3)
    Placement(5.2% of the peak effort left; strut)
    """
    mechanism = as_mechanism(mechanism)
    check_joints(mechanism, MOST_JOINTS, "placing a spring")
    geometry_of(mechanism)
    rules = Rules(
        progression, length_ratio, deflection, reserve, max_force, side_by_side, catalogue
    )
    elements = read_elements(mechanism, type, regions, joint, count, rules)
    rng, over = np.random.default_rng(values.integer(seed, "seed")), read_over(mechanism, over)
    allowed = np.inf if tolerance is None else values.positive(tolerance, "tolerance")
    task = Task(
        with_coordinates(mechanism, [e.joint for e in elements if isinstance(e, AtJoint)]), over
    )
    if not task.weights.any():
        raise InputError("mechanism: needs no effort to hold over the range; has it a mass?")
    bias = read_bias(task, stays_shut, opens_past, shut, margin)
    search = task.search(elements, task.way_in(), bias)
    search, design = task.settled(search, search.shared(rng), task.way_in(), bias)
    advice = [*eased(search, design), *_to_measure(search, design, rng)]
    if design.misfit:
        raise unmet(f"nothing fits: {'; '.join(_misfits(search, design))}", advice, None)
    machine, springs = _built(mechanism, search, design)
    if not springs or (design.peak > 1 - STILL and not bias):
        cause = "no element that is mounted there lowers the peak effort"
        hint = "A gas strut and a compression spring push; an extension spring and a constant pull."
        raise unmet(cause, advice or [hint] * isinstance(elements[0], Between), None)
    if idle := len(elements) - len(springs):
        advice.append(f"{idle} of the {len(elements)} elements would add nothing, and is left out.")
    after = duty.efforts(fitted := task.poses_of(machine))
    holding = Holding(duty.peaks(task.motion, task.before), duty.peaks(fitted, after))
    best = Placement(machine, tuple(springs), holding, task.left(after), task.ranges, tuple(advice))
    found = f"It leaves {percent(best.left)}: {_described(springs, mechanism.length_unit)}."
    if bias and design.missed:
        reached = bias.margin - design.missed / task.weights.max()
        cause = (
            f"the best design misses the bias: its margin is {reached:.4g}, not {bias.margin:.4g}"
        )
        raise unmet(cause, [found, *advice], best)
    if best.left > allowed:
        raise unmet(
            f"the best design misses the tolerance of {percent(allowed)}", [found, *advice], best
        )
    return best
