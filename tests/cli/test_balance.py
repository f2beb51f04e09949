"""`kinegraph balance`."""

import csv
import math

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import loop

G = 9.80665
THESIS = ("--arm", 0.15, "--anchor", 0.1)


@pytest.fixture
def saved(tmp_path):
    def save(mechanism):
        kg.save(mechanism, tmp_path / "mechanism.toml")
        return tmp_path / "mechanism.toml"

    return save


@pytest.fixture
def four_bar(saved):
    return saved(kg.delete_link(kg.example("truss5"), "L3"))


def pendulum(mass=2.0, **settings):
    builder = kg.Builder(**settings).joint("A", "R", "ground", "arm", at=(1, 2))
    return builder.link("arm", mass=mass, com=(1.3, 2.4)).build()


def test_published_four_bar(cli, four_bar):
    result = cli("balance", four_bar, "--joint-space", "J1, J2,J4", *THESIS, "--json").json
    stiffness = {spring["link"]: spring["stiffness"] for spring in result["springs"]}
    assert stiffness == pytest.approx({"L1": 571.693, "L2": 280.307, "L4": 71.613}, rel=1e-3)
    assert [spring["parallelogram"] for spring in result["springs"]] == [False, True, False]
    assert result["joint_space"] == ["J1", "J2", "J4"]
    assert result["residual"] < 1e-9


def test_printed_spring_holds_a_pendulum(cli, saved):
    (spring,) = cli("balance", saved(pendulum()), *THESIS, "--json").json["springs"]
    anchor, arm = complex(*spring["anchor"]), complex(*spring["arm"])
    turn = np.exp(1j * np.linspace(0, 6, 13))
    stored = spring["stiffness"] / 2 * abs(anchor - arm * turn ** spring["ratio"]) ** 2
    assert np.ptp(stored + 2 * G * ((0.3 + 0.4j) * turn).imag) < 1e-11
    assert (abs(arm), abs(anchor)) == pytest.approx((0.15, 0.1))


def test_optima(cli, four_bar):
    fewest = cli("balance", four_bar, "--method", "fewest", "--no-parallelograms", "--json").json
    assert {spring["link"] for spring in fewest["springs"]} == {"L1", "L4"}
    softest = cli("balance", four_bar, "--method", "softest", *THESIS, "--json").json
    assert softest["total_stiffness"] == pytest.approx(457.29, rel=1e-4)


def test_forbidden_link(cli, four_bar):
    result = cli("balance", four_bar, "--method", "fewest", "--forbid", "L1", "--json").json
    assert {spring["link"] for spring in result["springs"]} == {"L2", "L4"}


@pytest.mark.parametrize("forbid", [("--forbid", "L1,L2"), ("--forbid", "L1", "--forbid", "L2")])
def test_no_balancer_exits_with_3(cli, four_bar, forbid):
    run = cli("balance", four_bar, "--method", "fewest", *forbid, "--json")
    assert (run.status, run.out) == (3, "")
    assert "no exact balancer" in run.err


def test_table_gives_the_length_unit(cli, saved):
    run = cli("balance", saved(pendulum(length_unit="mm")), *THESIS)
    assert run.status == 0
    assert f"{2 * G * 0.5 / 0.015:.6g} N/mm" in run.out
    assert "residual" in run.out


def test_mechanism_by_dimensions(cli, saved):
    builder = kg.Builder(inputs=["A", "B"]).joint("A", "R", "ground", "lower", at=(0, 0))
    builder.joint("B", "R", "lower", "upper").link("lower", length=0.4, mass=1)
    builder.link("upper", points={"B": (0, 0)}, com=(0.3, 0), mass=2)
    springs = cli("balance", saved(builder.build()), *THESIS, "--json").json["springs"]
    moments = [spring["stiffness"] * 0.015 / G for spring in springs]
    assert moments == pytest.approx([1 * 0.2 + 2 * 0.4, 2 * 0.3])


def test_massless_mechanism_says_so(cli, saved):
    assert "no link has a mass" in cli("balance", saved(pendulum(mass=0))).out


def test_equation(cli):
    request = ("balance", "four-bar", "--joint-space", "A,B,D", "--equation")
    assert "Θ = (A, B, D)" in cli(*request).out
    assert cli(*request, "--json").json["equation"]["J"] == [[1, 0, 0], [1, 1, 0], [0, 0, 1]]


