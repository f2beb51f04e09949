"""Mechanisms from plain trees, and the faults in them."""

import copy
import json
import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinegraph as kg
from tests.builders import GEARED, JUNK


def changed(tree, path, value):
    tree = table = copy.deepcopy(tree)
    *parents, last = path
    for key in parents:
        table = table[key]
    table[last] = value
    return tree


ENGINE = kg.to_dict(kg.example("slider-crank"))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("joints.B.at", [math.nan, 0], "joints.B.at: must be a finite number, got NaN"),
        ("joints.B.at", [1, 0, 0], "joints.B.at: has 3 numbers"),
        ("joints.B.at", None, "joints.B: has no position on crank, rod"),
        ("joints.D.axis", [0, 0], "joints.D.axis: must not be the zero vector"),
        ("joints.D.axis", None, "joints.D: a planar P joint needs `axis`"),
        ("joints.D.axes", [1, 0], "joints.D.axes: unknown key 'axes'; did you mean 'axis'"),
        ("joints.B.type", "revolut", "did you mean 'revolute'"),
        ("joints.B.type", "S", "S is not a planar joint type"),
        ("joints.B.links", ["rod", "rod"], "cannot be joined to itself"),
        ("joints.X", {"type": "R", "links": ["p", "q"], "at": [0, 0]}, "nothing joins p, q"),
        ("links.rod.mass", -1, "links.rod.mass: must not be negative"),
        ("links.rod.length", 1, "links.rod.length: is 1, but B and C are 0.26 apart"),
        ("links.rodd", {"mass": 1}, "unknown link 'rodd'; did you mean 'rod'"),
        ("ground", "frame", "ground: unknown link 'frame'"),
        ("inputs", ["A:rod"], "inputs: unknown link at joint A 'rod'"),
    ],
)
def test_faults_name_their_place_and_cause(path, value, message):
    with pytest.raises(kg.InputError) as caught:
        kg.from_dict(changed(ENGINE, path.split("."), value))
    assert message in str(caught.value)


def test_all_faults_come_together():
    tree = changed(changed(ENGINE, ["links", "rod", "mass"], -1), ["joints", "D", "axis"], [0, 0])
    with pytest.raises(kg.InputError) as caught:
        kg.from_dict({**tree, "inputs": ["Z"]})
    problems = pickle.loads(pickle.dumps(caught.value)).problems
    assert [p.split(":")[0] for p in problems] == ["joints.D.axis", "links.rod.mass", "inputs"]


def paths(tree, start=()):
    for key, value in tree.items():
        yield (*start, key)
        if isinstance(value, dict):
            yield from paths(value, (*start, key))


@settings(max_examples=300)
@given(st.sampled_from([(tree, path) for tree in (ENGINE, GEARED) for path in paths(tree)]), JUNK)
def test_any_value_anywhere_loads_whole_or_is_an_input_error(place, junk):
    try:
        mechanism = kg.from_dict(changed(*place, junk))
    except kg.InputError:
        return
    assert kg.from_dict(json.loads(json.dumps(kg.to_dict(mechanism), allow_nan=False))) == mechanism


def test_a_version_may_be_a_whole_float():
    assert kg.from_dict({**ENGINE, "format": 1.0}) == kg.example("slider-crank")
    with pytest.raises(kg.InputError, match="whole number"):
        kg.from_dict({**ENGINE, "format": 1.5})
