"""Long work: reporting its progress, cancelling it, and running its pieces on an executor.

A long call takes ``progress``, a function of (done, total). To cancel the call, that function
raises any exception, which comes out of the call unchanged. State is kept for each thread.
"""

from __future__ import annotations

import contextlib
import itertools
import numbers
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextvars import ContextVar
from typing import TypeVar

import attrs

from kinegraph.errors import InputError

T = TypeVar("T")
Shard = TypeVar("Shard")
Progress = Callable[[int, int], object]

WINDOW = 32
PAUSE = 0.1  # seconds between the reports that only give a chance to cancel


def _check(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress: expected a function of (done, total): {progress!r}")


class Meter:
    """Counts the finished steps of one call."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        self.progress, self.done, self.total, self.reported = progress, 0, total, 0.0

    def advance(self, steps: int = 1) -> None:
        self.done = min(self.done + steps, self.total)
        if self.progress:
            self.reported = time.monotonic()
            self.progress(self.done, self.total)
        else:
            checkpoint()


_watched: ContextVar[Meter | None] = ContextVar("watched", default=None)


@contextlib.contextmanager
def metered(progress: Progress | None, total: int = 1) -> Iterator[Meter]:
    """Report (0, total) now and (total, total) at the end, and serve :func:`checkpoint` between.

    Without ``progress``, the call that this one is a part of can still be cancelled.
    """
    _check(progress)
    meter = Meter(progress, total)
    token = _watched.set(meter if progress else _watched.get())
    try:
        meter.advance(0)
        yield meter
        if meter.done < meter.total:
            meter.advance(meter.total)
    finally:
        _watched.reset(token)


def checkpoint() -> None:
    """Let the user cancel here. It is cheap, and belongs in every loop that can run for long."""
    if (meter := _watched.get()) and time.monotonic() - meter.reported > PAUSE:
        meter.advance(0)


@attrs.frozen
class Runner:
    """Where shards run, how many may be under way, and who hears of each finished one."""

    executor: Executor | None
    window: int
    progress: Progress | None

    def __attrs_post_init__(self) -> None:
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                "executor: expected a concurrent.futures.Executor (from Dask:"
                f" client.get_executor()), got {type(self.executor).__name__}"
            )
        if not isinstance(self.window, numbers.Integral) or self.window is True or self.window < 1:
            raise InputError(f"window: must be at least 1, and whole; got {self.window!r}")
        _check(self.progress)

    def run(
        self, work: Callable[[Shard], T], shards: Sequence[Shard], *, ordered: bool, done: int = 0
    ) -> Generator[tuple[Shard, T], None, None]:
        """Yield each shard with its result. ``done`` shards were finished beforehand."""
        report = self.progress or (lambda done, total: checkpoint())
        total = done + len(shards)
        report(done, total)
        if self.executor is None:
            for count, shard in enumerate(shards, done + 1):
                yield shard, work(shard)
                report(count, total)
            return
        waiting = iter(shards)
        running: dict[Future[T], Shard] = {}
        try:
            for count in range(done + 1, total + 1):
                for shard in itertools.islice(waiting, self.window - len(running)):
                    running[self.executor.submit(work, shard)] = shard
                if ordered:
                    future = next(iter(running))
                else:
                    finished = wait(running, return_when=FIRST_COMPLETED).done
                    # Hand over what succeeded before a failure ends the run.
                    future = min(finished, key=lambda f: f.cancelled() or bool(f.exception()))
                yield running.pop(future), future.result()
                report(count, total)
        finally:
            for future in running:
                future.cancel()
