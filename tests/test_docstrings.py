"""Every public name is documented in full. The examples themselves run as doctests."""

import inspect
import re

import pytest

import kinegraph as kg
from kinegraph import strategies

PUBLIC = {name: getattr(kg, name) for name in kg.__all__}
PUBLIC |= {f"strategies.{name}": getattr(strategies, name) for name in strategies.__all__}
CANNOT_FAIL = {"example_names"}


def named(kind):
    return pytest.mark.parametrize("name", [name for name in PUBLIC if kind(PUBLIC[name])])


def sections(thing):
    _, *parts = re.split(r"^([A-Z][\w ]+)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(thing):
    found = sections(thing)
    lines = (found.get("Parameters", "") + found.get("Attributes", "")).splitlines()
    heads = [line.split(" :")[0] for line in lines if line[:1].strip()]
    return {name.strip(" *") for head in heads for name in head.split(",")}


def undescribed(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name for p in parameters if p.kind != p.VAR_KEYWORD} - entries(function) - {"self"}


@named(lambda thing: callable(thing) and not inspect.isclass(thing))
def test_a_function_has_its_parameters_result_errors_and_an_example(name):
    function, found = PUBLIC[name], sections(PUBLIC[name])
    assert undescribed(function) == set()
    if inspect.signature(function).return_annotation != "None":
        assert {"Returns", "Yields"} & found.keys()
    assert "Raises" in found or name in CANNOT_FAIL
    assert ">>>" in found["Examples"]


@named(inspect.isclass)
def test_a_class_has_its_fields_its_methods_and_an_example(name):
    kind = PUBLIC[name]
    fields = {field.name for field in getattr(kind, "__attrs_attrs__", ()) if field.name[0] != "_"}
    assert fields - set().union(*map(entries, kind.__mro__)) == set()
    assert ">>>" in sections(kind)["Examples"]
    for title, method in inspect.getmembers(kind, inspect.isfunction):
        if title[0] != "_":
            assert inspect.getdoc(method), title
            assert undescribed(method) == set(), title
