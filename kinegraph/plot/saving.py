"""Pictures as PNG, SVG and GIF, without pyplot."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from kinegraph._core.atomic import PathLike, write_atomically
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.plot.drawing import graph_picture
from kinegraph.plot.painter import FIGURE_SIZE, Painter, new_axes
from kinegraph.plot.style import PAPER
from kinegraph.plot.subject import (
    MOST_FRAMES,
    Drawable,
    Picture,
    moving_picture,
    read_subject,
    still_picture,
)

FORMATS = ("png", "svg", "gif")
DPI_RANGE = (20, 600)
MOST_PIXELS = 3 * 10**8  # in all the frames of a GIF, which are held at once
FRAME_MILLISECONDS = 50


def picture_format(path: object) -> str:
    """The format that a path's extension asks for."""
    if not isinstance(path, str | os.PathLike) or "\0" in (name := os.fsdecode(path)):
        raise InputError(f"path: expected a file's path, got {path!r}")
    extension = os.path.splitext(name)[1][1:].casefold()
    if extension not in FORMATS:
        raise InputError(f"{name}: a picture's name must end in .png, .svg or .gif")
    return extension


def _painted(picture: Picture, labels: bool, dpi: float) -> tuple[Painter, FigureCanvasAgg]:
    figure = Figure(FIGURE_SIZE, dpi, facecolor=PAPER)
    figure.set_layout_engine("none")
    ax = new_axes(figure, picture.poses.dimension)
    ax.set_position((0, 0, 1, 1))
    return Painter(ax, picture, labels), FigureCanvasAgg(figure)


def render(picture: Picture, extension: str, labels: bool = True, dpi: float = 100) -> bytes:
    """The first pose as PNG or SVG."""
    stream = io.BytesIO()
    metadata = {"Date": None} if extension == "svg" else None
    figure = _painted(picture, labels, dpi)[1].figure
    figure.savefig(stream, format=extension, dpi=dpi, facecolor=PAPER, metadata=metadata)
    return stream.getvalue()


def _animation(picture: Picture, order: list[int], labels: bool, dpi: float) -> bytes:
    if len(order) * np.prod(FIGURE_SIZE) * dpi**2 > MOST_PIXELS:
        raise InputError(f"dpi: {len(order)} frames at {dpi:g} dpi are too large; lower either")
    painter, canvas = _painted(picture, labels, dpi)
    frames: dict[int, Image.Image] = {}
    for pose in dict.fromkeys(order):
        painter.show(pose)
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        image = Image.frombytes("RGBA", size, pixels).convert("RGB")
        frames[pose] = image.quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frames[pose] for pose in order)
    stream = io.BytesIO()
    first.save(
        stream, "GIF", save_all=True, append_images=rest, duration=FRAME_MILLISECONDS, loop=0
    )
    return stream.getvalue()


def save_picture(
    subject: Drawable,
    path: PathLike,
    *,
    trace: Sequence[str] = (),
    labels: bool = True,
    graph: bool = False,
    steps: int = 60,
    dpi: float | None = None,
) -> None:
    """Write what :func:`draw` shows, or with ``graph`` what :func:`draw_graph` shows.

    The extension picks PNG, SVG or an animated GIF. A GIF follows the input's whole range in
    ``steps`` steps, or a Motion's own samples. ``dpi`` defaults to 150, and to 90 for a GIF.
    """
    extension = picture_format(path)
    if values.integer(steps, "steps", 2) > MOST_FRAMES:
        raise InputError(f"steps: must be at most {MOST_FRAMES}, got {steps}")
    if dpi is None:
        dpi = 90 if extension == "gif" else 150
    if not DPI_RANGE[0] <= values.number(dpi, "dpi") <= DPI_RANGE[1]:
        raise InputError("dpi: must be from {} to {}, got {:g}".format(*DPI_RANGE, dpi))
    if graph:
        if extension == "gif" or values.names(
            [trace] if isinstance(trace, str) else trace, "trace"
        ):
            raise InputError("graph: a graph does not move, so it has no GIF and no traced points")
        mechanism = subject if isinstance(subject, Mechanism) else read_subject(subject).mechanism
        content = render(graph_picture(mechanism), extension, labels, dpi)
    elif extension == "gif":
        content = _animation(*moving_picture(read_subject(subject), trace, steps), labels, dpi)
    else:
        content = render(still_picture(read_subject(subject), trace), extension, labels, dpi)
    write_atomically(path, content)
