"""Other springs, for a balancer whose own cannot be stacked."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from kinegraph._core.tolerances import BALANCED
from kinegraph.balancing.balancer import Balancer
from kinegraph.errors import InputError, NoSolutionError
from kinegraph.fabrication.arranging import Conflict
from kinegraph.fabrication.settling import Draft
from kinegraph.model.mechanism import Ranges, geometry_of

MOST_MOVES = 6  # of mounts, before another kind of balancer is tried
STRETCHES = 1.6, 0.6  # of a mount's distance from the nearest joint of its link


def _moved(balancer: Balancer, conflict: Conflict) -> Iterator[tuple[Balancer, str]]:
    """The balancer with a mount of the conflict nearer to its joint or further off, and stiffer
    or softer to suit.
    """
    machine, geometry = balancer.machine, geometry_of(balancer.machine)
    for name in dict.fromkeys(pin.name for pin in conflict.pins if pin.role == "post"):
        link = machine.links[geometry.carriers[name]] if name in geometry.carriers else None
        if link is None or balancer.cams or name not in link.points:
            continue
        at, frame = np.array(link.points[name]), geometry.frames[link.name]
        joints = [np.array(frame[k]) for k in frame if k in machine.joints]
        pivots = [units.pivot for units in balancer._units] or joints
        pivot = min(pivots, key=lambda each: float(np.linalg.norm(each - at)))
        for stretch in STRETCHES:
            points = {**link.points, name: (pivot + stretch * (at - pivot)).tolist()}
            found = balancer._reweighed({link.name: link.replace(points=points)})
            if found.residual < max(BALANCED, 2 * balancer.residual):
                yield found, name


def redesigned(
    balancer: Balancer,
    over: Ranges,
    failure: NoSolutionError,
    build: Callable[[Balancer], tuple[Draft, str | None]],
) -> tuple[Draft, str | None, str]:
    """What ``build`` gives for the first other design that has a kit, and a note on that design."""
    from kinegraph.balancing.design import balance  # slow to load

    waiting = [(balancer, failure, list[str]())]
    tries = MOST_MOVES
    while waiting and tries > 0:
        start, error, names = waiting.pop()
        for other, name in _moved(start, error) if isinstance(error, Conflict) else ():
            tries, moved = tries - 1, [*dict.fromkeys([*names, name])]
            try:
                return *build(other), f"to make room, these mounts are moved: {', '.join(moved)}"
            except NoSolutionError as again:
                if str(again) != str(error):
                    waiting.append((other, again, moved))
            if not tries:
                break
    cause = str(failure).partition(". Try")[0]
    method, kind = ("cam", "a cam") if len(over) == 1 else ("direct", "direct springs")
    if not balancer.cams and not (balancer.direct and method == "direct"):
        try:
            found = build(balance(balancer.mechanism, method, over=over))
        except (InputError, NoSolutionError) as error:
            raise NoSolutionError(f"{failure}. With {kind}: {error}") from None
        return (
            *found,
            f"it is balanced by {kind}, as the springs that were given have no kit: {cause}",
        )
    raise NoSolutionError(str(failure))
