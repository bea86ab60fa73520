"""Imports run one way, and the package needs only what it declares."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from importlib.util import resolve_name

import pytest

from programs import ROOT

MAY_IMPORT = {
    "model": set(),
    "paper": {"model"},
    "beyond": {"model", "paper"},
    "io": {"model"},
    "show": {"model"},
    "use": {"model", "paper", "beyond", "io", "show"},
}
MODULES = sorted(ROOT.glob("edsched/*/*.py"))


def imported(source, package):
    """Every name that `source` imports, in full, those inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imports_of(path):
    return imported(path.read_text(encoding="utf-8"), ".".join(path.relative_to(ROOT).parts[:-1]))


def test_relative_and_lazy_imports_are_seen():
    source = "import a.b\ndef f():\n    from ..use.solve import solve\n    from . import jobs"
    assert set(imported(source, "edsched.model")) == {
        "a.b",
        "edsched.use.solve.solve",
        "edsched.model.jobs",
    }


def test_every_folder_has_a_place():
    assert {path.parent.name for path in MODULES} == set(MAY_IMPORT)


# Only `use` may import the top-level package, which imports every layer.
@pytest.mark.parametrize("layer", sorted(MAY_IMPORT.keys() - {"use"}))
def test_imports_run_one_way(layer):
    allowed = {f"edsched.{name}" for name in MAY_IMPORT[layer] | {layer}}
    wrong = [
        f"{path.name} imports {name}"
        for path in MODULES
        if path.parent.name == layer
        for name in imports_of(path)
        if name.split(".")[0] == "edsched" and ".".join(name.split(".")[:2]) not in allowed
    ]
    assert wrong == []


def test_the_package_imports_only_what_it_declares():
    """So no nbdev, fastcore or other development tool."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = project["dependencies"] + extras["lab"] + extras["parquet"]
    declared = {re.match(r"[\w-]+", requirement)[0].lower() for requirement in requirements}
    providers = packages_distributions()
    undeclared = {
        f"{path.name} imports {top}"
        for path in [ROOT / "edsched/__init__.py", *MODULES]
        for top in (name.split(".")[0] for name in imports_of(path))
        if top not in {*sys.stdlib_module_names, "edsched"}
        and declared.isdisjoint(name.lower() for name in providers.get(top, []))
    }
    assert undeclared == set()
