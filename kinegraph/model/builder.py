"""A short way to write a mechanism in a script."""

from __future__ import annotations

from typing import Any, Self

from kinegraph.errors import InputError
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.serialisation import from_dict


class Builder:
    """Collects joints and links by chained calls. Keywords are those of a mechanism file.

    Parameters
    ----------
    **settings
        The top-level keys of a mechanism file, such as ``name``, ``inputs`` and ``length_unit``.

    Raises
    ------
    InputError
        From :meth:`build`, with every fault and its place.

    Examples
    --------
    >>> import kinegraph as kg
    >>> (
    ...     kg.Builder(name="slider-crank")
    ...     .joint("A", "R", "ground", "crank", at=(0, 0))
    ...     .joint("B", "R", "crank", "rod", at=(0, 1))
    ...     .joint("C", "R", "rod", "block", at=(2, 0))
    ...     .joint("D", "P", "ground", "block", at=(2, 0), axis=(1, 0))
    ...     .link("rod", mass=0.5)
    ...     .build()
    ... )
    Mechanism('slider-crank': 4 links, 3 R + 1 P, planar, drawn)
    """

    def __init__(self, **settings: Any) -> None:
        self._tree = settings

    def joint(self, name: str, type: str, *links: str, **keys: Any) -> Self:
        """Add a joint of ``type`` between ``links``.

        Parameters
        ----------
        name : str
        type : str
            Such as "R" for a pin or "P" for a slider; see :class:`Joint`.
        *links : str
            The links that it joins. Its value is that of the second, relative to the first.
        **keys
            The other arguments of :class:`Joint`, such as ``at`` and ``axis``.
        """
        return self._add("joints", name, {"type": type, "links": links, **keys})

    def link(self, name: str, **keys: Any) -> Self:
        """Give a link its mass, centre, points or length.

        Parameters
        ----------
        name : str
        **keys
            The other arguments of :class:`Link`, such as ``mass`` in kg and ``com``.
        """
        return self._add("links", name, keys)

    def force(self, name: str, type: str, **keys: Any) -> Self:
        """Add a spring, strut or damper; the keys are those of :class:`Force`.

        Parameters
        ----------
        name : str
        type : str
            Such as "gas_strut" or "extension_spring".
        **keys
            Its ``ends`` or ``joint``, and its figures in N and the length unit.
        """
        return self._add("forces", name, {"type": type, **keys})

    def solid(self, name: str, link: str, **keys: Any) -> Self:
        """Fix a polygon or a capsule to a link.

        Parameters
        ----------
        name : str
        link : str
        **keys
            The other arguments of :class:`Solid`: ``outline``, or ``ends`` and ``radius``.
        """
        return self._add("solids", name, {"link": link, **keys})

    def build(self) -> Mechanism:
        """Check everything and return the mechanism."""
        return from_dict(self._tree)

    def _add(self, section: str, name: str, entry: dict[str, Any]) -> Self:
        table = self._tree.setdefault(section, {})
        if name in table:
            raise InputError(f"{section}.{name}: the name is used twice")
        table[name] = entry
        return self
