"""Balancers as they are built: hardware, real springs, weights, tolerances and formulas."""

import math

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph import strategies
from tests.balancer_cases import CASES, LENGTHS
from tests.test_family import reweighed
from tests.test_freedoms import X, Y, Z, loop, pins

G = 9.80665
METHODS = st.sampled_from(["tree", "fewest", "softest"])


def pendulum():
    """Level as drawn, with a first moment of 1 kg·m."""
    return pins((0, 0), last="arm").link("arm", mass=2, com=(0.5, 0)).build()


@given(
    st.sampled_from(["four-bar", "slider-crank", "watt", "stephenson"]),
    st.integers(0, 999),
    METHODS,
)
def test_no_torque_is_needed_to_hold_a_balanced_mechanism(name, seed, method):
    holding = kg.balance(reweighed(name, seed), method).holding()
    assert holding.after["A"] < 1e-10 * holding.before["A"]


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_the_machine_with_weighted_parallelograms_is_balanced(case):
    mechanism = case.mechanism()
    light, heavy = (kg.balance(mechanism, density=density, **LENGTHS) for density in (0, 0.8))
    assert max(kg.verify(light.machine), kg.verify(heavy.machine), heavy.residual) < 1e-9
    assert kg.mobility(heavy.machine).finite == 1
    if any(spring.parallelogram for spring in light.springs):
        assert kg.verify(heavy.machine.replace(springs=light.machine.springs)) > 1e-3


@given(strategies.mechanisms(8), METHODS)
def test_any_machine_is_balanced_and_has_the_same_motion(mechanism, method):
    balancer = kg.balance(mechanism, method, density=0.5)
    assert balancer.residual < 1e-9
    bare, built = (kg.sweep(each, 6) for each in (mechanism, balancer.machine))
    assert (built.range or ()) == pytest.approx(bare.range or (), abs=1e-7)


def test_a_geared_unit_is_built_with_a_wheel():
    found = [d.balancer for d in kg.derive(kg.example("truss5")) if d.balancer]
    geared = [b for b in found if any(spring.ratio == 2 for spring in b.springs)]
    assert len(geared) == 2
    for balancer in geared:
        assert [abs(coupling.ratio) for coupling in balancer.machine.couplings.values()] == [2]
        assert kg.verify(balancer.machine) < 1e-9


def test_a_link_that_a_parallelogram_keeps_level_takes_no_spring():
    builder = pins((0, 0), (1, 0.5), (1, 0.7), (0, 0.2)).link("L2", mass=3, com=(1.4, 0.9))
    balancer = kg.balance(builder.link("L1", mass=1).build(), "fewest", arm=1, anchor=1)
    assert [s.stiffness for s in balancer.springs] == pytest.approx([3.5 * G * math.hypot(1, 0.5)])
    assert balancer.residual < 1e-9


def test_a_roll_pitch_arm_gives_the_sum_and_the_difference():
    equation = kg.design_equation(kg.example("roll-pitch-arm"))
    assert equation.J.tolist() == [[1, 1], [1, -1]]
    assert equation.V.tolist() == pytest.approx([2 * G * 0.3 / 2] * 2)
    balancer = kg.balance(equation)
    assert balancer.residual < 1e-9
    assert kg.verify(balancer.mechanism, balancer.springs[:1]) > 0.1
    held = kg.statics(equation.mechanism, values={"roll": [0.4], "pitch": [-0.9]}).efforts
    assert equation.f([0.4, -0.9]) @ equation.V == pytest.approx(np.ravel([*held.values()]))


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_any_revolute_tree_is_balanced_in_space(seed, count):
    random = np.random.default_rng(seed)
    builder = kg.Builder(gravity=random.normal(size=3) * 9)
    links = ["ground", *(f"L{i}" for i in range(count))]
    for i, link in enumerate(links[1:]):
        ends = random.permutation([links[random.integers(i + 1)], link]).tolist()
        builder.joint(f"J{i}", "R", *ends, at=random.normal(size=3), axis=random.normal(size=3))
        builder.link(link, mass=random.uniform(0.5, 2), com=random.normal(size=3))
    balancer = kg.balance(builder.build())
    assert max(balancer.residual, kg.counterbalance(builder.build()).residual) < 1e-9
    assert max(balancer.holding({"J0": (0, 2)} if count == 1 else None).after.values()) < 1e-9


def test_a_vertical_axis_needs_nothing_and_closed_spatial_loops_are_refused():
    arm = loop(("R", 0 * X, Z), ("R", Z, Y), ("R", Z + X, Y), last="hand")
    arm = arm.link("hand", mass=1, com=Z + 1.5 * X).build()
    assert kg.design_equation(arm).J.tolist() == [[0, 1, 0], [0, 1, 1]]
    assert [weight.link for weight in kg.counterbalance(arm).weights] == ["L2", "hand"]
    with pytest.raises(kg.InputError, match="open chains only"):
        kg.balance(kg.example("bennett"))


