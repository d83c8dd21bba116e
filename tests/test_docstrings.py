"""The docstrings behind the API reference name every argument, and their examples give what they show."""

import dataclasses
import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest

import depinfit as dpf
from depinfit.core.option_schema import options_of
from depinfit.core.options import AllOptions, FrontOptions


def is_ours(item):
    return (getattr(item, "__module__", None) or "").startswith("depinfit.")


def public(module):
    """The functions and classes that a module offers, with those of its public submodules."""
    own = [name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
    for name in getattr(module, "__all__", own):
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from public(item)
        elif callable(item) and not name.startswith("_"):
            # An object that is called like a function is documented by its class.
            yield item if inspect.isfunction(item) or inspect.isclass(item) else type(item)


def named(items):
    return {f"{item.__module__}.{item.__qualname__}".removeprefix("depinfit."): item for item in items}


FUNCTIONS = named(filter(inspect.isfunction, public(dpf)))
CLASSES = named(filter(inspect.isclass, public(dpf)))
METHODS = named(
    method
    for owner in CLASSES.values()
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if is_ours(method) and (name == "__call__" or not name.startswith("_"))
)
EVERYTHING = FUNCTIONS | CLASSES | METHODS
EXAMPLES = {name: item for name, item in EVERYTHING.items() if ">>>" in (item.__doc__ or "")}


def section(item, title):
    """The entries of a NumPy-style section, each with its description."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    body = dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")
    entries = re.findall(r"^(\S.*)((?:\n {4}.*)*)", body, flags=re.MULTILINE)
    return {head.split(" : ")[0].lstrip("*"): " ".join(text.split()) for head, text in entries}


def mismatches(item):
    """The arguments without a description, and the entries that are no argument."""
    arguments, entries = inspect.signature(item).parameters.keys() - {"self"}, section(item, "Parameters")
    return {name for name in arguments if not entries.get(name)}, entries.keys() - arguments


def failures(name, text):
    """The report on the examples in `text` that do not give what they show."""
    report = []
    doctest.DocTestRunner(verbose=False).run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0), out=report.append
    )
    plt.close("all")
    return "".join(report)


def test_the_search_reaches_every_kind_of_public_name():
    assert {dpf.analyze, dpf.simulate.run, dpf.theory.fold, dpf.theory.dpm.delta} <= set(FUNCTIONS.values())
    assert {dpf.Analysis.save_report, dpf.Quantity.from_rows, dpf.simulate.Camera.film} <= set(
        METHODS.values()
    )


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_every_argument_is_documented(name):
    assert mismatches(EVERYTHING[name]) == (set(), set())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_says_what_it_returns_and_has_an_example(name):
    function = FUNCTIONS[name]
    assert bool(section(function, "Returns")) == (inspect.signature(function).return_annotation != "None")
    assert any(line.startswith(">>>") for line in section(function, "Examples"))


@pytest.mark.parametrize("name", [name for name, owner in CLASSES.items() if dataclasses.is_dataclass(owner)])
def test_every_class_describes_its_parameters_or_its_attributes(name):
    owner = CLASSES[name]
    if section(owner, "Parameters"):
        assert mismatches(owner) == (set(), set())
    else:
        attributes = section(owner, "Attributes")
        assert attributes
        assert all(attributes.values())
        assert attributes.keys() <= {*dir(owner), *(field.name for field in dataclasses.fields(owner))}


@pytest.mark.parametrize(("function", "group"), [(dpf.analyze, AllOptions), (dpf.load_fronts, FrontOptions)])
def test_options_state_their_kind_of_unit_and_their_default(function, group):
    entries = section(function, "Parameters")
    for name, option in options_of(group).items():
        assert ("A bare number is in" in entries[name]) == bool(option.measures), name
        assert option.default is None or "By default" in entries[name], name
    assert entries["dt"].endswith("units of time.")


def test_the_check_of_the_arguments_can_fail():
    def careless(told, forgotten, bare, *more):
        """Do nothing.

        Parameters
        ----------
        told : float
            A length, unlike
            forgotten
        bare : int
        renamed : str
            No longer an argument.

        Returns
        -------
        more
            Not an entry of the section above.
        """

    assert mismatches(careless) == ({"forgotten", "bare", "more"}, {"renamed"})


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = failures(name, EXAMPLES[name].__doc__)
    assert not report, report


def test_the_check_of_the_examples_can_fail():
    assert not failures("right", ">>> 1 + 1\n2")
    assert "Expected" in failures("wrong", ">>> 1 + 1\n3")
    assert "ZeroDivisionError" in failures("broken", ">>> 1 / 0")
