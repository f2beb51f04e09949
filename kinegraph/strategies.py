"""Hypothesis strategies for experiments on mechanisms. They need the ``hypothesis`` extra.

Each builds its examples without filtering, and shrinks towards fewer links, fewer sliders and
round numbers.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from fractions import Fraction

from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.balancing.request import UNIT_METHODS
from kinegraph.derivation.derive import derivation_of
from kinegraph.derivation.plan import deletable
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.solvers.drive import all_inputs
from kinegraph.structure.edits import default_slider
from kinegraph.structure.sliders import further_slider
from kinegraph.synthesis.fivebar.laws import read_ratio

__all__ = ["chains", "derivations", "five_bar_designs", "five_bars", "mechanisms", "trusses"]

MOST_LINKS = 12
_SEEDS = st.integers(0, 2**16)


@functools.cache
def _listed(links: int, dof: int) -> tuple[kg.Mechanism, ...]:
    return tuple(kg.chains(links=links, dof=dof) if dof else kg.trusses(links))


def _topologies(min_links: int, max_links: int, dof: int) -> st.SearchStrategy[kg.Mechanism]:
    if values.integer(max_links, "max_links") > MOST_LINKS:
        raise InputError(f"max_links: must be at most {MOST_LINKS}, got {max_links}")
    least = values.integer(min_links, "min_links")
    if not (sizes := [n for n in range(dof + 3, max_links + 1, 2) if n >= least]):
        raise InputError(f"max_links: no such chain has {min_links} to {max_links} links")
    return st.sampled_from(sizes).flatmap(lambda n: st.sampled_from(_listed(n, dof)))


def chains(
    max_links: int = 8, *, min_links: int = 4, dof: int = 1
) -> st.SearchStrategy[kg.Mechanism]:
    """Closed planar chains of pins: topologies without a ground.

    Parameters
    ----------
    max_links, min_links : int
        Bounds on the number of links; at most 12.
    dof : int
        The freedoms.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    InputError
        If no such chain exists, or it would be too large.

    Examples
    --------
    >>> from kinegraph import strategies
    >>> from hypothesis import find
    >>> len(find(strategies.chains(), lambda chain: len(chain.links) > 4).links)
    6
    """
    return _topologies(min_links, max_links, values.integer(dof, "dof", 1))


@st.composite
def _grounded(draw: st.DrawFn, topologies: st.SearchStrategy[kg.Mechanism]) -> kg.Mechanism:
    chain = draw(topologies)
    return chain.replace(ground=draw(st.sampled_from(list(chain.links))))


def trusses(
    max_links: int = 7, *, min_links: int = 5, drawn: bool = True
) -> st.SearchStrategy[kg.Mechanism]:
    """Grounded Baranov trusses, with positions and masses unless ``drawn`` is false.

    Parameters
    ----------
    max_links, min_links : int
        Bounds on the number of links; at most 12.
    drawn : bool

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    InputError
        If no such chain exists, or it would be too large.

    Examples
    --------
    >>> from kinegraph import strategies
    >>> from hypothesis import find
    >>> len(find(strategies.trusses(drawn=False), bool).links)
    5
    """
    grounded = _grounded(_topologies(min_links, max_links, 0))
    return st.builds(kg.random_geometry, grounded, _SEEDS) if drawn else grounded


@st.composite
def _sliders(draw: st.DrawFn, linkage: kg.Mechanism, most: int) -> tuple[str, ...]:
    chosen: list[str] = []
    for first in draw(st.lists(st.integers(0, len(linkage.joints) - 1), max_size=most)):
        chosen += filter(None, [further_slider(linkage, chosen, first)])
    return tuple(joint for joint in linkage.joints if joint in chosen)


def mechanisms(
    max_links: int = 8, *, min_links: int = 4, dof: int = 1, max_sliders: int = 0
) -> st.SearchStrategy[kg.Mechanism]:
    """Assembled planar mechanisms with masses, drawn clear of a singular pose, with inputs.

    Parameters
    ----------
    max_links, min_links : int
        Bounds on the number of links; at most 12.
    dof : int
        The freedoms.
    max_sliders : int
        The most joints that slide.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    InputError
        If no such chain exists, or it would be too large.

    Examples
    --------
    >>> from kinegraph import strategies
    >>> from hypothesis import find
    >>> find(strategies.mechanisms(), bool).form
    'drawn'
    """
    values.integer(max_sliders, "max_sliders")
    grounded = _grounded(chains(max_links, min_links=min_links, dof=dof))

    @st.composite
    def assembled(draw: st.DrawFn) -> kg.Mechanism:
        chain = draw(grounded)
        for joint in draw(_sliders(chain, max_sliders)):
            chain = kg.to_slider(chain, joint, default_slider(chain, joint))
        mechanism = kg.random_geometry(chain, draw(_SEEDS))
        return mechanism.replace(inputs=all_inputs(mechanism))

    return assembled()


def derivations(
    max_links: int = 7, *, max_sliders: int = 2, method: str = "tree"
) -> st.SearchStrategy[kg.Derivation]:
    """What :func:`derive` gives for trusses of up to ``max_links`` links.

    Parameters
    ----------
    max_links : int
    max_sliders : int
        The most joints that slide.
    method : str
        As in :func:`kinegraph.balance`.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    InputError
        If no such chain exists, or it would be too large.

    Examples
    --------
    >>> from kinegraph import strategies
    >>> from hypothesis import find
    >>> len(find(strategies.derivations(5), bool).mechanism.links)
    4
    """
    values.integer(max_sliders, "max_sliders")
    values.choice(method, "method", "method", UNIT_METHODS)
    sources = trusses(max_links)

    @st.composite
    def derived(draw: st.DrawFn) -> kg.Derivation:
        truss = draw(sources)
        bar = draw(st.sampled_from(deletable(truss)[0]))
        joints = draw(_sliders(kg.delete_link(truss, bar), max_sliders))
        return derivation_of(truss, bar, joints, method)

    return derived()


def _hundredths(low: int, high: int) -> st.SearchStrategy[float]:
    return st.integers(low, high).map(lambda number: number / 100)


_ANGLES = st.integers(-179, 180).map(math.radians)
_AXES = st.tuples(_ANGLES, _ANGLES).map(
    lambda a: (math.cos(a[0]) * math.cos(a[1]), math.sin(a[0]) * math.cos(a[1]), math.sin(a[1]))
)


def _ratios(given: object) -> st.SearchStrategy[object]:
    if not (listed := values.sequence(given, "ratios", "a list of ratios")):
        raise InputError("ratios: is empty")
    return st.sampled_from([read_ratio(ratio) for ratio in listed])


def five_bars(
    ratios: Sequence[int | str | Fraction] | None = None,
) -> st.SearchStrategy[kg.FiveBar]:
    """Five-bars with l1 = 1. The default ratios are ±p/q with p and q up to 4.

    Parameters
    ----------
    ratios : numbers or fractions, optional
        The turns of E over those of A to choose from.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    InputError
        If the list is empty, or holds something else.

    Examples
    --------
    >>> from kinegraph import strategies
    >>> from hypothesis import find
    >>> find(strategies.five_bars([2]), bool).ratio
    Fraction(2, 1)
    """
    small = st.builds(
        lambda p, q, sign: sign * Fraction(p, q), *[st.integers(1, 4)] * 2, st.sampled_from([1, -1])
    )
    ratio = small if ratios is None else _ratios(ratios)
    cranks = _hundredths(10, 45), _hundredths(10, 45)
    return st.builds(kg.FiveBar, st.just(1), *cranks, _ANGLES, _AXES, _ANGLES, _ANGLES, ratio)


def five_bar_designs(
    ratios: Sequence[int | str | Fraction] | None = None,
) -> st.SearchStrategy[kg.FiveBarDesign[kg.FiveBar]]:
    """Five-bars with couplers that pass the triangle test, with some room to spare.

    Parameters
    ----------
    ratios : numbers or fractions, optional
        The turns of E over those of A to choose from.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Raises
    ------
    InputError
        If the list is empty, or holds something else.

    Examples
    --------
    >>> from kinegraph import strategies
    >>> from hypothesis import find
    >>> find(strategies.five_bar_designs([2]), bool).two_cranks().turns
    True
    """

    def sized(
        five: kg.FiveBar, spare: float, share: float, swapped: bool
    ) -> kg.FiveBarDesign[kg.FiveBar]:
        found = five.extrema()
        total, difference = found.max * (1 + spare), found.min * share * (-1 if swapped else 1)
        return five.with_couplers((total + difference) / 2, (total - difference) / 2)

    return st.builds(
        sized, five_bars(ratios), _hundredths(5, 60), _hundredths(0, 95), st.booleans()
    )
