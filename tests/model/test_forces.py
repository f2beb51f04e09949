import math

import numpy as np
import pytest

import kinegraph as kg

ANGLES = np.linspace(0, 1.4, 15)


def lid(**element):
    builder = kg.Builder(inputs=["hinge"], gravity=(0, -9.81))
    builder.joint("hinge", "R", "ground", "lid", at=(0, 0))
    builder.link("ground", points={"foot": (0.25, -0.4)})
    builder.link("lid", mass=50, com=(0.8, 0), points={"eye": (0.25, 0)})
    seat = {} if "joint" in element else {"ends": ["foot", "eye"]}
    return builder.force("unit", **seat, **element).build()


def torque_of(push):
    """By moments about the hinge."""
    eye = 0.25 * np.exp(1j * ANGLES)
    strut = eye - (0.25 - 0.4j)
    return 50 * 9.81 * 0.8 * np.cos(ANGLES) - push(abs(strut)) * (eye.conj() * strut).imag / abs(
        strut
    )


@pytest.mark.parametrize(
    ("element", "push"),
    [
        ({"type": "gas_strut", "force": 1569.6}, lambda length: 1569.6),
        (
            {"type": "gas_strut", "force": 800, "progression": 1.3, "length": 0.7, "stroke": 0.32},
            lambda length: 800 * (1 + 0.3 * (0.7 - length) / 0.32),
        ),
        ({"type": "constant", "force": "0.3 kN"}, lambda length: -300),
        (
            {"type": "compression_spring", "stiffness": 5e3, "free_length": 0.6},
            lambda length: 5e3 * np.maximum(0.6 - length, 0),
        ),
        (
            {
                "type": "extension_spring",
                "stiffness": 2e3,
                "free_length": 0.5,
                "initial_tension": 50,
            },
            lambda length: np.where(length < 0.5, 0, -50 - 2e3 * (length - 0.5)),
        ),
        ({"type": "damper", "coefficient": 100}, lambda length: 0),
    ],
)
def test_each_law_between_two_points(element, push):
    found = kg.statics(lid(**element), values=ANGLES)
    assert found.efforts["hinge"] == pytest.approx(torque_of(push), abs=1e-9)
    fine = kg.statics(lid(**element), 4000, to=1.4)
    work = np.trapezoid(fine.efforts["hinge"], fine.motion.inputs["hinge"])
    energy = fine.gravity_energy + fine.spring_energy
    assert energy[-1] - energy[0] == pytest.approx(work, abs=5e-3)


def test_a_lid_on_two_gas_struts_is_held_when_shut():
    efforts = kg.statics(lid(type="gas_strut", force=2 * 784.8), values=[0, 0.5]).efforts
    assert efforts["hinge"] == pytest.approx([0, -10.4608], abs=5e-5)


@pytest.mark.parametrize(
    ("element", "torque"),
    [
        (
            {"type": "torsion_spring", "stiffness": 90, "rest": "200deg"},
            90 * (math.radians(200) - ANGLES),
        ),
        ({"type": "constant", "force": 40}, 40),
    ],
)
def test_each_law_at_a_joint_also_when_redrawn(element, torque):
    mechanism, expected = lid(joint="hinge", **element), torque_of(lambda length: 0) - torque
    assert kg.statics(mechanism, values=ANGLES).efforts["hinge"] == pytest.approx(expected)
    redrawn = kg.sweep(mechanism, values=[4.0]).assembly(0).mechanism
    assert kg.statics(redrawn, values=ANGLES - 4).efforts["hinge"] == pytest.approx(expected)


def test_a_torsion_spring_at_a_passive_joint_counts_whole_turns():
    plain = kg.example("four-bar").replace(gravity=(0, 0))
    sprung = plain.replace(forces=[kg.Force("coil", "torsion_spring", joint="B", stiffness=2)])
    found = kg.statics(sprung, to=9)
    assert found.spring_energy == pytest.approx(kg.sweep(plain, to=9).value("B") ** 2)
    assert found.moments["B"]["coupler"] == pytest.approx(-2 * found.motion.value("B"))
    later = kg.statics(found.motion.assembly(-1).mechanism, values=[0])
    assert later.spring_energy[0] == pytest.approx(found.spring_energy[-1])


