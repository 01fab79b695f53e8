"""The manual's commands run and print what it says, and what it points to exists."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sceline.cli import hmmalign, hmmsearch
from sceline.cli.main import COMMANDS, command_named, main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["tutorial.md", "recipes.md"])
def test_the_commands_print_what_the_page_shows(example, tmp_path, monkeypatch, page):
    """In a `console` block, `...` stands for any text."""
    shutil.copytree(example, tmp_path / "docs" / "example")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    steps = [step.partition("\n") for block in blocks for step in re.split(r"(?m)^\$ ", block)[1:]]
    assert len(steps) > 6
    for command, _, shown in steps:
        done = subprocess.run(["sh", "-c", f"({command}) 2>&1"], cwd=tmp_path, capture_output=True, text=True)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert done.returncode == 0 and doctest.OutputChecker().check_output(shown, done.stdout, flags), done


@pytest.mark.parametrize("command", [*COMMANDS, "hmmalign", "hmmsearch"])
def test_each_help_ends_with_an_example_that_parses(capsys, command):
    stand_in = {"hmmalign": hmmalign, "hmmsearch": hmmsearch}.get(command)
    with pytest.raises(SystemExit):
        main(["-h"], stand_in.program) if stand_in else main([command, "-h"])
    *_, heading, line = capsys.readouterr().out.splitlines()
    start = f"sceline-{command}" if stand_in else f"sceline {command}"
    assert heading == "example:" and line.startswith(f"  {start} ")
    parser = stand_in.parser() if stand_in else command_named(command)[0]
    assert parser.parse(shlex.split(line.replace(start, "", 1)))


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    assert "../shared" not in text or page.name == "development.md"
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors_of(target)), (path, anchor)
    for path in re.findall(r"`((?:[\w.]+/)+[\w-]+\.(?:py|pyx|h)|bin/[\w/-]+)[` ]", text):
        assert any((folder / path).exists() for folder in (ROOT, ROOT / "sceline")), path


def test_the_table_of_equations_names_real_functions():
    rows = re.findall(r"`(engine/[\w.]+)`: `(\w+)`[^|]*\| `(\w+)`", (ROOT / "docs" / "method.md").read_text())
    assert len(rows) >= 10
    twins = "".join((ROOT / "tests" / name).read_text() for name in ("reference.py", "enumeration.py"))
    for file, kernel, twin in rows:
        assert re.search(rf"cdef .* {kernel}\(", (ROOT / "sceline" / file).read_text()), kernel
        assert f"def {twin}(" in twins, twin


def test_the_readmes_picture_can_be_drawn(tmp_path, rna_model):
    script = ROOT / "bin" / "draw-couplings"
    subprocess.run([sys.executable, "-I", script, "--model", rna_model, tmp_path / "p.png"], check=True)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
