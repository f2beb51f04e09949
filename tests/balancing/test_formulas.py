"""The design equation in symbols."""

import numpy as np
import pytest

import kinegraph as kg
from tests.balancer_cases import CASES
from tests.builders import pins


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
