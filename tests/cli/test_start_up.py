"""The usual `align` loads none of the large libraries, nor the slow parts of Python's own."""

import gzip
import json
import pstats
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers.families import read_model
from helpers.paths import DATA

from sceline.formats.profiles.easel_hmm import parse_hmm
from sceline.formats.writers.layout import FORMATS

LIBRARIES = {"numpy", "h5py", "pyhmmer", "pysam"}
SLOW_TO_IMPORT = {"argparse", "dataclasses", "logging", "pickle", "shutil", "tempfile", "typing"}
# Prints, for each command line, its exit code and the modules loaded so far.
SCRIPT = """
import json, sys
from sceline.cli import hmmalign, main
for number, line in enumerate(json.loads(sys.argv[1])):
    status = main.main(line, hmmalign.program) if number % 2 else main.main(["align", *line])
    print(json.dumps([status, list(sys.modules)]), file=sys.stderr)
"""


def loaded_by(*lines, stdin=b""):
    command = [sys.executable, "-I", "-c", SCRIPT, json.dumps([list(map(str, line)) for line in lines])]
    reports = subprocess.run(command, input=stdin, capture_output=True, check=True).stderr.decode().splitlines()
    outcomes = [json.loads(report) for report in reports if report.startswith("[")]
    assert [status for status, _ in outcomes] == [0] * len(lines), reports
    return [(LIBRARIES | SLOW_TO_IMPORT) & set(modules) for _, modules in outcomes]


@pytest.mark.parametrize("kind", ["rna_model", "patterned_model", "paper_model"])
def test_the_usual_calls_load_no_library(request, cli, example, kind):
    model = request.getfixturevalue(kind)
    seed = example / "seed.sto" if kind == "rna_model" else model.with_name("family.sto")
    text = read_model(model).profile
    for name, profile in {"plain": text, "beside": text, "edited": text.replace(b"NAME  ", b"NAME  x")}.items():
        Path(f"{name}.hmm").write_bytes(profile)
    shutil.copy(model, "beside.h5")
    shutil.copy(model, "edited.h5")
    rows = [line.split() for line in seed.read_text().splitlines() if line and line[0] not in "#/"]
    Path("seed.afa").write_text("".join(f">{name}\n{row}\n" for name, row in rows))
    member = rows[0][1].replace("-", "").replace(".", "")
    other_strand = member[::-1].translate(str.maketrans("ACGU", "UGCA"))
    fasta = f">a text\r\n{member}\n>twice\n{member * 2}\n>a\n{other_strand}\n>#gapped\nAC--G\n>empty\n".encode()
    Path("in.fa").write_bytes(fasta)
    Path("in.fa.gz").write_bytes(gzip.compress(fasta))
    lines = [["--outformat", format, model, "in.fa"] for format in FORMATS]
    lines += [[model, "in.fa.gz"], [model, "-"], ["--trim", "-o", "out", "--sfile", "scores", model, "in.fa"]]
    for profile in model, "plain.hmm", "beside.hmm", "edited.hmm":
        lines += [["-o", "out", "--mapali", mapali, profile, "in.fa"] for mapali in (seed, "seed.afa")]
    assert loaded_by(*lines, stdin=gzip.compress(fasta)) == [set()] * len(lines)


def test_nor_does_a_covariance_model(cli):
    Path("in.fa").write_text(">a\nGGAGCGAAAGCACCUUCGGGCCA\n")
    assert loaded_by([DATA / "hairpins.cm", "in.fa"], [DATA / "format-3.h5", "in.fa"]) == [set(), set()]


def test_a_profiler_sees_the_end_of_a_command(tmp_path, protein_model):
    (tmp_path / "in.fa").write_text(">a\nACDEF\n")
    command = [
        sys.executable,
        "-I",
        "-m",
        "cProfile",
        "-o",
        "profile",
        "-m",
        "sceline",
        "align",
        protein_model,
        "in.fa",
    ]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert "write_alignment" in pstats.Stats(str(tmp_path / "profile")).get_stats_profile().func_profiles


def test_other_inputs_do_load_them(cli, protein_model):
    with open("binary.hmm", "wb") as stream:
        parse_hmm(read_model(protein_model).profile).write(stream, binary=True)
    Path("in.fa").write_text(">a\nACDEF\n")
    assert loaded_by(["binary.hmm", "in.fa"])[0] >= {"pyhmmer", "numpy"}
