"""The gas struts that can be bought."""

from __future__ import annotations

from typing import ClassVar

import attrs

from kinegraph.model import values
from kinegraph.model.spring import CataloguePart


@attrs.frozen
class CatalogueStrut(CataloguePart):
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

    _FIGURES: ClassVar = {
        "force": ("force", values.positive),
        "length": ("length", values.positive),
        "stroke": ("length", values.positive),
    }

    def __attrs_post_init__(self) -> None:
        CataloguePart.__attrs_post_init__(self)
        problems = values.Problems()
        if self.stroke >= self.length:
            problems.add("stroke", f"must be less than the full length of {self.length:g}")
        if self.progression is not None and values.positive(self.progression, "progression") < 1:
            problems.add("progression", "is the closed force over the open one, so at least 1")
        problems.raise_any()
