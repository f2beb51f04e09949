"""Compiled code on disk: one file for each kernel and signature, named after what it was made of.

No file is ever changed and there is no index, so any number of processes can share the folder.
"""

from __future__ import annotations

import contextlib
import functools
import glob
import os
import sys
import tempfile
from pathlib import Path

from kinegraph._core.atomic import write_atomically
from kinegraph._core.jit.source import digest
from kinegraph.errors import InputError, warn

MOST_BYTES = 200_000_000  # many times what one release needs
SUFFIX = ".kernel"


def folders() -> list[Path]:
    """Where compiled code may be kept, the preferred place first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "kinegraph")]
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    users = Path(os.environ.get(variable) or os.path.expanduser(usual), "kinegraph")
    return [users] * users.is_absolute() + [Path(__file__).with_name("__pycache__")]


def writable_folder() -> Path:
    """The folder that :func:`write` will use."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    raise InputError(f"{folders()[0]}: cannot be written; set NUMBA_CACHE_DIR to a folder that can")


def holds(key: str) -> bool:
    """Whether a kernel is here in any variant, which can be told without Numba."""
    return any(glob.glob(f"{key}-*{SUFFIX}", root_dir=folder) for folder in folders())


def read(key: str, variant: str) -> bytes | None:
    """What was written, or None if it is missing or damaged."""
    for folder in folders():
        path = folder / f"{key}-{variant}{SUFFIX}"
        try:
            check, _, content = path.read_bytes().partition(b"\n")
        except OSError:
            continue
        if check == digest(content).encode():
            with contextlib.suppress(OSError):  # a read-only cache still serves
                os.utime(path)
            return content
    return None


def write(key: str, variant: str, content: bytes) -> None:
    """Keep ``content`` in the first folder that takes it, or warn that none does."""
    checked = digest(content).encode() + b"\n" + content
    for folder in folders():
        try:
            write_atomically(folder / f"{key}-{variant}{SUFFIX}", checked)
        except InputError:
            continue
        _prune(folder)
        return
    _warn_once(folders()[0])


@functools.cache
def _warn_once(folder: Path) -> None:
    warn(
        f"compiled code cannot be kept in {folder}, so every run compiles it again;"
        " set NUMBA_CACHE_DIR to a folder that can be written"
    )


def _prune(folder: Path) -> None:
    """Remove the files that have gone unused longest, down to ``MOST_BYTES``."""
    files = []
    for path in folder.glob(f"*{SUFFIX}"):
        with contextlib.suppress(OSError):  # another process may be pruning too
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    total = 0
    for _, size, path in sorted(files, reverse=True):
        total += size
        if total > MOST_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()
