"""From a layout to its stack, with the ways out where plain plates have none."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import shapely

from kinegraph.errors import NoSolutionError
from kinegraph.fabrication import stacking
from kinegraph.fabrication.layout import CLEARANCE, Body, Guide, Layout, Pin
from kinegraph.fabrication.linkage import axis_of, least_stance, seats_of, slider_links
from kinegraph.fabrication.shapes import Shape, corners, line, pieces_of, rows, spanning_bars
from kinegraph.fabrication.stacking import Condition, Puzzle, Span

MOST_TRIES = 60  # layouts that are tried in search of one that stacks
DETOUR = 2.5  # how many times longer than the straight way a bent bar may be


class Changes(NamedTuple):
    """What differs from the plain layout: the sliders' guides, and the pins that plates avoid."""

    guides: Mapping[str, Guide] = {}
    bends: Mapping[str, tuple[str, ...]] = {}


class Side(NamedTuple):
    """The bodies inside the frame or behind it, in groups that share a layer, and their pins."""

    groups: list[list[Body]]
    pins: list[Pin]
    puzzle: Puzzle

    def words(self, condition: Condition) -> str:
        pin = self.pins[condition.pin]
        if condition.body is None:
            return f"pin {pin.name} meets pin {self.pins[condition.other or 0].name}"
        names = " with ".join(body.name for body in self.groups[condition.body])
        joined = [body.name for body in pin.members] + ["the frame"] * pin.framed
        return f"{names} sweeps over pin {pin.name} (of {' and '.join(joined)})"


def _side(layout: Layout, outside: bool, sides: int) -> Side:
    meshed: dict[object, list[Body]] = {}
    for body in layout.bodies:
        if body.outside == outside:
            meshed.setdefault(body.mesh or body, []).append(body)
    groups = [*meshed.values()]
    number = {body: k for k, group in enumerate(groups) for body in group}
    pins = [p for p in layout.pins if (p.framed and not outside) or number.keys() & p.members]
    spans = []
    for pin in pins:
        behind = pin.stub or any(body.outside for body in pin.members)
        base = ("back" if behind else "frame") if pin.framed else None
        own = tuple(number[body] for body in pin.members if body in number)
        group = pin.slot.joint if pin.slot and pin.slides_in(None) else None
        spans.append(Span(own, "front" if pin.role == "load" else base, group))
    regions = [[region for body in group for region in body.regions] for group in groups]
    pairs = itertools.combinations(range(len(groups)), 2)
    joined = {pair for span in spans for pair in itertools.permutations(span.bodies, 2)}
    overlaps = [(a, b) for a, b in pairs if (a, b) in joined or layout.meet(regions[a], regions[b])]
    conditions = [
        Condition(k, number[body])
        for k, pin in enumerate(pins)
        for body in number
        if spans[k].bodies
        and body not in pin.members
        and (
            pin.framed or number[body] in spans[k].bodies or _near(number[body], spans[k], overlaps)
        )
        and layout.meet(body.regions, [pin.shank])
    ]
    for (k, first), (n, second) in itertools.combinations(enumerate(pins), 2):
        shared = number.keys() & first.members & {*second.members}
        together = shared or (first.framed and second.framed and not outside)
        if together and layout.meet([first.head], [second.head]):
            conditions.append(Condition(k, other=n))
    return Side(
        groups, pins, Puzzle(len(groups), overlaps, spans, [*dict.fromkeys(conditions)], sides)
    )


def _near(body: int, span: Span, overlaps: list[tuple[int, int]]) -> bool:
    """Whether a body overlaps all that a pin joins, as it must to reach the pin."""
    return all((min(body, k), max(body, k)) in overlaps for k in span.bodies)


def _sides(layout: Layout, sides: int) -> list[Side]:
    loaded = any(pin.role == "load" for pin in layout.pins)  # the load takes the front
    inside = _side(layout, False, 1 if loaded else sides)
    return [inside, *[_side(layout, True, 1)] * any(body.outside for body in layout.bodies)]


def _conflicts(side: Side) -> list[list[Condition]]:
    """Sets of conditions that conflict, of which no two share one."""
    found, puzzle = [], side.puzzle
    while conditions := stacking.conflict(puzzle):
        found.append(conditions)
        puzzle = puzzle._replace(conditions=[c for c in puzzle.conditions if c not in conditions])
    return found


def _route(start: Shape, end: Shape, barred: Shape) -> Shape | None:
    """The shortest way between two seats that keeps out of an area, if there is a fair one."""
    if not (straight := shapely.shortest_line(start, end)).intersects(barred):
        return straight
    ends = [np.unique(corners(seat)) for seat in (start, end)]
    round_it = [corners(part.exterior)[:-1] for part in pieces_of(barred.buffer(0.01, quad_segs=1))]
    nodes = np.concatenate([*ends, *round_it])
    way: list[tuple[float, int, tuple[int, ...]]] = [(0.0, k, (k,)) for k in range(len(ends[0]))]
    left = np.ones(len(nodes), bool)
    while way:
        length, node, path = heapq.heappop(way)
        if len(ends[0]) <= node < len(ends[0]) + len(ends[1]):
            return line(nodes[[*path]]).simplify(0.05)
        if left[node]:
            left[node] = False
            onward = length + abs(nodes - nodes[node])
            others = np.flatnonzero(
                left & (onward + abs(nodes - ends[1][0]) < DETOUR * straight.length + end.length)
            )
            legs = rows(np.column_stack([np.full(len(others), nodes[node]), nodes[others]]))
            for k in others[~shapely.intersects(barred, shapely.linestrings(legs))]:
                heapq.heappush(way, (onward[k], k, (*path, k)))
    return None


