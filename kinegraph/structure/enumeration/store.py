"""An enumeration written to a directory, which can be interrupted and resumed."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Unpack

import attrs

from kinegraph._core.atomic import PathLike, write_atomically
from kinegraph._core.progress import WINDOW, Progress, Runner
from kinegraph.errors import InputError
from kinegraph.structure.enumeration.request import ChainRequest, Selection, checked_request
from kinegraph.structure.enumeration.shards import Shard, split

MANIFEST = "manifest.json"


@attrs.frozen
class ChainFiles:
    """A finished enumeration on disk. ``reused`` of its ``files`` came from an earlier run.

    Attributes
    ----------
    directory, files : paths
    count : int
        The number of chains.
    reused : int

    Examples
    --------
    >>> import kinegraph as kg
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = kg.write_chains(folder, 8)
    >>> written.reused
    0
    """

    directory: Path
    count: int
    reused: int
    files: tuple[Path, ...] = attrs.field(repr=lambda files: f"<{len(files)} shards>")

    def graph6(self) -> Iterator[str]:
        """Read the lines back, in the order of ``chains``."""
        for file in self.files:
            yield from _read(file).decode("ascii", errors="replace").splitlines()


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read: {error.strerror}") from error


def _claim(directory: Path, request: ChainRequest, shards: Sequence[Shard]) -> None:
    """Mark the directory as this request's, or check that it already is."""
    division = hashlib.sha256()
    for shard in shards:
        division.update(repr(shard.skeletons).encode())
    record = {**attrs.asdict(request), "shards": len(shards), "division": division.hexdigest()}
    text = json.dumps(record, indent=2) + "\n"
    manifest = directory / MANIFEST
    if manifest.exists():
        if _read(manifest).split() != text.encode().split():
            raise InputError(
                f"{manifest}: was written for another request or by another version; repeat"
                " that request, or choose another directory"
            )
    elif any(directory.glob("shard-*.g6")):
        raise InputError(f"{directory}: holds shards but no {MANIFEST}; choose another directory")
    else:
        write_atomically(manifest, text)


def _line_count(file: Path, request: ChainRequest) -> int:
    count, rest = divmod(file.stat().st_size, request.line_length)
    if rest or not file.is_file():
        raise InputError(f"{file}: is damaged; delete it and run again to have it rewritten")
    return count


def write_chains(
    directory: PathLike,
    links: int,
    dof: int = 1,
    *,
    executor: Executor | None = None,
    window: int = WINDOW,
    progress: Progress | None = None,
    **selection: Unpack[Selection],
) -> ChainFiles:
    """Write the list of ``chains`` as graph6, one file per shard, skipping shards already there.

    Each file appears whole as soon as its shard is done. Only the calling process writes, so
    the workers need no shared disk.

    Parameters
    ----------
    directory : path
    links, dof, executor, window, progress, **selection
        As in :func:`chains`.

    Returns
    -------
    ChainFiles

    Raises
    ------
    InputError
        If the folder cannot be written, or holds another enumeration.

    Examples
    --------
    >>> import kinegraph as kg
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     written = kg.write_chains(folder, 8)
    >>> written.count
    16
    """
    request = checked_request(links, dof, selection)
    runner = Runner(executor, window, progress)
    folder = Path(directory)
    shards = split(request)
    files = tuple(folder / f"shard-{shard.index:06}.g6" for shard in shards)
    try:
        _claim(folder, request, shards)
        missing = [shard for shard in shards if not files[shard.index].exists()]
        count = sum(_line_count(file, request) for file in files if file.exists())
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from error
    reused = len(shards) - len(missing)
    for shard, block in runner.run(Shard.graph6, missing, ordered=False, done=reused):
        write_atomically(files[shard.index], block)
        count += len(block) // request.line_length
    return ChainFiles(folder, count, reused, files)
