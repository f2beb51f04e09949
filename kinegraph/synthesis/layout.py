"""A role as a program whose dimensions are the variables of a fit."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kinegraph._core.tolerances import DRAWING
from kinegraph._core.types import ComplexArray, FloatArray, IntArray
from kinegraph.model.mechanism import Mechanism, drivable, geometry_of, input_pair
from kinegraph.model.spanning import TreeEdge, both_ways, spanning_tree
from kinegraph.solvers.dyads._steps import SKIP
from kinegraph.solvers.dyads.plan import Plan
from kinegraph.synthesis._fit import Machine
from kinegraph.synthesis._follow import ORIGIN, PIN, TURN, register
from kinegraph.synthesis.task import pins_of, pins_on
from kinegraph.synthesis.topologies import Role, drawn


def direct_plans(mechanism: Mechanism) -> Iterator[Plan]:
    """The plans that the mechanism's own input drives; one of its two links is held still."""
    pair = input_pair(mechanism, driven := mechanism.inputs[0])
    held = mechanism if mechanism.ground in pair[2:] else mechanism.replace(ground=pair.first)
    if (plan := Plan(held, driven, {})).complete:
        yield plan


def _inverted_plans(mechanism: Mechanism) -> Iterator[Plan]:
    """The plans that any pin drives. Links move against each other alike, whichever is held."""
    for name in drivable(mechanism):
        if mechanism.joints[name.partition(":")[0]].kind.pin:
            yield from direct_plans(mechanism.replace(inputs=name))


def _cylinder(mechanism: Mechanism) -> list[str]:
    """The two pins of an input that is a cylinder, in the direction of its axis.

    That is a slider between two pinned links, unless the mechanism has its axis off their line.
    """
    joint = mechanism.joints[input_pair(mechanism, mechanism.inputs[0]).joint]
    if joint.type != "P" or mechanism.ground in joint.links:
        return []
    pins = [pins_on(mechanism, link) for link in joint.links]
    if [*map(len, pins)] != [1, 1]:
        return []
    ends = [own[0] for own in pins]
    if mechanism.form == "topology":
        return ends
    frames = geometry_of(mechanism).frames
    foot, eye = (
        complex(*frames[k][end]) - complex(*frames[k][joint.name])
        for k, end in zip(joint.links, ends, strict=True)
    )
    apart = (eye - foot) / np.sign(complex(*joint.axis or ()))
    return (
        [] if abs(apart.imag) > DRAWING * mechanism.size else ends[:: 1 if apart.real >= 0 else -1]
    )


class _Program(NamedTuple):
    """How the links are placed, and the registers of each link's frame and of each pin."""

    frames: Mapping[str, tuple[int, int]]
    rows: Mapping[str, int]
    registers: int
    margins: int
    terms: FloatArray
    steps: IntArray = np.zeros((0, 7), np.int64)
    tree: IntArray = np.zeros((0, 5), np.int64)
    loops: IntArray = np.zeros((0, 2), np.int64)


