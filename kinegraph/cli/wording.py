"""The library's messages, in the words of the command line."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping

import kinegraph as kg

# Advice that only a Python caller can follow, and what to do in the shell instead.
ADVICE = {
    ", or call random_geometry": "",
    "fix a link with replace(ground=...)": 'name one in a TOML file, as in ground = "L0"',
    "start from assemblies(mechanism, at=...)[0].mechanism": (
        "find a pose with `kinegraph assemble --at`, and give the joints those positions"
    ),
    "sweep to the inputs' values, or search with circuits or inverse_kinematics": (
        "use `kinegraph sweep --to`"
    ),
    "with any other, state the format": "`kinegraph convert` takes any other with --from or --to",
    "give a mapping with the rate of each": "give each its own, as in --speed A=1",
    "with `to` or `values`": "with --to",
}


def advised(message: str) -> str:
    for python, shell in ADVICE.items():
        message = message.replace(python, shell)
    return message


@contextlib.contextmanager
def renamed(places: Mapping[str, str]) -> Iterator[None]:
    """Report a fault in one of the library's arguments under the option that gave it."""
    try:
        yield
    except kg.InputError as error:
        parts = (problem.partition(": ") for problem in error.problems)
        problems = (places.get(place, place) + colon + cause for place, colon, cause in parts)
        raise kg.InputError(*problems) from error
