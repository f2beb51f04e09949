"""Targets as people save them."""

import numpy as np
import pytest

import kinegraph as kg

POINTS = [[0.5, 1], [-2.25, 3], [4, 10.5]]


@pytest.fixture
def load(tmp_path):
    def read(text, kind=None, encoding="utf-8"):
        (path := tmp_path / "targets.csv").write_bytes(text.encode(encoding))
        return kg.load_targets(path, kind)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,1\n-2.25,3\n4,10.5",
        "X;Y\r\n0,5;1\r\n-2,25;3\r\n4;10,5\r\n;\r\n",
        "0,5;1\n-2,25;3\n4;10,5",
        "0,5\t1\n−2,25\t3\n4\t10,5",
        "0,5 1\n-2,25 3\n4 10,5",
        'x,y\n"0,5",1\n"-2,25",3\n4,"10,5"',
        "# a foot's path\n  5e-1   1\n -2.25   3\n\n  4  10.5\n# the end",
        "Foot path 2 of 3\n\nname,y,x\nP1,1,0.5\nP2,3,-2.25\nP3,10.5,4",
        "sep=;\nNr;x;y;z\n1;0.5;1;0\n2;-2.25;3;0\n3;4;10.5;0",
        ",x,y\n0,0.5,1\n1,-2.25,3\n2,4,10.5",
        "1,0.5,1\n2,-2.25,3\n3,4,10.5",
        "0.5, 1, 0\n-2.25, 3, 0\n4, 10.5, 0",
        "# x y\n0.5 1\n-2.25 3\n4 10.5",
        "Foot Y,Foot X\n1,0.5\n3,-2.25\n10.5,4",
        "x forward, y up\ny,x\n# x in mm, y in mm\n1,0.5\n3,-2.25\n10.5,4",
        ",x,y\na,0.5,1\nb,-2.25,3\nc,4,10.5\nTotal,2.25,14.5",
        "(0.5, 1)\n(-2.25, 3)\n(4, 10.5)",
        "0.5mm 1mm 0mm\n-2.25mm 3mm 0mm\n4mm 10.5mm 0mm",
        "across (mm),up (centimetres)\n0.5,0.1\n-2.25,0.3\n4,1.05",
        "x (mm),y\n0.5,1\n-2.25,3\n0.4 cm,10.5",
        "x [mm],y [cm]\n0.5,0.1\n-2.25,0.3\n4,1.05",
    ],
)
def test_points(load, text, encoding):
    targets = load(text, encoding=encoding)
    assert (targets.kind, targets.timing) == ("path", None)
    assert targets.rows == pytest.approx(np.array(POINTS))


@pytest.mark.parametrize(
    "text",
    [
        "x (mm),y (mm),angle (°),crank_deg\n1,2,90,0\n3,4,180,45",
        "x,y,theta,timing\nmm,mm,deg,deg\n1,2,90,0\n3,4,180,45",
        "x/mm;y/mm;rotation;input\n1;2;90°;0°\n3;4;180°;45°",
    ],
)
def test_timed_poses(load, text):
    targets = load(text)
    assert (targets.kind, targets.length_unit) == ("poses", "mm")
    assert targets.rows == pytest.approx(np.array([[1, 2, np.pi / 2], [3, 4, np.pi]]))
    assert targets.timing == pytest.approx([0, np.pi / 4])


def test_an_angle_under_another_heading_is_not_lost(load):
    text = "X [mm];Y [mm];Winkel [°]\n1;2;90\n3;4;180"
    with pytest.raises(kg.InputError, match="is an angle; head it"):
        load(text)
    assert load(text, "poses").rows[:, 2] == pytest.approx([np.pi / 2, np.pi])
    assert load(text, "path").rows.tolist() == [[1, 2], [3, 4]]


def test_pairs(load):
    targets = load("output (deg),input (deg)\n90,0\n180,45")
    assert (targets.kind, targets.timing) == ("pairs", None)
    assert np.degrees(targets.rows).tolist() == [[0, 90], [45, 180]]
    assert load("inner (deg),outer (deg)\n0,90\n45,180").rows.tolist() == targets.rows.tolist()
    assert load("0,1\n2,3", "pairs").kind == "pairs"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of two or more numbers"),
        ("x,y\n1,2\n3,NaN\n5,6", "line 3, y: expected a number"),
        ("x,y\n1,\n3,4\n5,6", "line 2, y: expected a number"),
        ("x,y\nnan,nan\n3,4\n5,6", "line 2, x: expected a number"),
        ("1,nan\n3,4\n5,6", "line 1"),
        ("x,y\n1,5,2,5\n3,5,4,5", "more cells"),
        ("x,y\n1,2\n3,4,5", "line 3: has more cells"),
        ("0,0,0.1\n4,1,0.2\n5,2,0.4", "name the columns"),
        ("x,y,z\n1,2,3\n4,5,6", "in a plane"),
        ("x,y,angle\n1,2,30\n4,5,60", r"angle \(deg\)"),
        ("x,y,angle\n1,2,5\n4,5,10", r"angle \(deg\)"),
        ("x,y\n1,(2)\n4,5", "line 2, y: expected a number"),
        ("x;y\n1.200;2\n1,5;3", "thousands"),
        ('x,y\n"1,200",2\n900,3', "thousands"),
        ("x (ell),y\n1,2\n3,4", "unknown unit"),
    ],
)
def test_faults(load, text, message):
    with pytest.raises(kg.InputError, match=f"(?s)targets.csv: .*{message}"):
        load(text)
