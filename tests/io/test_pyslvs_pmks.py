"""Pyslvs and PMKS."""

import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import PMKS, PYSLVS, four_bar_by_dimensions, loaded, round_trip


@pytest.mark.parametrize(
    ("name", "text", "prefix"),
    [("m.pyslvs", PYSLVS, 0), ("m.txt", PYSLVS, 0), ("m.pmks", PMKS, 1), ("m.csv", PMKS, 1)],
    ids=["pyslvs", "txt", "pmks", "csv"],
)
def test_sliders_have_their_guide_first_and_their_angle_in_degrees(name, text, prefix, tmp_path):
    mechanism = loaded(tmp_path, name, text)
    slider, slot = list(mechanism.joints.values())[3:5]
    assert (slider.type, slider.links, slider.at) == ("P", ("ground", "block"), (26, -2))
    assert slider.axis == pytest.approx((math.sqrt(3) / 2, 0.5))
    assert (slot.type, slot.links, slot.axis) == ("slot", ("lever", "rod"), (0, 1))
    assert dict(mechanism.links["lever"].points) == {("P6", "J7")[prefix]: (12, 20)}
    assert (len(mechanism.links), kg.mobility(mechanism).count) == (5, 1)


@pytest.mark.parametrize("name", ["four-bar", "slider-crank", "stephenson", "watt"])
def test_a_pyslvs_round_trip_moves_the_same(name, tmp_path):
    mechanism = kg.example(name)
    copy = round_trip(mechanism, tmp_path / "m.pyslvs")
    old, new = (
        kg.sweep(m, values=[0.1, 0.3]).points for m in (mechanism, copy.replace(inputs="P0"))
    )
    assert np.array(list(new.values())) == pytest.approx(np.array(list(old.values())))


def test_pyslvs_gets_names_that_it_can_read(tmp_path):
    joints = [kg.Joint("A", "R", ["base", "ground", "Räder 1", "L2"], [0, 1e-7])]
    with pytest.warns(kg.KinegraphWarning, match="base is ground, ground is L1, Räder 1 is L2_2"):
        kg.save(kg.Mechanism(joints, ground="base"), tmp_path / "m.pyslvs")
    assert "J[R, P[0.0, 1e-07], L[ground, L1, L2_2, L2]]" in (tmp_path / "m.pyslvs").read_text()


def test_dimensions_are_assembled_for_export(tmp_path):
    copy = round_trip(four_bar_by_dimensions(4, 1, 3, 3, near=(2, 2)), tmp_path / "m.pyslvs")
    places = np.array([joint.at for joint in copy.joints.values()])
    assert np.abs(places - (2.5, math.sqrt(6.75))).sum(axis=1).min() < 1e-9


@pytest.mark.parametrize(
    "text",
    [
        PMKS.replace(",", " "),
        PMKS.replace(",", "\t").replace(".", ","),
        "Slider;;;\nlinks;type;x;y\n;;;\n" + PMKS.replace(",", ";").replace(".", ",") + ";;;\n",
        PMKS.replace("24.500", '"24,5"').replace("crank,rod", '"crank,rod"'),
        PMKS.replace("tfft", "True,False,False,True").replace(",R,", ",r,"),
        PMKS.replace("mech=\n", "set=s5|e0.1\nts=M0 0h4\n"),
        "pmks.html?set=s5&mech=" + PMKS[6:].replace(",", "%20").replace("\n", "|"),
    ],
    ids=["spaces", "tabs", "spreadsheet", "quotes", "words", "settings", "link"],
)
def test_pmks_as_people_save_it(text, tmp_path):
    assert loaded(tmp_path, "m.csv", text) == loaded(tmp_path, "m.pmks", PMKS)


@pytest.mark.parametrize(
    ("text", "inputs"),
    [
        (PMKS, "J1"),
        (PMKS.replace("tfft", "tfff"), "J1"),
        (PMKS.replace("-40.000,ffff", "-40.000,ffft"), "J6:lever"),
        (PMKS.replace("ground,crank", "0,crank,hand"), "J1:crank"),
    ],
    ids=["flagged", "first", "last flagged", "multiple"],
)
def test_the_pmks_input(text, inputs, tmp_path):
    assert loaded(tmp_path, "m.pmks", text).inputs == (inputs,)


def test_pmks_gears_and_racks(tmp_path):
    rows = "ground a R 0 0|ground b R 3 0|a b G 1 0|rack b G 3 2|ground rack P 5 2 0"
    motion = kg.sweep(loaded(tmp_path, "m.pmks", rows), values=[0.4])
    assert motion.angles["b"] == pytest.approx([-0.2])
    assert motion.points["J5"][0] == pytest.approx([5.4, 2])
