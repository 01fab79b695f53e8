"""The stand-in beside the real programs, and the calls that pipelines make."""

import gzip
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from helpers.families import AMINO_ACIDS, plain_family, unaligned, write_fasta
from helpers.paths import ROOT
from pyhmmer import easel

import sceline
from sceline.cli import hmmalign
from sceline.cli.main import main
from sceline.formats.writers.layout import FORMATS

pytestmark = pytest.mark.skipif(not shutil.which("hmmbuild"), reason="needs HMMER")
BIN = ROOT / "bin"


def real(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def without_pp_values(text):
    return re.sub(r"(?m)^(#=G[RC] .*PP\S* +)(\S+)$", lambda line: line[1] + re.sub(r"[\d*]", "p", line[2]), text)


@pytest.fixture
def stand_in(cli, capfd):
    def run(*arguments):
        return main(list(map(str, arguments)), hmmalign.program), capfd.readouterr().out

    return run


@pytest.fixture(scope="module", params=["amino", "dna"])
def family(request, tmp_path_factory):
    """A seed with inserts between gaps and beyond the ends, and members whose paths leave no doubt."""
    folder, letters = tmp_path_factory.mktemp("family"), AMINO_ACIDS if request.param == "amino" else list("ACGT")
    c = "".join(np.random.default_rng(0).choice(letters, 230))
    c = c[:47] + "GCGCGC" + c[53:78] + "CGTTTTTTTTTTGC" + c[92:]
    rows = {f"s{k}": f"..{c[:100]}....{c[100:]}." for k in range(4)}
    rows["odd"] = f"a.{c[:98]}--.aac--{c[102:]}a"
    lines = ["#=GS s1 AC A1", "#=GS odd DE with  blanks", *(f"{name} {row}" for name, row in rows.items())]
    mask = f"#=GC MM {'.' * 150}mm{'.' * 85}"
    (folder / "seed.sto").write_text("\n".join(["# STOCKHOLM 1.0", *lines, mask, "//\n"]))
    real("hmmbuild", f"--{request.param}", folder / "x.hmm", folder / "seed.sto")
    members = {
        "a": c,
        "flanked with a  description": "AAA" + c + "AAAAA*",
        "a_rather_long_name/1-235": c[:50] + "AAAAA" + c[50:],
        "caf\xe9": c[:80] + c[90:],
        "fragment": c[30:200],
        "empty": "",
    }
    (folder / "in.fa").write_text("".join(f">{header}\n{text}\n" for header, text in members.items()))
    (folder / "short.fa").write_text(f">a\n{c}\n>a\n{c}\n")
    return folder


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("options", [[], ["--trim"], ["--mapali", "seed.sto"], ["--tr", "--map", "seed.sto"]])
@pytest.mark.parametrize("sequences", ["in.fa", "short.fa"])
def test_the_bytes_are_hmmaligns(stand_in, monkeypatch, family, format, options, sequences):
    monkeypatch.chdir(family)
    arguments = *options, "--outformat", format.upper(), "x.hmm", sequences
    status, ours = stand_in(*arguments)
    assert (status, without_pp_values(ours)) == (0, without_pp_values(real("hmmalign", *arguments)))


@pytest.mark.parametrize("format", FORMATS)
def test_spilling_to_disk_changes_nothing(stand_in, monkeypatch, family, format):
    arguments = "--mapali", family / "seed.sto", "--out", format, family / "x.hmm", family / "in.fa"
    expected = stand_in(*arguments)
    monkeypatch.setattr("sceline.formats.spool._BYTES_IN_MEMORY", 300)
    monkeypatch.setattr("sceline.formats.writers.padded._BYTES_PER_PART", 1)
    monkeypatch.setattr("sceline.align.aligner._CELLS_PER_BATCH", 1)
    assert stand_in(*arguments) == expected


@pytest.mark.parametrize(
    "words",
    [
        "--outformat=afa -oout M S",
        "--o afa -o out -- M S",
        "--i FASTA --t --m seed.sto M S",
        "--informat afa M S",
        "--informat stockholm M seed.sto",
        "M seed.sto",
        "--a M S",
        "--d M S",
        "--r M S",
        "--amino --dna M S",
        "--trim --trim M S",
        "--out afa --outformat afa M S",
        "M S --trim",
        "M S S",
        "M",
        "- -",
        "-o",
        "-o - M S",
        "--allcol M S",
        "--help",
        "--version",
        "--trim=1 M S",
        "--outformat fasta M S",
        "--outformat a3m M S",
        "--informat nothing M S",
        "--informat stockholm M S",
        "--informat fasta M seed.sto",
        "--mapali absent M S",
        "--mapali short.fa M S",
        "S M",
        "M absent",
        "--informat fasta --mapali seed.sto M /dev/null",
    ],
)
def test_each_command_line_has_hmmaligns_exit_code(stand_in, family, tmp_path, words):
    shutil.copytree(family, tmp_path, dirs_exist_ok=True)
    arguments = [{"M": "x.hmm", "S": "short.fa"}.get(word, word) for word in words.split()]
    theirs = subprocess.run(["hmmalign", *arguments], capture_output=True, stdin=subprocess.DEVNULL)
    assert stand_in(*arguments)[0] == theirs.returncode


def test_profiles_in_every_form(cli, family):
    text, sequences = (family / "x.hmm").read_bytes(), family / "in.fa"
    binary = subprocess.run(["hmmconvert", "-b", family / "x.hmm"], check=True, capture_output=True).stdout
    expected = cli("align", "--noprob", family / "x.hmm", sequences)
    assert expected.err.count("\n") == 1 and "sceline build --hmm" in expected.err
    for data in gzip.compress(text), binary, gzip.compress(binary), b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"):
        Path("p").write_bytes(data)
        assert cli("align", "--noprob", "p", sequences).out == expected.out
        assert cli("align", "--noprob", "-", sequences, stdin=data).out == expected.out
    cli("align", "-", sequences, stdin=text * 2).assert_fails_with("exactly one model or profile")
    cli("align", "-", sequences, stdin=text[:5000]).assert_fails_with("is truncated")
    unmapped = re.sub(rb"CKSUM.*\n", b"", text)
    assert cli("align", "--mapali", family / "seed.sto", "-", sequences, stdin=unmapped).status == 1


@pytest.mark.parametrize("version", ["-2", "--outfmt=3/a", "--outfmt=3/b"])
def test_profiles_of_earlier_versions(cli, family, version):
    Path("p").write_text(real("hmmconvert", version, family / "x.hmm"))
    done = cli("align", "--out", "a2m", "p", family / "short.fa")
    assert done.status == 0 and done.out == real("hmmalign", "--outformat", "a2m", "p", family / "short.fa")


def test_the_model_beside_a_profile_is_used_if_it_is_of_that_profile(cli, rna_model, example):
    real("hmmbuild", "--hand", "--rna", "x.hmm", example / "seed.sto")
    sequences = example / "sequences.fa"
    coupled, plain = cli("align", rna_model, sequences), cli("align", "x.hmm", sequences)
    shutil.copy(rna_model, "x.h5")
    Path("x.hmm.gz").write_bytes(gzip.compress(Path("x.hmm").read_bytes()))
    assert cli("align", "x.hmm", sequences) == cli("align", "x.hmm.gz", sequences) == coupled != plain
    real("hmmbuild", "--hand", "--rna", "--wnone", "x.hmm", example / "seed.sto")
    assert "x.h5 is a model of another profile" in cli("align", "x.hmm", sequences).err
    Path("x.h5").write_bytes(rna_model.read_bytes()[:-1])
    done = cli("align", "x.hmm", sequences)
    assert done.status == 0 and "truncated" in done.err


@pytest.mark.parametrize("length", [1, 2, 3000])
def test_profiles_of_any_size(cli, length):
    consensus = "".join(np.random.default_rng(0).choice(list("ACGU"), length))
    real("hmmbuild", "--rna", "--EmN", 2, "--EvN", 2, "--EfN", 50, "x.hmm", write_fasta("seed.afa", [consensus] * 2))
    assert cli("align", "--out", "afa", "x.hmm", "seed.afa").out == real(
        "hmmalign", "--out", "afa", "x.hmm", "seed.afa"
    )


def test_a_plain_profile_searches_and_saves(cli):
    real("hmmbuild", "x.hmm", write_fasta("seed.afa", plain_family(20)))
    with pytest.warns(sceline.ScelineWarning, match="no couplings"):
        sceline.load("x.hmm").save("y.h5")
    write_fasta("db.fa", unaligned(plain_family(3, seed=1)))
    for model in "x.hmm", "y.h5":
        cli("search", "--tsv", f"{model}.tsv", model, "db.fa")
    assert Path("x.hmm.tsv").read_text() == Path("y.h5.tsv").read_text() and "r2" in Path("y.h5.tsv").read_text()


def test_other_programs_read_the_output(cli, rna_model, example):
    def aligned(*options):
        return cli("align", *options, rna_model, example / "sequences.fa").out

    count = (example / "sequences.fa").read_text().count(">")
    for format in FORMATS:
        Path("out").write_text(aligned("--out", format))
        real("hmmbuild", "--rna", "--informat", format, "--EmN", 2, "--EvN", 2, "--EfN", 50, "x.hmm", "out")
        with easel.MSAFile("out", format) as file:
            assert len(file.read().names) == count
    for ours, theirs in {"stockholm": "stockholm", "pfam": "stockholm", "afa": "fasta", "clustal": "clustal"}.items():
        assert len(AlignIO.read(io.StringIO(aligned("--out", ours)), theirs)) == count
    for ours, theirs in {"a2m": "fasta", "stockholm": "stockholm", "phylips": "phylip-sequential"}.items():
        assert AlignIO.read(io.StringIO(aligned("--matchonly", "--out", ours)), theirs).get_alignment_length() == 63
    Path("out").write_text(aligned("--noprob"))
    assert "PP" not in Path("out").read_text()
    if shutil.which("cmbuild"):
        assert " 63 " in real("cmbuild", "--hand", "--noss", "--p7ml", "x.cm", "out")


def test_the_script_on_the_path_gives_a_version_that_pipelines_find(family):
    environment = os.environ | {"PATH": f"{BIN}:{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def shell(line):
        return subprocess.run(line, shell=True, env=environment, cwd=family, capture_output=True, text=True)

    banner = shell("hmmalign -h")
    line = banner.stdout.splitlines()[1]
    assert banner.returncode == 0 and "sceline" in line and line.split()[2] == "3.3.2"
    assert shell("hmmalign -h | grep -o '^# HMMER [0-9.]*'").stdout == "# HMMER 3.3.2\n"
    assert shell("hmmalign --allcol --outformat Pfam x.hmm in.fa").returncode == 1
    assert shell("cat in.fa | hmmalign x.hmm - | gzip | gzip -d").stdout.endswith("//\n")


def test_what_pipelines_rely_on(cli, stand_in, family):
    model, sequences = family / "x.hmm", family / "in.fa"
    alphabet = "--" + re.search(r"ALPH +(\w+)", model.read_text())[1].lower()

    # PICRUSt2 and pplacer: an aligned FASTA seed, gzipped, and blocks joined by name.
    with easel.MSAFile(family / "seed.sto") as file, gzip.open("ref.fna.gz", "wb") as seed:
        file.read().write(seed, "afa")
    assert stand_in(
        "--trim", alphabet, "--mapali", "ref.fna.gz", "--informat", "FASTA", "-o", "out", model, sequences
    ) == (0, "")
    lines = Path("out").read_text().splitlines()
    assert lines[0].startswith("# STOCKHOLM") and lines[-1] == "//"
    assert len({line.split()[0] for line in lines if line and line[0] not in "#/"}) == 5 + 6
    assert set("".join(line.split()[2] for line in lines if line.startswith("#=GC RF"))) == set("x.")

    # GTDB-Tk, CheckM, SEPP and GraftM: one block, whose match columns RF and the first row's case both tell.
    lines = stand_in("--outformat", "Pfam", model, sequences)[1].splitlines()
    [reference] = [line.split()[2] for line in lines if line.startswith("#=GC RF")]
    first = next(line for line in lines if line and line[0] != "#").rpartition(" ")[2]
    assert reference.count("x") == 230 and re.sub(r"[A-Z-]", "x", re.sub(r"[a-z*]", ".", first)) == reference
    assert {line.split()[2] for line in lines if line.startswith("#=GS")} == {"DE"}
    assert len(AlignIO.read(io.StringIO(stand_in("--trim", model, sequences)[1]), "stockholm")) == 6

    # AlphaFold 3: repeated names after a blank, in a file named as an alignment.
    Path("in.a3m").write_text((family / "short.fa").read_text().replace(">a", "> query 1"))
    stand_in("-o", "out", "--outformat", "A2M", model, "in.a3m")
    assert Path("out").read_text() == real("hmmalign", "--outformat", "A2M", model, "in.a3m")

    # EVcouplings, anvi'o and AlphaFold 2; and pplacer, which aligns what a search has found.
    thresholds = "-E", 1, "--domE", 1, "--incE", 1, "--incdomE", 1, "--noali", "--notextw", "--cpu", 8
    assert (
        cli("search", "-o", "report", "-A", "hits.sto", "--tblout", "table", *thresholds, model, sequences).status == 0
    )
    assert AlignIO.read("hits.sto", "stockholm").column_annotations["reference_annotation"].count("x") == 230
    assert stand_in("--mapali", family / "seed.sto", model, "hits.sto")[0] == 0


def test_what_the_readers_of_a_protein_search_rely_on(cli, family_model):
    write_fasta("db.fa", unaligned(plain_family(3, seed=1, rate=0.1)))
    report = cli("search", "--cut_ga", "--cpu", 0, "--domtblout", "dom", "--notextw", family_model, "db.fa").out
    assert [len(line.split()) for line in Path("dom").read_text().splitlines() if line[0] != "#"] == [23] * 3  # CheckM
    ranking = re.search(r"\n +E-value .*\n.*\n((?:.+\n)+)", report)[1]
    assert [len(line.split()) for line in ranking.splitlines()] == [9] * 3  # SEPP
