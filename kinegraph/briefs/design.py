"""``design``: from a brief to proposals."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from kinegraph._core.atomic import PathLike
from kinegraph._core.progress import WINDOW, Progress, Runner, metered
from kinegraph.briefs.nearest import complete, refusal
from kinegraph.briefs.proposal import Proposal
from kinegraph.briefs.ranking import chosen
from kinegraph.briefs.reading import read_brief
from kinegraph.briefs.search import BriefSearch
from kinegraph.errors import InputError, collected_warnings
from kinegraph.model import values

MOST_PROPOSALS, MOST_EFFORT = 50, 100


def design(
    brief: PathLike | Mapping[str, Any],
    count: int = 5,
    seed: int = 0,
    *,
    effort: float = 1.0,
    files: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Proposal]:
    """Design machines for a job: each with its linkage, its springs and its kit of parts.

    A plain hinge is tried first, then four-bars, and larger linkages only where those cannot do
    the task. Every demand is checked on the machine with the masses of its parts.

    Parameters
    ----------
    brief : path or mapping
        A TOML or JSON file, or the same tree. Its tables are ``task``, ``load``, ``room``,
        ``effort`` and ``parts``. Any quantity may be text with a unit.
    count : int
        The most proposals to return.
    seed : int
        The same seed gives the same proposals, with or without an executor.
    effort : float
        Multiplies the number of linkages and springs that are tried, and so the time.
    files : bool
        Whether files may be read. If false, the brief must be a tree that names none.
    executor : concurrent.futures.Executor, optional
        Where the search runs.
    progress : function of (done, total), optional
        It cancels the call by raising an exception. The total is an estimate.

    Returns
    -------
    list of Proposal
        Best first. Each meets the brief, and differs from the others in its linkage or its kind of
        balancer.

    Raises
    ------
    InputError
        With all the brief's faults and their places.
    NoDesignError
        If nothing is found that meets the brief. It says which demand must give and how far, and
        its ``best`` is the nearest :class:`Proposal`.

    Examples
    --------
    >>> import kinegraph as kg
    >>> flap = {
    ...     "task": {"poses": [(0.3, 0, 0), (0, 0.3, "90deg")]},
    ...     "load": {"mass": 0.5},
    ...     "effort": {"max_hand_force": 20, "stays": "anywhere"},
    ...     "parts": {"balancers": "none"},
    ... }
    >>> kg.design(flap)[0].title
    'hinge with a friction hinge'
    """
    runner, seed = Runner(executor, WINDOW, None), values.integer(seed, "seed")
    if values.integer(count, "count", 1) > MOST_PROPOSALS:
        raise InputError(f"count: must be at most {MOST_PROPOSALS}, got {count}")
    if (effort := values.positive(effort, "effort")) > MOST_EFFORT:
        raise InputError(f"effort: must be at most {MOST_EFFORT}, got {effort:g}")
    job = read_brief(brief, values.flag(files, "files"))
    with metered(progress, 1 + round(effort * (20 + 4 * count))) as meter, collected_warnings():
        (search := BriefSearch(job, count, seed, effort, runner, meter)).run()
        search.polish()
        complete(search)
    if not search.met:
        raise refusal(search)
    return [each.proposal for each in chosen(search.met, count)]
