"""Every design stands in for a mechanism, and every call that moves one takes a range and units."""

import inspect
import math
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import kinegraph as kg

OVER = {"A": (0.2, 1.0)}


@pytest.fixture(
    scope="module", params=["units", "direct", "weights", "placed", "parts", "derived", "design"]
)
def result(request):
    bars = kg.example("four-bar")
    if request.param == "units":
        return kg.balance(bars, over=OVER)
    if request.param == "direct":
        return kg.balance(bars, "direct", over=OVER)
    if request.param == "weights":
        return kg.counterbalance(bars)
    if request.param == "placed":
        return kg.place_spring(bars, "torsion_spring", ["A"], over=OVER)
    if request.param == "parts":
        stock = [
            kg.CatalogueSpring(f"k{k}", k, 0.02, 0.02 * k, 0.5) for k in (20, 50, 100, 200, 400)
        ]
        return kg.choose_springs(
            kg.balance(bars, over=OVER), stock, arm_range=(0.02, 0.2), anchor_range=(0.02, 0.2)
        )
    if request.param == "derived":
        return next(iter(kg.derive(kg.example("truss5"))))
    points = kg.sweep(bars, 7, to=2).points["tip"]
    return kg.synthesize_path(points, seed=0)[0]


def axes():
    return Figure().add_subplot()


def arguments(result, folder):
    """The further arguments of each public call whose first is a mechanism."""
    machine = result.machine
    pin = next(k for k, joint in machine.joints.items() if machine.ground not in joint.links)
    first, second = machine.joints[pin].links[:2]
    ends = [
        next(k for k, j in machine.joints.items() if link in j.links and k != pin)
        for link in (first, second)
    ]
    return {
        "extrema": (f"{pin}.x",),
        "stroke": (f"{pin}.x",),
        "time_ratio": (f"{pin}.x",),
        "transmission_angle": (pin, ends),
        "jacobian": (pin,),
        "workspace": (pin, 20),
        "inverse_kinematics": ({pin: kg.sweep(result, 2).points[pin][1]},),
        "dimension_derivatives": (pin,),
        "tolerance_analysis": (pin, "0.1 mm"),
        "sweep_batch": {"at": {pin: [machine.joints[pin].at]}},
        "dynamics": {"speed": "10 rpm"},
        "simulate": ([0, 0.001],),
        "lock": (pin,),
        "delete_link": (second,),
        "to_slider": (pin, second),
        "with_payload": ({pin: 1},),
        "is_isomorphic": (result,),
        "plot_transmission": (pin, axes()),
        "save": (folder / "machine.toml",),
        "save_picture": {"path": folder / "machine.png", "dpi": 20},
        "animate": (4,),
        **{name: (axes(),) for name in ("draw", "draw_graph", "plot_energy", "plot_torque")},
    }


def takes_a_mechanism(function):
    if not inspect.isfunction(function) or not inspect.signature(function).parameters:
        return False
    first = next(iter(inspect.signature(function).parameters.values()))
    return any(kind in str(first.annotation) for kind in ("Mechanism", "Drawable"))


class Accepted(BaseException):
    """Cuts a long call short, once it has read its arguments and begun."""


def accepted(done, total):
    raise Accepted


def refusal(function, *rest, **keys):
    try:
        function(*rest, **keys)
    except Accepted:
        pass
    except kg.KinegraphError as error:
        return str(error).partition(";")[0]  # the cause, without the hint
    return None


