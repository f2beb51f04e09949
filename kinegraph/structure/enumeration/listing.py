"""Chains, Baranov trusses and Assur groups, lazily and in a fixed order."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Unpack

from kinegraph._core.progress import WINDOW, Progress, Runner
from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.parts import Joint, Link
from kinegraph.model.values import integer
from kinegraph.structure.enumeration.request import (
    MAX_LINKS,
    ChainRequest,
    Selection,
    checked_request,
)
from kinegraph.structure.enumeration.shards import Shard, split

_PAIRS = [(a, b) for b in range(MAX_LINKS) for a in range(b)]  # in graph6's order of bits
_SET_BITS = [[bit for bit in range(6) if value & 32 >> bit] for value in range(64)]


@functools.cache
def _joint(number: int, bit: int) -> Joint:
    return Joint(f"J{number}", "R", [f"L{link}" for link in _PAIRS[bit]])


@functools.cache
def _links(count: int) -> tuple[Link, ...]:
    return tuple(Link(f"L{link}") for link in range(count))


def _mechanism(line: str, request: ChainRequest) -> Mechanism:
    bits = (6 * i + bit for i, char in enumerate(line[1:]) for bit in _SET_BITS[ord(char) - 63])
    joints = [_joint(number, bit) for number, bit in enumerate(bits, 1)]
    ground = "L0" if request.inversions else None
    return Mechanism(joints, _links(request.links), ground=ground, name=line)


def graph6_blocks(request: ChainRequest, runner: Runner) -> Iterator[str]:
    """The graph6 text, a shard at a time."""
    for _, block in runner.run(Shard.graph6, split(request), ordered=True):
        yield block.decode("ascii")


def _lines(request: ChainRequest, runner: Runner) -> Iterator[str]:
    for block in graph6_blocks(request, runner):
        yield from block.splitlines()


def chains(
    links: int,
    dof: int = 1,
    *,
    executor: Executor | None = None,
    window: int = WINDOW,
    progress: Progress | None = None,
    **selection: Unpack[Selection],
) -> Iterator[Mechanism]:
    """Every closed chain of simple revolute joints with no rigid sub-chain, each once.

    A chain is a topology with links L0, L1, ... and no ground, named by its graph6 line.

    Parameters
    ----------
    links : int
        At most 18.
    dof : int
        The freedoms; 0 gives the Baranov trusses.
    executor : concurrent.futures.Executor, optional
        It runs the parts of the work, and leaves the order as it is.
    window : int
        How many parts may run ahead.
    progress : function, optional
        It is called with the parts done and their total.
    **selection
        ``planar`` keeps the graphs that can (True) or cannot (False) be drawn without crossings.
        ``fractionated`` keeps the chains that do or do not fall apart at one link or joint.
        ``assortment`` maps joints per link to the number of such links, as in ``{2: 4, 3: 2}``.
        ``inversions`` lists each chain once for every distinct choice of ground, which is then L0.

    Returns
    -------
    iterator of Mechanism

    Raises
    ------
    InputError
        If there are too many links, or a keyword is unknown.

    Examples
    --------
    >>> import kinegraph as kg
    >>> len(list(kg.chains(8))), len(list(kg.chains(6, inversions=True)))
    (16, 5)
    """
    request = checked_request(links, dof, selection)
    lines = _lines(request, Runner(executor, window, progress))
    return (_mechanism(line, request) for line in lines)


def chains_graph6(
    links: int,
    dof: int = 1,
    *,
    executor: Executor | None = None,
    window: int = WINDOW,
    progress: Progress | None = None,
    **selection: Unpack[Selection],
) -> Iterator[str]:
    """The same list as :func:`chains` in graph6, which is far faster than making mechanisms.

    Parameters
    ----------
    links, dof, executor, window, progress, **selection
        As in :func:`chains`.

    Returns
    -------
    iterator of str

    Raises
    ------
    InputError
        If there are too many links, or a keyword is unknown.

    Examples
    --------
    >>> import kinegraph as kg
    >>> list(kg.chains_graph6(4))
    ['Cl']
    """
    return _lines(checked_request(links, dof, selection), Runner(executor, window, progress))


def count_chains(
    links: int,
    dof: int = 1,
    *,
    executor: Executor | None = None,
    window: int = WINDOW,
    progress: Progress | None = None,
    **selection: Unpack[Selection],
) -> int:
    """How many mechanisms :func:`chains` would yield.

    Parameters
    ----------
    links, dof, executor, window, progress, **selection
        As in :func:`chains`.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If there are too many links, or a keyword is unknown.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.count_chains(10), kg.count_chains(10, planar=True), kg.count_chains(10, inversions=True)
    (230, 219, 1834)
    """
    request = checked_request(links, dof, selection)
    results = Runner(executor, window, progress).run(Shard.count, split(request), ordered=False)
    return sum(count for _, count in results)


def trusses(
    links: int, *, executor: Executor | None = None, **selection: Unpack[Selection]
) -> Iterator[Mechanism]:
    """Every Baranov truss: count zero, and no rigid proper sub-chain. See :func:`chains`.

    Parameters
    ----------
    links, executor, **selection
        As in :func:`chains`.

    Returns
    -------
    iterator of Mechanism

    Raises
    ------
    InputError
        If there are too many links, or a keyword is unknown.

    Examples
    --------
    >>> import kinegraph as kg
    >>> len(list(kg.trusses(7)))
    3
    """
    return chains(links, 0, executor=executor, **selection)


def assur_groups(links: int, *, executor: Executor | None = None) -> Iterator[Mechanism]:
    """Every Assur group of ``links`` moving links, with its outer joints on a ground, L0.

    These are the inversions of the trusses with one more link.

    Parameters
    ----------
    links : int
        An even number.
    executor
        As in :func:`chains`.

    Returns
    -------
    iterator of Mechanism

    Raises
    ------
    InputError
        If there are too many links.

    Examples
    --------
    >>> import kinegraph as kg
    >>> [len(list(kg.assur_groups(links))) for links in (2, 4, 6)]
    [1, 2, 10]
    """
    if integer(links, "links", 2) % 2 or links >= MAX_LINKS:
        raise InputError(
            "links: an Assur group has an even number of links, not counting the ground, and"
            f" the limit is {MAX_LINKS - 2}; got {links}"
        )
    return trusses(links + 1, executor=executor, inversions=True)
