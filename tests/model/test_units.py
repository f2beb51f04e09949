"""Quantities written with units, in parts and in files."""

import math
import pickle

import pytest

import kinegraph as kg
from kinegraph.model import units


@pytest.mark.parametrize(
    ("text", "kind", "in_millimetres"),
    [
        ("20 lbf/in", "stiffness", 3.502537),
        ("1 lbf·ft", "torque", 1355.818),
        ("2 N m/deg", "torsional stiffness", 2000 * 180 / math.pi),
        ("200 N/(m/s)", "damping", 0.2),
        ("3 N·m·s/rad", "torsional damping", 3000),
        ("0.2 kg m²", "inertia", 2e5),
        ("2.7 g/cm^3", "density", 2.7e-6),
        ("36000 psi", "stress", 248.2113),
        ("5 mm/rev", "travel per angle", 5 / math.tau),
        ("90 rpm", "angular speed", 3 * math.pi),
        ("1e3mm", "length", 1000),
    ],
)
def test_published_conversions(text, kind, in_millimetres):
    assert units.read(text, "x", kind, "mm") == pytest.approx(in_millimetres, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("60deg", "length", "not an angle"),
        ("3 mN", "torque", "unknown unit"),
        ("1e3", "length", "x"),
    ],
)
def test_a_wrong_unit_is_named(text, kind, cause):
    with pytest.raises(kg.InputError, match=cause):
        units.read(text, "x", kind)


def test_temperatures():
    assert [units.celsius(t, "t") for t in ("212 °F", "273.15 K", 5)] == pytest.approx([100, 0, 5])
    with pytest.raises(kg.InputError, match="absolute zero"):
        units.celsius(-300, "t")


def test_parts_wait_for_their_mechanisms_length_unit():
    slide = kg.Joint("S", "P", ["ground", "car"], at=["1 in", 0], axis=[0, 1], limits=[0, "1 ft"])
    car = kg.Link("car", "2 lb", points={"eye": [0, "0.3 m"]}, inertia="1 kg cm2")
    strut = kg.Force("G", "gas_strut", ["eye", "foot"], force=90, length="45 cm", stroke=200)
    spring = kg.Force("K", "torsion_spring", joint="S", stiffness="2 kN/m", rest="1 cm")
    links = [car, kg.Link("ground", points={"foot": [0, 0]})]
    parts = pickle.loads(pickle.dumps(([slide], links)))
    lift = kg.Mechanism(*parts, forces=[strut, spring], length_unit="mm", gravity=[0, "-32 ft/s^2"])
    assert (*lift.joints["S"].at, *lift.joints["S"].limits) == pytest.approx((25.4, 0, 0, 304.8))
    assert lift.links["car"].inertia == pytest.approx(100)
    assert lift.forces["G"].length == pytest.approx(450)
    assert (lift.forces["K"].stiffness, lift.forces["K"].rest) == pytest.approx((2, 10))
    assert lift.gravity == pytest.approx((0, -9.7536))


def test_a_length_is_no_angle():
    pin = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, "80 mm"))
    with pytest.raises(kg.InputError, match=r"joints\.A\.limits: is not a length"):
        pin.build()
