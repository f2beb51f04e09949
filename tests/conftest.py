import json
import os
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from kinegraph.cli import main

pytest.register_assert_rewrite("tests.builders")

os.environ.setdefault("KINEGRAPH_COMPILE", "always")  # the same digits in any order of tests
settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: ``cli("mobility", "watt", "--json").json``."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _no_figures_of_earlier_tests():
    """A chart that is given no axes opens a pyplot figure, which stays until it is closed."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
