"""Machines to make kits of."""

import kinegraph as kg

LAW = [("modified_sine", "120deg", 20), ("dwell", "60deg"), ("cycloidal", "120deg", -20)]
LAW += [("dwell", "60deg")]


def pin(first, second, at, **keys):
    return {"type": "R", "links": [first, second], "at": at, **keys}


def in_mm(**tree):
    return kg.from_dict({"length_unit": "mm", **tree})


def lever(limits=("-20deg", "50deg"), **tree):
    links = {"arm": {"points": {"hook": [150, 0], "tip": [400, 0]}}, **tree.pop("links", {})}
    return in_mm(joints={"A": pin("ground", "arm", [0, 0], limits=limits)}, links=links, **tree)


def lid(**keys):
    top = {"link": "lid", "outline": [[-20, 25], [800, 25], [800, 45], [-20, 45]], **keys}
    return in_mm(
        joints={"A": pin("ground", "lid", [0, 0], limits=[0, "80deg"])},
        links={"lid": {"mass": 5, "com": [390, 35]}},
        solids={"top": top},
    )


def geared():
    joints = {"A": pin("ground", "a", [0, 0]), "B": pin("ground", "b", [90, 0])}
    joints["G"] = {"type": "gear", "links": ["a", "b"], "radii": [30, 60]}
    joints |= {"C": pin("b", "rod", [90, 70]), "D": pin("rod", "rocker", [260, 120])}
    return in_mm(joints=joints | {"F": pin("ground", "rocker", [250, 0])})


def planetary():
    joints = {"S": pin("ground", "sun", [0, 0]), "C": pin("ground", "arm", [0, 0])}
    joints["P"] = pin("arm", "planet", [50, 0])
    for name, link, radius in (("G", "sun", 25), ("H", "ground", -75)):
        joints[name] = {"type": "gear", "links": [link, "planet"], "radii": [radius, 25]}
        joints[name]["centers"] = ["S", "P"]
    return in_mm(joints=joints, inputs=["S"])


def rack():
    slide = {"type": "P", "links": ["ground", "bar"], "at": [0, -50], "axis": [1, 0]}
    joints = {"A": pin("ground", "pinion", [0, 0]), "S": slide | {"limits": [-60, 60]}}
    return in_mm(joints=joints, couplings={"mesh": {"driver": "A", "driven": "S", "ratio": 20}})


def belted():
    joints = {"A": pin("ground", "upper", [0, 0], limits=[-0.5, 1])}
    return in_mm(
        joints=joints | {"B": pin("upper", "fore", [200, 0])},
        links={"fore": {"points": {"tip": [350, 0]}}},
        couplings={"level": {"driver": "A", "driven": "B", "ratio": -1}},
    )


def corded():
    cord = {"type": "extension_spring", "ends": ["hook", "p", "q"], "radii": [20]}
    return lever(
        links={"ground": {"points": {"p": [0, 150], "q": [-250, 120]}}},
        forces={"cord": cord | {"stiffness": 0.2, "free_length": 330}},
    )


def yoke():
    joints = {"A": pin("ground", "crank", [0, 0])}
    joints["B"] = {"type": "slot", "links": ["yoke", "crank"], "at": [2, 0], "axis": [0, 1]}
    joints["S"] = {"type": "P", "links": ["ground", "yoke"], "at": [6, 0], "axis": [1, 0]}
    return kg.from_dict({"length_unit": "in", "joints": joints})


def derived(truss, *steps):
    mechanism = kg.delete_link(kg.example(truss), steps[0])
    for step in steps[1:]:
        mechanism = kg.to_slider(mechanism, *step.split(":"))
    return mechanism
