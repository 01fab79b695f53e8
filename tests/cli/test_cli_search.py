"""`sceline search`, and what other programs make of its output."""

import csv
import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from Bio import AlignIO, SearchIO
from helpers.families import plain_family, unaligned

A, B, C = unaligned(plain_family(3, seed=1, rate=0.15))
WEAK = "PPPPWCPHGAYPPPPPPPPPPPPPPPPPPP"
DATABASE = f">single\nKKK{A}KKK\n>none\nPPPPPPPP\n>empty\n>double two  copies\nKK{B}KKKKK{C}\n>weak\n{WEAK}\n"
OUTPUTS = "-o", "report", "--tblout", "tbl", "--domtblout", "dom", "--tsv", "tsv", "-A", "sto"


def tsv():
    with open("tsv") as table:
        return list(csv.DictReader(table, delimiter="\t"))


@pytest.fixture
def search(cli, family_model):
    def run(*options, database=DATABASE):
        done = cli("search", *OUTPUTS, *options, family_model, "-", stdin=database.encode())
        assert (done.status, done.out, done.err) == (0, "", "")
        return tsv()

    return run


def test_biopython_reads_every_output_alike(search):
    rows = search("-E", 1e-5)
    expected = [("double", 3, 2 + len(B)), ("double", 8 + len(B), 7 + len(B + C)), ("single", 4, 3 + len(A))]
    assert [(row["target"], int(row["from"]), int(row["to"])) for row in rows] == expected
    for path, format in ("dom", "hmmsearch3-domtab"), ("report", "hmmer3-text"):
        result = SearchIO.read(path, format)
        assert (result.id, result.seq_len, result[0].description.split()) == ("family", 34, ["two", "copies"])
        assert [(hsp.hit_id, hsp.hit_start + 1, hsp.hit_end) for hsp in result.hsps] == expected
        for hsp, row in zip(result.hsps, rows, strict=True):
            assert hsp.bitscore == pytest.approx(float(row["score"]), abs=0.06)
            assert hsp.evalue == pytest.approx(float(row["evalue"]), rel=0.06, abs=0)
    assert [str(hsp.hit.seq).replace("-", "") for hsp in result.hsps] == [B, C, A]
    assert [(hit.id, hit.domain_reported_num) for hit in SearchIO.read("tbl", "hmmer3-tab")] == [
        ("double", 2),
        ("single", 1),
    ]
    alignment = AlignIO.read("sto", "stockholm")
    assert [row.id for row in alignment] == ["{}/{}-{}".format(*domain) for domain in expected]
    assert alignment.column_annotations["reference_annotation"].count("x") == 34
    for path in "tbl", "dom":
        lines = Path(path).read_text().splitlines()
        assert [line[0] == "#" for line in lines] == [True] * 3 + [False] * (len(lines) - 13) + [True] * 10
        assert lines[-1] == "# [ok]"


@pytest.mark.skipif(not shutil.which("hmmsearch"), reason="needs HMMER")
def test_the_profile_scores_and_the_headings_are_hmmsearchs(search, cli, family_model):
    rows = search("-E", 1e-5)
    cli("info", "--hmm-out", "m.hmm", family_model)
    Path("db").write_text(DATABASE)
    subprocess.run(["hmmsearch", "-E", "1e-5", "--tblout", "t", "--domtblout", "d", "m.hmm", "db"], check=True)
    theirs = [hsp.bitscore for hsp in SearchIO.read("d", "hmmsearch3-domtab").hsps]
    assert [float(row["hmm_score"]) for row in rows] == pytest.approx(theirs, abs=0.06)
    for ours, peer in ("tbl", "t"), ("dom", "d"):
        assert Path(ours).read_text().splitlines()[1].split() == Path(peer).read_text().splitlines()[1].split()
    subprocess.run(["hmmbuild", "--hand", "again.hmm", "sto"], check=True)


def test_thresholds(search):
    rows = search("--max", "-E", 1e9, "--domE", 1e9)
    assert {row["target"] for row in rows} == {"single", "double", "weak"}
    low, high = sorted(float(row["score"]) for row in rows if row["target"] == "double")
    assert [row["target"] for row in search("-T", high + 20)] == ["double"] * 2
    assert [row["target"] for row in search("-T", high + 20, "--domT", (low + high) / 2)] == ["double"]
    assert [row["included"] for row in search("-E", 1e-5, "--incT", high + 20)] == ["1", "1", "0"]
    assert sorted(row["included"] for row in search("-T", high + 20, "--incdomT", (low + high) / 2)) == ["0", "1"]
    assert len(AlignIO.read("sto", "stockholm")) == 1
    assert float(search("-Z", 5000)[0]["evalue"]) == pytest.approx(1000 * float(rows[0]["evalue"]), rel=0.02, abs=0)
    search("-Z", 7, "--domZ", 70)
    hsp = SearchIO.read("dom", "hmmsearch3-domtab").hsps[0]
    assert hsp.evalue_cond == pytest.approx(10 * hsp.evalue, rel=0.01, abs=0)
    assert not search("--F3", 1e-300)


