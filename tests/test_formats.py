"""Pyslvs, PMKS, graph6 and GraphML, and the convert command."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest

import kinegraph as kg
from tests.test_assemblies import four_bar
from tests.test_files import MECHANISMS
from tests.test_structure import topology

PYSLVS = """\
# An offset slider-crank that also rocks a slotted lever.
M[
    J[R, color[Green], P[0, 0], L[ground, crank]],
    J[R, P[0.0, 1e1], L[crank, rod]],  # the crank pin
    #[ J[R, P[1, 1], L[crank, spare]],
    #]
    J[R, color[(10, 20, 30)], P[24, -2.], L[rod, block,]],
    J[P, A[30], color[dark-red], P[26, -2], L[ground, block]],
    J[RP, A[90.0], P[12, 4], L[lever, rod]],
    J[R, P[12, -40], L[ground, lever]],
    J[R, P[+12, 20], L[lever]],
]
"""
PMKS = """\
mech=
ground,crank,R,0.000,0.000,tfft
crank,rod,R,0.000,10.000,0.000,tfff
rod,block,R,24.500,-2.000,tfff
ground,block,P,26.000,-2.000,30.000,ffff
lever,rod,RP,12.000,4.000,90.000,ffff
lever,gnd,R,12.000,-40.000,ffff
lever,R,12.000,20.000,tfff
"""


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kg.KinegraphWarning)
        return function(*arguments, **options)


def loaded(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return quietly(kg.load, tmp_path / name)


def through(mechanism, path):
    quietly(kg.save, mechanism, path)
    return quietly(kg.load, path)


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
    copy = through(mechanism, tmp_path / "m.pyslvs")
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
    copy = through(four_bar(4, 1, 3, 3, near=(2, 2)), tmp_path / "m.pyslvs")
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


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.pyslvs", PYSLVS.replace("A[30], ", ""), "line 8: expected `A`, got 'color'"),
        ("m.pyslvs", PYSLVS.replace("1e1", "nan"), "line 4: expected a number"),
        ("m.pyslvs", PYSLVS.replace("1e1", "1e999"), "line 4: must be a finite number"),
        ("m.pyslvs", PYSLVS[:-3], "the end of the file"),
        ("m.pyslvs", PYSLVS + "M[]", "nothing after the expression"),
        ("m.pyslvs", PYSLVS.replace("ground, block", "ground, block, rod"), "joins two links"),
        ("m.pyslvs", PYSLVS.replace("ground", "frame"), "none is called `ground`"),
        ("m.pmks", PMKS.replace("crank,R", "crank,Q"), "line 2: expected links, then R"),
        ("m.pmks", "ground,a,R,1,5,2,5", "separate the cells by semicolons"),
        ("m.pmks", "ground a R 1,5 2", "may be a decimal comma"),
        ("m.pmks", "ground a R 1 2,5", "may be a decimal comma"),
        ("m.pmks", "ground,a,R\nground,b,R,1,x", "2 problems"),
        ("m.pmks", "ground,a,RP,0,0,0,ffft", "only an R or P joint can be the input"),
        ("m.pmks", "ground,a,R,,10,0", "the cell for x or y is empty"),
        ("m.pmks", "ground,a,R,0,0|A,b,R,1,1", "differs from a only in case"),
        ("m.txt", "hello", "neither a Pyslvs expression"),
        ("m.xml", "<mujoco/>", "writes MJCF, but does not read it"),
        ("m.g6", "Cl\nCr\n", "holds 2 graphs"),
        ("m.g6", ":Fa@x^", "character 1 is ':'"),
        ("m.g6", "Cll", "not valid graph6"),
        ("m.g6", "~", "cut short"),
        ("m.g6", "B_", "no joint names it"),
        ("m.graphml", "<graphml><graph/><graph/></graphml>", "one <graph>"),
        ("m.graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("m.graphml", '<graphml><graph><edge source="a"/></graph></graphml>', "unknown node 'a'"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_files_name_their_fault(name, text, cause, tmp_path):
    with pytest.raises(kg.InputError) as caught:
        loaded(tmp_path, name, text)
    assert cause in str(caught.value)
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("mechanism", "name", "cause"),
    [
        (MECHANISMS["geared"], "m.pyslvs", "(?s)no gear joint.*no couplings"),
        (MECHANISMS["geared"], "m.pylinkage.json", "(?s)no gear joint.*no couplings"),
        (MECHANISMS["spatial topology"], "m.pyslvs", "planar mechanisms only"),
        (topology("ab bc"), "m.pyslvs", "without geometry"),
        (topology("ab ab"), "m.g6", "cannot join a and b twice"),
        (kg.example("watt"), "m.urdf", "reads URDF, but does not write it"),
        (kg.example("watt"), "m.txt", "state the format"),
    ],
)
def test_what_would_be_wrong_is_refused(mechanism, name, cause, tmp_path):
    with pytest.raises(kg.InputError, match=cause):
        kg.save(mechanism, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.filterwarnings("error")
def test_enumerated_chains_pass_through_graph6_whole(tmp_path):
    for chain in kg.chains(8):
        kg.save(chain, tmp_path / "m.g6")
        assert (tmp_path / "m.g6").read_text() == f"{chain.name}\n"
        assert kg.load(tmp_path / "m.g6") == chain


def test_graph6_puts_the_ground_first_and_reports_the_rest(tmp_path):
    mechanism = kg.example("slider-crank").replace(ground="rod")
    with pytest.warns(kg.KinegraphWarning, match="names.*vertex 0.*geometry.*R \\(D\\).*masses"):
        kg.save(mechanism, tmp_path / "m.g6")
    assert nx.is_isomorphic(nx.read_graph6(tmp_path / "m.g6"), nx.cycle_graph(4))
    watt = kg.example("watt").replace(ground="coupler")
    assert kg.is_isomorphic(through(watt, tmp_path / "m.g6").replace(ground="L0"), watt)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mechanism", MECHANISMS.values(), ids=list(MECHANISMS))
def test_graphml_loses_nothing_and_networkx_reads_it(mechanism, tmp_path):
    kg.save(mechanism, tmp_path / "m.graphml")
    copy = kg.load(tmp_path / "m.graphml")
    assert (copy, copy.pairs) == (mechanism, mechanism.pairs)
    graph = nx.read_graphml(tmp_path / "m.graphml", force_multigraph=True)
    assert dict(graph.degree) == dict(mechanism.graph.degree)


def test_graphml_from_networkx(tmp_path):
    graph = nx.cycle_graph(4)
    graph.graph["ground"] = 0
    graph.add_edge(0, 1, type="prismatic", weight=2.0)
    graph.add_node(2, mass=1.5)
    nx.write_graphml(graph, tmp_path / "m.graphml")
    with pytest.warns(kg.KinegraphWarning, match=r"other attributes \(weight\)$"):
        assert kg.load(tmp_path / "m.graphml") == kg.from_networkx(graph)


def test_convert_reports_both_ends(tmp_path, cli):
    (tmp_path / "in.txt").write_text(PMKS)
    run = cli("convert", tmp_path / "in.txt", tmp_path / "out.pyslvs", "--json")
    assert (run.json["from"], run.json["to"]) == ("pmks", "pyslvs")
    assert [entry.split(" (")[0] for entry in run.json["lost"]][:2] == ["display flags", "inputs"]
    assert all(entry in run.err for entry in run.json["lost"])


def test_convert_takes_examples_and_stated_formats(tmp_path, cli):
    run = cli("convert", "watt", tmp_path / "a", "--to", "GraphML", "--json")
    assert (run.json["lost"], run.err) == ([], "")
    assert "wrote" in cli("convert", tmp_path / "a", tmp_path / "b.toml", "--from", "graphml").out
    assert kg.load(tmp_path / "b.toml") == kg.example("watt")
    run = cli("convert", "watt", tmp_path / "c", "--to", "mjfc")
    assert (run.status, "did you mean 'mjcf'" in run.err) == (2, True)
