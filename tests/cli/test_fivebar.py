"""`kinegraph fivebar`."""

import json
import math

import pytest

COMMON = {"l1": 1, "l2": 0.2, "l5": 0.15, "xi_deg": 60, "axis": [0.8, 0.36, 0.48]}
COMMON |= {"alpha0_deg": 20, "beta0_deg": 45, "gamma_deg": [45, 135]}
FOUR_BAR = {"l5": 0, "alpha0_deg": 0, "beta0_deg": 0}

# l_min, l_max, the two couplers, and the RSSRR slack with l3 the longer and the shorter.
CASES = [
    ({"ratio": "1"}, "0.9812829417 1.0284742683 1.0046012346 0.0333785203 0.00284281 -0.61449919"),
    ({"ratio": "-1"}, "0.8380597374 1.2364767896 1.0163357765 0.2875257843 0.02835972 -0.35227481"),
    (
        {"ratio": "2", "gamma_deg": [40, 120]},
        "0.7812385429 1.2213695954 1.0126640901 0.3437428158 0.03427755 -0.40984922",
    ),
    (
        {"ratio": "-3/2"},
        "0.7657900023 1.2723079551 0.9820799773 0.3716447879 0.03554859 -0.35930328",
    ),
    (
        {"ratio": "17/12"},
        "0.7552812569 1.2868367927 0.9796584781 0.3917507121 0.04374909 -0.34676844",
    ),
    (FOUR_BAR, "0.8712259246 1.1493325838 1.0002754421 0.1986178236 0.02729125 -0.47399662"),
]


@pytest.fixture
def fivebar(cli, tmp_path):
    def command(keys, *options):
        (tmp_path / "five.json").write_text(json.dumps(COMMON | keys))
        return cli("fivebar", tmp_path / "five.json", *options)

    return command


@pytest.mark.parametrize(("keys", "figures"), CASES)
def test_reference_cases(fivebar, keys, figures):
    expected, found = [float(x) for x in figures.split()], fivebar(keys, "--json").json
    lengths = [found["l_min"], found["l_max"], *found["couplers"]]
    assert lengths == pytest.approx(expected[:4], abs=1e-9)
    assert [*found["rssrr_slack"].values()] == pytest.approx(expected[4:], abs=1e-7)
    verdicts = [[d[kind]["turns"] for kind in ("RSRSR", "RSSRR")] for d in found["designs"]]
    assert verdicts == [[True, True], [True, False]]


def test_the_command_gives_the_tightest_limits(fivebar):
    result = fivebar({"ratio": 2, "gamma_deg": [80, 100]}, "--json")
    found = json.loads(result.out)
    assert (result.status, found["couplers"]) == (3, None)
    assert "tightest limits" in result.err


def test_the_command_writes_a_mechanism_and_takes_given_couplers(fivebar, cli, tmp_path):
    assert "jams" in fivebar({"ratio": "-3/2"}, "--best-phase", "-o", tmp_path / "m.toml").out
    assert cli("sweep", tmp_path / "m.toml", "--json").json["period"] == pytest.approx(2 * math.tau)
    keys = {k: v for k, v in COMMON.items() if k != "gamma_deg"} | {"L3": 1, "l4": 0.01}
    (tmp_path / "given.toml").write_text("\n".join(f"{k} = {v}" for k, v in keys.items()))
    assert not cli("fivebar", tmp_path / "given.toml", "--json").json["designs"][0]["RSRSR"][
        "turns"
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"axis": [0, 0, 0]}, "zero vector"),
        ({"axis": [1, 0]}, "three numbers"),
        ({"gamma_deg": [135, 45]}, "must rise"),
        ({"gamma_deg": [45]}, "two limits"),
        ({"ratio": "1000003/999983"}, "order"),
        ({"ratio": math.pi}, "order"),
        ({"ratio": "1/0"}, "fraction"),
        ({"ratio": "1e999999999"}, "fraction"),
        ({"l2": -1, "xi_deg": "a"}, "2 problems"),
        ({"gama_deg": 1}, "did you mean"),
        ({"axis_d": [0, 0, 0], "l1": -1}, "axis_d"),
    ],
)
def test_bad_input(fivebar, keys, message):
    result = fivebar(keys)
    assert result.status == 2
    assert message in result.err
