"""Imports point one way, and the source stays easy to find one's way in."""

import ast
import graphlib
import re
from collections import Counter
from importlib.util import resolve_name

import pytest
from helpers.paths import ROOT

# A package may import only from those with a lower number. The private modules at the top have -1.
LEVELS = {"model": 0, "engine": 1, "formats": 1, "parallel": 2, "scores": 2, "opening": 3, "align": 4}
LEVELS |= {"search": 5, "analysis": 5, "learn": 6, "seedless": 7, "coding": 8, "workflows": 9, "cli": 10, "_api": 10}
SOURCES = [path for suffix in ("py", "pyx", "pxd") for path in (ROOT / "sceline").rglob(f"*.{suffix}")]
_IMPORT = re.compile(r"^ *(?:from +([\w.]+) +c?import +(\([^)]*\)|.*)|c?import +(sceline[\w.]*))", re.MULTILINE)


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = set(map(module_of, SOURCES))


def imports_in(text, package):
    """The modules of ours that a source imports anywhere: relatively or absolutely, lazily, or only for its types."""
    found = set()
    for origin, names, whole in _IMPORT.findall(text):
        origin = resolve_name(origin or whole, package)
        inside = {f"{origin}.{name}" for name in re.findall(r"\w+", names)} & MODULES
        found |= inside or {origin} & MODULES
    return found


def import_graph():
    graph = {module: set() for module in MODULES}
    for path in SOURCES:
        graph[module_of(path)] |= imports_in(path.read_text(), ".".join(path.relative_to(ROOT).parts[:-1]))
    return graph


def package_of(module):
    return [*module.split("."), ""][1]


@pytest.mark.parametrize(
    "line",
    [
        "from ..learn.builder import Build",
        "    from sceline.learn.builder import (\n        Build,\n    )",
        "import sceline.learn.builder as b",
        "from ..learn import builder",
    ],
)
def test_every_way_to_import_is_seen(line):
    assert imports_in(f"import os\n{line}\n", "sceline.align") == {"sceline.learn.builder"}


def test_a_package_imports_only_from_lower_levels():
    pairs = {(package_of(module), package_of(other)) for module, others in import_graph().items() for other in others}
    assert {("cli", "learn"), ("_api", "align"), ("align", "engine")} < pairs
    assert {path.parent.name for path in (ROOT / "sceline").glob("*/__init__.py")} == set(LEVELS)
    upward = {(own, other) for own, other in pairs if own != other and LEVELS.get(own, -1) <= LEVELS.get(other, -1)}
    # `sceline/__init__.py` and `__main__.py` stand above all. The private modules may import each other.
    assert {(own, other) for own, other in upward if own not in ("", "__main__") and other in LEVELS} == set()


def test_no_imports_form_a_circle():
    graph = import_graph()
    assert "sceline.parallel.jobs" in graph["sceline.parallel.cluster"]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_names_tell_modules_apart():
    names = Counter(path.stem for path in SOURCES if path.suffix != ".pxd" and path.stem != "__init__")
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_no_test_imports_from_another():
    """What tests share is in modules of its own, such as helpers/families.py."""
    tests = list((ROOT / "tests").rglob("*.py"))
    importers = [path.name for path in tests if re.search(r"(?m)^ *(from|import) (\w+\.)?test_", path.read_text())]
    assert len(tests) > 40 and importers == []


def test_the_tests_mirror_the_packages():
    folders = {path.parent.name for path in (ROOT / "tests").rglob("test_*.py")}
    assert folders == {package.lstrip("_") for package in LEVELS} | {"base", "project", "reference"}


def test_what_other_modules_use_has_a_docstring():
    """But for the two functions of every command, which cli/main.py describes."""
    definitions = [
        (path.name, node)
        for path in SOURCES
        if path.suffix == ".py"
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_"
    ]
    bare = [(file, node.name) for file, node in definitions if not ast.get_docstring(node)]
    assert len(definitions) > 200 and [each for each in bare if each[1] not in ("add_arguments", "run")] == []
