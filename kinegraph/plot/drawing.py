"""``draw`` and ``draw_graph``."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes

from kinegraph.model.mechanism import Mechanism, checked
from kinegraph.plot.painter import FIGURE_SIZE, Painter, axes_for
from kinegraph.plot.scene import Poses
from kinegraph.plot.sketch import GRAPH, graph_scene
from kinegraph.plot.subject import Drawable, Picture, read_subject, still_picture


def draw(
    subject: Drawable, ax: Axes | None = None, *, trace: Sequence[str] = (), labels: bool = True
) -> Axes:
    """Draw a Mechanism, Assembly, Balancer, Derivation or Motion, and return the axes.

    A topology is sketched, and a spatial mechanism needs 3D axes. ``trace`` names the points
    whose curves are added; a Motion shows its first pose, and by default traces its named
    points, or else its joints.
    """
    picture = still_picture(read_subject(subject), trace)
    return Painter(axes_for(ax, picture.poses.dimension, FIGURE_SIZE), picture, labels).ax


def graph_picture(mechanism: Mechanism) -> Picture:
    return Picture(graph_scene(checked(mechanism)), Poses.still([GRAPH], 2))


def draw_graph(mechanism: Mechanism, ax: Axes | None = None) -> Axes:
    """Draw links as nodes and joints as edges, with a square for the ground; return the axes."""
    picture = graph_picture(mechanism)
    return Painter(axes_for(ax, 2, FIGURE_SIZE), picture, labels=True).ax
