"""Painting a picture on Matplotlib axes, in the plane or in space."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError
from kinegraph.plot.labels import Labels
from kinegraph.plot.style import STYLES
from kinegraph.plot.subject import Picture

FIGURE_SIZE = (6.4, 5.6)  # inches
MARGIN = 0.09  # of the drawing's extent, on each side
BALL = 320  # in space, a circle is a marker: points across, for a radius of one size


def new_axes(figure: Figure, dimension: int) -> Axes:
    return figure.add_subplot(projection="3d" if dimension == 3 else None)


def axes_for(ax: Axes | None, dimension: int = 2, size: tuple[float, float] | None = None) -> Axes:
    """The user's axes, checked; or those of a new pyplot figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        return new_axes(plt.figure(figsize=size, layout="constrained"), dimension)
    if not isinstance(ax, Axes):
        raise InputError(f"ax: expected Matplotlib axes, got {type(ax).__name__}")
    if isinstance(ax, Axes3D) != (dimension == 3):
        wanted = 'axes made with projection="3d"' if dimension == 3 else "flat axes, not 3D ones"
        raise InputError(f"ax: this picture needs {wanted}")
    return ax


class Painter:
    """Shows a picture at one of its poses, in a view that holds all of them.

    Each artist's ``gid`` is the name of its style.
    """

    def __init__(self, ax: Axes, picture: Picture, labels: bool) -> None:
        scene, poses, curves = picture
        self.ax, self.spatial = ax, poses.dimension == 3
        self.outlines: dict[str, list[FloatArray]] = {}
        self.balls: list[tuple[Line2D, FloatArray, float]] = []
        for shape in scene.shapes:
            if self.spatial and len(shape.places) == 1:
                ball = self._ball(shape.style, shape.radius / scene.size)
                self.balls.append((ball, poses.locate(shape.places[0]), shape.radius))
            else:
                self.outlines.setdefault(shape.style, []).append(poses.outline(shape))
        for curve in curves:
            repeated = np.broadcast_to(curve, (poses.samples, *curve.shape))
            self.outlines.setdefault("trace", []).append(repeated)
        self.collections = {name: self._collection(name) for name in self.outlines}
        self.ends = np.array([[poses.locate(end) for end in text.ends] for text in scene.labels])
        self.labels = Labels(ax, scene.labels) if labels else None
        self._frame(scene.size)
        self.show(0)

    def _look(self, name: str) -> dict[str, Any]:
        return {"gid": name, "zorder": 2 + list(STYLES).index(name) / len(STYLES)}

    def _ball(self, name: str, radius: float) -> Line2D:
        style = STYLES[name]
        colors: dict[str, Any] = {"mec": style.stroke, "mfc": style.fill, "mew": style.width}
        return self.ax.plot([], [], [], "o", ms=BALL * radius, **colors, **self._look(name))[0]

    def _collection(self, name: str) -> Collection:
        style = STYLES[name]
        look = self._look(name) | {
            "edgecolors": style.stroke,
            "facecolors": style.fill or "none",
            "linewidths": style.width / (2 if self.spatial and style.fill else 1),
            "linestyles": [(0, [d / style.width for d in style.dash])] if style.dash else "solid",
            "joinstyle": "round",
            "capstyle": "butt" if style.dash else "round",
        }
        flat = PolyCollection if style.fill else LineCollection
        solid = Poly3DCollection if style.fill else Line3DCollection
        first = [outline[0] for outline in self.outlines[name]]
        collection: Collection = (solid if self.spatial else flat)(first, **look)
        self.ax.add_collection(collection, autolim=False)
        return collection

    def _frame(self, size: float) -> None:
        tracks = [outline for group in self.outlines.values() for outline in group]
        points = np.concatenate([np.concatenate(track) for track in [*tracks, *self.ends]])
        low, high = points.min(axis=0), points.max(axis=0)
        margin = MARGIN * max(np.max(high - low), size)
        if isinstance(self.ax, Axes3D):
            half = np.maximum(high - low, 0.4 * np.max(high - low)) / 2 + margin / 2
            limits = np.column_stack([low + high - 2 * half, low + high + 2 * half]) / 2
            self.ax.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
            self.ax.set(xlabel="x", ylabel="y", zlabel="z")
            self.ax.set_box_aspect(half, zoom=0.88)
            self.ax.computed_zorder = False
            self.ax.locator_params(nbins=4)
            self.ax.tick_params(labelsize=7, colors="gray")
            self.ax.grid(False)
        else:
            self.ax.update_datalim([low - margin, high + margin])
            self.ax.margins(0)
            self.ax.autoscale_view()
            self.ax.set_aspect("equal", adjustable="datalim")
            self.ax.set_axis_off()

    def show(self, pose: int) -> None:
        lines = []
        for name, collection in self.collections.items():
            outlines = [outline[pose] for outline in self.outlines[name]]
            if isinstance(collection, LineCollection):
                collection.set_segments(outlines)
                lines += outlines
            elif isinstance(collection, PolyCollection):
                collection.set_verts(outlines)
                lines += [np.vstack([outline, outline[0]]) for outline in outlines]
        for ball, track, radius in self.balls:
            ball.set_data_3d(*track[pose, :, None])  # type: ignore[attr-defined]
            lines.append(track[pose] + radius * np.vstack([np.eye(3), -np.eye(3)]))
        if self.labels:
            self.labels.ends, self.labels.lines = self.ends[:, :, pose], lines
            self.labels.before = self.labels.spots
