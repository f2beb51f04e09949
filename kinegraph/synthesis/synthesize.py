"""From a path, poses or a function to mechanisms."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterable, Sequence
from typing import Unpack

import attrs
import numpy as np
from numpy.typing import ArrayLike

from kinegraph._core.progress import WINDOW, Runner
from kinegraph._core.tolerances import SAME_POSE
from kinegraph._core.types import ComplexArray, FloatArray
from kinegraph.errors import InputError, NoSolutionError, Problem, SingularError, warn
from kinegraph.model import units, values
from kinegraph.model.mechanism import force_elements, input_pair, stops
from kinegraph.synthesis import fourbars
from kinegraph.synthesis.burmester import read_poses
from kinegraph.synthesis.designs import Design, UnmetError, confirmed, ranked
from kinegraph.synthesis.search import Group, Search, given_groups
from kinegraph.synthesis.task import (
    MOST_EXACT,
    PAIRS,
    POINTS,
    Demands,
    Options,
    Task,
    diagonal,
    one_run,
    pins_of,
    plane,
    refuse_repeats,
    rows_of,
    warn_of_degrees,
    xy,
)
from kinegraph.synthesis.topologies import (
    MOST_LINKS,
    Role,
    enumerated,
    given_roles,
    sliders,
)

COUNT = 5  # designs, unless the user says otherwise
MOST_EFFORT = 1000
WRAPPED = 1.5 * math.pi  # an output that jumps by more has only passed ±π, or 0
POOR = 0.1  # of the targets' extent: a design that misses by more does not do the job


def _check_names(roles: Sequence[Role], demands: Demands) -> None:
    links = {link: None for role in roles for link in role.mechanism.links}
    pins = {name: None for role in roles for name in pins_of(role.mechanism)}
    for link in demands.lengths.keys() - {None}:
        values.choice(link, "lengths", "link", links)
    for name in (key for key in demands.pivots if isinstance(key, str)):
        values.choice(name, "pivots", "pin", pins)


def _check_within_reach(task: Task) -> None:
    """Refuse at once a region that lies wholly out of reach."""
    near = xy(np.array([task.center]) if task.points is None else task.points)
    for key, region in task.demands.pivots.items():
        away = np.linalg.norm(region.nearest(near) - near, axis=1).min() / task.unit
        if away > task.demands.reach:
            place, reach = "region" if key is None else f"pivots[{key!r}]", task.demands.reach
            cause = f"lies {away:.3g} diagonals from the target, beyond the reach of {reach:g}"
            hint = "raise the reach" + ", or give the body's size" * (task.targets.shape[1] == 3)
            raise NoSolutionError(Problem(place, cause, "no design", hint))


def _check_span(task: Task, links: int) -> None:
    """Refuse at once links that are too short, even if all but one were stretched out."""
    longest = max(task.demands.lengths.get(None, (math.inf,)))
    width = 0.0 if task.points is None else np.ptp(xy(task.points), axis=0).max()
    if width > 2 * (links - 2) * longest:
        cause = f"links of at most {longest:g} cannot span targets that lie {width:g} apart"
        raise NoSolutionError(Problem("lengths", cause, "no design", "allow longer ones"))


def _own_groups(roles: Sequence[Role], task: Task, refine: bool) -> list[Group]:
    _check_names(roles, task.demands)
    sliding = [input_pair(role.mechanism, role.mechanism.inputs[0]).slides for role in roles]
    if task.demands.crank and all(sliding):
        raise InputError("crank: the input slides, so it cannot turn fully or close a path")
    if refine and any(role.mechanism.form == "topology" for role in roles):
        raise InputError("refine: needs a `topology` that has dimensions to start from")
    if any(force_elements(role.mechanism) or stops(role.mechanism) for role in roles):
        warn("the designs have new dimensions, so limits, springs and forces are left out")
    roles = [r for r, slides in zip(roles, sliding, strict=True) if not slides * task.demands.crank]
    return given_groups(roles, task, refine)


def _listed_groups(max_links: int, max_sliders: int | None, task: Task) -> list[Group]:
    if values.integer(max_links, "max_links", 4) > MOST_LINKS:
        raise InputError(
            f"max_links: must be at most {MOST_LINKS}, got {max_links}; give larger ones as"
            " `topology`"
        )
    function = task.points is None
    _check_names([variant.pinned for variant in enumerated(4, 0, function)], task.demands)
    if any(isinstance(key, int) and key >= max_links // 2 for key in task.demands.pivots):
        raise InputError(f"pivots: {max_links} links have at most {max_links // 2} on the ground")
    if max_links >= 6 and any(isinstance(key, str) for key in task.demands.pivots):
        raise InputError(
            "pivots: a name stands for another pin in each larger topology; give a list for the"
            " ground pivots, or a `topology`"
        )
    _check_span(task, max_links)
    most = {4: 1 if task.demands.lengths else 2, 6: 1, 8: 1}  # two sliders can span any length
    if max_sliders is not None:
        most = dict.fromkeys(most, values.integer(max_sliders, "max_sliders"))
    sizes = range(4, max_links + 1, 2)
    groups = [Group(n, functools.partial(enumerated, n, most[n], function)) for n in sizes]
    return [*groups, groups[-1]._replace(again=True)] if groups[-1].links == 6 else groups


def _working(found: Iterable[fourbars.Exact], task: Task, max_sliders: int | None) -> list[Design]:
    """Those exact four-bars that one run takes through the targets."""
    designs = []
    for exact in found:
        allowed = max_sliders is None or sliders(exact.mechanism) <= max_sliders
        if allowed and task.demands.suits(exact.mechanism):
            for run in exact.runs() if task.inputs is None else [task.inputs]:
                with contextlib.suppress(UnmetError):
                    designs.append(confirmed(exact.mechanism, exact.role, run, task))
    return ranked(design for design in designs if design.rms <= SAME_POSE * task.scale)


def _judged(designs: list[Design], task: Task, proven: bool = False) -> list[Design]:
    """Note and warn where designs fall short. ``proven`` says that no four-bar is exact."""
    notes = []
    if len(task.targets) <= MOST_EXACT:
        if exactly := [design for design in designs if design.rms <= SAME_POSE * task.scale]:
            return exactly
        none = "no four-bar meets" if proven else "no design was found that meets"
        notes.append(f"{none} the targets exactly, in one run and as demanded; these fit best")
    elif (share := designs[0].rms / task.scale) > POOR:
        notes.append(
            f"the best design misses the targets by {share:.0%} of their extent; check their order,"
            " loosen the demands or allow more links"
        )
    for note in notes:
        warn(note)
    kept = (d for d in designs if d.rms <= max(POOR * task.scale, 2 * designs[0].rms))
    return [attrs.evolve(design, notes=(*notes, *design.notes)) for design in kept]


def _synthesize(
    task: Task,
    roles: Sequence[Role] | None,
    max_links: int,
    seed: int,
    options: Options,
    exact: Iterable[fourbars.Exact] | None = None,
) -> list[Design]:
    """``exact`` yields all solutions of the task's closed form, if it has one."""
    runner, progress = Runner(options.get("executor"), WINDOW, None), options.get("progress")
    count, refine, most = options.get("count"), options.get("refine"), options.get("max_sliders")
    if (effort := values.positive(options.get("effort", 1.0), "effort")) > MOST_EFFORT:
        raise InputError(f"effort: must be at most {MOST_EFFORT}, got {effort:g}")
    wanted = COUNT if count is None else values.integer(count, "count", 1)
    search = Search(task, runner, progress, values.integer(seed, "seed"), effort, bool(refine))
    _check_within_reach(task)
    if roles is not None:
        return _judged(search.run(_own_groups(roles, task, bool(refine)), wanted), task)
    if refine:
        raise InputError("refine: needs a `topology` that has dimensions to start from")
    groups = _listed_groups(max_links, most, task)
    try:
        designs = None if exact is None else _working(exact, task, most)
    except SingularError:  # a whole family of solutions, of which the search finds some
        designs = None
    if designs:
        return designs[:count]
    return _judged(search.run(groups, wanted), task, proven=designs is not None)


