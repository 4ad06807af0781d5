"""The tree keeps the shape that docs/architecture.md gives it."""

import ast
import graphlib

import pytest

from tests.support import ROOT

# Lowest first. A folder imports only from the rows before its own.
LAYERS = [
    ["pysim.support"],
    ["pysim.codes", "pysim.recordings"],
    ["pysim.channel"],
    ["pysim.receivers", "pysim.link"],
    ["pysim.spec", "pysim.calibration"],
    ["pysim.rates", "pysim.search", "pysim.api"],
    ["pysim.paper"],
    ["pysim"],
    ["codegen.emit"],
    ["codegen.run"],
    ["codegen.checks", "codegen.costs"],
    ["codegen.jobs"],
    ["codegen"],
    ["codegen.cli"],
    ["codegen.__main__"],
    ["molcodec", "molcodec.__main__"],
]
HEIGHT = {folder: height for height, row in enumerate(LAYERS) for folder in row}
PACKAGES = ("pysim", "codegen", "molcodec")
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(module):
    found = set()
    for node in ast.walk(ast.parse(PATHS[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            named = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in PATHS else node.module for name in named}
    return found


def folder_of(module):
    return ".".join(module.split(".")[:2])


def test_a_folder_imports_only_from_those_below_it():
    assert set(map(folder_of, PATHS)) == HEIGHT.keys()
    upward = [
        (module, imported)
        for module in PATHS
        for imported in imports_of(module) & PATHS.keys()
        if folder_of(imported) != folder_of(module)
        and HEIGHT[folder_of(imported)] >= HEIGHT[folder_of(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other_and_the_model_needs_no_compiler():
    graph = {module: imports_of(module) for module in PATHS}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(PATHS)
    assert [m for m in graph if m.startswith("pysim") and "cffi" in graph[m]] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_few_modules_are_loose_and_each_folder_says_what_it_may_import(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 3
    for path in (ROOT / package).glob("*/**/__init__.py"):
        assert "Imports" in ast.get_docstring(ast.parse(path.read_text())), path
