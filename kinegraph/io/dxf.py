"""DXF: the assembly with its curves, and below it each link as a part to cut."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from kinegraph._core.types import Names
from kinegraph.errors import InputError, KinegraphError
from kinegraph.fabrication.plates import MOUNT, Corner, Plate, plates_of, rounded
from kinegraph.geometry.outlines import vector
from kinegraph.io.common import drawn, note
from kinegraph.io.files import Holes
from kinegraph.kinematics.motion import Motion
from kinegraph.kinematics.sweeping import sweep
from kinegraph.model.mechanism import Mechanism, cam_pairs, force_elements, geometry_of
from kinegraph.model.units import METRES
from kinegraph.structure.count import kutzbach

if TYPE_CHECKING:
    from ezdxf.layouts.layout import Modelspace

# Each layer's colour number. The first three are to be cut.
LAYERS = {
    "OUTLINES": 7,
    "HOLES": 1,
    "MOUNTS": 30,
    "MARKS": 8,
    "NAMES": 8,
    "ASSEMBLY": 5,
    "CURVES": 3,
}
UNIT_CODES = {0.0254: 1, 0.3048: 2, 1e-3: 4, 0.01: 5, 1.0: 6, 1e-6: 13, 0.1: 14}  # by metres
GAP = 4  # between parts, in pin diameters

Move = Callable[[complex], complex]


def literal(text: str) -> str:
    """Text in which a CAD program finds none of its control codes."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", text).replace("^", "^ ")
    text = re.sub(r"\\(?=[UuMm]\+)", r"\\U+005C", text)
    return re.sub(r"%{2,}", lambda run: "%%%" * len(run[0]), text)


def new_drawing(unit_code: int, layers: Iterable[str] = LAYERS) -> Modelspace:
    from ezdxf import filemanagement  # slow to load

    document = filemanagement.new("R2010", units=unit_code)
    for layer in layers:
        document.layers.add(layer, color=LAYERS[layer])
    return document.modelspace()


def drawing_text(space: Modelspace, zoomed_out: float = 1.1) -> str:
    """The file's text. It opens on the whole drawing."""
    from ezdxf import zoom  # slow to load

    zoom.extents(space, zoomed_out)
    space.doc.write(stream := io.StringIO())
    return stream.getvalue()


class _DxfSheet:
    def __init__(self, space: Modelspace, pin: float) -> None:
        self.space, self.pin = space, pin

    def outline(self, layer: str, corners: Iterable[Corner], move: Move) -> None:
        points = [(*vector(move(point)), bulge) for point, bulge in corners]
        self.space.add_lwpolyline(points, "xyb", close=True, dxfattribs={"layer": layer})

    def line(self, layer: str, points: Iterable[complex]) -> None:
        self.space.add_lwpolyline(map(vector, points), "xy", dxfattribs={"layer": layer})

    def circle(self, layer: str, center: complex, radius: float) -> None:
        self.space.add_circle(vector(center), radius, dxfattribs={"layer": layer})

    def text(self, words: str, at: complex, height: float = 1) -> None:
        look = {"layer": "NAMES", "insert": vector(at)}
        self.space.add_text(literal(words), height=height * self.pin, dxfattribs=look)

    def plate(self, plate: Plate, move: Move, layer: str | None = None) -> None:
        """On the layers of a part, or all on one ``layer``."""
        self.outline(layer or "OUTLINES", plate.outline, move)
        for _, start, end, mount, width in plate.cuts:
            own, radius = layer or ("MOUNTS" if mount else "HOLES"), width / 2
            if start == end:
                self.circle(own, move(start), radius)
            else:
                self.outline(own, rounded([start, end], radius), move)
        for center, radius in plate.circles:
            self.circle(layer or "MARKS", move(center), abs(radius))
        for at in plate.marks.values():
            for arm in (self.pin / 2, 0.5j * self.pin):
                self.line(layer or "MARKS", [move(at) - arm, move(at) + arm])

    def parts(self, plates: dict[str, Plate], corner: complex, width: float) -> None:
        """In rows below ``corner``, each turned to lie along its longest edge."""
        gap, cursor, bottom = GAP * self.pin, corner, corner.imag
        for link, plate in plates.items():
            points = [point for point, _ in plate.outline]
            edge = max(
                (b - a for a, b in zip(points, points[1:] + points[:1], strict=True)), key=abs
            )
            turn = abs(edge) / edge
            low, high = _box(plate, turn)
            if cursor != corner and cursor.real + (high - low).real > corner.real + width:
                cursor = complex(corner.real, bottom - gap)
            shift = cursor - 2j * self.pin - complex(low.real, high.imag)

            def move(point: complex, turn: complex = turn, shift: complex = shift) -> complex:
                return point * turn + shift

            self.plate(plate, move)
            self.text(link, cursor - 1.2j * self.pin, 1.2)
            for name, at in ({cut.name: cut.start for cut in plate.cuts} | plate.marks).items():
                self.text(name, move(at) + self.pin * (0.6 + 0.5j), 0.6)
            bottom = min(bottom, (low + shift).imag)
            cursor += max((high - low).real, 1.2 * self.pin * len(link)) + gap


