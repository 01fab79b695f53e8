"""Inputs that trip other tools: each gets the right row, and a note where the row could mislead."""

import csv
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from helpers.families import plain_family, unaligned, write_fasta

import sceline

S = "ACDEFGHIKLMNPQRSTVWY"
T = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCA"
COMMAND = sys.executable, "-I", "-m", "sceline"


@pytest.fixture(scope="module", params=["anchored", "paper"])
def trna(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trna")
    sceline.build(write_fasta(folder / "R.afa", [T] * 3), model=request.param).save(folder / "R.h5")
    return folder / "R.h5"


def rows(done):
    return ["".join(entry.split("\n")[1:]) for entry in done.out.split(">")[1:]]


def scores():
    with open("s.tsv") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def test_two_copies_give_one_whole_row_and_a_note(cli, protein_model):
    done = cli("align", "--out", "a2m", protein_model, write_fasta("in.fa", ["P" * 40 + S, S + "GGGGG" + S, S * 3]))
    assert all(S in row and "-" not in row for row in rows(done))
    assert (
        done.err.count("\n") == 1 and "2 sequences" in done.err and "search -A" in done.err and "first: r1" in done.err
    )


def test_changed_ends_stay_in_their_columns(cli, trna):
    changed = "U" + T[1:-1] + "C"
    done = cli("align", "--out", "a2m", trna, write_fasta("in.fa", [changed]))
    assert (rows(done), done.err) == ([changed], "")


def test_the_other_strand(cli, trna):
    write_fasta("in.fa", [T, "NN" + T[::-1].translate(str.maketrans("ACGU", "TGCA")), "", "A" * 70])
    assert (
        "1 sequence fit better on the other strand, which `sceline align --both-strands` also tries (r1)"
        in cli("align", trna, "in.fa").err
    )
    done = cli("align", "--both-strands", "--out", "a2m", "--sfile", "s.tsv", trna, "in.fa")
    assert rows(done)[:2] == [T, T + "nn"] and "strand" not in done.err
    assert [(row["strand"], row["from"], row["to"]) for row in scores()[:2]] == [("+", "1", "73"), ("-", "75", "3")]


def test_a_protein_has_no_strands_and_junk_scores_low(cli, protein_model):
    write_fasta("in.fa", [S, "P" * 18])
    cli("align", "--both-strands", protein_model, "in.fa").assert_fails_with("no strands")
    assert len(rows(cli("align", "--out", "a2m", "--sfile", "s.tsv", protein_model, "in.fa"))) == 2
    assert float(scores()[1]["score"]) < 3 < 20 < float(scores()[0]["score"])


@pytest.mark.parametrize("command", ["align", "search", "sample"])
def test_the_wrong_kind_of_sequence(cli, protein_model, rna_model, command):
    write_fasta("in.fa", [S, T.replace("U", "T"), T.lower(), "GATTACA"])
    assert (
        "2 sequences looked like DNA or RNA, but the model is of a protein: `sceline` takes that with --translate"
        " (first: r1)" in cli(command, protein_model, "in.fa").err
    )
    cli(command, rna_model, "in.fa").assert_fails_with("is this a protein?")
    cli(command, "in.fa", protein_model).assert_fails_with("swapped")


def test_a_fragment_found_by_a_search_has_all_the_columns(cli, trna):
    cli("search", "-A", "hits.sto", trna, write_fasta("in.fa", [T[10:60]]))
    assert str(AlignIO.read("hits.sto", "stockholm")[0].seq) == "-" * 10 + T[10:60] + "-" * 13


@pytest.mark.parametrize("name", ["seed.afa", "seed.a3m"])
def test_a_seed_with_fragments_is_accepted_by_mapali(cli, name):
    seed = [S, S, S, "-" * 14 + S[14:], "-" * 20] + [S[:5] + "ww" + S[5:]] * name.endswith("a3m")
    assert cli("build", "m.h5", write_fasta(name, seed)).status == 0
    assert rows(cli("align", "--mapali", name, "--out", "a2m", "m.h5", write_fasta("in.fa", [S[3:]]))) == [
        *seed,
        "---" + S[3:],
    ]
    cli("align", "--mapali", write_fasta(name, seed[::-1]), "m.h5", "in.fa").assert_fails_with("checksum differs")


def test_one_of_several_seeds(cli):
    entry = "# STOCKHOLM 1.0\r\n#=GF ID {}\r\n#=GF AC {}\r\n#=GF GA {}\r\nrow {}\r\n//\r\n".format
    Path("all.sto").write_text(entry("WW", "PF1.2", "1 1", S) + entry("WW2", "PF12.1", "7 7", S[:9]))
    cli("build", "m.h5", "all.sto").assert_fails_with("--select", "such as WW")
    for wanted, length in {"WW": 20, "WW2": 9, "PF1": 20, "PF12.1": 9}.items():
        assert cli("build", "--select", wanted, "m.h5", "all.sto").status == 0 and sceline.load("m.h5").length == length
    assert "GA    7.00 7.00" in cli("info", "--hmm-out", "-", "m.h5").out
    cli("build", "--select", "W.", "m.h5", "all.sto").assert_fails_with("no alignments whose", "W.")


def test_no_name_breaks_a_file(cli, protein_model):
    names = ["#=GC", "//", "#x", '"open', "/a", "caf\xe9"]
    Path("in.fa").write_text("".join(f'>{name} a\t// #=GF "\n{S}\n' for name in names))
    done = cli("align", "-o", "a.sto", "--sfile", "s.tsv", protein_model, "in.fa")
    assert [row.id for row in AlignIO.read("a.sto", "stockholm")] == ["%23=GC", "%2F/", "%23x", *names[3:]]
    assert "3 sequences had a name that starts with #" in done.err
    assert [row["name"] for row in scores()] == names


@pytest.mark.parametrize(("job", "holder"), [("align", "formats.spool"), ("search", "search.collector")])
def test_a_full_temporary_folder_is_named(tmp_path, protein_model, job, holder):
    write_fasta(tmp_path / "in.fa", [S] * 2000)
    code = f"import sceline.{holder} as s, sceline.cli.main as m; s._BYTES_IN_MEMORY = 0; m.run()"

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    command = [sys.executable, "-IB", "-c", code, job, protein_model, tmp_path / "in.fa"]
    done = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "TMPDIR" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_even_a_call_that_never_returns(tmp_path, number):
    code = """if True:
        import ctypes, sceline.cli.main as main, sceline.learn.builder as build
        def stuck(*arguments):
            lock = ctypes.create_string_buffer(128)
            print(flush=True)
            for _ in range(2):
                ctypes.CDLL(None).pthread_mutex_lock(lock)
        build.Build.run = stuck
        main.run()"""
    command = [sys.executable, "-I", "-c", code, "build", "m.h5", "-"]
    reset = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **reset) as process:
        process.stdout.readline()
        assert len(os.listdir(tmp_path)) == 1
        time.sleep(0.1)
        process.send_signal(number)
        assert (process.wait(60), process.stderr.read(), os.listdir(tmp_path)) == (128 + number, b"", [])


