"""Catalogues of gas struts."""

import attrs
import pytest

import kinegraph as kg


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "struts.csv").write_text(text, encoding="utf-8")
        return kg.load_struts(tmp_path / "struts.csv")

    return load


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("force,length,stroke\n400,485,200", ("line 2", 400, 485, 200, None, None)),
        (
            "Struts\nPart;F1 (N);F2;Extended length (mm);Stroke (cm)\nG;400;520;485,5;20",
            ("G", 400, 485.5, 200, 1.3, "mm"),
        ),
        (
            "name,force,length,stroke,progression\n,lbf,in,in,%\nG,10,20,8,35\nTotal,,,,",
            ("G", 44.482216, 20, 8, 1.35, "in"),
        ),
    ],
)
def test_headings_and_units(read, text, fields):
    (strut,) = read(text)
    assert attrs.astuple(strut) == pytest.approx(fields)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("force,length\n1,2", "missing: stroke"),
        ("force,length,stroke", "no struts"),
        ("force,length (mm),stroke\n1,2,1", r"every length \(length and stroke\)"),
        ("force (bar),length,stroke\n1,2,1", "unknown unit 'bar'"),
        ("force,length,stroke\n1,2,3\nx,2,1", "(?s)line 2, stroke: must be less.*line 3, force"),
        ("force,length,stroke,progression\n1,2,1,30", r"\(%\) in the heading"),
        ("force,length,stroke,F2\n0,2,1,3", "force: must be positive"),
    ],
)
def test_faults_are_named_with_their_lines(read, text, said):
    with pytest.raises(kg.InputError, match=said):
        read(text)


def test_a_mechanisms_strut_whose_progression_is_a_percentage(tmp_path):
    def holding(progression):
        (path := tmp_path / "lid.toml").write_text(f"""
            length_unit = "mm"
            joints.hinge = {{ type = "R", links = ["ground", "lid"], at = [0, 0] }}
            links.ground.points.foot = [0, -60]
            links.lid = {{ mass = 10, com = [400, 0], points.eye = [380, -30] }}
            [forces.strut]
            type = "gas_strut"
            ends = ["foot", "eye"]
            force = "600 N"
            progression = {progression}
            length = "450 mm"
            stroke = "15 cm"
        """)
        return kg.statics(kg.load(path), values=[0]).efforts["hinge"][0]

    assert holding(1.3) == holding('"30%"') == pytest.approx(-1601, abs=0.5)
    with pytest.warns(kg.KinegraphWarning, match=r"forces.strut.progression: .* write 1\.3$"):
        assert holding(30) == pytest.approx(-474147, abs=0.5)
