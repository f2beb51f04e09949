"""A program written against a release keeps working: things may be added, but not changed."""

import functools

import pytest

import kinegraph as kg
from tests.compatibility import survey

# Results whose constructors take the solvers' private data, so that no program can call them.
RETURNED_ONLY = {"Assembly", "BalancerFamily", "Batch", "DesignEquation", "Motion", "Statics"}
UNSPECIFIED = ("<any>", "<factory>")

today = functools.cache(survey.names)


def broken_calls(old, new):
    """Why some call that fits the ``old`` parameters does not mean the same with the ``new``."""
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in [entry[1] for entry in new]:
                yield f"{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        else:
            new_place, new_kind, new_default = now[name]
            if new_kind not in (kind, "positional_or_keyword"):
                yield f"{name} is now {new_kind}"
            elif kind != "keyword_only" and new_place != place:
                yield f"{name} has moved"
            if (
                default
                and new_default != default
                and not (new_default and default[0] in UNSPECIFIED)
            ):
                yield f"{name} has lost its default {default[0]!r}"
    for name, (_, kind, default) in now.items():
        if not (default or kind.startswith("var_") or name in [entry[0] for entry in old]):
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, d=3, c=2, *, e=4: 0, False),
        (lambda a, b=1: 0, True),
        (lambda a, d=3, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_additions_pass_and_changes_do_not(new, breaks):
    old = survey.parameters(lambda a, b=1, *, c=2: 0)
    assert any(broken_calls(old, survey.parameters(new))) == breaks


def test_every_name_is_still_there():
    assert [name for _, name, _ in survey.recorded("names") if name not in today()] == []


def test_every_call_still_fits():
    faults = []
    for _, name, old in survey.recorded("names"):
        new = today().get(name, old)
        if "parameters" in old and name not in RETURNED_ONLY:
            found = broken_calls(old["parameters"], new.get("parameters", []))
            faults += [f"{name}: {fault}" for fault in found]
        elif "parameters" in new and "parameters" not in old and "bases" not in old:
            faults.append(f"{name}: was an attribute, and is now a method")
    assert faults == []


def test_records_that_are_returned_but_not_exported_keep_their_members():
    now, faults = survey.returned(), []
    for _, label, old in survey.recorded("returned"):
        new = now[label]
        for name, member in old["members"].items():
            if name not in new["members"]:
                faults.append(f"{label}: {name} is gone")
            elif ("parameters" in member) != ("parameters" in new["members"][name]):
                faults.append(f"{label}: {name} has changed between method and attribute")
            elif member:
                found = broken_calls(member["parameters"], new["members"][name]["parameters"])
                faults += [f"{label}.{name}: {fault}" for fault in found]
        if new["order"][: len(old["order"])] != old["order"]:
            faults.append(f"{label}: no longer unpacks as {old['order']}")
        for method, keys in old["keys"].items():
            gone = set(keys) - set(new["keys"].get(method, ()))
            faults += [f"{label}.{method}(): {key} is gone" for key in gone]
    assert faults == []


def test_errors_are_caught_by_the_same_clauses():
    errors = [(name, old["bases"]) for _, name, old in survey.recorded("names") if "bases" in old]
    assert len(errors) >= 8
    for name, bases in errors:
        assert set(bases) <= set(today()[name]["bases"]), name
        assert str(getattr(kg, name)("place: cause")) == "place: cause"


def test_what_only_instances_show():
    assert kg.InputError("a: b", "c: d").problems == ("a: b", "c: d")
    assert kg.RangeError("far", (0, 1)).range == (0, 1)
    assert isinstance(kg.__version__, str)
    joint, kind, first, second = pair = kg.example("four-bar").pairs[0]
    assert (joint, kind, first, second) == ("A", "R", "ground", "crank")
    assert (pair.joint, pair.type, pair.first, pair.second) == pair
    assert (pair.freedoms, pair.slides) == (1, False)
