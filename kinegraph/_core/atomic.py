"""Writing a file or a folder so that it is either whole or untouched."""

from __future__ import annotations

import contextlib
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from kinegraph.errors import InputError

PathLike = str | os.PathLike[str]


def write_atomically(
    path: PathLike, content: str | bytes, check: Callable[[], None] | None = None
) -> None:
    """Write beside ``path``, then rename into place. Text is written as UTF-8.

    ``check`` runs just before the renaming, and may prevent it with an error.
    """
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write: it exists and is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            if check:
                check()
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


@contextlib.contextmanager
def staged_folder(path: PathLike, names: Collection[str]) -> Iterator[Path]:
    """An empty folder, whose files move to ``path`` together if nothing goes wrong.

    The files of these ``names`` that were there then go, and all others stay.
    """
    target = Path(os.path.realpath(path))
    try:
        if taken := [p for p in map(target.joinpath, names) if p.exists() and not p.is_file()]:
            raise InputError(f"{taken[0]}: cannot write: it exists and is not a regular file")
        if target.exists() and not target.is_dir():
            raise InputError(f"{path}: cannot write: it exists and is not a folder")
        base = next(folder for folder in (target, *target.parents) if folder.exists())
        (draft := base / f".{uuid.uuid4().hex}.tmp").mkdir()
        try:
            yield draft
            if base == target:
                _exchange(draft, target, names)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                draft.rename(target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


def _exchange(draft: Path, target: Path, names: Collection[str]) -> None:
    """Move the old files out and the new ones in; if that is cut short, move them all back."""
    moves = [(target / name, draft / f"{name}.old") for name in names]
    moves += [(draft / name, target / name) for name in names]
    with contextlib.ExitStack() as undo:
        for start, end in moves:
            if start.exists():
                start.replace(end)
                undo.callback(end.replace, start)
        undo.pop_all()
