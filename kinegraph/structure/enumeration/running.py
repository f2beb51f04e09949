"""Running shards here or on an executor, with a bound on the results held at once."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import TypeVar

import attrs

from kinegraph.errors import InputError
from kinegraph.model.values import integer
from kinegraph.structure.enumeration.shards import Shard

T = TypeVar("T")
Progress = Callable[[int, int], object]

WINDOW = 32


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
        integer(self.window, "window", 1)
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress: expected a function of (done, total): {self.progress!r}")

    def run(
        self, work: Callable[[Shard], T], shards: Sequence[Shard], *, ordered: bool, done: int = 0
    ) -> Generator[tuple[Shard, T], None, None]:
        """Yield each shard with its result. ``done`` shards were finished beforehand."""
        report = self.progress or (lambda done, total: None)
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
