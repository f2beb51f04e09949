"""The errors kinegraph raises. All of them survive pickling, attributes included."""

from __future__ import annotations


class KinegraphError(Exception):
    """Base of every error that kinegraph raises."""


class InputError(KinegraphError, ValueError):
    """A file or a request is wrong. ``problems`` lists each fault as ``"place: cause"``."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  ".join([f"{len(self.problems)} problems:", *self.problems])


class NoSolutionError(KinegraphError):
    """The request is well formed, but what it asks for does not exist."""


class AssemblyError(NoSolutionError):
    """The links cannot be put together."""


class RangeError(NoSolutionError):
    """An input value or a target is out of reach; ``range`` is the (low, high) within reach."""

    def __init__(self, message: str, range: tuple[float, float] | None = None) -> None:
        super().__init__(message)
        self.range = range


class SingularError(NoSolutionError):
    """The answer is infinite or not determined at this pose."""


class NoBalancerError(NoSolutionError):
    """No exact balancer of the requested kind exists; the message says why."""


class KinegraphWarning(UserWarning):
    """A result stands, but something about it needs the user's attention."""
