"""`sceline-hmmsearch` says what hmmsearch says, byte for byte, but for its version, the times and the rows of -A."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO, SearchIO
from helpers.families import AMINO_ACIDS, mutated, plain_family, read_model, unaligned, write_fasta
from helpers.paths import DATA, ROOT

from sceline.cli import hmmsearch
from sceline.cli.main import main
from sceline.search.stand_in import pipeline

needs_hmmer = pytest.mark.skipif(not shutil.which("hmmsearch"), reason="needs HMMER")
TABLES = {"--tblout": "tbl", "--domtblout": "dom", "--pfamtblout": "pfam"}
EVERY_OUTPUT = ["-o", "report", "-A", "sto", *(word for pair in TABLES.items() for word in pair)]
CALLS = {
    "defaults": "",
    "CheckM": "--notextw -E 0.1 --domE 0.1",
    "EVcouplings": "--noali --notextw -T 9 --domT 9 --incT 9 --incdomT 9",
    "GToTree and anvi'o": "--cut_ga --noali",
    "AlphaFold": "--noali --F1 0.1 --F2 0.1 --F3 0.1 --incE 100 -E 100 --domE 100 --incdomE 100",
    "UPP": "--noali -E 99999999 --max",
    "no filter": "--max",
    "every score": "--max -T -50 --domT -50 --incT -3 --incdomT 0",
    "included but not reported": "--domE 1e-30 --incdomE 1",
    "nothing": "-T 10000",
    "odd values": "--F1 2 --F2 1 --F3 0.5 -Z 0.5 --domZ 1e3 -E inf",
    "the rest": "--acc --seed 7 --textw 200 --tformat FASTA --nobias --nonull2 -Z 9",
}
_OWN_LINES = re.compile(r"^# (CPU time|Mc/sec|Version|Option settings|Current dir|Date):.*\n", re.MULTILINE)


@pytest.fixture
def stand_in(cli, capfd):
    def run(*arguments):
        return main(list(map(str, arguments)), hmmsearch.program), *capfd.readouterr()

    return run


def library_of(model):
    """The profile twice: once with an accession, and both with gathering cut-offs."""
    profile = re.sub(rb"(?m)^GA .*\n", b"", read_model(model).profile).replace(b"STATS", b"GA    12.0 8.0;\nSTATS", 1)
    Path("two.hmm").write_bytes(profile + re.sub(rb"NAME .*", b"NAME  second\nACC   PF2\nDESC  another", profile))
    return "two.hmm"


def database_of(members, letters):
    """Whole, worn, broken and repeated members, twins that tie, and sequences that HMMER hardly or cannot score."""
    rng = np.random.default_rng(0)

    def noise(length):
        return "".join(rng.choice(list(letters), length))

    def worn(member, rate):
        return "".join(each if rng.random() > rate else noise(1) for each in member)

    first, half = members[0], len(members[0]) // 2
    rows = [*members, first, first, "", *(noise(rng.integers(1, 300)) for _ in range(150))]
    rows += [noise(30) + worn(member, rate) + noise(40) for member in members for rate in (0.2, 0.4, 0.5, 0.6)]
    rows += ["".join(members) * 2, first[:half] + noise(150) + first[half:], first[:half] * 3, first[3:half]]
    rows += [f"{noise(20)}.{noise(9)}*{first[:half]}*{first[half:]}.", first.lower(), f"{first[:9]}XX{first[11:]}"]
    names = [f"{'s' * rng.integers(1, 30)}{k} {'word ' * rng.integers(0, 40)}".strip() for k in range(len(rows))]
    Path("db.fa").write_text("".join(f">{names[k]}\n{rows[k]}\n" for k in rng.permutation(len(rows))))
    return "db.fa"


@pytest.fixture
def proteins(cli, family_model):
    return library_of(family_model), database_of(unaligned(plain_family(5, seed=1, rate=0.1)), AMINO_ACIDS)


@pytest.fixture
def nucleotides(cli):
    rng = np.random.default_rng(1)
    gene = rng.choice(list("ACGT"), 150)
    rows = ["".join(np.where(rng.random(150) < 0.15, rng.choice(list("ACGT"), 150), gene)) for _ in range(10)]
    cli("build", "--dna", "gene.h5", write_fasta("gene.afa", rows[:5]))
    return library_of("gene.h5"), database_of(rows[5:], "ACGT")


def outputs():
    """What a call has left, which is then removed. Of the rows of -A, only the names and the residues."""
    found = {name: _OWN_LINES.sub("", Path(name).read_text()) for name in ("report", *TABLES.values())}
    found["report"] = found["report"].split("\n", 4)[4]  # after the banner
    found["sto"] = [
        ([(row.id, re.sub("[-.]", "", str(row.seq)).upper()) for row in rows], consensus.count("x"))
        for rows in AlignIO.parse("sto", "stockholm")
        for consensus in [rows.column_annotations["reference_annotation"]]
    ]
    for name in found:
        Path(name).unlink()
    return found


def assert_same_as_hmmsearch(stand_in, *arguments):
    subprocess.run(["hmmsearch", "--cpu", "0", *EVERY_OUTPUT, *arguments], check=True)
    theirs = outputs()
    assert stand_in("--cpu", 0, *EVERY_OUTPUT, *arguments)[0] == 0
    ours = outputs()
    for name, text in theirs.items():
        assert ours[name] == text, name
    return theirs


@needs_hmmer
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", ["proteins", "nucleotides"])
def test_the_tables_and_the_report_are_hmmsearchs(request, stand_in, monkeypatch, kind, call):
    for name in "_FILTERED_CELLS_PER_PART", "_UNFILTERED_CELLS_PER_PART":
        monkeypatch.setattr(pipeline, name, 100_000)  # so that there are many parts
    found = assert_same_as_hmmsearch(stand_in, *CALLS[call].split(), *request.getfixturevalue(kind))
    assert found["report"].count("\n>> ") >= (0 if call == "nothing" else 10)


@needs_hmmer
def test_so_they_are_for_real_proteins(stand_in, shared):
    subprocess.run(["hmmbuild", "p.hmm", shared / "seeds" / "PF00076.sto"], check=True, capture_output=True)
    found = assert_same_as_hmmsearch(stand_in, "p.hmm", str(shared / "sequences" / "yeast.fa.gz"))
    assert found["report"].count("\n>> ") > 50


@needs_hmmer
def test_annotated_columns_accessions_and_aligned_input(stand_in, proteins):
    rows = plain_family(6, rate=0.1)
    marks = f"#=GC RF {'x' * 34}\n#=GC MM {'.' * 30}mmmm\n#=GC SS_cons {'H' * 34}\n"
    body = "".join(f"#=GS r{k} AC P{k}{'0' * 20}\n" for k in range(3)) + "".join(
        f"r{k} {r}\n" for k, r in enumerate(rows)
    )
    Path("s.sto").write_text(f"# STOCKHOLM 1.0\n{body}{marks}//\n")
    subprocess.run(["hmmbuild", "--hand", "p.hmm", "s.sto"], check=True, capture_output=True)
    assert " RF\n" in assert_same_as_hmmsearch(stand_in, "p.hmm", "db.fa")["report"]
    assert ">> P0" in assert_same_as_hmmsearch(stand_in, "--acc", "two.hmm", "s.sto")["report"]
    write_fasta("rows.afa", [f"{row[:9]}..{row[9:]}--" for row in rows])
    assert_same_as_hmmsearch(stand_in, "--tformat", "afa", "p.hmm", "rows.afa")
    assert stand_in("--tblout", "plain", "p.hmm", "rows.afa")[0] == 0  # which hmmsearch refuses
    assert stand_in("--tblout", "told", "--tformat", "afa", "p.hmm", "rows.afa")[0] == 0
    assert Path("plain").read_text() == Path("told").read_text()


@needs_hmmer
def test_a_model_beside_the_profile_or_in_its_place_changes_only_the_rows(stand_in, patterned_model, proteins):
    Path("x.hmm").write_bytes(read_model(patterned_model).profile)
    shutil.copy(patterned_model, "x.h5")
    theirs = assert_same_as_hmmsearch(stand_in, "x.hmm", "db.fa")
    assert stand_in("--cpu", 0, *EVERY_OUTPUT, "x.h5", "db.fa")[0] == 0
    assert {name: str(text).replace("x.h5", "x.hmm") for name, text in outputs().items()} == {
        name: str(text) for name, text in theirs.items()
    }


@needs_hmmer
def test_it_takes_every_option_of_hmmsearch(stand_in, proteins):
    options = re.findall(r"(?m)^  (-\S+)", subprocess.run(["hmmsearch", "-h"], capture_output=True, text=True).stdout)
    assert len(options) > 25 and set(options) <= set(hmmsearch.parser().preferred)
    assert_same_as_hmmsearch(stand_in, "--restrictdb_n", "100", *proteins)


def test_a_blast_database(stand_in, protein_model):
    """It was made by `makeblastdb -dbtype prot -blastdb_version 4 -title blast -out blast` of the same records."""
    Path("db.fa").write_text(">a first\nACDEFGHIKLMNPQRSTVWY\n>b\nMKKACDEFGHIKLMNPQRSTV\n>c\nPPPP\n")
    reports = [
        stand_in("--tformat", *given)[1].partition("Query:")[2]
        for given in (["fasta", protein_model, "db.fa"], ["ncbi", protein_model, DATA / "blast"])
    ]
    assert reports[0] == reports[1] and ">> a  first" in reports[0]
    assert "not an intact BLAST database" in stand_in("--tformat", "ncbi", protein_model, "db.fa")[2]


def test_a_part_of_the_database(stand_in, proteins):
    write_fasta("db.fa", unaligned(plain_family(6, rate=0.1)))
    stand_in("--restrictdb_stkey", "r2", "--restrictdb_n", 3, "--ssifile", "absent", "--tblout", "tbl", *proteins)
    assert sorted(next(SearchIO.parse("tbl", "hmmer3-tab")).hit_keys) == ["r2", "r3", "r4"]
    assert "no sequence named r9" in stand_in("--restrictdb_stkey", "r9", *proteins)[2]


def test_wrong_options_are_refused(stand_in, proteins):
    for wrong in ["--textw", 50], ["--textw", 130, "--notextw"], ["--seed", -1], ["--tformat", "embl"], ["--watson"]:
        assert stand_in(*wrong, *proteins)[0] == 1
    assert stand_in("--s", 1, "--e", "whole", "--del", 5, *proteins)[0] == 0


def test_sequences_that_hmmer_cannot_score_are_counted(stand_in, proteins):
    write_fasta("db.fa", ["*", "***", "...", "", *unaligned(plain_family(1))])
    status, report, _ = stand_in("--max", *proteins)
    assert status == 0 and re.search(r"Target sequences: +5 ", report) and ">> r4" in report


def test_each_domain_of_a_target_too_long_for_hmmer_is_found_once(stand_in, proteins):
    rng, member = np.random.default_rng(1), unaligned(plain_family(1, rate=0.05))[0]
    target = "".join(rng.choice(AMINO_ACIDS, 250_000))
    starts = [500, *range(97_900, 100_100, 45), 196_990, 249_000]  # all through the first overlap
    for start in starts:
        target = target[:start] + member + target[start + len(member) :]
    write_fasta("db.fa", [member, target])
    assert stand_in("--max", "--domT", 20, "--incdomT", 20, "--domtblout", "dom", "-A", "sto", *proteins)[0] == 0
    hit = next(SearchIO.parse("dom", "hmmsearch3-domtab"))["r1"]
    assert hit.seq_len == 250_000 and [each.hit_start for each in hit] == pytest.approx(starts, abs=3)
    for row in next(AlignIO.parse("sto", "stockholm"))[:5]:
        first, last = map(int, row.id.split("/")[1].split("-"))
        assert re.sub("[-.]", "", str(row.seq)).upper() == target[first - 1 : last]


def test_the_rows_are_the_models_and_the_tsv_has_hmmers_scores(stand_in, rna_model, example):
    Path("x.hmm").write_bytes(read_model(rna_model).profile)
    call = "--max", "-E", 1e9, "--incE", 1e9, "--incdomE", 1e9, "--out", "a2m", "-A", "rows", "--tsv", "tsv"

    def search():
        status, _, notes = stand_in(*call, "--domtblout", "dom", "x.hmm", example / "sequences.fa")
        assert (status, notes) == (0, "")
        return Path("rows").read_text(), Path("dom").read_text()

    plain_rows, plain_table = search()
    shutil.copy(rna_model, "x.h5")
    rows, table = search()
    assert table == plain_table and rows != plain_rows
    scores = [hsp.bitscore for hit in next(SearchIO.parse(io.StringIO(table), "hmmsearch3-domtab")) for hsp in hit]
    assert [float(line.split("\t")[4]) for line in Path("tsv").read_text().splitlines()[1:]] == pytest.approx(
        scores, abs=0.06
    )
    Path("x.h5").write_bytes(rna_model.read_bytes()[:900])
    assert "truncated" in stand_in(*call, "x.hmm", example / "sequences.fa")[2]


@pytest.mark.parametrize("paper", [False, True])
def test_a_row_starts_and_ends_in_a_column_however_poor_its_ends(stand_in, family_model, paper_model, paper):
    rng = np.random.default_rng(2)
    write_fasta("db.fa", [mutated(rng, row, 0.6) for row in unaligned(plain_family(40))])
    stand_in(
        "--max",
        "--incT",
        -9,
        "--incdomT",
        -9,
        "--out",
        "a2m",
        "-A",
        "rows",
        paper_model if paper else family_model,
        "db.fa",
    )
    rows = ["".join(record.split("\n")[1:]).strip("-") for record in Path("rows").read_text().split(">")[1:]]
    assert len(rows) >= 30 and all(row[0].isupper() and row[-1].isupper() for row in rows)


def test_without_rows_to_write_it_loads_neither_numpy_nor_the_engine(proteins, family_model):
    code = "import sys, sceline.cli.hmmsearch as it; it.program(sys.argv[1:]); sys.exit(' '.join(sys.modules))"

    def loaded(*arguments):
        command = [sys.executable, "-I", "-c", code, *EVERY_OUTPUT[4:], *map(str, arguments)]
        modules = set(subprocess.run(command, capture_output=True, text=True).stderr.split())
        assert "pyhmmer" in modules
        return {"numpy", "sceline.engine._workspace"} & modules

    shutil.copy(family_model, "two.h5")
    assert loaded(*proteins) == loaded("-A", os.devnull, family_model, "db.fa") == set()
    assert len(loaded("-A", "sto", *proteins)) == 2


def test_the_script_in_bin_tells_hmmers_version():
    script = ROOT / "bin" / "hmmsearch"
    if not shutil.which("sceline-hmmsearch", path=os.environ["PATH"]):
        pytest.skip("the commands are not on PATH")
    lines = subprocess.run([script, "-h"], capture_output=True, text=True, check=True).stdout.splitlines()
    assert lines[0].startswith("# hmmsearch ::") and lines[1].split()[2] == "3.3.2"
