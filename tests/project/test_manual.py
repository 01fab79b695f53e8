"""The manual's commands run and print what it says, and what it points to exists."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.paths import ROOT

import sceline
from sceline.cli import cmalign, hmmalign, hmmsearch
from sceline.cli.main import COMMANDS, load_command, main

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(example, tmp_path):
    """Stands for the top of a checkout, where a reader starts."""
    shutil.copytree(example, tmp_path / "checkout" / "docs" / "example")
    return tmp_path / "checkout"


def contents_of(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def run_in_one_shell(commands, folder):
    """The output and the exit code of each command. `cd` and variables carry over, as they do for a reader."""
    script = "".join(f"{command}\nprintf '<exit %d>' $?\n" for command in commands)
    done = subprocess.run(
        ["sh", "-c", script],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return [(output, int(code)) for output, code in re.findall(r"(.*?)<exit (\d+)>", done.stdout, re.DOTALL)]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/recipes.md"])
def test_the_commands_print_what_the_page_shows_and_leave_the_checkout_alone(checkout, tmp_path, monkeypatch, page):
    """In a `console` block, `...` stands for any text."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    steps = [step.split("\n", 1) for block in blocks for step in re.split(r"(?m)^\$ ", block)[1:]]
    assert len(steps) > 6
    before = contents_of(checkout)
    results = run_in_one_shell([command for command, _ in steps], checkout)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for (command, shown), (output, code) in zip(steps, results, strict=True):
        assert code == 0 and doctest.OutputChecker().check_output(shown, output, flags), (command, output)
    assert contents_of(checkout) == before


def test_the_python_example_leaves_the_checkout_alone(checkout, monkeypatch):
    monkeypatch.chdir(checkout)
    before = contents_of(checkout)
    assert not doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False).failed
    assert contents_of(checkout) == before


def test_the_lines_that_the_demo_shows_can_be_pasted(tmp_path):
    """Nothing is installed: each program is a stub that prints its folder and its arguments."""
    root = tmp_path / "a reader's checkout"
    (root / "bin").mkdir(parents=True)
    (root / ".venv" / "bin").mkdir(parents=True)
    shutil.copy(ROOT / "bin" / "demo", root / "bin")
    environment = f'root={shlex.quote(str(root))}\nvenv=$root/.venv\ncd "$root"\nPATH=$venv/bin:$PATH\n'
    (root / "bin" / "environment.sh").write_text(environment)
    for program in "sceline", "python", "grep", "head", "cut":
        stub = root / ".venv" / "bin" / program
        stub.write_text('#!/bin/sh\nprintf "[%s]" "$PWD" "$@"\necho\n')
        stub.chmod(0o755)
    printed = subprocess.run([root / "bin" / "demo"], capture_output=True, text=True, check=True).stdout
    steps = [step.split("\n", 1) for step in printed.split("\n$ ")[1:]]
    assert len(steps) > 6
    assert run_in_one_shell([command for command, _ in steps], tmp_path) == [(output, 0) for _, output in steps]


def test_the_citation_and_the_changelog_have_the_packages_version():
    assert f"\nversion: {sceline.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.findall(r"(?m)^## (.*)", (ROOT / "CHANGELOG.md").read_text())[0] == sceline.__version__


def test_the_citation_has_the_readmes_references():
    cited = re.findall(r"doi:(\S+)", (ROOT / "README.md").read_text())
    assert cited and cited == re.findall(r"doi: (\S+)", (ROOT / "CITATION.cff").read_text())


def test_no_page_installs_the_package_by_name():
    """It is not on PyPI."""
    assert not [page.name for page in PAGES if re.search(r"pip\s+install\s+['\"]?sceline", page.read_text())]


@pytest.mark.parametrize("command", [*COMMANDS, "hmmalign", "hmmsearch", "cmalign"])
def test_each_help_ends_with_an_example_that_parses(capsys, command):
    stand_in = {"hmmalign": hmmalign, "hmmsearch": hmmsearch, "cmalign": cmalign}.get(command)
    with pytest.raises(SystemExit):
        main(["-h"], stand_in.program) if stand_in else main([command, "-h"])
    *_, heading, line = capsys.readouterr().out.splitlines()
    start = f"sceline-{command}" if stand_in else f"sceline {command}"
    assert heading == "example:" and line.startswith(f"  {start} ")
    parser = stand_in.parser() if stand_in else load_command(command)[0]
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
    twins = "".join((ROOT / "tests" / "reference" / name).read_text() for name in ("sce.py", "enumeration.py"))
    for file, kernel, twin in rows:
        assert re.search(rf"cdef .* {kernel}\(", (ROOT / "sceline" / file).read_text()), kernel
        assert f"def {twin}(" in twins, twin


def test_the_readmes_picture_can_be_drawn(tmp_path, rna_model):
    script = ROOT / "bin" / "draw-couplings"
    subprocess.run([sys.executable, "-I", script, "--model", rna_model, tmp_path / "p.png"], check=True)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