def _read(
    options: Options, closed: bool, **named: str | None
) -> tuple[list[Role] | None, Demands, str]:
    """The roles of a user's topology, the demands, and the length unit."""
    topology, unit = options.get("topology"), options.get("length_unit")
    for key in (key for key, name in named.items() if name is not None and topology is None):
        raise InputError(f"{key}: names a part of a `topology`, and none is given")
    roles = None if topology is None else given_roles(topology, named)
    own = roles[0].mechanism.length_unit if roles else "m"
    unit = own if unit is None else values.text(unit, "length_unit")
    return roles, Demands.read(options, unit, bool(closed)), unit


def _slides(roles: Sequence[Role] | None, output: bool = False) -> bool:
    """Whether the input, or the output, is a travel; the roles must agree."""
    names = [(r.mechanism, str(r.output) if output else r.mechanism.inputs[0]) for r in roles or ()]
    if len(kinds := {input_pair(mechanism, name).slides for mechanism, name in names}) > 1:
        raise InputError(f"topology: some {'outputs' if output else 'inputs'} turn and some slide")
    return any(kinds)


def _timing(
    timing: ArrayLike | None, count: int, roles: Sequence[Role] | None, unit: str
) -> FloatArray | None:
    if timing is None:
        return None
    timing = units.convert(timing, "timing", units.at_joint("value", _slides(roles)), unit)
    if len(inputs := values.array(timing, "timing")) != count:
        raise InputError(
            f"timing: expected one value for each of {count} targets, got {len(inputs)}"
        )
    return one_run(inputs, "timing", not _slides(roles))


