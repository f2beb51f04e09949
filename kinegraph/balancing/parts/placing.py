"""``place_spring``: where real springs or struts go, and how strong they are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from kinegraph._core.progress import Progress, metered
from kinegraph._core.tolerances import STILL
from kinegraph._core.types import Names, Vector
from kinegraph.balancing import duty
from kinegraph.balancing.duty import Holding
from kinegraph.balancing.masses import with_points
from kinegraph.balancing.mounted import PlacedSpring
from kinegraph.balancing.parts.advice import WORTH, eased, percent, unmet
from kinegraph.balancing.parts.elements import AtJoint, Between
from kinegraph.balancing.parts.results import Placement
from kinegraph.balancing.parts.rules import Rules, positive, read_bias, read_elements
from kinegraph.balancing.parts.search import Candidate, MountSearch
from kinegraph.balancing.parts.task import HoldingTask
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


def _built(
    mechanism: Mechanism, search: MountSearch, design: Candidate
) -> tuple[Mechanism, list[PlacedSpring]]:
    samples = search.samples
    taken = [*mechanism.links, *geometry_of(mechanism).carriers, *mechanism.springs]
    names, springs = Names([*taken, *mechanism.forces]), []
    points: list[tuple[str, str, Sequence[float]]] = []
    for element, settings, pick in zip(search.elements, design.settings, design.picks, strict=True):
        travel, sizes, pushes = element.tried(samples, settings[None], pick[None])
        if np.abs(pushes[:, None] * travel.rates).max() < USELESS:
            continue
        name = names.fresh(element.type.split("_")[-1])
        keys: dict[str, Any] = {
            k: float(size[0]) for k, size in sizes.keys.items() if size[0] or k != "initial_tension"
        }
        links: Sequence[str] = ()
        ends: Sequence[Vector] = ()
        if isinstance(element, AtJoint):
            keys["joint"] = element.joint
        elif isinstance(element, Between):
            links, ends = (
                element.links(pick),
                [*map(tuple, element.mounts(settings, pick).tolist())],
            )
            keys["ends"] = [names.fresh(f"{name}_{link}") for link in links]
            points += zip(links, keys["ends"], map(samples.in_frame, links, ends), strict=True)
        (low, high), count = np.ravel(travel[2:]).tolist(), element.side_by_side
        part, force = (element.part(pick) or [None])[0], Force(name, element.type, **keys)
        peak = float(np.abs(pushes).max() / count)
        springs.append(PlacedSpring(force, (*links,), (*ends,), low, high, peak, count, part))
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


def _to_measure(search: MountSearch, design: Candidate, rng: np.random.Generator) -> list[str]:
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
    mechanism = search.samples.motion.mechanism
    parts = _described(_built(mechanism, other, better)[1], mechanism.length_unit)
    return [f"Made to measure, {percent(better.peak)} is left: {parts}."]


def _misfits(search: MountSearch, design: Candidate) -> Iterable[str]:
    for element, settings, pick in zip(search.elements, design.settings, design.picks, strict=True):
        travel, sizes, pushes = element.tried(search.samples, settings[None], pick[None])
        force, spare, faults = np.abs(pushes).max(1), element.reserve, []
        slacks = element.slacks(search.samples, travel, sizes, force)
        broken, (low, high) = {k for k in slacks if slacks[k][0] < 0}, np.ravel(travel[2:])
        if broken & {"short", "long"} and (item := element.part(pick)):
            faults.append(f"{item[0].name} works from {sizes.low[0]:.4g} to {sizes.high[0]:.4g}")
        elif broken & {"short", "long"}:
            faults.append(f"that is more than a deflection of {element.deflection:.3g} allows")
        if "ratio" in broken:
            needs = (high + spare) / max(low - spare, 1e-9 * high)
            ratio = f"its length ratio is {needs:.4g}, not {element.length_ratio or 0:g}"
            faults.append(ratio if element.length_ratio else "its ends meet")
        if "force" in broken:
            faults.append(f"its force is {force[0] / element.side_by_side:.4g}")
        if faults:
            yield (
                f"at best the {element.type.replace('_', ' ')} runs from {low:.4g} to {high:.4g}"
                f"{f', with {spare:g} to spare' * bool(spare)}, but {' and '.join(faults)}"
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
    deflection: float | str | None = None,
    reserve: float | str = 0.0,
    max_force: float | str | None = None,
    catalogue: Iterable[CatalogueSpring | CatalogueStrut] | None = None,
    stays_shut: bool = False,
    opens_past: float | str | None = None,
    shut: float | str | None = None,
    margin: float | str | None = None,
    tolerance: float | str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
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
    progress : function of (done, total), optional
        It cancels the call by raising an exception.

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
    parts = (
        None if catalogue is None else values.sequence(catalogue, "catalogue", "a list of parts")
    )
    rules = Rules(progression, length_ratio, deflection, reserve, max_force, side_by_side, parts)
    elements = read_elements(mechanism, type, regions, joint, count, rules)
    rng, over = np.random.default_rng(values.integer(seed, "seed")), read_over(mechanism, over)
    allowed = positive(tolerance, "tolerance", "share")
    task = HoldingTask(
        with_coordinates(mechanism, [e.joint for e in elements if isinstance(e, AtJoint)]), over
    )
    if not task.weights.any():
        raise InputError("mechanism: needs no effort to hold over the range; has it a mass?")
    bias = read_bias(task, stays_shut, opens_past, shut, margin)
    with metered(progress, 2) as meter:
        search = task.search(elements, task.way_in(), bias)
        search, design = task.settled(search, search.shared(rng), task.way_in(), bias)
        meter.advance()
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
