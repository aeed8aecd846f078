"""The public API's docstrings have numpydoc sections, which name what the signatures name."""

import importlib
import inspect
import re

import pytest

MODULES = [
    "bpmm_core",
    "bpmm_views",
    *(
        f"bpmm_core.{name}"
        for name in ("export", "plot", "storage", "parallel", "result", "analysis.agreement")
    ),
    *(f"bpmm_core.preprocess.{name}" for name in ("checks", "remedies")),
    *(
        f"bpmm_core.benchmark.{name}"
        for name in ("demo", "design", "power", "recurring", "rivals", "scores", "simulate", "trial")
    ),
]
# Public functions return these, though no module exports them.
ANSWERS = [
    "bpmm_core.analysis.graphs.GraphMeasures",
    "bpmm_core.analysis.memberships.Moves",
    "bpmm_core.diagnostics.Diagnostics",
    "bpmm_core.inference.ArmComparison",
    "bpmm_core.inference.graphs.GraphComparison",
    "bpmm_core.inference.relation.Relation",
    "bpmm_core.inference.screening.Screening",
]


def exported():
    for module in map(importlib.import_module, MODULES):
        own = [name for name, one in vars(module).items() if inspect.getmodule(one) is module]
        yield from (getattr(module, name) for name in getattr(module, "__all__", own) if name[0] != "_")
    for path, name in (answer.rsplit(".", 1) for answer in ANSWERS):
        yield getattr(importlib.import_module(path), name)


def public():
    for one in exported():
        if not (inspect.isfunction(one) or inspect.isclass(one)):
            continue
        # A protocol only repeats the methods of the classes that follow it.
        if getattr(one, "_is_protocol", False):
            continue
        yield one
        if inspect.isclass(one):
            yield from (own for name, own in vars(one).items() if name[0] != "_" and inspect.isfunction(own))


def sections(docstring):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names that have a description under them."""
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", section, flags=re.MULTILINE)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


def parameters(one):
    function = one.__init__ if inspect.isclass(one) else one
    names = inspect.signature(function).parameters if inspect.isfunction(function) else ()
    return [name for name in names if name != "self" and name[0] != "_"]


@pytest.mark.parametrize("one", dict.fromkeys(public()), ids=lambda one: one.__qualname__)
def test_every_parameter_and_answer_is_documented(one):
    assert one.__doc__
    found = sections(inspect.cleandoc(one.__doc__))
    if "Attributes" in found:
        assert set(parameters(one)) <= set(described(found["Attributes"]))
    else:
        assert described(found.get("Parameters", "")) == parameters(one)
    if inspect.isfunction(one):
        assert ("Returns" in found) == (inspect.signature(one).return_annotation not in (None, "None"))