def test_a_plain_spring_warns_where_it_would_push():
    spring = kg.CoilSpring("coil", ["foot", "eye"], 2e3, free_length=0.5)
    with pytest.warns(kg.KinegraphWarning, match="coil: gets as short as 0.4.*extension_spring"):
        kg.statics(lid(type="damper", coefficient=1).replace(springs=[spring]), to=1)


@pytest.mark.parametrize(
    ("element", "message"),
    [
        ({"type": "gas strut"}, "needs `force`"),
        ({"type": "gas_strut", "force": 1, "progression": 1.3}, "needs the `length` and `stroke`"),
        ({"type": "gas_strut", "force": 1, "length": 0.3}, "is drawn 0.4 long"),
        ({"type": "gas_strut", "force": 1, "length": 0.7, "stroke": 0.2}, "only be 0.5 to 0.7"),
        ({"type": "gas_strut", "force": 1, "stiffness": 2}, "takes no stiffness"),
        ({"type": "torsion_spring", "stiffness": 1}, "needs `joint`"),
        ({"type": "damper", "coefficient": 1, "joint": "hing"}, "did you mean 'hinge'"),
        ({"type": "strut"}, "did you mean 'gas_strut'"),
    ],
)
def test_bad_elements_name_their_fault(element, message):
    with pytest.raises(kg.InputError, match=message):
        lid(**element)


@pytest.mark.parametrize("suffix", ["toml", "json", "graphml"])
def test_the_new_keys_survive_a_file(tmp_path, suffix):
    plain = lid(type="gas_strut", force=800, progression=1.3, length=0.7, stroke=0.32)
    mechanism = plain.replace(
        joints=[
            plain.joints["hinge"].replace(limits=(0, "80deg")),
            kg.Joint("seam", "fixed", ["lid", "bracket"]),
        ],
        links=[*plain.links.values(), kg.Link("bracket", "26 lb", (0.5, 0.1), inertia=0.3)],
    )
    assert mechanism.links["bracket"].mass == pytest.approx(11.7934016)
    kg.save(mechanism, path := tmp_path / f"lid.{suffix}")
    assert kg.load(path) == mechanism


def hinged(type="R", **keys):
    return kg.Builder().joint("A", type, "ground", "lid", at=(0, 0), **keys)


def test_a_bare_angle_that_looks_like_degrees_is_doubted():
    with pytest.warns(kg.KinegraphWarning, match=r"joints\.A\.limits: 80 is read as radians"):
        hinged(limits=(0, 80)).build()
    with pytest.warns(kg.KinegraphWarning, match=r"forces\.coil\.rest: 110 is read as radians"):
        hinged().force("coil", "torsion_spring", joint="A", stiffness=1, rest=110).build()


@pytest.mark.filterwarnings("error")
def test_many_turns_and_long_travels_are_not_doubted():
    assert hinged(limits=(-3, "80rad")).build().joints["A"].limits == (-3, 80)
    assert hinged("P", axis=(1, 0), limits=(0, 80)).build().joints["A"].limits == (0, 80)
    winch = hinged(limits=(0, "5rev")).build()
    assert kg.from_dict(kg.to_dict(winch)) == winch


def test_a_unit_that_does_not_fit_the_joint_is_refused():
    with pytest.raises(kg.InputError, match="it is a torque"):
        hinged().force("F", "constant", joint="A", force="10 lbf").build()
    slider = hinged("P", axis=(1, 0)).force("F", "constant", joint="A", force="10 lbf")
    assert slider.build().forces["F"].force == pytest.approx(44.482216)
    with pytest.raises(kg.InputError, match="it is a travel"):
        slider.force("coil", "torsion_spring", joint="A", stiffness=1, rest="10deg").build()


def test_a_spring_that_should_push_is_sent_to_the_forces():
    with pytest.raises(kg.InputError, match="use a gas_strut"):
        kg.CoilSpring("strut", ["a", "b"], 0, initial_tension=-1569.6)
