"""What an installation promises: light imports, and exactly the dependencies it uses."""

import ast
import importlib.metadata
import pkgutil
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import kinegraph as kg

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize(
    "code",
    [
        "import kinegraph",
        "import kinegraph as kg; kg.example('truss7').graph",
        "import kinegraph as kg; kg.design_equation(kg.example('truss7')).delete_link('L6').V",
        "from kinegraph.cli import _app; _app(['--help'])",
    ],
)
def test_heavy_libraries_wait_until_they_are_needed(code):
    report = "; import sys; print(*{'numba', 'matplotlib'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", code + report], cwd=ROOT, capture_output=True)
    assert (run.returncode, run.stdout.strip()) == (0, b""), run.stderr


def test_loading_a_file_loads_no_solver():
    code = (
        "import sys, kinegraph as kg; kg.load('kinegraph/bundled/rssr.toml');"
        " print(*{'kinegraph.solvers.homotopy', 'kinegraph.solvers.loops'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True)
    assert (run.returncode, run.stdout.strip()) == (0, b""), run.stderr


def test_every_public_name_resolves_and_is_described():
    assert [name for name in kg.__all__ if not getattr(kg, name).__doc__] == []


def test_no_module_hides_a_public_name():
    """Importing ``kinegraph.x`` binds ``x`` in the package, over a function of that name."""
    assert not {module.name for module in pkgutil.iter_modules(kg.__path__)} & set(kg.__all__)


def test_version_matches_the_metadata():
    assert kg.__version__ == PROJECT["version"]


def distributions(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


def test_dependencies_match_the_imports():
    modules = set()
    for path in ROOT.glob("kinegraph/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    # MuJoCo's module comes from several distributions, which `mujoco` installs together.
    providers = {**importlib.metadata.packages_distributions(), "mujoco": ["mujoco"]}
    foreign = modules - sys.stdlib_module_names - {"kinegraph"}
    imported = distributions(providers.get(module, [module])[0] for module in foreign)
    required = distributions(PROJECT["dependencies"])
    extras = PROJECT["optional-dependencies"]
    optional = [line for name in extras.keys() - {"test", "dev"} for line in extras[name]]
    assert required <= imported <= required | distributions(optional)
