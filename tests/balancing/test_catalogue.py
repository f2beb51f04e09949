"""Choosing springs that can be bought."""

import numpy as np
import pandas as pd
import pytest

import kinegraph as kg
from tests.builders import GRAVITY, level_pendulum

PARTS = [
    kg.CatalogueSpring("soft", 40, 0.1, 1, 0.2),
    kg.CatalogueSpring("fitting", 500, 0.05, 10, 0.3),
    kg.CatalogueSpring("hard", 9e4, 0.05, 10, 0.3),
]
ROOM = {"arm_range": (0.1, 0.25), "anchor_range": (0.05, 0.12)}


def test_a_cable_is_exact_and_a_direct_spring_leaves_what_the_force_law_says():
    balancer, over = kg.balance(level_pendulum()), {"J0": (-1, 0.5)}
    cable = kg.choose_springs(balancer, PARTS, **ROOM, over=over)
    assert (cable.choices[0].part.name, cable.choices[0].mounting) == ("fitting", "cable")
    assert cable.holding.after["J0"] < 1e-9
    direct = kg.choose_springs(balancer, PARTS, **ROOM, over=over, mounting="direct")
    (choice,), angles = direct.choices, np.linspace(-1, 0.5, 721)

    def left(b, h):
        span = np.abs(1j * h - b * np.exp(1j * angles))
        pull = 10 + 500 * (span - 0.05)
        return np.abs((GRAVITY - pull * b * h / span) * np.cos(angles)).max(), span - 0.05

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
    parts = kg.choose_springs(kg.balance(level_pendulum()), [*PARTS, wound], **ROOM)
    assert (parts.choices[0].mounting, parts.choices[0].part.rate) == ("direct", 500)
    assert parts.holding.after["J0"] < 1e-9


@pytest.mark.parametrize(("tension", "extension"), [(10, 0.12), (120, 0.3), (0, 0.15)])
def test_no_cable_length_does_better_where_none_is_exact(tension, extension):
    part, angles = kg.CatalogueSpring("a", 500, 0.05, tension, extension), np.linspace(-1, 0.5, 61)
    found = kg.choose_springs(
        kg.balance(level_pendulum()), [part], **ROOM, over={"J0": (-1, 0.5)}, mounting="cable"
    )
    least, most = found.choices[0].extension
    assert 0 <= least < most <= extension + 1e-12
    grids = np.linspace(0.1, 0.25, 25), np.linspace(0.05, 0.12, 25), np.linspace(0, extension, 40)
    b, h, start, angle = np.ix_(*grids, angles)
    span = np.abs(1j * h - b * np.exp(1j * angle))
    stretch = span - span.min(-1, keepdims=True) + start
    torque = np.abs((GRAVITY - (tension + 500 * stretch) * b * h / span) * np.cos(angle)).max(-1)
    assert found.holding.after["J0"] <= 1.01 * torque[stretch.max(-1) <= extension].min()
