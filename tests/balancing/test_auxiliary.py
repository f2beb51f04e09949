"""Auxiliary dyads: an exact machine for every planar mechanism."""

import functools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from kinegraph.derivation.derive import derivation_of
from kinegraph.derivation.plan import deletable
from kinegraph.structure.sliders import slider_sets
from tests.builders import GRAVITY, assert_equals_direct_design, loop, pins


def lift(**keys):
    joint = kg.Joint("S", "P", ["ground", "car"], (0, 0), (0, 1), **keys)
    return kg.Mechanism([joint], [kg.Link("car", 5, (0.5, 0))])


def assert_built(balancer):
    assert max(balancer.residual, kg.verify(balancer.machine)) < 1e-9


@pytest.mark.parametrize(("name", "count", "plain"), [("truss5", 22, 18), ("truss7", 136, 89)])
def test_every_mechanism_of_a_bundled_truss_has_a_machine(name, count, plain):
    found = list(kg.derive(kg.example(name), auxiliary=True))
    assert sorted(len(d.balancer.dyads) for d in found) == [0] * plain + [1] * (count - plain)
    for derived in found:
        assert_built(derived.balancer)
        if derived.balancer.dyads:
            assert str(derived.steps[-1]).startswith("dyad ")
            assert_equals_direct_design(derived.equation)


trusses = functools.cache(lambda links: list(kg.trusses(links)))


@settings(max_examples=25)
@given(st.sampled_from([7, 9]), st.integers(0, 10**6), st.sampled_from([0, 0.4]))
def test_so_has_any_mechanism_of_a_random_truss(links, seed, density):
    random = np.random.default_rng(seed)
    truss = trusses(links)[seed % len(trusses(links))]
    ternary = [k for k in truss.links if truss.graph.degree(k) > 2]
    truss = kg.random_geometry(truss.replace(ground=str(random.choice(ternary))), seed)
    bars = deletable(truss)[0]
    bar = bars[seed % len(bars)]
    sets = list(slider_sets(kg.delete_link(truss, bar), 3))
    equation = derivation_of(truss, bar, sets[random.integers(len(sets))], "tree").equation
    balancer = kg.balance(equation, auxiliary=True, density=density)
    assert_built(balancer)
    assert not balancer.dyads or equation.reason or density or kg.balance(equation).notes


def test_a_dyad_serves_the_working_range_and_says_what_it_allows():
    balancer = kg.balance(lift(), auxiliary=True, over={"S": (0.5, 3)}, density=0.2)
    (dyad,), (low, high) = balancer.dyads, balancer.range
    assert low < 0 < 3 < high
    assert f"S can go from {low:.4g} to {high:.4g} m" in balancer.notes[-1]
    side = dyad.pins[0][0] - dyad.pins[2][0]
    assert high - low == pytest.approx(2 * math.sqrt(4 * dyad.length**2 - side**2))
    assert balancer.mechanism.links["dyad1a"].mass >= 0.2 * dyad.length
    angles = kg.sweep(balancer.mechanism, values=np.linspace(0, 3)).transmission_angle(
        "dyad1_elbow"
    )
    assert math.radians(29) < angles.min() <= angles.max() < math.radians(151)
    efforts = kg.statics(balancer.machine, values=np.linspace(0.5, 3)).efforts["S"]
    assert np.abs(efforts).max() < 1e-9 * 5 * GRAVITY
    assert pickle.loads(pickle.dumps(balancer)) == balancer


def test_limits_are_the_default_range_at_any_scale():
    small, large = (
        kg.balance(
            lift(limits=(-size, size)).replace(links=[kg.Link("car", 5, (size, 0))]), auxiliary=True
        )
        for size in (1, 1000)
    )
    assert small.range == pytest.approx((-1, 1))
    assert np.array(large.dyads[0].pins) == pytest.approx(1000 * np.array(small.dyads[0].pins))


@pytest.mark.parametrize("method", ["tree", "direct"])
def test_a_travel_far_longer_than_the_drawing_is_served_to_its_limits(method):
    gantry = kg.Builder().joint("X", "P", "ground", "beam", at=(0, 0), axis=(1, 0), limits=(0, 3))
    gantry.joint("Z", "P", "beam", "ram", at=(0, 0), axis=(0, 1), limits=(-2, 0))
    gantry = gantry.link("ram", mass=8, com=(0, -0.1)).build()
    machine = kg.balance(gantry, method, auxiliary=True).machine
    assert machine.inputs == ("X", "Z")
    held = kg.statics(machine, values={"X": [0, 3, 3, 0], "Z": [0, 0, -2, -2]})
    assert np.abs([*held.efforts.values()]).max() < 1e-7
    winch = screw().replace(
        links=[kg.Link("load", 5)], couplings=[kg.Coupling("rope", "A", "S", 9)]
    )
    assert kg.balance(winch, method, auxiliary=True).range == pytest.approx((-5, 5))


def test_one_dyad_between_two_slides_serves_both_and_a_level_slide_needs_none():
    builder = kg.Builder()
    for name, axis in (("a", (0, 1)), ("b", (1, 1)), ("c", (1, 0))):
        builder.joint(
            name.upper(), "P", "ground", name, at=(ord(name) - 97, 0), axis=axis, limits=(0, 1)
        )
        builder.link(name, mass=1)
    balancer = kg.balance(builder.build(), auxiliary=True)
    assert [dyad[:2] for dyad in balancer.dyads] == [("a", "b")]
    assert_built(balancer)


