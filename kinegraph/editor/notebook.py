"""``edit``: the editor in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kinegraph._core.atomic import PathLike
from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.result import MechanismLike

if TYPE_CHECKING:
    from kinegraph.editor.widget import EditorWidget


def edit(mechanism: MechanismLike | PathLike | None = None, height: int = 640) -> EditorWidget:
    """The page of ``kinegraph edit`` as a notebook widget. It needs ``kinegraph[notebook]``.

    Parameters
    ----------
    mechanism : Mechanism, a design's result, or path, optional
        What to start from; by default an empty sheet. A TOML or JSON file is also the one that the
        page saves to and follows.
    height : int
        In pixels.

    Returns
    -------
    widget
        Its ``mechanism`` is what the page shows. Set it, and the page follows. Reading it raises
        an :class:`InputError` while the drawing is unfinished.

    Raises
    ------
    InputError
        If the file has a fault, or anywidget is not installed.

    Examples
    --------
    >>> import kinegraph as kg
    >>> editor = kg.edit(kg.example("four-bar"))
    >>> editor.mechanism = kg.example("watt")
    >>> editor.mechanism
    Mechanism('watt': 6 links, 7 R, planar, drawn)
    """
    try:
        from kinegraph.editor.widget import EditorWidget
    except ModuleNotFoundError as error:
        raise InputError("the widget needs anywidget: pip install 'kinegraph[notebook]'") from error
    from kinegraph.editor.session import Session

    return EditorWidget(Session(mechanism), values.integer(height, "height", 200))