def test_a_long_protein_is_aligned(family_model):
    rng, member = np.random.default_rng(0), unaligned(plain_family(1, seed=1, rate=0.1))[0]
    flanks = ["".join(rng.choice(list(S), 17_500)) for _ in range(2)]
    [found] = sceline.load(family_model).align([member.join(flanks)])
    assert (found.pointers[0], found.pointers[-1]) == (17_501, 17_500 + len(member))


@pytest.mark.parametrize(
    "text",
    [
        " 2 0\na          ACDE\nb          ACDE\n",
        " 2 0\na         \nb         \n",
        " 0 4\na          ACDE\n",
        " 1 4\na          ACDE\n 1 0\na          ACDE\n",
        " 2000000000 4\na          ACDE\n",
    ],
)
def test_an_alignment_of_an_impossible_size(cli, protein_model, text):
    Path("in").write_text(text)
    for command in ("align", protein_model), ("score", protein_model), ("build", "m.h5"):
        cli(*command, "in").assert_fails_with("error: in is not valid phylip: it announces")


def test_selex_without_rows(cli, protein_model):
    Path("in").write_text("#=RF xxx\n")
    cli("align", protein_model, "in").assert_fails_with("error: in holds no sequences")
    for command in ("score", protein_model), ("build", "m.h5"):
        cli(*command, "in").assert_fails_with("error: in is not valid selex")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("in.fa >&-", 1, "standard output"),
        ("-o out in.fa >&- <&- 2>&-", 0, ""),
        ("- <&-", 1, "standard input"),
        ("missing.fa 2>&-", 1, ""),
    ],
)
def test_closed_standard_streams(tmp_path, protein_model, words, status, message):
    write_fasta(tmp_path / "in.fa", ["ACDEFGHIKLMNPQRSTVWY"])
    command = ["sh", "-c", f'"$@" {words}', "sh", sys.executable, "-I", "-m", "sceline", "align", protein_model]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (status, "") and done.stderr.count("\n") == bool(message)
    assert message in done.stderr and (tmp_path / "out").exists() == (status == 0)


def test_names_that_easel_reads_are_one_word(cli, protein_model):
    cli("align", protein_model, "-", stdin=f" 1 20\n\v         {S}\n".encode()).assert_fails_with("standard input")
    entry = f"ID   a\vb; 20 AA.\nDE   one\ftwo\nSQ   SEQUENCE 20 AA;\n     {S}\n//\n"
    assert cli("align", "--out", "afa", protein_model, "-", stdin=entry.encode()).out == f">a_b one two\n{S}\n"
