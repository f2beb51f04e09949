import numpy as np
import pytest

import kinegraph as kg
from tests.builders import axes, pins
from tests.kinetics.machines import lid, massive


def test_dynamics_is_charted_against_the_input_in_watts_and_degrees():
    found = kg.dynamics(lid().build(), 8, speed=2)
    ax = kg.plot_dynamics(found, "power", axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("A (°)", "power (W)")
    angles, watts = ax.lines[0].get_data()
    assert watts == pytest.approx(2 * 12 * 9.80665 * 0.4 * np.cos(np.radians(angles)))


def test_a_simulation_is_charted_against_time_with_each_unit():
    builder = pins((0, 0), last="arm").joint("_$P$", "P", "arm", "rod", at=(1, 0), axis=(1, 0))
    run = kg.simulate(massive(builder.build()), [0, 0.1, 0.2])
    ax = kg.plot_dynamics(run, ax=axes())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["J0 (°)", "_$P$ (m)"]
    assert ax.lines[0].get_xydata() == pytest.approx(np.c_[run.times, np.degrees(run.inputs["J0"])])
    loads = kg.plot_dynamics(run, "reactions", axes()).lines[0].get_ydata()
    assert loads.max() == max(each.max() for each in kg.dynamics(run).bearing_loads.values())


def test_what_cannot_be_charted_is_named():
    with pytest.raises(kg.InputError, match="result"):
        kg.plot_dynamics(kg.example("four-bar"))
    with pytest.raises(kg.InputError, match="quantity"):
        kg.plot_dynamics(kg.dynamics(kg.example("four-bar"), 4, speed=1), "speeds")
