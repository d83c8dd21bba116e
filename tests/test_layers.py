"""Imports go one way."""

import ast
from pathlib import Path

import pytest

import depinfit

ROOT = Path(depinfit.__file__).parent
LAYERS = [
    "theory",
    "_version",
    "core",
    "loaders",
    "numerics",
    "conditioning",
    "estimators",
    "unfolders",
    "simulate",
    "analysis",
    "extrapolation",
    "pipeline",
    "storage",
    "settings",
    "batch",
    "demo",
    "report",
    "cli",
    "__init__",
    "__main__",
]
# What a result may import inside a method, to draw or save itself.
ON_CALL = {"report", "storage", "settings"}


def imports(tree, deferred=False):
    """Each imported module, and whether it waits for a call or a type checker."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, deferred) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((f"{node.module}.{alias.name}", deferred) for alias in node.names)
        else:
            yield from imports(node, deferred or isinstance(node, ast.FunctionDef | ast.If))


def violations(layer, source):
    for module, deferred in imports(ast.parse(source)):
        package, *rest = module.split(".")
        if package == "matplotlib" and layer != "report" and not (deferred and rest == ["axes", "Axes"]):
            yield module
        if package != "depinfit" or (not rest and layer == "cli"):
            continue
        upward = not rest or LAYERS.index(rest[0]) > LAYERS.index(layer)
        if upward and not (deferred and rest and rest[0] in ON_CALL):
            yield module


def test_no_layer_imports_a_later_one():
    found = {}
    for path in ROOT.rglob("*.py"):
        layer = path.relative_to(ROOT).parts[0].removesuffix(".py")
        found[str(path)] = list(violations(layer, path.read_text(encoding="utf-8")))
    assert len(found) > 100
    assert {path: modules for path, modules in found.items() if modules} == {}


@pytest.mark.parametrize(
    "source", ["from depinfit.report.page import x", "import matplotlib", "def f():\n import depinfit.cli"]
)
def test_a_violation_is_noticed(source):
    assert list(violations("estimators", source))


def test_every_public_name_resolves_and_is_documented():
    manual = (ROOT.parent / "docs" / "interface.md").read_text(encoding="utf-8")
    for name in set(depinfit.__all__) - {"__version__"}:
        assert getattr(depinfit, name) is not None
        assert name in manual
