"""Special dimensions: no useless spring, and no refusal where springs exist."""

import numpy as np
import pytest

import kinegraph as kg
from tests.builders import GRAVITY, loop, on_a_grid, pins, quietly


def scissor(slots):
    builder = kg.Builder(inputs="A").joint("A", "R", "ground", "a", at=(0, 0))
    builder.joint("X", "R", "a", "b", at=(0.4, 0.3)).joint("L", "R", "b", "deck", at=(0, 0.6))
    for name, guide, leg, at in (("F", "ground", "b", (0.8, 0)), ("S", "deck", "a", (0.8, 0.6))):
        if slots:
            builder.joint(name, "slot", guide, leg, at=at, axis=(1, 0))
        else:
            builder.joint(name, "P", guide, f"{name} shoe", at=at, axis=(1, 0))
            builder.joint(f"{name} pin", "R", f"{name} shoe", leg, at=at)
    return builder.link("deck", mass=20, com=(0.4, 0.6)).build()


@pytest.mark.parametrize("slots", [False, True])
def test_a_scissor_table_takes_one_spring(slots):
    table = scissor(slots)
    balancer = kg.balance(table, "fewest", arm=0.5, anchor=0.2)
    (spring,) = balancer.springs
    assert (spring.link, spring.parallelogram) == ("a", False)
    assert spring.stiffness == pytest.approx(20 * GRAVITY / (0.5 * 0.2))
    assert spring.arm == pytest.approx([0.4, 0.3])
    assert kg.verify(balancer.machine) < 1e-12
    assert {spring.link for spring in kg.balance(table).springs} == {"a", "b"}


def test_a_kite_is_balanced_where_the_loops_alone_see_no_way():
    builder = pins((0.5, 0), (0, 1), (0.5, 0.25), (1, 1))
    loop(
        ("R", (0.75, 1)), ("P", (0.75, 1), (1, 0)), ("P", (0.75, 0.25), (0, 1)),
        builder=builder, prefix="s", last="L2",
    )  # fmt: skip
    kite = builder.link("sL2", mass=1, com=(0.75, 0.25)).build()
    assert kg.design_equation(kite).reason
    balancer = kg.balance(kite, auxiliary=True)
    assert not balancer.dyads
    assert kg.verify(balancer.machine) < 1e-9


def fits(mechanism):
    """Whether the height of the masses is a sum of sines of once and twice the links' angles."""
    motion = quietly(kg.sweep, mechanism, 200)
    height = sum(k.mass * motion.mass_centers[name][:, 1] for name, k in mechanism.links.items())
    waves = [f(r * a) for a in motion.angles.values() for r in (0, 1, 2) for f in (np.cos, np.sin)]
    terms = np.linalg.lstsq(np.transpose(waves), height, rcond=1e-9)[0]
    return np.ptp(terms @ waves - height) < 1e-11 and np.abs(terms).max() < 1e3


def test_on_a_grid_every_spring_is_needed_and_every_refusal_is_true():
    counts = {"refused": 0, "special": 0}
    for seed in [*range(40), 59, 247, 313, 215, 279, 333, 473]:
        drawn = on_a_grid(seed)
        mechanism = drawn.replace(links=map(kg.Link, drawn.links, range(1, 9)))
        if not kg.mobility(mechanism).finite:
            continue
        balancer = kg.balance(mechanism, ["tree", "fewest", "softest"][seed % 3], auxiliary=True)
        springs = balancer.springs
        assert kg.verify(balancer.machine) < 1e-9
        for index in range(len(springs)):
            assert kg.verify(balancer.mechanism, springs[:index] + springs[index + 1 :]) > 1e-9
        assert not (balancer.dyads and fits(mechanism))
        counts["refused"] += bool(balancer.dyads)
        counts["special"] += bool(kg.design_equation(mechanism).reason and not balancer.dyads)
    assert min(counts.values()) >= 2


def test_a_parallelogram_does_not_fold_flat_just_where_its_link_turns_back():
    four_bar = pins((0.25, 1), (0.25, 0.75), (0.25, 0.5), (0.75, 0.5))
    for link, center in (("L1", (0.4, 0.6)), ("L2", (0.25, 0.6)), ("L3", (0.5, 0.3))):
        four_bar.link(link, mass=1, com=center)
    assert kg.verify(kg.balance(four_bar.build(), density=0.01).machine) < 1e-9
