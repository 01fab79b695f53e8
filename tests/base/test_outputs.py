"""What is written is safe to open, is written in any locale, and never replaces an input."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.families import write_fasta

from sceline import ScelineError
from sceline._output import refuse_overwriting
from sceline.formats.cells import escape_cell

S = "ACDEFGHIKLMNPQRSTVWY"
FORMULAS = ["=1+1", "+A1", "-2", "@SUM(A1)"]


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_a_formula_stays_text_in_every_table(cli, protein_model):
    Path("in.fa").write_text("".join(f">{name} {name} more\n{S}\n" for name in FORMULAS))
    commands = [
        ("align", "--sfile", "t", protein_model),
        ("landscape", "--epsilons", 1, "--tsv", "t", protein_model),
        ("compare", "--tsv", "t", "in.fa"),
        ("score", "--tsv", "t", "--training", "in.fa", protein_model),
        ("search", "--tsv", "t", "--tblout", "hmmer", protein_model),
    ]
    for command in commands:
        assert cli(*command, "in.fa").status == 0
        cells = [(column, cell) for row in table("t") for column, cell in row.items()]
        assert all(any(cell.startswith(f"'{name}") for _, cell in cells) for name in FORMULAS), command
        for column, cell in cells:
            if column in ("name", "target", "nearest", "description"):
                assert cell[0] == "'"
            elif not column.startswith(("model", "query")):
                assert cell == "+" if column == "strand" else float(cell) is not None
    assert {line.split()[0] for line in Path("hmmer").read_text().splitlines() if line[0] != "#"} == set(FORMULAS)


def test_only_such_text_is_changed_and_it_can_be_changed_back():
    texts = ["a=b", "'tis", "", "'=1", "\uff1d1", '"=1"']
    [cells] = csv.reader(io.StringIO("\t".join(map(escape_cell, texts))), delimiter="\t")
    assert cells == ["a=b", "'tis", "", "''=1", "'\uff1d1", '"=1"']


@pytest.mark.skipif(sys.platform == "darwin", reason="this machine always has UTF-8 locales and file names")
def test_accents_in_an_ascii_locale(tmp_path):
    rows = "".join(f"{name} {S}\n" for name in "ab")
    (tmp_path / "Größe.sto").write_bytes(f"# STOCKHOLM 1.0\n#=GF DE für 5′\n{rows}//\n".encode())  # noqa: RUF001
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    def run(*words):
        command = [sys.executable, "-m", "sceline", *words]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")

    built = run("build", "é.h5", "Größe.sto")
    assert built.stderr == "" and " Größe\n" in built.stdout and " für 5\u2032\n" in built.stdout
    assert run("info", "é.h5").stdout == built.stdout
    assert run("info", "ê.h5").stderr.startswith("sceline: error: ê.h5: ")


def test_names_from_a_command_line_that_the_locale_cannot_decode(cli):
    as_given = "Größe".encode().decode("ascii", "surrogateescape")
    Path("seed").write_bytes(f"# STOCKHOLM 1.0\n#=GF ID Größe\na {S}\n//\n".encode())
    done = cli("build", "--select", as_given, "-n", f"{as_given}\udce9", "m.h5", "seed")
    assert done.status == 0 and " Größeé\n" in done.out


def test_blas_of_any_make_gets_one_thread():
    code = "import os, sceline.cli.main as m; m.run(lambda names: print(*map(os.environ.get, names)))"
    names = ["OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "MKL_NUM_THREADS"]
    for given, shown in ({}, b"1 1 1\n"), ({"MKL_NUM_THREADS": "3"}, b"1 1 3\n"):
        environment = {name: value for name, value in os.environ.items() if name not in names} | given
        assert subprocess.check_output([sys.executable, "-I", "-c", code, *names], env=environment) == shown


def test_an_input_under_another_name_is_not_replaced(cli, protein_model, monkeypatch):
    os.link(write_fasta("in.fa", [S]), "link")
    cli("align", "-o", "link", protein_model, "in.fa").assert_fails_with("link: it is also an input")
    cli("align", "-o", "link", "--sfile", "in.fa", protein_model, "-").assert_fails_with("also another output")
    with open("in.fa") as redirected, pytest.raises(ScelineError, match="link: it is also an input"):
        monkeypatch.setattr(sys, "stdin", redirected)
        refuse_overwriting(["link"], ["-"])


def test_new_outputs_that_differ_only_in_case(tmp_path, monkeypatch):
    outputs = [str(tmp_path / name) for name in ("out.tsv", "other.tsv", "OUT.tsv")]
    (tmp_path / "probe").touch()
    if not (tmp_path / "PROBE").exists():
        refuse_overwriting(outputs, [])
        monkeypatch.setattr(
            os.path, "exists", lambda path: Path(path).name.lower() in map(str.lower, os.listdir(tmp_path))
        )
    with pytest.raises(ScelineError, match=r"OUT\.tsv: it is also another output"):
        refuse_overwriting(outputs, [])
    assert os.listdir(tmp_path) == ["probe"]
