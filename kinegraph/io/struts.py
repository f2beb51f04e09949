"""A user's catalogue of gas struts, as CSV or a workbook."""

from __future__ import annotations

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.io.catalogue import read_parts
from kinegraph.io.headings import HEADINGS, Layout
from kinegraph.model import values
from kinegraph.model.strut import CatalogueStrut
from kinegraph.model.units import METRES, NEWTONS

STRUTS = Layout(
    "struts",
    {
        "name": (*HEADINGS["name"], "strut"),
        "force": ("(extension|extended|nominal)?force([fp]1)?|[fp]1",),
        "length": ("(extended|full|open)length|lengthextended", "(overall)?length"),
        "stroke": ("stroke(length)?|travel",),
        "progression": ("progression|kfactor",),
        "closed_force": ("(closed|compressed)force([fp]2)?|[fp]2",),
    },
    [["force"], ["length"], ["stroke"]],
)
STEEPEST = 4  # no strut's force rises more; a larger figure is a percentage without its sign


def _strut(name: str, numbers: dict[str, float], units: dict[str, str | None]) -> CatalogueStrut:
    def factor(key: str, known: dict[str, float], default: str | None = None) -> float:
        unit = units[key] or default
        return known[values.choice(unit, "heading", "unit", known)] if unit else 1.0

    if bool(units["length"]) != bool(units["stroke"]):
        raise InputError("heading: give the unit of both the length and the stroke, or of neither")
    force = values.positive(numbers["force"], "force") * factor("force", NEWTONS)
    stroke = numbers["stroke"] * (factor("stroke", METRES) / factor("length", METRES))
    if (rise := numbers.get("progression")) is not None:
        rise = rise * factor("progression", {"%": 0.01}) + bool(units["progression"])
    elif "closed_force" in numbers:
        rise = numbers["closed_force"] * factor("closed_force", NEWTONS, units["force"]) / force
    if rise is not None and rise > STEEPEST:
        raise InputError(f"progression: is {rise:g}; give a ratio like 1.3, or (%) in the heading")
    return CatalogueStrut(name, force, numbers["length"], stroke, rise, units["length"])


def load_struts(path: PathLike, *, encoding: str | None = None) -> tuple[CatalogueStrut, ...]:
    """Read gas struts from a table with the columns force, length and stroke.

    Columns for the name, and for the progression or the closed force, are optional. The file is
    read as by :func:`load_catalogue`.

    Parameters
    ----------
    path : str or Path
    encoding : str, optional
        The code page of a file that is not Unicode.

    Returns
    -------
    tuple of CatalogueStrut

    Raises
    ------
    InputError
        With every fault and its line.

    Examples
    --------
    >>> import kinegraph as kg
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "struts.csv")
    ...     _ = path.write_text("force (N),length (mm),stroke (mm)\\n400,485,200")
    ...     kg.load_struts(path)[0].stroke
    200.0
    """
    return read_parts(path, encoding, STRUTS, _strut)