def _box(plate: Plate, turn: complex = 1) -> tuple[complex, complex]:
    """The low and the high corner of a box that holds the turned plate, with its arcs."""
    discs = [(center, abs(radius)) for center, radius in plate.circles]
    discs += [(corner, 0.0) for corner, _ in plate.outline]
    for (start, bulge), (end, _) in zip(plate.outline, plate.outline[1:], strict=False):
        if bulge > 1e-9:
            center = (start + end) / 2 + 1j * (end - start) * (1 - bulge**2) / (4 * bulge)
            discs.append((center, abs(start - center)))
    return _bounds(
        center * turn + s * (1 + 1j) * radius for center, radius in discs for s in (-1, 1)
    )


def _bounds(points: Iterable[complex]) -> tuple[complex, complex]:
    xs, ys = zip(*map(vector, points), strict=True)
    return complex(min(xs), min(ys)), complex(max(xs), max(ys))


def _motion(mechanism: Mechanism, lost: list[str]) -> Motion | None:
    try:
        return sweep(mechanism)
    except KinegraphError as error:
        if kutzbach(mechanism) > 0:
            lost.append(f"the curves, as it cannot be driven ({error})")
        return None


def _curves(mechanism: Mechanism, motion: Motion | None) -> list[list[complex]]:
    """Those of the named points that hold no spring; failing those, of the joints."""
    if not motion:
        return []
    mounts = {end for element in force_elements(mechanism) for end in element.ends or ()}
    paths = {name: path @ [1, 1j] for name, path in motion.points.items()}
    moving = [
        name for name, path in paths.items() if abs(path - path[0]).max() > 1e-9 * mechanism.size
    ]
    named = [name for name in moving if name not in mechanism.joints and name not in mounts]
    return [paths[name].tolist() for name in named or moving if named or name in mechanism.joints]


def _sizes(plates: dict[str, Plate], pin: float) -> str:
    """The diameters of the holes, in words."""
    usual = {False: ("pins", pin), True: ("spring mounts", MOUNT * pin)}
    named = {
        usual[cut.mount][0] if cut.width == usual[cut.mount][1] else cut.name: cut.width
        for plate in plates.values()
        for cut in plate.cuts
    }
    return ", ".join(f"{name} Ø{width:g}" for name, width in named.items())


def read(text: str, lost: list[str]) -> Mechanism:
    raise InputError("kinegraph writes DXF, but does not read it: a drawing has no joints")


def write(mechanism: Mechanism, lost: list[str], holes: Holes = None) -> str:
    if mechanism.space != "planar":
        raise InputError("DXF holds planar mechanisms only")
    mechanism = drawn(mechanism, lost)
    geometry, motion, unit = geometry_of(mechanism), _motion(mechanism, lost), mechanism.length_unit
    plates, pin, lacking = plates_of(mechanism, motion, holes, lost)
    for what, names in lacking.items():
        note(lost, what, names)
    fresh = Names(plates).fresh
    for cam in cam_pairs(mechanism):  # each is a part of its own, to be fixed to its link
        shaft = [
            cut for cut in plates[cam.link].cuts if cut.name == cam.joint and cam.kind != "wedge"
        ]
        edge = [(corner, 0.0) for corner in (cam.profile @ [1, 1j]).tolist()]
        plates[fresh(f"{cam.name} on {cam.link}")] = Plate(shaft, outline=edge)
    note(lost, "masses", (name for name, link in mechanism.links.items() if link.mass))
    note(lost, "the laws of springs and forces", [*mechanism.springs, *mechanism.forces])
    note(lost, "couplings", (name for name, c in mechanism.couplings.items() if not c.center))
    if not (code := UNIT_CODES.get(METRES.get(unit.strip().casefold(), 0), 0)):
        lost.append(f"the length unit ({unit})")

    sheet, curves = _DxfSheet(new_drawing(code), pin), _curves(mechanism, motion)
    for plate in plates.values():
        sheet.plate(plate, lambda point: point, "ASSEMBLY")
    for ends in filter(None, (element.ends for element in force_elements(mechanism))):
        sheet.line("ASSEMBLY", (complex(*geometry.frames[geometry.carriers[e]][e]) for e in ends))
    for curve in curves:
        sheet.line("CURVES", curve)
    low, high = _bounds(z for points in (*map(_box, plates.values()), *curves) for z in points)
    title = f"{mechanism.name or 'mechanism'}, in {unit}: {_sizes(plates, pin)}"
    sheet.text(title, low - 3j * pin, 1.2)
    width = max((high - low).real, mechanism.size * math.sqrt(len(plates)))
    sheet.parts(plates, low - 2j * GAP * pin, width)
    return drawing_text(sheet.space)
