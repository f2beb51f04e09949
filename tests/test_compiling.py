"""Compiling ahead of time leaves no kernel out. Nothing is compiled here."""

import importlib
import re
from pathlib import Path

import pytest

import kinegraph as kg
from kinegraph import compiling
from kinegraph._core.jit import Kernel, cache
from kinegraph._core.jit.source import Source

PACKAGE = Path(kg.__file__).parent
SOURCES = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def every_kernel():
    for path, text in SOURCES.items():
        if re.search(r"^from kinegraph\._core\.jit import .*kernel", text, re.MULTILINE):
            name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            yield from (
                v for v in vars(importlib.import_module(name)).values() if type(v) is Kernel
            )


def test_every_kernel_has_a_job_or_is_called_by_one_that_has():
    reached = [kernel for job in compiling.JOBS for kernel in compiling.kernels_of(job)]
    assert all(isinstance(kernel, Kernel) for kernel in reached)

    def note(value):
        if isinstance(value, Source) and value not in reached:
            reached.append(value)

    for source in reached:
        source.namespace(note)
    kernels = {*every_kernel()}
    assert len(kernels) > 40
    assert not sorted(kernel.name for kernel in kernels - {*reached}), "add them to compiling.JOBS"


def test_a_job_that_misses_its_kernel_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "expect_much", lambda module: None)
    monkeypatch.setattr(compiling, "JOBS", {list: {"geometry._distances": "least_distances"}})
    with pytest.raises(kg.InputError, match=r"no compiled code for .*least_distances"):
        kg.compile_solvers()


def test_the_command_names_the_folder_or_the_obstacle(monkeypatch, tmp_path, cli):
    monkeypatch.setattr(compiling, "JOBS", {})
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert cli("compile", "--json").json == {"folder": str(cache.folders()[0])}
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert "NUMBA_CACHE_DIR" in cli("compile").err
    monkeypatch.setenv("KINEGRAPH_COMPILE", "never")
    assert cli("compile").status == 2
