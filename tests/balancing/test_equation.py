"""The design equation and its joint spaces."""

import math

import pytest

import kinegraph as kg


def test_oldham_coupling_takes_a_geared_spring():
    oldham = (
        kg.Builder()
        .joint("A", "R", "ground", "left", at=(0, 0))
        .joint("B", "P", "left", "disc", at=(0.3, 0.1), axis=(1, 0))
        .joint("C", "P", "right", "disc", at=(0.3, 0.1), axis=(0, 1))
        .joint("D", "R", "ground", "right", at=(0.3, 0.4))
        .link("disc", mass=2, com=(0.3, 0))
        .build()
    )
    balancer = kg.balance(oldham, arm=0.1, anchor=0.1)
    # The disc's centre runs twice per turn round a circle whose diameter is AD.
    (spring,) = balancer.springs
    assert spring.ratio == 2
    assert spring.stiffness == pytest.approx(2 * 9.80665 * 0.25 / 0.01)
    assert balancer.residual < 1e-9


def test_equation_gives_the_torques_of_a_two_link_arm():
    arm = (
        kg.Builder(gravity=(0, -10))
        .joint("A", "R", "ground", "upper", at=(0, 0))
        .joint("B", "R", "upper", "fore", at=(2, 0))
        .link("upper", mass=3, com=(1, 0))
        .link("fore", mass=1, com=(2.5, 0))
        .build()
    )
    equation, theta = kg.design_equation(arm), [0.3, 0.8]
    elbow = 10 * 0.5 * math.cos(1.1)
    assert equation.f(theta) @ equation.V == pytest.approx([50 * math.cos(0.3) + elbow, elbow])
    assert equation.J.T @ equation.M(theta) @ equation.K == pytest.approx(
        [50 * math.cos(0.3) + elbow, elbow]
    )
    assert "upper  1  0   1.5708  50" in str(equation)
    assert kg.balance(arm).residual < 1e-9


def test_change_of_joint_space():
    first = kg.design_equation(kg.example("four-bar"), ["A", "B", "D"])
    second = first.in_joint_space(["A", "B", "C"])
    mapping = first.J_ba(["A", "B", "C"])
    assert mapping.tolist() == [[1, 0, 0], [0, 1, 0], [-1, -1, 1]]
    assert (second.J @ mapping == first.J).all()


@pytest.mark.parametrize(
    ("name", "joints", "cause"),
    [
        ("four-bar", ["A", "B"], "does not join rocker"),
        ("four-bar", ["A", "B", "C", "D"], "closes a loop"),
        ("four-bar", ["A", "B", "B"], "B is named twice"),
        ("four-bar", ["A", "B", "X"], "unknown joint 'X'"),
        ("slider-crank", ["A", "B", "D"], "D is prismatic"),
    ],
)
def test_bad_joint_space(name, joints, cause):
    with pytest.raises(kg.InputError, match=f"joint_space: .*{cause}"):
        kg.design_equation(kg.example(name), joints)
