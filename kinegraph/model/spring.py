"""The unit balancer, and the springs that can be bought for it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from kinegraph._core.types import FloatArray, FrozenMap, Vector, array_field, frozen_map, rebuilt
from kinegraph.model import values
from kinegraph.model.units import METRES


@attrs.frozen(repr=False)
class Spring:
    """A spring that stores ``stiffness / 2 * (|anchor - arm| - free_length)**2``.

    This is one unit of a balancer. ``anchor`` and ``arm`` are vectors from ``pivot``, at the drawn
    pose.

    Parameters
    ----------
    link : str
        The link that it acts on.
    stiffness : float
        In N per length unit.
    anchor : vector
        It keeps its direction in the world.
    arm : vector
        It turns with the link.
    pivot : vector
        A point of the link.
    ratio : float
        The arm's turn over the link's; it takes gears unless it is 1.
    parallelogram : bool
        Whether further links must carry the anchor's direction from the ground.
    free_length : float
        Zero for a designed spring.
    mapping, axis
        In space the arm turns against the anchor about ``axis``, by the sum of the joint angles in
        ``mapping``, each times its entry there.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.balance(kg.example("two-link-arm")).springs[-1].link
    'forearm'
    """

    link: str
    stiffness: float
    anchor: FloatArray = array_field()
    arm: FloatArray = array_field()
    pivot: FloatArray = array_field()
    ratio: float = 1
    parallelogram: bool = False
    free_length: float = 0.0
    mapping: Mapping[str, float] = attrs.field(factory=FrozenMap, converter=frozen_map)
    axis: Vector | None = None

    __reduce__ = rebuilt

    def __repr__(self) -> str:
        geared = f", ratio={self.ratio:g}" if self.ratio != 1 else ""
        carried = ", parallelogram=True" if self.parallelogram else ""
        mapped = f", mapping={self.mapping}" if self.mapping else ""
        return (
            f"Spring(link={self.link!r}, stiffness={self.stiffness:.6g}{geared}{carried}{mapped})"
        )

    def to_dict(self) -> dict[str, Any]:
        """The spring as plain numbers and lists; the last three fields only where they are used."""
        plain = {key: getattr(self, key) for key in ("link", "stiffness", "ratio", "parallelogram")}
        plain |= {key: getattr(self, key).tolist() for key in ("anchor", "arm", "pivot")}
        rare = {"free_length": self.free_length, "mapping": {**self.mapping}, "axis": self.axis}
        return plain | {key: value for key, value in rare.items() if value}


@attrs.frozen
class CatalogueSpring:
    """An extension spring that can be bought. Forces are in N.

    Parameters
    ----------
    name : str
    rate : float
        In N per length unit.
    free_length, max_extension : float
        Its length at rest, and how much longer it may get.
    initial_tension : float
        In N.
    length_unit : str, optional
        By default, that of the mechanism.

    Raises
    ------
    InputError
        If a value is impossible.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.CatalogueSpring("E-12", 0.5, 60, 4, 90, "mm").converted("m").rate
    500.0
    """

    name: str
    rate: float
    free_length: float
    initial_tension: float
    max_extension: float
    length_unit: str | None = None

    def __attrs_post_init__(self) -> None:
        problems = values.Problems()
        problems.attempt(values.text, self.name, "name")
        for key in ("rate", "max_extension"):
            problems.attempt(values.positive, getattr(self, key), key)
        for key in ("free_length", "initial_tension"):
            problems.attempt(values.non_negative, getattr(self, key), key)
        if self.length_unit is not None:
            problems.attempt(values.choice, self.length_unit, "length_unit", "unit", METRES)
        problems.raise_any()

    def converted(self, length_unit: str) -> CatalogueSpring:
        """The same spring in another length unit.

        Parameters
        ----------
        length_unit : str
            Such as "mm" or "in".
        """
        if self.length_unit is None:
            return self
        unit = values.choice(length_unit.strip().casefold(), "length_unit", "unit", METRES)
        scale = METRES[self.length_unit] / METRES[unit]
        free, most = self.free_length * scale, self.max_extension * scale
        return CatalogueSpring(self.name, self.rate / scale, free, self.initial_tension, most, unit)
