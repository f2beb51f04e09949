"""Labels that find their places each time the figure is rendered, so resizing keeps them apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from mpl_toolkits.mplot3d import Axes3D, proj3d

from kinegraph._core.types import FloatArray
from kinegraph.plot.placement import Spot, place_labels
from kinegraph.plot.scene import Label
from kinegraph.plot.style import LABEL_COLORS, PAPER

FONT_SIZE = 9
ON_TOP = 10
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # names are not formulas


class Labels(Artist):
    """Moves its texts, which are the axes' own, just before they are drawn.

    ``ends`` (labels, 2, d) and ``lines`` are in data coordinates.
    """

    def __init__(self, ax: Axes, labels: Sequence[Label]) -> None:
        super().__init__()
        self.ax = ax
        self.ends = np.zeros((len(labels), 2, 2))
        self.lines: list[FloatArray] = []
        self.spots: list[Spot] = []
        self.before: list[Spot] = []
        self.texts = [
            Text(
                text=label.text,
                color=LABEL_COLORS[label.kind],
                fontsize=FONT_SIZE,
                fontstyle="italic" if label.kind == "link" else "normal",
                ha="center",
                va="center",
                zorder=ON_TOP,
                in_layout=False,
                path_effects=[withStroke(linewidth=2, foreground=PAPER)],
                **LITERAL,
            )
            for label in labels
        ]
        self.set(zorder=ON_TOP - 1, in_layout=False)
        ax.add_artist(self)
        for text in self.texts:
            ax.add_artist(text)

    def _pixels(self, points: FloatArray) -> FloatArray:
        if isinstance(self.ax, Axes3D):
            points = np.column_stack(proj3d.proj_transform(*points.T, self.ax.get_proj())[:2])
        return self.ax.transData.transform(points)

    def draw(self, renderer: RendererBase) -> None:
        shown = [i for i, text in enumerate(self.texts) if text.axes and text.get_visible()]
        if not shown:
            return
        texts = [self.texts[index] for index in shown]
        point = float(np.asarray(renderer.points_to_pixels(1.0)))
        ends = self._pixels(np.concatenate(self.ends[shown])).reshape(-1, 2, 2) / point
        page = self.ax.bbox.get_points() / point
        sizes = np.array([text.get_window_extent(renderer).size for text in texts]) / point
        lines = [self._pixels(line) / point for line in self.lines]
        self.spots = place_labels(ends, sizes, lines, page, self.before)
        to_data = self.ax.transData.inverted()
        leaders, colors = [], []
        for text, size, spot in zip(texts, sizes, self.spots, strict=True):
            in_view = bool(np.all((page[0] <= spot.target) & (spot.target <= page[1])))
            center = spot.center if in_view else spot.target
            text.set_position(tuple(to_data.transform(center * point)))
            text.set_clip_on(not in_view)
            if spot.far and in_view:
                edge = np.clip(spot.target, center - size / 2 - 1, center + size / 2 + 1)
                leaders.append(np.array([spot.target, edge]) * point)
                colors.append(text.get_color())
        if leaders:
            drawn = LineCollection(leaders, colors=colors, linewidths=0.5)
            drawn.set_figure(self.ax.figure)
            drawn.draw(renderer)