def test_no_hits_is_a_success(search):
    assert search(database=">a\nPPPP\n") == []
    assert Path("sto").read_bytes() == b"" and not list(SearchIO.parse("tbl", "hmmer3-tab"))
    assert not SearchIO.read("report", "hmmer3-text")


def test_report_options(search):
    database = f">a {'word ' * 50}\n{A}\n"
    search(database=database)
    assert max(map(len, Path("report").read_text().splitlines())) == 121  # as HMMER's
    assert " PP\n" in Path("report").read_text()
    search("--notextw", "--noali", "--out", "a2m", database=database)
    assert Path("report").read_text().count("word") == 100 and " PP\n" not in Path("report").read_text()
    assert Path("sto").read_text().startswith(f">a/1-{len(A)} [subseq from] word")


def test_odd_names_do_not_break_the_tables(search):
    rows = search("--out", "afa", database=f'>#hash "open\tquote\n{A}\n>"q\n{B}\n')
    assert {(row["target"], row["description"]) for row in rows} == {("#hash", '"open quote'), ('"q', "")}
    assert len(SearchIO.read("tbl", "hmmer3-tab")) == 2


def test_couplings_find_what_the_profile_cannot(cli, rna_model, example):
    Path("db.gz").write_bytes(gzip.compress((example / "genome.fa").read_bytes()))
    assert cli("search", "--max", "-E", 0.01, "--tblout", "tbl", "--tsv", "tsv", rna_model, "db.gz").status == 0
    rows = [line.split(maxsplit=15) for line in Path("tbl").read_text().splitlines() if line[0] != "#"]
    assert len(rows) >= 5 and {row[11] for row in rows} == {"+", "-"}
    assert all((int(row[6]) > int(row[7])) == (row[11] == "-") and row[15].startswith("simulated") for row in rows)
    assert max(float(row["hmm_score"]) for row in tsv()) < 5
    assert sorted(path.name for path in Path().iterdir()) == ["db.gz", "tbl", "tsv"]
    cli("search", "--domtblout", "dom", rna_model, "db.gz").assert_fails_with("--domtblout is for proteins")


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("-E 1 -T 0", "exclude"),
        ("--domE 1 --cut_ga", "exclude"),
        ("--cut_ga --cut_tc", "not allowed"),
        ("--max --F1 0.1", "exclude"),
        ("-E 0", "above 0"),
        ("-Z nan", "above 0"),
        ("--F2 nan", "must be a number"),
        ("--delta -1", "delta"),
        ("--watson", "no strands"),
        ("--tsv same -A same", "another output"),
    ],
)
def test_wrong_options(cli, family_model, options, phrase):
    cli("search", *options.split(), family_model, "-", stdin=DATABASE.encode()).assert_fails_with(phrase)


def test_a_late_error_leaves_earlier_outputs_alone(cli, family_model):
    Path("tsv").write_text("earlier")
    done = cli("search", *OUTPUTS, family_model, "-", stdin=gzip.compress(DATABASE.encode() * 9000)[:-30])
    done.assert_fails_with("truncated")
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]


@pytest.mark.parametrize("room", [0, 20_000])
def test_hits_that_wait_on_disk_give_the_same_outputs(search, monkeypatch, room):
    def outputs():
        search(database=DATABASE * 9)
        return [Path(name).read_bytes() for name in OUTPUTS[1::2]]

    in_memory = outputs()
    monkeypatch.setattr("sceline.search.collector._BYTES_IN_MEMORY", room)
    monkeypatch.setattr("sceline.search.hits._COLUMNS_PER_BATCH", 100)
    assert outputs() == in_memory and len(tsv()) >= 27


def test_hmmers_hits_do_not_pile_up_as_garbage(family_model):
    code = """if True:
        import gc, sceline.cli.main as main, sceline.search.collector as collector
        def count(_):
            print(sum(type(each).__name__ == "Hit" and "pyhmmer" in str(type(each)) for each in gc.get_objects()))
        collector.HitCollector.close = count
        main.run()"""
    command = [
        sys.executable,
        "-I",
        "-c",
        code,
        "search",
        "--max",
        "-T1e5",
        "--cpu=1",
        "-o/dev/null",
        family_model,
        "-",
    ]
    done = subprocess.run(command, input=f">a\n{A}\n" * 3000, capture_output=True, text=True, check=True)
    assert int(done.stdout) < 1000
