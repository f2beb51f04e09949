"""A long call on a thread of its own, with its progress and a way to stop it."""

from __future__ import annotations

import threading
from typing import Any

import kinegraph as kg
from kinegraph.editor.code import LibraryCall
from kinegraph.editor.tasks import ADD_SPRINGS, summary, zipped
from kinegraph.errors import KinegraphError, collected_warnings
from kinegraph.model.result import Result


class _StoppedByUser(Exception):
    pass


class BackgroundCall:
    """``results`` is final once ``outcome`` is set. After an error it has any nearest miss."""

    def __init__(self, number: int, call: LibraryCall) -> None:
        self.number, self.call, self.stop = number, call, threading.Event()
        self.progress = (0, 0)
        self.results: list[Result] = []
        self.outcome: dict[str, Any] | None = None
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def _report(self, done: int, total: int) -> None:
        if self.stop.is_set():
            raise _StoppedByUser
        self.progress = done, total

    def _run(self) -> None:
        outcome: dict[str, Any] = {"error": "It failed; the cause is in Python's own output."}
        try:
            with collected_warnings() as warnings:
                outcome = self._outcome() | {"warnings": [*dict.fromkeys(warnings)]}
        except _StoppedByUser:
            outcome = {"error": "Stopped."}
        except KinegraphError as error:
            outcome = {"error": str(error)}
        finally:
            self.outcome = {"task": self.call.function, "choices": [], "warnings": []} | outcome

    def _outcome(self) -> dict[str, Any]:
        outcome: dict[str, Any] = {}
        try:
            found = self.call.run(self._report)
        except kg.NoSolutionError as error:
            found, outcome["error"] = getattr(error, "best", None) or [], str(error)
        results = [found] if isinstance(found, Result) else [*found]
        outcome["choices"] = [*map(summary, results)]
        if isinstance(found, kg.Kit):
            outcome["zip"] = zipped(found)
        self._report(*self.progress)
        self.results = results
        return outcome

    def source(self, index: int) -> str:
        """The Python that makes one of the results the ``machine``."""
        assert self.outcome
        if "error" in self.outcome:
            call = self.call.source("    ")
            return f"try:\n    {call}\nexcept kg.NoSolutionError as miss:\n    machine = miss.best"
        listed = self.call.function not in ADD_SPRINGS
        return f"machine = {self.call.source()}" + f"[{index}]" * listed

    def status(self) -> dict[str, Any]:
        running = self.outcome is None
        return {"number": self.number, "running": running, "progress": self.progress}