def rack():
    builder = kg.Builder(inputs="A").joint("A", "R", "ground", "pinion", at=(0, 0), limits=(-2, 2))
    builder.joint("S", "P", "ground", "rack", at=(0.3, 0), axis=(0, 1))
    return builder.joint("G", "gear", "pinion", "rack", at=(0.2, 0), centers=["A", "line"])


def screw():
    builder = kg.Builder(inputs="A").joint("A", "R", "ground", "drum", at=(0, 0), limits=(-5, 5))
    builder.joint("S", "P", "ground", "load", at=(1, 0), axis=(0, 1))
    return builder.build().replace(couplings=[kg.Coupling("rope", "A", "S", 0.1)])


KINDS = {
    "yoke": (loop(("P", (2, 0), (0, 1)), ("slot", (1, 1), (1, 0)), ("R", (0, 0))).build, 0),
    "slotted lever": (loop(("R", (0, -2)), ("slot", (1, 1), (1, 3)), ("R", (0, 0.5))).build, 0),
    "rod in two slots": (loop(("slot", (0, 1), (0, 1)), ("slot", (2, 0), (1, 0.2))).build, 1),
    "gears": (loop(("R", (0, 0)), ("gear", (1, 0)), ("R", (3, 0))).build, 0),
    "rack": (lambda: rack().build(), 1),
    "winch": (screw, 1),
    "cam": (
        loop(
            ("R", (0.4, 0)),
            ("cam", (0, 1), {"normal": (0, 1), "radii": (1, 0.3)}),
            ("P", (0, 2), (0, 1)),
        ).build,
        1,
    ),
    "welded": (
        loop(
            ("R", (0, 0)),
            ("weld", (1, 0)),
            ("R", (1, 1)),
            ("weld", (2, 1)),
            ("R", (3, 2)),
            ("R", (3, 0)),
        ).build,
        0,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_joints(kind):
    make, dyads = KINDS[kind]
    mechanism = make()
    centers = np.random.default_rng(1).uniform(0, 1, (len(mechanism.links), 2))
    mechanism = mechanism.replace(links=map(kg.Link, mechanism.links, range(1, 9), centers))
    for method, density in (("tree", 0), ("fewest", 0.3)):
        balancer = kg.balance(mechanism, method, auxiliary=True, density=density)
        assert_built(balancer)
        assert density or len(balancer.dyads) == dyads


def test_welded_links_share_a_spring():
    bracket = loop(("R", (0, 0)), ("weld", (1, 0)), last="load").link("load", mass=2, com=(2, 0))
    (spring,) = kg.balance(bracket.link("L1", mass=1, com=(1, 0)).build(), arm=1, anchor=1).springs
    assert spring.stiffness == pytest.approx(5 * GRAVITY)


def test_parallelograms_reach_past_a_slider_along_a_weightless_dyad():
    balancer = derivation_of(kg.example("truss7"), "L6", ["J2", "J4", "J8"], "tree").balancer
    assert "weightless dyad" in balancer.notes[0]
    assert_built(balancer)
    declared = kg.balance(balancer.equation, auxiliary=True)
    assert declared.notes[0].startswith("a dyad joins")
    assert_built(declared)


def test_two_pins_at_one_place_share_a_level_link():
    arm = pins((0, 0), (1, 0), (1, 0), last="hand").link("hand", mass=1, com=(1, 1)).build()
    assert_built(kg.balance(arm, density=0.1))


def test_a_refusal_gives_the_nearest_design_and_the_way_out():
    joints = ("R", (0, 0)), ("P", (1, 1), (1, 1)), ("R", (1, 1)), ("P", (1, 1), (0, 1))
    mechanism = loop(*joints).link("L3", mass=1).build()
    with pytest.raises(kg.NoBalancerError, match=r"best found has 1 spring.*auxiliary") as caught:
        kg.balance(mechanism, over={"J0": (-0.3, 0.1)})
    with pytest.raises(kg.NoBalancerError, match="best found"):  # though its range has no end
        kg.balance(mechanism)
    holding = caught.value.best.holding()
    assert f"{holding.after['J0'] / holding.before['J0']:.1%}" in str(caught.value)


def test_a_slide_that_the_range_holds_still_does_not_count():
    arm = loop(("R", (0, 0)), ("P", (1, 0), (1, 0)), last="finger").link("finger", mass=2).build()
    balancer = kg.balance(arm.replace(inputs=["J0", "J1"]), over={"J0": (-1, 1)}, arm=1, anchor=1)
    assert balancer.total_stiffness == pytest.approx(2 * GRAVITY)
    assert "locked" in balancer.notes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ground", "cab", [(2, 0), (1, 1), (0, 0)]), "unknown link"),
        (("ground", "car", [(2, 0), (1, 0), (0, 0)]), "one line"),
        (("ground", "car", [(2, 0), (1, 1)]), "three points"),
    ],
)
def test_a_bad_dyad_is_refused(arguments, message):
    with pytest.raises(kg.InputError, match=message):
        kg.design_equation(lift()).add_dyad(*arguments)
