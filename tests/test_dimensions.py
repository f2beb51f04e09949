"""A mechanism given by dimensions works in every call and command."""

import pytest

import kinegraph as kg
from tests.test_assemblies import four_bar


@pytest.fixture
def mechanism():
    bare = four_bar(4, 1, 3.5, 3, near=(3, 3))
    return kg.with_payload(bare, {"C": 2, "B": 1})


@pytest.mark.parametrize(
    "call",
    [
        lambda m: kg.mobility(m).finite,
        lambda m: kg.to_slider(m, "D", "rocker").joints["D"].axis,
        lambda m: kg.balance(m, "softest", density=0.1).total_stiffness,
        lambda m: kg.counterbalance(m).total_mass,
        lambda m: kg.verify(m, kg.balance(m).springs),
        lambda m: [d.balancer.total_stiffness for d in kg.derive(m, 1)],
        lambda m: kg.sweep(m, 4, speed=1).accelerations["C"],
        lambda m: kg.statics(m, 4, springs=kg.balance(m).springs[:1]).efforts["A"],
        lambda m: kg.time_ratio(m, "D"),
        lambda m: kg.workspace(m, "C").bounds,
        lambda m: kg.jacobian(m, "C"),
        lambda m: kg.inverse_kinematics(m, {"C": (2.5, None)})[0].points["B"],
        lambda m: kg.circuits(m, 4)[0].motion.points["C"],
        lambda m: kg.sweep_batch(m, 4, lengths={"crank": [0.9]}).points["C"],
    ],
)
def test_calls_give_what_they_give_for_the_drawing(mechanism, call):
    assert mechanism.form == "dimensions"
    drawing = kg.assemblies(mechanism)[0].mechanism
    assert call(mechanism) == pytest.approx(call(drawing), abs=1e-8)


@pytest.mark.parametrize(
    "words",
    [
        "mobility",
        "assemble",
        "sweep --efforts",
        "balance",
        "counterbalance",
        "derive --max-sliders 1",
        "transform --slide D:rocker -o out.toml",
        "draw -o out.svg",
        "convert out.xml",
    ],
)
def test_commands(mechanism, words, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kg.save(mechanism, "four.toml")
    command, *options = words.split()
    assert cli(command, "four.toml", *options, "--json").json


def test_names_with_colons_can_slide(cli, tmp_path):
    builder = kg.Builder().joint("a:1", "R", "ground", "x:y", at=(0, 0))
    kg.save(builder.build(), tmp_path / "in.toml")
    options = "--slide", "a:1:x:y:0,1", "-o", tmp_path / "out.toml", "--json"
    joint = cli("transform", tmp_path / "in.toml", *options).json["mechanism"]["joints"]["a:1"]
    assert (joint["type"], joint["axis"]) == ("P", [0, 1])
