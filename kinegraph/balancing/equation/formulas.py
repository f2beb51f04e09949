"""The design equation in symbols. This module needs SymPy."""

from __future__ import annotations

import cmath
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import sympy

from kinegraph._core.types import ComplexArray, FrozenMap, Names
from kinegraph.balancing.equation.loops import NEGLIGIBLE
from kinegraph.model.mechanism import Mechanism

_SPECIAL = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}


@attrs.frozen(repr=False, eq=False)
class Formulas:
    """SymPy expressions, with one entry for each row of the design equation.

    ``equation`` is the column f(Θ)·V − Jᵀ·M·K in the symbols V, φ, k, b and h. ``V``, ``phi`` and
    ``stiffnesses`` give those from the masses m and the levers l, at angles β from gravity.
    ``values`` has the number for each m, l, β and g.
    """

    equation: Any
    V: tuple[Any, ...]
    phi: tuple[Any, ...]
    stiffnesses: tuple[Any, ...]
    values: Mapping[Any, float]
    _lines: tuple[Any, ...]
    _names: Mapping[Any, str]

    def latex(self) -> str:
        """The equation, then each row's phase and stiffness, as an ``aligned`` environment."""
        lines = [
            " &= ".join(sympy.latex(side, symbol_names=self._names) for side in line)
            for line in self._lines
        ]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __repr__(self) -> str:
        return f"Formulas({len(self.V)} terms)"


def formulas(
    mechanism: Mechanism,
    columns: Sequence[str],
    rows: Sequence[tuple[Sequence[str], list[int]]],
    levers: Mapping[str, ComplexArray],
) -> Formulas:
    """For a design equation with these ``rows`` (links, row of J) and each link's ``levers``."""
    taken, names, gravity = Names(), {}, math.hypot(*mechanism.gravity)

    def symbol(letter: str, index: str) -> Any:
        made = sympy.Symbol(taken.fresh(f"{letter}_{index}"), real=True)
        text = re.sub(
            r"[\\^~#$%&_{}]",
            lambda m: _SPECIAL.get(m[0], "\\" + m[0]),
            made.name[len(letter) + 1 :],
        )
        names[made] = "\\" * (len(letter) > 1) + f"{letter}_{{\\text{{{text}}}}}"
        return made

    g = sympy.Symbol("g", positive=True)
    masses = {link: symbol("m", link) for link in levers}
    numbers = {g: gravity, **{m: mechanism.links[k].mass for k, m in masses.items()}}
    theta = [symbol("theta", joint) for joint in columns]
    torques, sizes, phases, stiffnesses, lines = sympy.zeros(len(theta), 1), [], [], [], []
    for index, (links, row) in enumerate(rows):
        shared: dict[complex, Any] = {}  # masses that hang on the same lever
        for link, each in levers.items():
            if abs(lever := complex(each[index])) > 1e3 * NEGLIGIBLE * mechanism.size:
                same = next((x for x in shared if abs(x - lever) < 1e-9 * abs(lever)), lever)
                shared[same] = shared.get(same, 0) + masses[link]
        parts = []
        for number, (lever, mass) in enumerate(shared.items(), 1):
            reach, angle = (symbol(letter, f"{links[0]}.{number}") for letter in ("l", "beta"))
            numbers[reach], numbers[angle] = cmath.polar(lever)
            parts.append((mass * reach, angle))
        if len(parts) == 1:
            size, phase = parts[0]
        else:
            pairs = itertools.combinations(parts, 2)
            crossed = sum(2 * a * b * sympy.cos(x - y) for (a, x), (b, y) in pairs)
            size = sympy.sqrt(sum(a**2 for a, _ in parts) + crossed)
            sides = [sum(a * turn(x) for a, x in parts) for turn in (sympy.sin, sympy.cos)]
            phase = sympy.atan2(*sides) if parts else sympy.Integer(0)
        v, phi, k, b, h = (symbol(letter, links[0]) for letter in ("V", "phi", "k", "b", "h"))
        angle = sum(entry * turn for entry, turn in zip(row, theta, strict=True)) + phi
        torques += sympy.Matrix(row) * (v - k * b * h) * sympy.sin(angle)
        sizes.append(g * size)
        phases.append(phase)
        stiffnesses.append(g * size / (b * h))
        lines += [(v, sizes[-1]), (phi, phase), (k, v / (b * h))]
    shown = ((0, torques), *lines)
    return Formulas(
        torques.as_immutable(),
        tuple(sizes),
        tuple(phases),
        tuple(stiffnesses),
        FrozenMap(numbers),
        shown,
        FrozenMap(names),
    )