def test_payload_travel_and_peak_force():
    loaded = kg.balance(kg.example("two-link-arm"), arm=0.1, anchor=0.05, payload={"tip": 2})
    assert [s.stiffness * 0.005 / G for s in loaded.springs] == pytest.approx([1.6, 0.75])
    balancer = kg.balance(pendulum(), arm=0.4, anchor=0.3)
    whole, part = balancer.duties()[0], balancer.duties({"J0": (-math.pi / 2, 0)})[0]
    assert (whole.travel, part.shortest, part.longest) == pytest.approx((0.6, 0.5, 0.7))
    assert part.peak_force == pytest.approx(G / 0.12 * 0.7)


def test_sensitivity_is_what_the_worst_errors_do():
    found = kg.balance(pendulum()).sensitivity(mass=0.03, stiffness=0.04)
    assert (found.worst["J0"], found.probable["J0"]) == pytest.approx((0.07 * G, 0.05 * G))
    balancer = kg.balance(kg.example("watt"), "softest")
    found = balancer.sensitivity({"rod": 0.1}, 0.05)
    links = {**balancer.mechanism.links}
    links["rod"] = attrs.evolve(links["rod"], mass=1.1 * links["rod"].mass)
    heavier = kg.statics(balancer.mechanism.replace(links=links), 720, springs=balancer.springs)
    assert found.masses["rod"]["A"] == pytest.approx(np.abs(heavier.efforts["A"]).max())


PARTS = [
    kg.CatalogueSpring("soft", 40, 0.1, 1, 0.2),
    kg.CatalogueSpring("fitting", 500, 0.05, 10, 0.3),
    kg.CatalogueSpring("hard", 9e4, 0.05, 10, 0.3),
]
ROOM = {"arm_range": (0.1, 0.25), "anchor_range": (0.05, 0.12)}


def test_a_cable_is_exact_and_a_direct_spring_leaves_what_the_force_law_says():
    balancer, over = kg.balance(pendulum()), {"J0": (-1, 0.5)}
    cable = kg.choose_springs(balancer, PARTS, **ROOM, over=over)
    assert (cable.choices[0].part.name, cable.choices[0].mounting) == ("fitting", "cable")
    assert cable.holding.after["J0"] < 1e-9
    direct = kg.choose_springs(balancer, PARTS, **ROOM, over=over, mounting="direct")
    (choice,), angles = direct.choices, np.linspace(-1, 0.5, 721)

    def left(b, h):
        span = np.abs(1j * h - b * np.exp(1j * angles))
        pull = 10 + 500 * (span - 0.05)
        return np.abs((G - pull * b * h / span) * np.cos(angles)).max(), span - 0.05

    torque, extension = left(choice.arm, choice.anchor)
    assert direct.holding.after["J0"] == pytest.approx(torque)
    assert choice.extension == pytest.approx((extension.min(), extension.max()))
    others = [left(b, h) for b in np.linspace(0.1, 0.25, 30) for h in np.linspace(0.05, 0.12, 30)]
    assert torque <= min(t for t, e in others if e.min() >= 0 and e.max() <= 0.3) * 1.01
    assert pd.DataFrame(direct.table()).part.tolist() == ["fitting"]
    with pytest.raises(kg.NoBalancerError, match="no spring of the catalogue"):
        kg.choose_springs(balancer, PARTS[2:], **ROOM)


def test_a_spring_with_no_effective_free_length_is_hung_directly():
    wound = kg.CatalogueSpring("wound", 0.5, 40, 20, 400, length_unit="mm")
    parts = kg.choose_springs(kg.balance(pendulum()), [*PARTS, wound], **ROOM)
    assert (parts.choices[0].mounting, parts.choices[0].part.rate) == ("direct", 500)
    assert parts.holding.after["J0"] < 1e-9


