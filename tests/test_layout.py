"""Imports point one way."""

import re
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "sceline"
LEVELS = {"model": 0, "engine": 1, "formats": 1, "align": 2, "learn": 3, "search": 3, "analysis": 3, "cli": 4}
LEVELS["_api"] = LEVELS["cli"]


def test_a_package_imports_only_from_lower_levels():
    imports = {
        (path.parent.name, imported)
        for path in [*SOURCE.glob("*/*.py"), *SOURCE.glob("*/*.pyx")]
        for imported in re.findall(r"from \.\.([a-z]+)", path.read_text())
    }
    assert ("cli", "learn") in imports
    assert [pair for pair in imports if LEVELS[pair[0]] <= LEVELS[pair[1]]] == []