def bent_core(layout: Layout, plate: Body, avoided: tuple[str, ...]) -> Shape:
    """The centre lines of bars that join a plate's holes, and go round the paths of some pins."""
    link, half, areas = str(plate.link), layout.sizes.width / 2, []
    for pin in layout.pins:
        if pin.name in avoided:
            way = shapely.union_all(layout.tracks.swept(pin.shank, link, 48))
            room = half + pin.shank.radius + 2 * CLEARANCE
            areas.append(way.simplify(0.03 * room).buffer(1.15 * room, quad_segs=3))
    barred, seats = shapely.union_all(areas).simplify(0.02 * half), seats_of(layout, plate)
    shapely.prepare(barred)
    if not barred.intersects(seats).any():
        ends = [
            [min(seats, key=shapely.Point(at).distance) for at in bar.coords]
            for bar in spanning_bars(seats)
        ]
        bars = [_route(start, end, barred) for start, end in ends]
        if None not in bars:
            return shapely.GeometryCollection([*seats, *bars])
    raise NoSolutionError(f"{plate.name} cannot be bent round pin {avoided[-1]}")


def _other_guides(layout: Layout, name: str) -> Iterator[Guide]:
    """Other places for a slider's screws and slot, the least changed first."""
    guide = layout.guide(joint := layout.machine.joints[name])
    (slotted, block), at = slider_links(layout, joint), layout.place(name)[1]
    step = max(least_stance(layout, joint), layout.sizes.width)
    for shift in (1j, -1j, 1, -1, 2j, -2j, 2.5, -2.5, 3.5j, -3.5j):
        yield guide._replace(shift=guide.shift + step * shift)
    for pin in layout.pins:
        if block in pin.held and not pin.slot and abs(pin.at - at) > step:
            yield guide._replace(shift=(pin.at - at) / axis_of(joint))
    if layout.ground not in (slotted, block):
        yield Guide(swapped=not guide.swapped)


def _ways_out(
    layout: Layout, changes: Changes, side: Side, conditions: list[Condition]
) -> Iterator[Changes]:
    sliders: dict[str, None] = {}
    for number, body, other in conditions:
        pins = [side.pins[k] for k in (number, other) if k is not None]
        for plate in side.groups[body] if body is not None else ():
            if plate.kind == "plate":
                avoided = (*changes.bends.get(plate.name, ()), pins[0].name)
                yield changes._replace(bends={**changes.bends, plate.name: avoided})
                pins += layout.through(plate)
        sliders |= dict.fromkeys(pin.slot.joint for pin in pins if pin.slot)
    others = [
        [(name, new) for new in _other_guides(layout, name)]
        for name in sliders
        if layout.machine.joints[name].type == "P"
    ]
    for name, guide in filter(None, itertools.chain(*itertools.zip_longest(*others))):
        yield changes._replace(guides={**changes.guides, name: guide})


def _settle(layout: Layout, sides: list[Side]) -> None:
    """Put each body in its layer, and each pin of the frame on its plate."""
    inside, *outside = (stacking.stack(side.puzzle) for side in sides)
    if inside is None or None in outside:
        raise NoSolutionError("there is no stack: wheels that share a layer also share a pin")
    layout.layers, layout.proved = max(inside.layers), inside.proved
    for side, found, sign in zip(sides, (inside, *outside), (1, -1), strict=False):
        for group, layer in zip(side.groups, found.layers if found else (), strict=True):
            for body in group:
                body.layer = sign * layer
    frames: dict[bool, Body] = {}
    for front, pin in sorted(zip(inside.fronts, sides[0].pins, strict=True), key=lambda x: x[0]):
        if pin.framed:
            if front not in frames:
                name = "front frame" if frames else "frame"
                frames[front] = layout.add(name, "frame", layout.ground)
                frames[front].layer = (layout.layers + 1) * front
            pin.members.append(frames[front])
    if [*frames] == [True]:  # its one plate belongs behind
        for body in layout.bodies:
            body.layer = layout.layers + 1 - body.layer


def arranged(
    lay_out: Callable[[Changes], Layout], sides: int, start: Changes
) -> tuple[Layout, Changes]:
    """A layout in its layers, and the changes that this took.

    While conditions conflict, each change that could lift one of them is tried, and the one that
    leaves the fewest conflicts is kept.
    """
    layout, changes, tries = lay_out(start), start, MOST_TRIES
    found = _sides(layout, sides)
    conflicts = first = [(side, each) for side in found for each in _conflicts(side)]
    while conflicts:
        best, fewest = None, len(conflicts)
        ways = (way for side, each in conflicts for way in _ways_out(layout, changes, side, each))
        for way in itertools.islice(ways, tries):
            tries -= 1
            try:
                other = lay_out(way)
            except NoSolutionError:  # a plate cannot be bent so, or would hit a solid
                continue
            its_sides = _sides(other, sides)
            left = [(side, each) for side in its_sides for each in _conflicts(side)]
            if len(left) < fewest:
                best, fewest = (other, way, its_sides, left), len(left)
                break
        if best is None:
            side, conditions = first[0]
            hint = "; a second frame plate may help" * (sides == 1)
            raise NoSolutionError(
                "no order of layers keeps the parts clear, even with plates bent and slots moved: "
                + "; ".join(map(side.words, conditions))
                + f". Try thinner pins, narrower bars or a shorter range{hint}"
            )
        layout, changes, found, conflicts = best
    _settle(layout, found)
    return layout, changes