def _given_pivots(demands: Demands) -> ComplexArray | None:
    """Both ground pivots of a four-bar, if each is a point."""
    places = [demands.pivots.get(name) or demands.pivots.get(k) for k, name in enumerate("AD")]
    points = [place.low for place in places if place and not place.size]
    return plane(np.array(points)) if len(points) == 2 else None


def synthesize_path(
    points: ArrayLike,
    max_links: int = 4,
    timing: ArrayLike | None = None,
    closed: bool = False,
    seed: int = 0,
    *,
    point: str | None = None,
    link: str | None = None,
    **options: Unpack[Options],
) -> list[Design]:
    """Find planar linkages with a point that passes the given points, in order.

    Five untimed points with two ``pivots`` are solved exactly, and every four-bar that works is
    returned. Anything else is a search for the least sum of squared misses. A search can miss the
    best design; more ``effort`` makes that less likely.

    Parameters
    ----------
    points : array
        Three or more rows of x and y, in any length unit.
    max_links : int
        Topologies of 4, 6 and 8 links are tried, up to this number. Their input is a ground pin.
    timing : array, optional
        The input's value at each point, up to a common offset: radians, or a slider's travel.
    closed : bool
        Whether the path goes on from the last point to the first. The input is then a crank.
    seed : int
        The same seed gives the same designs, with or without an executor.
    point, link : str, optional
        With a ``topology``, the point or pin that traces, and its link. By default each of
        its named points is tried; without any, each link that is not joined to the ground.
    max_sliders : int, optional
        The most prismatic joints; by default one, or two among four links without ``lengths``.
    topology : Mechanism or several, optional
        What to find dimensions for, in place of ``max_links``. Dimensions that it has serve as one
        of the starts. If it names no input, each ground pin is tried.
    refine : bool
        Start only from the dimensions that ``topology`` has.
    crank : bool
        Whether the input must turn fully. The other demands then hold over the whole turn.
    min_transmission : float or str
        The least transmission angle of every dyad, in radians or as in ``"40deg"``.
    lengths : (shortest, longest) or mapping of links to those, optional
        Bounds on the distance between any two pins of a link, the ground included. The longest also
        bounds the traced point's distance from its link's pins.
    region : box or polygon, optional
        Where the ground pivots must lie, and any block must stay that slides on the ground:
        ``[(left, right), (bottom, top)]``, or its corners.
    pivots : list or mapping, optional
        A point, box or polygon for single pins. A list is for the ground pivots, from the input's
        on. A mapping is by name, and may place moving pins too, as they are at the first target.
        A four-bar's pins are A (the input), B, C and D.
    reach : float or None
        No joint gets further from the nearest target than this many of the targets' diagonals; 5.
    count : int, optional
        The most designs to return; by default five, or all exact ones.
    effort : float
        Multiplies the number of starts, and so the time.
    length_unit : str, optional
        The unit that the mechanisms state; by default the topology's, or "m".
    executor : concurrent.futures.Executor, optional
        Where the search runs.
    progress : function of (done, total), optional
        Is called as the search goes on, and cancels it by raising an exception.

    Returns
    -------
    list of Design
        Best first, and no two alike.

    Raises
    ------
    InputError
        If points are too few, repeated or not finite, or the topology is not a planar linkage of
        one freedom.
    NoSolutionError
        If nothing is found that meets the demands; the message names those that fail.

    Warns
    -----
    KinegraphWarning
        If five targets or fewer are not met exactly, or more are missed by a tenth of their extent.

    Examples
    --------
    >>> import kinegraph as kg
    >>> curve = kg.sweep(kg.example("four-bar"), steps=16).points["tip"][:-1]
    >>> best = kg.synthesize_path(curve, closed=True)[0]
    >>> reached = kg.sweep(best.mechanism, values=best.values).points[best.point]
    >>> bool(abs(reached - curve).max() < 1e-6)
    True
    """
    roles, demands, unit = _read(options, closed, point=point, link=link)
    refuse_repeats(rows := rows_of(points, "points", POINTS, unit), "points", timing is not None)
    path, inputs = plane(rows), _timing(timing, len(rows), roles, unit)
    task = Task(rows, demands, path.mean(), diagonal(path), path, None, inputs, 1, bool(closed))
    exact = None
    if len(rows) == 5 and inputs is None and (pivots := _given_pivots(demands)) is not None:
        exact = fourbars.through_points(path, pivots, unit)
    return _synthesize(task, roles, max_links, seed, options, exact)


