"""What commands print: results on standard output, progress on standard error."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def print_json(result: Mapping[str, Any]) -> None:
    """Print one JSON object. Arrays become lists."""
    print(json.dumps(result, default=_plain, allow_nan=False))


def rows_of(table: Mapping[str, Any]) -> list[list[object]]:
    """The rows of a result's ``table()``."""
    columns = (np.asarray(column, dtype=object).tolist() for column in table.values())
    return [list(row) for row in zip(*columns, strict=True)]


def _cell(value: object) -> Text:
    if isinstance(value, float):
        return Text(f"{value:.6g}", justify="right")
    return Text("" if value is None else str(value))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under their headings. Nothing is read as markup, and nothing is cut off."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        table.add_column(Text(column), overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    console = Console()
    if not console.is_terminal:
        console.width = 10_000
    console.print(table)


@contextlib.contextmanager
def progress(description: str) -> Iterator[Callable[[int, int | None], None]]:
    """Show a bar on a terminal's standard error. Call the value with (done, total or None)."""
    console = Console(stderr=True)
    columns = TextColumn(description), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
