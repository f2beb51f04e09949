"""The gas struts that can be bought."""

from __future__ import annotations

import attrs

from kinegraph.model import units, values


@attrs.frozen
class CatalogueStrut:
    """A gas strut that can be bought.

    Parameters
    ----------
    name : str
    force : float
        Its push at full length, in N.
    length, stroke : float
        Its full length between the centres of its eyes, and how far it closes.
    progression : float, optional
        Its force when closed over that when open. Without it, that of the request holds.
    length_unit : str, optional
        By default that of the mechanism.

    Raises
    ------
    InputError
        If a figure is impossible.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.CatalogueStrut("G-400", 400, 500, 200, 1.3, "mm").converted("m").stroke
    0.2
    """

    name: str
    force: float
    length: float
    stroke: float
    progression: float | None = None
    length_unit: str | None = None

    def __attrs_post_init__(self) -> None:
        problems = values.Problems()
        problems.attempt(values.text, self.name, "name")
        for key in ("force", "length", "stroke", *["progression"] * (self.progression is not None)):
            problems.attempt(values.positive, getattr(self, key), key)
        if self.length_unit is not None:
            problems.attempt(values.choice, self.length_unit, "length_unit", "unit", units.METRES)
        problems.raise_any()
        if self.stroke >= self.length:
            problems.add("stroke", f"must be less than the full length of {self.length:g}")
        if (self.progression or 1) < 1:
            problems.add("progression", "is the closed force over the open one, so at least 1")
        problems.raise_any()

    def converted(self, length_unit: str) -> CatalogueStrut:
        """The same strut in another length unit.

        Parameters
        ----------
        length_unit : str
            Such as "mm" or "in".
        """
        if self.length_unit is None:
            return self
        scale = units.METRES[self.length_unit] / units.metres(length_unit, "a catalogue")
        return attrs.evolve(
            self,
            length=self.length * scale,
            stroke=self.stroke * scale,
            length_unit=length_unit.strip().casefold(),
        )