def synthesize_motion(
    poses: ArrayLike,
    max_links: int = 4,
    timing: ArrayLike | None = None,
    closed: bool = False,
    seed: int = 0,
    *,
    size: float | str | None = None,
    point: str | None = None,
    link: str | None = None,
    **options: Unpack[Options],
) -> list[Design]:
    """Find planar linkages that guide a body through the given poses, in order.

    Five untimed poses are solved exactly, and every four-bar that works is returned. Three or four
    have countless exact four-bars, of which the search returns some that meet the demands.

    Parameters
    ----------
    poses : array
        Three or more rows of x, y and angle: a point of the body, and the body's angle in radians.
        The angle may count from any zero.
    size : float, optional
        The body's size, as a length: an angle's miss counts as the arc at this radius, and
        ``reach`` is measured in it. By default it is the diagonal of the poses' points.
    max_links, timing, closed, seed, point, link, **options
        As for :func:`synthesize_path`.

    Returns
    -------
    list of Design
        Best first. The body is ``link``, and ``point`` is at the poses' x and y.

    Raises
    ------
    InputError, NoSolutionError
        As for :func:`synthesize_path`.

    Examples
    --------
    >>> import kinegraph as kg
    >>> poses = [(0, 0, 0), (-1, 2, 0.4), (-3, 3, 1.0)]
    >>> kg.synthesize_motion(poses, min_transmission="30deg")[0].error
    0.0
    """
    roles, demands, unit = _read(options, closed, point=point, link=link)
    path, size = plane(rows := read_poses(poses, unit)), units.convert(size, "size", "length", unit)
    size = diagonal(path) if size is None else values.positive(size, "size")
    if not size:
        raise InputError("size: the poses all have the same x and y, so give the body's size")
    inputs, angles = _timing(timing, len(rows), roles, unit), rows[:, 2] - rows[0, 2]
    task = Task(rows, demands, path.mean(), size, path, angles, inputs, size, bool(closed))
    exact = fourbars.through_poses(rows, unit) if len(rows) == 5 and inputs is None else None
    return _synthesize(task, roles, max_links, seed, options, exact)


