"""Balancers against their published stiffnesses."""

import math

import attrs
import pytest

import kinegraph as kg
from tests.balancer_cases import CASES, LENGTHS


def carried_equation(case):
    equation = kg.design_equation(kg.example(case.truss)).delete_link(case.deleted)
    for slider in case.sliders:
        equation = equation.to_slider(*slider)
    return equation.in_joint_space(case.joint_space.split()) if case.joint_space else equation


def by_row(equation, stiffnesses):
    """Keyed by the links that turn together, since a spring may be named after any of them."""
    return {next(row for row in equation.rows if link in row): k for link, k in stiffnesses}


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_published_stiffnesses_by_propagation_and_directly(case):
    direct = kg.design_equation(case.mechanism(), case.joint_space.split() or None)
    for equation in (carried_equation(case), direct):
        balancer = kg.balance(equation, **LENGTHS)
        found = by_row(equation, [(spring.link, spring.stiffness) for spring in balancer.springs])
        assert found == pytest.approx(by_row(equation, case.published.items()), rel=1e-3)
        assert balancer.residual < 1e-9


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
def test_any_spring_one_percent_off_fails(case):
    balancer = kg.balance(carried_equation(case))
    for i, spring in enumerate(balancer.springs):
        springs = list(balancer.springs)
        springs[i] = attrs.evolve(spring, stiffness=1.01 * spring.stiffness)
        assert kg.verify(balancer.mechanism, springs) > 1e-5


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        ("Stephenson slider 5", [153.723, 355.362]),
        ("Watt slider 2", [139.164, 473.270]),
        ("Watt slider 3", [197.983, 635.374]),
    ],
)
def test_published_springs_before_merging(name, pair):
    equation = carried_equation(CASES[name])
    (merged,) = [row for row in equation.rows if len(row) == 2]
    moments = [abs(sum(equation.contributions[link].values())) for link in merged]
    assert sorted(9.80665 * m / 0.015 for m in moments) == pytest.approx(pair, rel=1e-3)


@pytest.mark.parametrize(
    ("tilt", "pair"), [(30, [220.241, 242.753]), (45, [311.468, 198.207]), (60, [381.469, 140.153])]
)
def test_cardanic_with_tilted_gravity(tilt, pair):
    def stiffness(*gravity):
        mechanism = CASES["cardanic"].mechanism().replace(gravity=gravity)
        balancer = kg.balance(mechanism, **LENGTHS)
        assert balancer.residual < 1e-9
        (spring,) = balancer.springs
        return spring.stiffness

    x, y = 9.80665 * math.sin(math.radians(tilt)), -9.80665 * math.cos(math.radians(tilt))
    assert [stiffness(x, 0), stiffness(0, y)] == pytest.approx(pair, rel=1e-3)
    assert stiffness(x, y) == pytest.approx(math.hypot(*pair), rel=1e-3)
