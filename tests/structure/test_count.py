"""The mobility count, beside generic and true mobility."""

import pytest

import kinegraph as kg
from tests.builders import MOBILITY_CASES, topology


@pytest.mark.parametrize(
    ("text", "count", "kind"),
    [
        # An excavator arm: a boom, a stick and a bucket linkage, each worked by a cylinder.
        ("ab bc cd ce ef fd ag gh:P hb bi ij:P jc ck kl:P le", 3, "mechanism"),
        ("ab bc cde da ef fgh ga hb", 1, "mechanism"),
        ("ab bc cd da de ef fa ce:cam", 0, "structure"),
        ("ab ab", -1, "preloaded structure"),
    ],
)
def test_counts(text, count, kind):
    result = kg.mobility(topology(text, ground="a"))
    assert (result.count, result.kind, result.finite) == (count, kind, None)
    assert result.arithmetic.endswith(f"= {count}")
    assert (
        kg.mobility(kg.random_geometry(result.mechanism)).finite == result.generic == max(count, 0)
    )


@pytest.mark.parametrize(
    ("name", "count"),
    {
        "two-link arm": 2, "three-link arm": 3, "parallel cranks": 0, "cylinders": 0,
        "straight bars": 0, "Stewart UCU": 6, "Stewart SPS": 12, "RSSR": 2,
        "spherical four-bar": -2, "Bennett": -2, "Sarrus": 0, "Delta": -9,
    }.items(),
)  # fmt: skip
def test_count_beside_true_mobility(name, count):
    builder, _, finite, *_ = MOBILITY_CASES[name]
    result = kg.mobility(builder.build())
    assert (result.count, result.finite, result.generic) == (count, finite, max(count, 0))
    assert result.notes or count == finite


def test_generic_mobility_sees_what_the_count_misses():
    for text in ("ab:P bc:P ca:P", "ab ab bc"):
        result = kg.mobility(topology(text))
        assert (result.count, result.generic) == (0, 1)
