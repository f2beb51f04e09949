"""A user's catalogue of gas struts, as CSV or a workbook."""

from __future__ import annotations

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.io.catalogue import SPRINGS, converted, read_parts, unit_size, with_symbols
from kinegraph.io.figures import Record
from kinegraph.io.headings import TableSchema
from kinegraph.model import values
from kinegraph.model.forces import STEEPEST
from kinegraph.model.strut import CatalogueStrut

LEAST_PERCENT = 3  # no strut's force rises less; a smaller figure is a ratio or a share
_CLOSED = "closed|compressed|comp|retracted|collapsed"
_HEADINGS = {
    "name": (*SPRINGS.headings["name"], "strut|gasspring|gasfeder"),
    "force": with_symbols(
        "[fp]1?", "(ext|extension|extended|nominal|rated|push|ausschub)?(force|kraft)", "[fp]1?"
    ),
    "length": with_symbols(
        "l[1e]?|el1?|a",
        "(ext|extended|full|open|max)length|length(ext|extended|open)|extended|einbaulänge",
        "(overall)?length|länge|l|el1?",
    ),
    "stroke": with_symbols("[shcb]", "stroke(length)?|travel|hub", "s"),
    "closed_length": with_symbols(
        "l[2c]?|cl", f"({_CLOSED}|min)length|length({_CLOSED})|compressed|retracted"
    ),
    "progression": with_symbols("[kx]", "(force)?progression|kfactor|force(ratio|increase)"),
    "closed_force": with_symbols("[fp]2", f"({_CLOSED})force|force({_CLOSED})", "(force)?[fp]2"),
}
_NEEDS = [("length", "stroke"), ("length", "closed_length"), ("closed_length", "stroke")]
STRUTS = TableSchema(
    "struts",
    _HEADINGS,
    [("force", *two) for two in _NEEDS],
    ["name", "progression", "closed_force"],
)


def _progression(figure: float, unit: str | None) -> float:
    """The closed force over the open one, from that ratio or from the rise in per cent."""
    rise = figure * unit_size(unit, {"%": 0.01}) + bool(unit)
    if unit and (0 < figure < LEAST_PERCENT or figure >= 100):
        raise InputError(
            f"progression: {figure:g}% would make the closed force {rise:g} times the open one;"
            " for 1.3 times, write 30%, or 1.3 under a heading without (%)"
        )
    if rise > STEEPEST:
        raise InputError(f"progression: is {rise:g}; give a ratio like 1.3, or (%) in the heading")
    return rise


def _strut(record: Record) -> CatalogueStrut:
    lengths = [key for key in ("length", "closed_length", "stroke") if key in record.numbers]
    found, rise = converted(record, ["force", "closed_force"], lengths), None
    force = values.positive(found["force"], "force")
    length = found["length"] if "length" in found else found["closed_length"] + found["stroke"]
    stroke = found["stroke"] if "stroke" in found else length - found["closed_length"]
    if "progression" in record.numbers:
        rise = _progression(record.numbers["progression"], record.units["progression"])
    elif "closed_force" in found:
        rise = _progression(found["closed_force"] / force, None)
    return CatalogueStrut(record.name, force, length, stroke, rise, record.units[lengths[0]])


def load_struts(path: PathLike, *, encoding: str | None = None) -> tuple[CatalogueStrut, ...]:
    """Read gas struts from a table with the columns force, length and stroke.

    The closed length may stand for the length or the stroke. Columns for the name, and for the
    progression or the closed force, are optional. The file is read as by :func:`load_catalogue`.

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
