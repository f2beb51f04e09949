"""A user's catalogue of gas struts, as CSV or a workbook."""

from __future__ import annotations

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.io.catalogue import SPRINGS, converted, read_parts, unit_size
from kinegraph.io.figures import Record
from kinegraph.io.headings import Layout
from kinegraph.model import values
from kinegraph.model.strut import CatalogueStrut

STEEPEST = 4  # no strut's force rises more; a larger figure is a percentage without its sign
_HEADINGS = {
    "name": (*SPRINGS.headings["name"], "strut"),
    "force": ("(extension|extended|nominal)?force([fp]1)?|[fp]1",),
    "length": ("(extended|full|open)length|lengthextended", "(overall)?length"),
    "stroke": ("stroke(length)?|travel",),
    "progression": ("progression|kfactor",),
    "closed_force": ("(closed|compressed)force([fp]2)?|[fp]2",),
}
STRUTS = Layout(
    "struts",
    _HEADINGS,
    [("force", "length", "stroke")],
    ["name", "progression", "closed_force"],
)


def _strut(record: Record) -> CatalogueStrut:
    found, units = converted(record, ["force", "closed_force"], ["length", "stroke"]), record.units
    force = values.positive(found["force"], "force")
    if (rise := record.numbers.get("progression")) is not None:
        rise = rise * unit_size(units["progression"], {"%": 0.01}) + bool(units["progression"])
    elif "closed_force" in found:
        rise = found["closed_force"] / force
    if rise is not None and rise > STEEPEST:
        raise InputError(f"progression: is {rise:g}; give a ratio like 1.3, or (%) in the heading")
    return CatalogueStrut(
        record.name, force, found["length"], found["stroke"], rise, units["length"]
    )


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