def _function_frame(demands: Demands, travels: Sequence[float]) -> tuple[complex, float]:
    """A function has no place or size, unless its demands or its travels give it one."""
    corners = [plane(end) for place in demands.pivots.values() for end in (place.low, place.high)]
    bounds = [(low, high if high < math.inf else 4 * low) for low, high in demands.lengths.values()]
    sizes = [*travels, *(sum(span) / 2 for span in bounds)]
    sizes += [diagonal(np.array(corners))] if corners else []
    return complex(np.mean(corners) if corners else 0), max(sizes, default=0.0) or 1.0


def synthesize_function(
    pairs: ArrayLike,
    max_links: int = 4,
    seed: int = 0,
    *,
    output: str | None = None,
    **options: Unpack[Options],
) -> list[Design]:
    """Find planar linkages whose output follows the input as the given pairs do.

    Five pairs are solved exactly, and every four-bar that works is returned. Three or four have
    countless exact four-bars, of which the search returns some that meet the demands. Unless a
    demand or a travel gives a size, the input's pivot is at (0, 0) and the next one at (1, 0), and
    ``reach`` counts in that distance from the first.

    Parameters
    ----------
    pairs : array
        Three or more rows of input and output, in radians; for a joint of a ``topology`` that
        slides, a travel. Each may count from any zero. The input rises throughout, or falls.
        An output that is kept within one turn may jump from one end of it to the other.
    output : str, optional
        With a ``topology``, the joint whose value is the output; by default, any ground pin.
    max_links, seed, **options
        As for :func:`synthesize_path`.

    Returns
    -------
    list of Design
        Best first. The misses are those of ``output``, less their mean.

    Raises
    ------
    InputError, NoSolutionError
        As for :func:`synthesize_path`.

    Examples
    --------
    >>> import numpy as np
    >>> import kinegraph as kg
    >>> x = np.linspace(1, 2, 11)
    >>> best = kg.synthesize_function(np.column_stack([x, np.log2(x)]))[0]
    >>> best.rms < 3e-4
    True
    """
    roles, demands, unit = _read(options, False, output=output)
    slides = _slides(roles), _slides(roles, output=True)
    kinds = {name: units.at_joint("value", each) for name, each in zip(PAIRS, slides, strict=True)}
    rows = rows_of(pairs, "pairs", kinds, unit)
    inputs = one_run(rows[:, 0], "pairs", not slides[0])
    if not slides[1]:
        warn_of_degrees(rows[:, 1], "pairs")
        if np.ptp(rows[:, 1]) <= math.tau:
            rows = np.column_stack([rows[:, 0], np.unwrap(rows[:, 1], WRAPPED)])
    outputs = rows[:, 1] - rows[0, 1]
    if not outputs.any():
        raise InputError("pairs: the output is the same throughout, so nothing needs to move")
    center, size = _function_frame(demands, np.ptp(rows, axis=0)[[*slides]].tolist())
    task = Task(rows, demands, center, size, None, outputs, inputs)
    closed_form = len(rows) == 5 and not (demands.pivots or demands.lengths)
    exact = fourbars.through_pairs(rows, 0, unit) if closed_form else None
    return _synthesize(task, roles, max_links, seed, options, exact)
