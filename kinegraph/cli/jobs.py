"""``--jobs``: worker processes for a command."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Annotated

import typer

from kinegraph._core.progress import WINDOW

Jobs = Annotated[int, typer.Option(min=1, max=WINDOW, help="Worker processes.")]


@contextlib.contextmanager
def pool_of(jobs: int) -> Iterator[Executor | None]:
    if jobs == 1:
        yield None
        return
    import multiprocessing  # slow to load
    from concurrent.futures import ProcessPoolExecutor

    # Forking is unsafe beside the progress bar's thread.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