def test_csv(cli, saved, tmp_path):
    assert cli("balance", saved(pendulum()), *THESIS, "--csv", tmp_path / "k.csv").status == 0
    (row,) = csv.DictReader((tmp_path / "k.csv").read_text().splitlines())
    assert float(row["stiffness (N/m)"]) == pytest.approx(2 * G * 0.5 / 0.015)
    assert (float(row["pivot x (m)"]), float(row["pivot y (m)"])) == (1, 2)
    assert math.hypot(float(row["arm x (m)"]), float(row["arm y (m)"])) == pytest.approx(0.15)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--method", "softets"), "did you mean 'softest'"),
        (("--joint-space", "A,B"), "--joint-space: "),
        (("--joint-space", "A,B,C,D"), "--joint-space: "),
        (("--joint-space", "A,B,Z"), "'Z'"),
        (("--joint-space", ""), "--joint-space: "),
        (("--arm", "0"), "arm: must be positive"),
        (("--anchor", "nan"), "anchor: must be a finite number"),
        (("--arm", "wide"), "--arm"),
        (("--method", "fewest", "--forbid", "crnak"), "did you mean 'crank'"),
        (("--forbid", "crank"), "fewest or softest"),
    ],
)
def test_bad_request_exits_with_2(cli, options, said):
    run = cli("balance", "four-bar", *options)
    assert (run.status, run.out) == (2, "")
    assert said in run.err


def test_real_springs_machine_and_counterweights(cli, tmp_path):
    machine, lamp = tmp_path / "machine.toml", "examples/lamp.toml"
    ranges = "--over", "shoulder=-50deg:5deg", "--over", "elbow=-0.5:0.4"
    real = "--catalogue", "examples/springs.csv", "--arm-range", "40:90", "--anchor-range", "20:60"
    found = cli(
        "balance", lamp, "--density", 1e-4, *ranges, *real, "--machine", machine, "--json"
    ).json
    assert [part["mounting"] for part in found["parts"]] == ["cable"] * 2
    assert found["holding"]["after"]["elbow"] < 1e-9 * found["holding"]["before"]["elbow"]
    held = cli(
        "sweep", machine, "--to", "shoulder=-0.3", "--to", "elbow=0.2", "--efforts", "--json"
    )
    assert held.json["efforts"]["shoulder"] == pytest.approx(np.zeros(361), abs=1e-6)
    assert "roll − pitch" in cli("balance", "roll-pitch-arm", "--csv", tmp_path / "s.csv").out
    weights = cli(
        "counterbalance", "two-link-arm", "--distance", 0.1, "--payload", "tip=1", "--json"
    )
    assert [weight["mass"] for weight in weights.json["weights"]] == pytest.approx([30, 4.5])
    assert cli("balance", lamp, "--over", "elbow=1").status == 2
    assert (
        len(cli("sweep", "four-bar", "--input", "D", "--circuit", "--json").json["dead_points"])
        == 2
    )


def test_a_lift_is_refused_with_the_way_out_and_then_gets_a_dyad(cli, tmp_path):
    joints = ("R", (0, 0)), ("P", (1, 1), (1, 1)), ("R", (1, 1)), ("P", (1, 1), (0, 1))
    kg.save(loop(*joints).link("L3", mass=1).build(), lift := tmp_path / "lift.toml")
    refused = cli("balance", lift, "--over", "J0=-0.3:0.1")
    assert (refused.status, refused.out) == (3, "")
    assert all(word in refused.err for word in ("best found", "total stiffness", "--auxiliary"))
    found = cli("balance", lift, "--auxiliary", "--machine", tmp_path / "m.toml", "--json").json
    assert len(found["dyads"]) == 1
    assert "J0 can go from" in found["notes"][-1]
    assert kg.verify(kg.load(tmp_path / "m.toml")) < 1e-9


def test_direct_springs_and_a_tolerance(cli, tmp_path):
    bounds = "--reach", "500mm", "--region", "ground=-0.2:0.2,0.1:0.3"
    run = cli(
        "balance",
        "two-link-arm",
        "--method",
        "direct",
        *bounds,
        "--json",
        "--csv",
        tmp_path / "s.csv",
    )
    assert run.json["residual"] < 1e-9
    anchors = [s["ends"][0] for s in run.json["springs"] if s["links"][0] == "ground"]
    assert 0.1 <= min(y for _, y in anchors) <= max(y for _, y in anchors) <= 0.3
    assert (tmp_path / "s.csv").read_text("utf-8").startswith("first link")
    loose = cli("balance", "two-link-arm", "--tolerance", "30%", "--json").json
    assert (len(loose["springs"]), loose["approximate"]) == (1, True)
    assert cli("balance", "two-link-arm", "--tolerance", "some").status == 2


def test_direct_springs_keep_to_the_flags_for_solids_stretch_and_span(cli, tmp_path):
    lid = kg.Builder(length_unit="mm").joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, 1))
    lid = lid.solid("wall", "ground", outline=[(-90, 30), (0, 30), (0, 900), (-90, 900)])
    kg.save(lid.link("lid", mass=12, com=(400, 0)).build(), tmp_path / "lid.toml")
    flags = "--method direct --diameter 2cm --clearance 3 --max-stretch 1.7 --max-span 1 --json"
    found = cli("balance", tmp_path / "lid.toml", *flags.split()).json
    assert kg.clearance(kg.from_dict(found["machine"]), diameter=20).least >= 3
    assert all(spring["longest"] <= 1.7 * spring["shortest"] for spring in found["springs"])
