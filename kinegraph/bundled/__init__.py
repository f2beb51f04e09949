"""The mechanisms that ship with kinegraph, one TOML file each."""

from __future__ import annotations

import tomllib
from importlib import resources

from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.serialisation import from_dict


def example_names() -> tuple[str, ...]:
    """The names that :func:`example` knows.

    Returns
    -------
    tuple of str

    Examples
    --------
    >>> import kinegraph as kg
    >>> "four-bar" in kg.example_names()
    True
    """
    files = [file.name for file in resources.files(__name__).iterdir()]
    return tuple(sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml")))


def example(name: str) -> Mechanism:
    """A bundled mechanism.

    Parameters
    ----------
    name : str
        One of :func:`example_names`.

    Returns
    -------
    Mechanism

    Raises
    ------
    InputError
        If there is none of that name.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.example("truss5")
    Mechanism('truss5': 5 links, 6 R, planar, drawn)
    """
    values.choice(name, "name", "example", example_names())
    file = resources.files(__name__) / f"{name}.toml"
    return from_dict(tomllib.loads(file.read_text(encoding="utf-8")))
