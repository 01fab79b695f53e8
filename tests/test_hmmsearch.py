"""`sceline-hmmsearch`, called and read as pipelines call and read hmmsearch."""

import io
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from Bio import AlignIO, SearchIO
from families import plain_family, unaligned, write_fasta

from sceline.cli import hmmsearch
from sceline.cli.main import main
from sceline.model.stored import read_model

needs_hmmer = pytest.mark.skipif(not shutil.which("hmmsearch"), reason="needs HMMER")
CALLS = {
    "CheckM": "--domtblout dom --notextw -E 0.1 --domE 0.1",
    "EVcouplings": "-o report -A sto --tblout tbl --domtblout dom --noali --notextw -T 9 --domT 9 --incT 9 --incdomT 9",
    "GToTree": "--cut_ga --cpu 1 --tblout tbl",
    "anvi'o": "-o report --cut_ga --cpu 1 --noali --tblout tbl",
    "AlphaFold": "--noali --cpu 8 --F1 0.1 --F2 0.1 --F3 0.1 --incE 100 -E 100 --domE 100 --incdomE 100 -A sto",
    "UPP": "--noali --cpu 1 -o report -E 99999999 --max",
    "the rest": "--acc --seed 7 --textw 200 --tformat FASTA --pfamtblout pfam --nobias --nonull2 -Z 9 --tb tbl",
}


@pytest.fixture
def stand_in(cli, capfd):
    def run(*arguments):
        return main(list(map(str, arguments)), hmmsearch.program), capfd.readouterr().out

    return run


@pytest.fixture
def proteins(cli, family_model):
    profile = read_model(family_model).profile
    Path("two.hmm").write_bytes(profile + profile.replace(b"NAME  family", b"NAME  second\nACC   PF2"))
    members = unaligned(plain_family(3, seed=1, rate=0.1))
    write_fasta("db.fa", [*members, members[0] + "PPPPP" + members[1]])
    return "two.hmm", "db.fa"


def what_readers_see(output):
    """The hits in every output that a call has left, which are then removed."""
    report = Path("report").read_text() if Path("report").exists() else output
    formats = {"tbl": "hmmer3-tab", "dom": "hmmsearch3-domtab"}
    queries = [SearchIO.parse(name, format) for name, format in formats.items() if Path(name).exists()]
    queries.append(SearchIO.parse(io.StringIO(report), "hmmer3-text"))
    seen = [[(query.id, sorted((hit.id, len(hit)) for hit in query)) for query in each] for each in queries]
    if Path("sto").exists():
        seen.append(
            [
                (len(rows), rows.column_annotations["reference_annotation"].count("x"))
                for rows in AlignIO.parse("sto", "stockholm")
            ]
        )
    if Path("pfam").exists():
        lines = Path("pfam").read_text().split("#\n# Program")[0].splitlines()
        seen.append([line.split() if line.startswith("#") else len(line.split()) for line in lines])
    for name in "report", "sto", "pfam", *formats:
        Path(name).unlink(missing_ok=True)
    return seen


@needs_hmmer
@pytest.mark.parametrize("pipeline", CALLS)
def test_a_pipelines_call_reads_as_hmmsearchs(stand_in, proteins, pipeline):
    arguments = *CALLS[pipeline].split(), *proteins
    theirs = what_readers_see(
        subprocess.run(["hmmsearch", *arguments], capture_output=True, text=True, check=True).stdout
    )
    status, output = stand_in(*arguments)
    assert status == 0 and what_readers_see(output) == theirs and len(theirs[0][1][1]) == 4


@needs_hmmer
def test_it_takes_every_option_of_hmmsearch():
    options = re.findall(r"(?m)^  (-\S+)", subprocess.run(["hmmsearch", "-h"], capture_output=True, text=True).stdout)
    assert len(options) > 25 and set(options) <= set(hmmsearch.parser().preferred)


def test_nucleotides_get_one_strand_and_hmmsearchs_layout(stand_in, cli, rna_model, example):
    member = "".join((example / "sequences.fa").read_text().split(">")[1].splitlines()[1:])
    write_fasta("db.fa", [member, member[::-1].translate(str.maketrans("ACGU", "UGCA"))])
    status, report = stand_in("--max", "-E", 1e-2, "--domtblout", "dom", rna_model, "db.fa")
    [query] = SearchIO.parse("dom", "hmmsearch3-domtab")
    assert status == 0 and query.hit_keys == ["r0"]
    # UPP takes the nine fields of each line under the heading.
    assert len(report.split("E-value  score")[2].splitlines()[2].split()) == 9
    assert "nhmmer" in cli("search", rna_model, "db.fa").out
    cli("search", "--pfamtblout", "p", rna_model, "db.fa").assert_fails_with("--pfamtblout is for proteins")


def test_accessions_and_the_width_of_the_report(stand_in, proteins):
    Path("db.embl").write_text(
        f"ID   name; 34 AA.\nAC   P1;\nDE   {'word ' * 60}\nSQ   SEQUENCE\n {unaligned(plain_family(1))[0]}\n//\n"
    )
    _, report = stand_in("--acc", "--textw", 150, "two.hmm", "db.embl")
    assert ">> P1" in report and " PF2  1 " in report and max(map(len, report.splitlines())) == 150
    for wrong in ["--textw", 50], ["--textw", 130, "--notextw"], ["--seed", -1], ["--tformat", "embl"], ["--watson"]:
        assert stand_in(*wrong, *proteins)[0] == 1


def test_the_script_in_bin_tells_hmmers_version():
    script = Path(__file__).resolve().parent.parent / "bin" / "hmmsearch"
    if not shutil.which("sceline-hmmsearch", path=os.environ["PATH"]):
        pytest.skip("the commands are not on PATH")
    lines = subprocess.run([script, "-h"], capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[0].startswith("# hmmsearch ::") and lines[1].split()[2] == "3.3.2"
