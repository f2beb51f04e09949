"""Everything the README, docs/ and examples/ show must run."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import kinegraph as kg

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w*)[^\n]*\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def each(name, paths):
    return pytest.mark.parametrize(name, paths, ids=[path.name for path in paths])


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An empty working directory, but for a copy of examples/."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def commands(block):
    """The lines of a shell block that call kinegraph alone, without pipe or redirection."""
    for line in block.replace("\\\n", " ").splitlines():
        if line.removeprefix("$ ").startswith("kinegraph "):
            words = shlex.split(line.removeprefix("$ "), comments=True)
            if not {"|", ">", "&&"}.intersection(words):
                yield words[1:]


@each("page", PAGES)
@pytest.mark.usefixtures("workspace")
def test_page_runs(page, cli):
    """A page's blocks run in order, with one namespace and one directory."""
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            padding = "\n" * text.count("\n", 0, block.start(2))  # keeps the page's line numbers
            exec(compile(padding + code, str(page), "exec"), namespace)
        elif language in {"sh", "bash", "shell", "console"}:
            for words in commands(code):
                run = cli(*words)
                assert run.status == 0, f"kinegraph {shlex.join(words)}\n{run.err}"
                if language == "console":  # it shows what the command prints
                    shown = [line for line in code.splitlines()[1:] if line != "…"]
                    assert [line for line in shown if line not in run.out.splitlines()] == []


@each("page", PAGES)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", re.sub(r"`[^`]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_leads_to_every_page():
    readme, *pages = PAGES
    text = readme.read_text("utf-8")
    assert [page for page in pages if f"({page.relative_to(ROOT).as_posix()})" not in text] == []


def test_the_readme_shows_the_brief_that_its_command_reads():
    (shown,) = (code for kind, code in BLOCK.findall(PAGES[0].read_text("utf-8")) if kind == "toml")
    brief = tomllib.loads((ROOT / "examples" / "lift_up_table.toml").read_text("utf-8"))
    assert tomllib.loads(shown) | {"name": brief["name"]} == brief


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [path for path in ROOT.glob("docs/images/*") if f"images/{path.name})" not in text] == []


@each("script", sorted(ROOT.glob("examples/*.py")))
@pytest.mark.usefixtures("workspace")
def test_python_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@each("script", sorted(ROOT.glob("examples/*.sh")))
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.usefixtures("workspace")
def test_shell_example_runs(script):
    program = f'kinegraph() {{ {shlex.quote(sys.executable)} -m kinegraph "$@"; }}; . "$0"'
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    run = subprocess.run(["sh", "-c", program, script], env=environment, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()


def test_the_reference_pages_name_everything():
    api, listed = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "commands.md"))
    assert [name for name in kg.__all__ if f"`{name}`" not in api] == []
    names = [path.stem.replace("_", "-") for path in ROOT.glob("kinegraph/cli/commands/[a-z]*.py")]
    assert "sweep" in names
    assert [name for name in (*names, *kg.example_names()) if f"`{name}" not in listed] == []