def test_every_call_takes_every_result(result, tmp_path):
    """A call may refuse this machine, but only as it refuses the machine itself."""
    known, called = arguments(result, tmp_path), []
    machine = result.machine.replace(over=result.over)
    for name in kg.__all__:
        if not takes_a_mechanism(function := getattr(kg, name)) or name == "draw_sheet":
            continue
        given, parameters = known.get(name, ()), inspect.signature(function).parameters
        rest, keys = ((), given) if isinstance(given, dict) else (given, {})
        needed = [
            p for p in parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD
        ]
        if name not in known:
            rest = (None,) * (len(needed) - 1)  # it must get as far as refusing these
            keys = {"progress": accepted} if "progress" in parameters else {}
        called.append(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", kg.KinegraphWarning)
            refused = refusal(function, result, *rest, **keys)
            if refused:
                assert refused == refusal(function, machine, *rest, **keys), name
    assert set(known) <= set(called)


def test_a_result_brings_its_range():
    balancer = kg.balance(kg.example("four-bar"), over=OVER)
    swing = np.ptp(kg.sweep(kg.example("four-bar"), over=OVER).value("A"))
    assert kg.stroke(balancer, "A") == pytest.approx(swing) == pytest.approx(0.8)
    assert kg.sweep_batch(balancer, 4, at={"tip": [(0, 0)]}).inputs["A"][[0, -1]].tolist() == [
        0.2,
        1,
    ]
    assert kg.time_ratio(balancer, "D") == pytest.approx(kg.time_ratio(kg.example("four-bar"), "D"))


@pytest.mark.parametrize("own", [False, True])
def test_every_call_that_moves_a_mechanism_takes_a_range(own):
    bars, over = kg.example("four-bar"), {"A": ("10deg", "70deg")}
    fine = kg.sweep(bars, 3600, over=over)
    moved, keys = (bars.replace(over=over), {}) if own else (bars, {"over": ("10deg", "70deg")})
    x, angles = fine.points["tip"][:, 0], fine.transmission_angle("C")
    assert kg.extrema(moved, "tip.x", **keys).max == pytest.approx(x.max())
    assert kg.stroke(moved, "tip.x", **keys) == pytest.approx(np.ptp(x))
    assert kg.transmission_angle(moved, **keys).max == pytest.approx(angles.max())
    assert kg.workspace(moved, "tip", 9, **keys).bounds[:, 0] == pytest.approx([x.min(), x.max()])
    batch = kg.sweep_batch(moved, 1, lengths={"crank": ["100 mm"]}, **keys)
    assert batch.points["B"][0] == pytest.approx(fine.points["B"][[0, -1]])
    worst = kg.tolerance_analysis(fine, "tip", 1e-4).worst[::10]
    assert kg.tolerance_analysis(moved, "tip", "0.1 mm", **keys).worst == pytest.approx(worst)
    by_crank = kg.dimension_derivatives(fine, "tip")["crank"][::10]
    assert kg.dimension_derivatives(moved, "tip", **keys)["crank"] == pytest.approx(by_crank)
    for ax in (
        kg.plot_torque(moved, axes(), **keys),
        kg.plot_transmission(moved, "C", axes(), **keys),
    ):
        assert ax.lines[0].get_xdata()[[0, -1]] == pytest.approx([10, 70])
    assert '"values":[10.0,40.0,70.0]' in kg.animate(moved, 2, **keys).html.replace(" ", "")


def test_a_time_ratio_needs_a_whole_cycle():
    assert kg.time_ratio(kg.example("four-bar"), "D", over=(0, "1 turn")) == pytest.approx(
        1.086, 1e-3
    )
    with pytest.raises(kg.NoSolutionError, match="less than a whole cycle"):
        kg.time_ratio(kg.example("four-bar"), "D", over=(0, 3))


def test_extrema_search_the_whole_box():
    arm = kg.example("two-link-arm")
    found = kg.extrema(arm, "tip.y", over={"shoulder": (0.3, 2.2), "elbow": (-1.1, 0.7)})
    assert (found.max, *found.argmax) == pytest.approx((0.7, math.pi / 2, 0), abs=1e-4)
    assert found.max == pytest.approx(0.7, abs=1e-9)
    assert found.min == pytest.approx(0.4 * math.sin(0.3) + 0.3 * math.sin(-0.8))
    assert found.argmin == (0.3, -1.1)
    space = kg.workspace(arm, "tip", over={"shoulder": (0.3, 2.2), "elbow": (-1.1, 0.7)})
    assert space.reach == pytest.approx((math.sqrt(0.25 + 0.24 * math.cos(1.1)), 0.7))


def test_quantities_may_have_units():
    arm, bars = kg.example("two-link-arm"), kg.example("four-bar")
    (pose, _) = kg.inverse_kinematics(arm, {"tip": ("400 mm", "30 cm")})
    assert pose.inputs["elbow"] == pytest.approx(math.pi / 2)
    (pose,) = kg.inverse_kinematics(arm, angles={"upper arm": "90deg", "forearm": "0deg"})
    assert pose.points["tip"] == pytest.approx([0.3, 0.4])
    assert kg.jacobian(arm, "tip", {"elbow": "90deg"})[0] == pytest.approx([-0.3, -0.3])
    assert kg.assemblies(bars, {"A": "90deg"})[0].inputs["A"] == pytest.approx(math.pi / 2)
    assert kg.sweep(arm, values=[0]).locate("forearm", ("1 in", 0))[0] == pytest.approx([0.0254, 0])
    load = kg.Load("tip", force=(0, "-1 kN"), torque="2000 N mm")
    plain = kg.statics(arm, values=[0], loads=[kg.Load("tip", force=(0, -1000), torque=2)])
    assert kg.statics(arm, values=[0], loads=[load]).efforts["elbow"] == pytest.approx(
        plain.efforts["elbow"]
    )
    spring = kg.Spring("upper arm", "0.2 N/mm", (0, "100 mm"), ("15 cm", 0), (0, 0))
    lift = kg.statics(arm, values=[0]).efforts["shoulder"] - 200 * 0.1 * 0.15
    assert kg.statics(arm, values=[0], springs=[spring]).efforts["shoulder"] == pytest.approx(lift)
    assert kg.to_slider(bars, "D", "rocker", ("1 m", "50 cm")).joints["D"].axis == (1, 0.5)
    engine = kg.dynamics(kg.example("slider-crank"), speed="3000 rpm")
    assert engine.flywheel("2%") == engine.flywheel(0.02)
    five = kg.FiveBar("1 m", "200 mm", "15 cm", "60deg", (0.8, 0.36, 0.48))
    assert five.couplers("45deg", "135deg")[0].l3 == pytest.approx(
        kg.FiveBar(1, 0.2, 0.15, math.pi / 3, (0.8, 0.36, 0.48))
        .couplers(math.pi / 4, 0.75 * math.pi)[0]
        .l3
    )


def test_parts_from_a_catalogue_may_have_units():
    spring = kg.CatalogueSpring("E", "20 lbf/in", "2 in", "1 lbf", "76.2 mm").converted("in")
    assert (spring.rate, spring.free_length, spring.max_extension) == pytest.approx(
        (88.96443, 2, 3)
    )
    assert kg.CatalogueStrut("G", "0.4 kN", "0.5 m", 200, length_unit="mm").length == 500
    with pytest.raises(kg.InputError, match="length_unit: is needed"):
        kg.CatalogueStrut("G", 400, "500 mm", 200)


@pytest.mark.parametrize(
    ("name", "rest", "keys"),
    [
        ("workspace", ("tip",), {}),
        ("circuits", (), {}),
        ("assemblies", (), {}),
        ("inverse_kinematics", ({"B": (0, 0.1)},), {}),
        ("sweep_batch", (), {"lengths": {"crank": np.full(3000, 0.1)}}),
        ("tolerance_analysis", ("tip", 1e-4), {}),
        ("animate", (4,), {}),
    ],
)
def test_long_calls_report_and_can_be_cancelled(name, rest, keys, monkeypatch):
    monkeypatch.setattr("kinegraph._core.progress.PAUSE", -1)
    call, bars, heard = getattr(kg, name), kg.example("four-bar"), []

    def impatient(done, total):
        heard.append(done < total)
        if len(heard) == 2:
            raise Accepted

    with pytest.raises(Accepted):
        call(bars, *rest, **keys, progress=impatient)
    assert heard == [True, True]  # it was asked in the middle of its work
    call(bars, *rest, **keys, progress=lambda done, total: heard.append((done, total)))
    assert heard[2][0] == 0
    assert heard[-1][0] == heard[-1][1]
