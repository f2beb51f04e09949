"""A cam's profile as DXF, SVG or CSV."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from kinegraph._core.atomic import PathLike, write_atomically
from kinegraph._core.types import ComplexArray
from kinegraph.errors import InputError
from kinegraph.geometry.outlines import xy
from kinegraph.io.dxf import UNIT_CODES, drawing_text, new_drawing
from kinegraph.io.files import placed
from kinegraph.io.kits.drawings import COLOURS
from kinegraph.io.table import write_csv
from kinegraph.model import units, values
from kinegraph.model.mechanism import cam_pairs
from kinegraph.model.result import MechanismLike, as_mechanism

FORMATS = (".dxf", ".svg", ".csv")


def _marks(axis: complex | None, edge: ComplexArray) -> list[ComplexArray]:
    """A cross at the cam's axis. Its long arm lies along x, by which the cam is timed."""
    if axis is None:
        return []
    arm = np.abs(edge - axis).min() / 4
    return [axis + arm * np.array(ends) for ends in ((-1, 3 + 0j), (-1j, 1j))]


def _dxf(edge: ComplexArray, axis: complex | None, bore: float, unit: str) -> str:
    space = new_drawing(UNIT_CODES[units.metres(unit, "a drawing")], ("OUTLINES", "HOLES", "MARKS"))
    for layer, line in [("OUTLINES", edge), *(("MARKS", mark) for mark in _marks(axis, edge))]:
        space.add_lwpolyline(xy(line), "xy", close=line is edge, dxfattribs={"layer": layer})
    if bore and axis is not None:
        space.add_circle((axis.real, axis.imag), bore / 2, {"layer": "HOLES"})
    return drawing_text(space)


def _svg(edge: ComplexArray, axis: complex | None, bore: float, unit: str) -> str:
    """At true size. The drawing's own coordinates are the machine's, with y upside down."""
    margin = max(np.ptp(edge.real), np.ptp(edge.imag)) / 50
    width, height = (np.ptp(part) + 2 * margin for part in (edge.real, edge.imag))
    corner = (edge.real.min() - margin, -edge.imag.max() - margin)
    scale = units.metres(unit, "a drawing")

    def path(line: ComplexArray, end: str, colour: str) -> str:
        corners = "L".join(f"{z.real:.9g},{-z.imag + 0.0:.9g}" for z in line.tolist())
        return f'<path d="M{corners}{end}" stroke="{colour}"/>'

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{1000 * scale * width:.9g}mm"'
        f' height="{1000 * scale * height:.9g}mm" fill="none" stroke-width="{margin / 10:.3g}"'
        f' viewBox="{corner[0]:.9g} {corner[1]:.9g} {width:.9g} {height:.9g}">',
        path(edge, "Z", COLOURS["OUTLINES"]),
        *(path(mark, "", "#0000ff") for mark in _marks(axis, edge)),
    ]
    if bore and axis is not None:
        at = f'cx="{axis.real:.9g}" cy="{-axis.imag + 0.0:.9g}"'
        lines.append(f'<circle {at} r="{bore / 2:.9g}" stroke="{COLOURS["HOLES"]}"/>')
    return "\n".join([*lines, "</svg>\n"])


def check_profile_path(path: PathLike) -> str:
    """The extension of a profile's file."""
    with placed(path):
        if (extension := Path(path).suffix.casefold()) not in FORMATS:
            raise InputError("a profile's name must end in .dxf, .svg or .csv")
    return extension


def save_profile(
    mechanism: MechanismLike, path: PathLike, *, name: str | None = None, bore: float | str = 0
) -> None:
    """Write a cam's profile, where it is drawn, as DXF, SVG or CSV.

    A drawing marks a disc's axis with a cross, whose long arm points along x. In space, it shows
    the cam's own plane.

    Parameters
    ----------
    mechanism : Cam, Balancer or Mechanism
        With a cam that has a shape.
    path : str or path
        It ends in .dxf, .svg or .csv.
    name : str, optional
        The cam's coupling, if there are several.
    bore : float
        The diameter of a hole for the shaft, in a drawing.

    Raises
    ------
    InputError
        If there is no such cam, the bore does not fit, or the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import kinegraph as kg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     kg.save_profile(kg.balance(kg.example("four-bar"), "cam"), f"{folder}/cam.dxf")
    """
    machine, extension = as_mechanism(mechanism), check_profile_path(path)
    cams, unit = {cam.name: cam for cam in cam_pairs(machine)}, machine.length_unit
    if not cams:
        raise InputError("mechanism: has no cam with a shape, which needs a `law` and a `center`")
    if name is None and len(cams) > 1:
        raise InputError(f"name: there are several cams; name one of {', '.join(cams)}")
    cam = cams[values.choice(next(iter(cams)) if name is None else name, "name", "cam", cams)]
    profile, edge = cam.profile, cam.outline()
    axis = None if cam.kind == "wedge" else complex(cam.mounting.pivot)
    hole = units.non_negative(bore, "bore", "length", unit)
    if hole and (axis is None or hole >= 2 * np.abs(edge - axis).min()):
        cause = (
            "a wedge has no shaft" if axis is None else f"{hole:g} would cut through the profile"
        )
        raise InputError(f"bore: {cause}")
    if extension == ".csv":
        write_csv(path, [f"{k} ({unit})" for k in "xyz"[: machine.dimension]], profile.tolist())
    else:
        write_atomically(path, (_dxf if extension == ".dxf" else _svg)(edge, axis, hole, unit))
