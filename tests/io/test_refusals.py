"""What Pyslvs, PMKS, graph6 and GraphML files cannot hold, or must not."""

import pytest

import kinegraph as kg
from tests.builders import MECHANISMS, PMKS, PYSLVS, loaded, topology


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
        ("m.xml", "<sdf/>", "is neither MJCF nor URDF"),
        ("m.g6", "Cl\nCr\n", "holds 2 graphs"),
        ("m.g6", ":Fa@x!", "not valid sparse6: character 6 is '!'"),
        ("m.s6", ":~~~~~~~~~", "limit of 1,000 links"),
        ("m.g6", "&DI?AO?", "is digraph6"),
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