def test_approximate_balancers_are_marked_and_cannot_be_bettered_nearby():
    derived = next(d for d in kg.derive(kg.example("truss5")) if not d.balancer)
    mechanism = derived.mechanism
    name = next(iter(kg.sweep(mechanism, values=[0]).inputs))
    over = {name: (-0.2, 0.05)}
    with pytest.raises(kg.NoBalancerError):
        kg.balance(mechanism, over=over)
    balancer = kg.balance(mechanism, approximate=True, over=over)
    holding = balancer.holding()
    assert balancer.approximate
    assert "approximate" in repr(balancer)
    assert holding.after[name] < 0.2 * holding.before[name]
    for factor in (0.98, 1.02):
        other = [attrs.evolve(s, stiffness=factor * s.stiffness) for s in balancer.springs]
        assert attrs.evolve(balancer, springs=other).holding().after[name] > holding.after[name]
    assert not kg.balance(kg.example("watt"), approximate=True).approximate
    barred = kg.balance(
        kg.example("four-bar"), "softest", forbid=["coupler", "rocker"], approximate=True
    )
    assert [spring.link for spring in barred.springs] == ["crank"]


@given(st.sampled_from(["four-bar", "slider-crank", "watt"]), st.integers(0, 999))
def test_counterweights_hold_the_centre_of_mass_level(name, seed):
    found = kg.counterbalance(reweighed(name, seed))
    assert found.residual < 1e-9
    assert np.abs(kg.statics(found.mechanism, 12).efforts["A"]).max() < 1e-9 * found.total_mass


def test_a_four_bar_needs_two_counterweights():
    found = kg.counterbalance(kg.example("four-bar"), "fewest", distance={"crank": 0.05})
    assert [weight.link for weight in found.weights] == ["crank", "rocker"]
    assert math.dist(found.weights[0].at, (0, 0)) == pytest.approx(0.05)
    assert found.residual < 1e-9


@pytest.mark.parametrize("name", [*CASES, "roll-pitch-arm"])
def test_formulas_give_the_numbers(name):
    equation = kg.design_equation(CASES[name].mechanism() if name in CASES else kg.example(name))
    found = equation.formulas()
    sizes, phases = (
        np.array([float(x.subs(found.values)) for x in xs]) for xs in (found.V, found.phi)
    )
    assert sizes * np.exp(1j * phases) == pytest.approx(equation.V * np.exp(1j * equation.phi))
    assert found.equation.shape == (len(equation.columns), 1)


def test_formulas_read_as_the_textbook_has_them():
    found = kg.design_equation(kg.example("two-link-arm")).formulas()
    assert str(found.stiffnesses[1]) == "g*l_forearm.1*m_forearm/(b_forearm*h_forearm)"
    odd = pins((0, 0), last="a_b}$\\").link("a_b}$\\", mass=1, com=(1, 0)).build()
    assert r"m_{\text{a\_b\}\$\textbackslash{}}}" in kg.design_equation(odd).formulas().latex()


def test_derive_ranks():
    ranked = list(kg.derive(kg.example("truss5"), method="softest", rank="stiffness"))
    totals = [d.balancer.total_stiffness if d.balancer else math.inf for d in ranked]
    assert (len(totals), totals) == (22, sorted(totals))


def test_commands(cli, tmp_path):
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


@pytest.mark.parametrize(("tension", "extension"), [(10, 0.12), (120, 0.3), (0, 0.15)])
def test_no_cable_length_does_better_where_none_is_exact(tension, extension):
    part, angles = kg.CatalogueSpring("a", 500, 0.05, tension, extension), np.linspace(-1, 0.5, 61)
    found = kg.choose_springs(
        kg.balance(pendulum()), [part], **ROOM, over={"J0": (-1, 0.5)}, mounting="cable"
    )
    least, most = found.choices[0].extension
    assert 0 <= least < most <= extension + 1e-12
    grids = np.linspace(0.1, 0.25, 25), np.linspace(0.05, 0.12, 25), np.linspace(0, extension, 40)
    b, h, start, angle = np.ix_(*grids, angles)
    span = np.abs(1j * h - b * np.exp(1j * angle))
    stretch = span - span.min(-1, keepdims=True) + start
    torque = np.abs((G - (tension + 500 * stretch) * b * h / span) * np.cos(angle)).max(-1)
    assert found.holding.after["J0"] <= 1.01 * torque[stretch.max(-1) <= extension].min()


def openness(machine, end, **how):
    """The sine of the angle of the parallelogram that ends at a pin."""
    points = kg.sweep(machine, **how).points
    rod, post = (points[f"{end} b"] - points[other] for other in (f"{end} a", end))
    return np.sin(np.angle((rod @ [1, 1j]) / (post @ [1, 1j])))


@pytest.mark.parametrize("density", [0, 0.1])
def test_a_parallelogram_that_can_stay_open_does(density):
    watt = kg.balance(kg.example("watt"), density=density)
    assert np.abs(openness(watt.machine, "E")).min() > 0.8
    lamp = kg.balance(kg.load("examples/lamp.toml"), density=density, over={"shoulder": (0, 1)})
    assert np.abs(openness(lamp.machine, "elbow", to=1)).min() > 0.8
