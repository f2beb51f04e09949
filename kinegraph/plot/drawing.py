"""``draw``, ``draw_graph`` and ``draw_sheet``."""

from __future__ import annotations

import io
import itertools
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, Over
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.plot.labels import LITERAL
from kinegraph.plot.painter import FIGURE_SIZE, Painter, axes_for
from kinegraph.plot.scene import Labelling, Poses
from kinegraph.plot.sketch import GRAPH, graph_scene
from kinegraph.plot.style import PAPER
from kinegraph.plot.subject import Drawable, Picture, read_subject, still_picture

MOST_CELLS = 400
SHEET_WIDTH = 12.0  # inches, unless the cells would be too small or too large
CELL_RANGE = (1.8, 4.5)  # inches
TITLE = 0.35  # inches above each cell


def draw(
    subject: Drawable,
    ax: Axes | None = None,
    *,
    trace: Sequence[str] = (),
    labels: Labelling = True,
    over: Over = None,
) -> Axes:
    """Draw a mechanism, or a result that has one, with the textbook symbols.

    Parameters
    ----------
    subject : Mechanism, or a result that holds one
        The result of any design, an Assembly or a Motion. A topology is sketched. A motion shows
        its first pose, and by default traces its named points, or else its joints.
    ax : matplotlib Axes, optional
        By default those of a new pyplot figure. A spatial mechanism needs ``projection="3d"``.
    trace : list of str
        The joints and named points whose curves are added.
    labels : bool or "all"
        Whether to write names. A crowded picture leaves out the lesser ones, unless this is "all".
    over : (low, high) or a mapping of inputs to those, optional
        The range of the traced curves; by default that of a result or a file, else the whole.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If the subject cannot be drawn, or has over 50,000 joints; a topology, over 2,000.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import kinegraph as kg
    >>> ax = kg.draw(kg.example("four-bar"), Figure().add_subplot(), trace=["tip"])
    >>> sorted(text.get_text() for text in ax.texts)
    ['A', 'B', 'C', 'D', 'coupler', 'crank', 'rocker', 'tip']
    """
    picture = still_picture(read_subject(subject, over), trace).labelled(labels)
    return Painter(axes_for(ax, picture.poses.dimension, FIGURE_SIZE), picture).ax


def graph_picture(subject: object) -> Picture:
    mechanism = subject if isinstance(subject, Mechanism) else read_subject(subject).mechanism
    return Picture(graph_scene(mechanism), Poses.still([GRAPH], 2))


def draw_graph(mechanism: MechanismLike, ax: Axes | None = None) -> Axes:
    """Draw links as nodes and joints as edges, without crossings if the graph is planar.

    Parameters
    ----------
    mechanism : Mechanism
        Its ground is the square node.
    ax : matplotlib Axes, optional
        By default those of a new pyplot figure.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If it has over 2,000 links.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import kinegraph as kg
    >>> len(kg.draw_graph(kg.example("watt"), Figure().add_subplot()).texts)
    13
    """
    picture = graph_picture(as_mechanism(mechanism)).labelled(True)
    return Painter(axes_for(ax, 2, FIGURE_SIZE), picture).ax


class SheetFigure(Figure):
    """A figure that a notebook shows, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png")
        return stream.getvalue()


def _title(number: int, subject: object) -> str:
    name = getattr(getattr(subject, "mechanism", subject), "name", None)
    steps = ", ".join(map(str, getattr(subject, "steps", ())))
    return f"{number:03}: {steps}" if steps else f"{number}: {name}" if name else str(number)


def draw_sheet(
    subjects: Iterable[Drawable] | Mapping[str, Drawable],
    columns: int | None = None,
    *,
    labels: Labelling = False,
    graph: bool = False,
) -> Figure:
    """Draw many mechanisms side by side, on one figure that shows itself in a notebook.

    Parameters
    ----------
    subjects : iterable or mapping
        Up to 400 of anything that :func:`draw` takes, such as the results of :func:`chains` or
        :func:`derive`. A mapping's keys are the titles; otherwise they are numbered.
    columns : int, optional
        By default the sheet is a little wider than tall.
    labels : bool or "all"
        Whether to write the names of links and joints.
    graph : bool
        Draw each as :func:`draw_graph` does.

    Returns
    -------
    matplotlib Figure
        It has one axes for each subject. Its ``savefig`` writes it to a file.

    Raises
    ------
    InputError
        If there are no subjects or too many, or one cannot be drawn.

    Examples
    --------
    >>> import kinegraph as kg
    >>> len(kg.draw_sheet(kg.chains(links=6, dof=1)).axes)
    2
    """
    if isinstance(subjects, str) or not isinstance(subjects, Iterable):
        raise InputError(f"subjects: expected a list of mechanisms, got {type(subjects).__name__}")
    pairs = subjects.items() if isinstance(subjects, Mapping) else ((None, s) for s in subjects)
    cells = list(itertools.islice(pairs, MOST_CELLS + 1))
    if not 0 < len(cells) <= MOST_CELLS:
        raise InputError(
            f"subjects: a sheet takes from 1 to {MOST_CELLS}; got {'more' if cells else 'none'}"
        )
    if columns is None:
        columns = len(cells) if len(cells) < 5 else math.ceil(math.sqrt(len(cells)))
    columns = min(values.integer(columns, "columns", 1), len(cells))
    rows = math.ceil(len(cells) / columns)
    side = min(max(SHEET_WIDTH / columns, CELL_RANGE[0] * (1 + bool(labels))), CELL_RANGE[1])
    sheet = SheetFigure((columns * side, rows * (side + TITLE)), facecolor=PAPER)
    sheet.set_layout_engine("none")
    for index, (title, subject) in enumerate(cells):
        picture = graph_picture(subject) if graph else still_picture(read_subject(subject))
        row, column = divmod(index, columns)
        box = column / columns, 1 - (row + 1) / rows, 1 / columns, side / (side + TITLE) / rows
        ax = sheet.add_axes(box, projection="3d" if picture.poses.dimension == 3 else None)
        Painter(ax, picture.labelled(labels)).ax.set_axis_off()
        text = _title(index + 1, subject) if title is None else str(title)
        lines = textwrap.fill(text, int(17 * side), max_lines=2, placeholder=" …")
        Axes.set_title(ax, lines, size=5.5 + side, y=1, pad=0, **LITERAL)
    return sheet