class Layout:
    """The variables are the ``pins``, the tracer, and then the guides' directions.

    Without a ``plan``, the linkage is followed by Newton's method.
    """

    def __init__(self, role: Role, plan: Plan | None, direct: bool) -> None:
        mechanism = role.mechanism
        self.role, self.plan, self.dyadic = role, plan, bool(plan and direct)
        self.pins, self.guides = _variables(mechanism)
        self.count = len(self.pins) + 1 + len(self.guides)
        self._pin = pin = {name: index for index, name in enumerate(self.pins)}
        self._guide = guide = {name: index for index, name in enumerate(self.guides, len(pin) + 1)}
        driven, ground = input_pair(mechanism, mechanism.inputs[0]), str(mechanism.ground)
        output = input_pair(mechanism, role.output) if role.output else None
        links = [ground, *(output[2:] if output else (ground, str(role.link))), *driven[2:]]
        gauged = [pair.joint if pair and pair.slides else "" for pair in (output, driven)]
        program, ends = (
            self._planned(plan, links) if plan else self._followed(),
            _cylinder(mechanism),
        )
        turns = [program.frames[mechanism.joints[name].links[0]][0] for name in self.guides]
        self.machine = Machine(
            steps=program.steps,
            registers=program.registers,
            dyads=program.margins,
            terms=program.terms,
            tree=program.tree,
            loops=program.loops,
            pins=len(pin),
            tracer=pin.get(role.point or "", len(pin)),
            sources=np.array([*(program.rows[name] for name in pin), 0, *turns]),
            frames=np.array([program.frames[link] for link in links]),
            guides=np.array([(guide.get(name, -1), pin.get(name, -1)) for name in gauged]),
            cylinder=np.array([guide[driven.joint], *map(pin.get, ends)] if ends else [], np.int64),
            inverted=bool(plan and plan.mechanism.ground != ground),
            direct=direct,
            turns=not (direct and driven.slides),
        )

    def _planned(self, plan: Plan, watched: Sequence[str]) -> _Program:
        # The plan's dimensions are zero, the slots, and between them the guides' directions.
        local = {slot: self._pin.get(name, -1) for (_, name), slot in plan.slots.items()}
        axes = [slot for slot in range(1, len(plan.dimensions)) if slot not in local]
        local |= dict(zip(axes, self._guide.values(), strict=True))
        dimensions = np.zeros((self.count + 1, len(plan.dimensions)), complex)
        dimensions[list(local.values()), list(local)] = 1
        self._dimensions = dimensions[:-1]
        # A link's centre is no variable, so it is zero: the origin of the link's frame.
        frames = {link: (plan.turns[row], plan.centers[link]) for link, row in plan.links.items()}
        steps, _, _, registers, dyads = plan.program(plan.dimensions, np.zeros(0), whole=True)
        steps, idle = steps.copy(), [plan.centers[k] for k in plan.links if k not in watched]
        steps[np.isin(steps[:, 1], idle), 0] = SKIP
        terms = np.ascontiguousarray(plan.constants(self._dimensions).real.transpose(1, 2, 0))
        return _Program(frames, plan.rows, registers, dyads, terms, steps)

    def _followed(self) -> _Program:
        """Each pair hangs a frame from a placed link. A link's second frame closes a loop."""
        mechanism = self.role.mechanism
        driven, edges = input_pair(mechanism, mechanism.inputs[0]), both_ways(mechanism.pairs)
        backwards = driven._replace(first=driven.second, second=driven.first)
        spanning = [*spanning_tree(str(mechanism.ground), edges).values()]
        taken = [edges[edge] for edge in spanning]
        cut = [TreeEdge(p.joint, p.first, p.second) for p in mechanism.pairs if p not in taken]
        count = sum(pair.freedoms for pair in mechanism.pairs)
        frames, rows, paths = {str(mechanism.ground): 0}, {}, np.zeros((count + 1, count), np.int64)
        tree, loops, columns = list[list[int]](), [], itertools.count()
        for edge in (*spanning, *cut):
            pair, frame = edges[edge], frames[edge.parent]
            order, drives = 1 if edge.parent == pair.first else -1, pair in (driven, backwards)
            sense = -order if pair == backwards else order
            for slides in ([True] * pair.slides + [False] * (pair.type != "P"))[::order]:
                is_input = drives and slides == driven.slides
                variable = (self._guide if slides else self._pin)[pair.joint]
                tree.append(
                    [frame, variable, slides, sense, count - 1 if is_input else next(columns)]
                )
                paths[len(tree)] = paths[frame]
                frame = len(tree)
                paths[frame, frame - 1] = 1
                if not slides:
                    rows[pair.joint] = register(frame, PIN)
            if (own := frames.setdefault(edge.link, frame)) != frame:
                loops.append([frame, own, *(paths[frame] - paths[own])])
        return _Program(
            {link: (register(k, TURN), register(k, ORIGIN)) for link, k in frames.items()},
            rows,
            register(count + 1, 0),
            1,
            np.zeros((0, 2, self.count)),
            tree=np.array(tree, np.int64),
            loops=np.array(loops, np.int64),
        )

    def signs(self, variables: ComplexArray) -> FloatArray:
        """The plan's signs for shapes (…, variable), each on the branch in which it is drawn."""
        if not self.plan:
            return np.zeros((*variables.shape[:-1], 0))
        if len(self.machine.cylinder):
            (axis, foot, eye), variables = self.machine.cylinder, variables.copy()
            variables[..., axis] = np.sign(variables[..., eye] - variables[..., foot])
        return self.plan.signs(variables @ self._dimensions)

    def mechanism(self, variables: ComplexArray, length_unit: str | None) -> Mechanism:
        return _drawn(self.role, variables, length_unit)


def _variables(mechanism: Mechanism) -> tuple[list[str], list[str]]:
    return pins_of(mechanism), [n for n, joint in mechanism.joints.items() if joint.kind.slides]


def _drawn(role: Role, variables: ComplexArray, length_unit: str | None = None) -> Mechanism:
    pins, guides = _variables(role.mechanism)
    at = {role.point or "": variables[len(pins)], **dict(zip(pins, variables, strict=False))}
    return drawn(role, at, dict(zip(guides, variables[len(pins) + 1 :], strict=True)), length_unit)


@functools.lru_cache(maxsize=256)
def layout_of(role: Role, followed: bool = False) -> Layout | None:
    """None if dyads are asked for and do not place the links, whatever is held and driven."""
    if followed:
        return Layout(role, None, True)
    count = 1 + sum(map(len, _variables(role.mechanism)))
    anyhow = _drawn(role, np.exp(1j * np.arange(count) ** 2) * np.linspace(0.3, 0.7, count))
    plans = itertools.chain(
        ((plan, True) for plan in direct_plans(anyhow)),
        ((plan, False) for plan in _inverted_plans(anyhow)),
    )
    return next(itertools.starmap(functools.partial(Layout, role), plans), None)
