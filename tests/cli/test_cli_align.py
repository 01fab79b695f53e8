import csv
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sceline

S = "ACDEFGHIKLMNPQRSTVWY"
COMMAND = [sys.executable, "-I", "-m", "sceline", "align"]


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize("format", ["stockholm", "a2m"])
def test_output_is_the_same_for_any_threads_batches_and_vector_path(cli, rna_model, example, monkeypatch, format):
    def run(cpu):
        done = cli("align", "--out", format, "--cpu", cpu, "--sfile", "s.tsv", rna_model, example / "sequences.fa")
        assert done.status == 0
        return done.out, Path("s.tsv").read_text()

    expected = run(1)
    monkeypatch.setattr("sceline.align.aligner._CELLS_PER_BATCH", 10_000)
    assert run(0) == run(2) == run(7) == expected
    monkeypatch.setenv("SCELINE_SIMD", "portable")
    assert run(2) == expected


def test_the_score_table(cli, protein_model):
    fasta = f">whole\n{S}\n>flanked\nGG{S}GGG\n>prolines\n{'P' * 18}\n>empty\n>stop\n*\n"
    done = cli("align", "--out", "a2m", "--sfile", "s.tsv", protein_model, "-", stdin=fasta.encode())
    assert done.out.endswith(f">empty\n{'-' * 20}\n>stop\n{'-' * 20}\n")
    whole, flanked, prolines, empty, stop = rows = table("s.tsv")
    columns = "name length from to score energy converged iterations free_entropy internal_energy entropy strand"
    assert list(whole) == columns.split()
    assert [row["name"] for row in rows] == ["whole", "flanked", "prolines", "empty", "stop"]
    assert [flanked[key] for key in ("length", "from", "to", "converged")] == ["25", "3", "22", "1"]
    assert float(whole["score"]) > 40 and float(prolines["score"]) < 5 and float(whole["energy"]) < 0
    assert (empty["from"], empty["to"], empty["score"], stop["length"]) == ("0", "0", "-inf", "1")


def test_changed_ends_stay_matched_and_one_of_two_copies_is_aligned_whole(cli, protein_model):
    changed = f"W{S[1:-1]}G"
    done = cli("align", "--out", "a2m", protein_model, "-", stdin=f">a\n{changed}\n>b\n{S}GGGGG{S}\n".encode())
    _, first, _, second = done.out.split()
    assert first == changed
    assert second in (S + "ggggg" + S.lower(), S.lower() + "ggggg" + S)


def test_each_method_and_exact_reach_the_engine(cli, rna_model, example):
    fasta = "".join((example / "sequences.fa").read_text().splitlines(True)[:6]).encode()
    scores = {}
    for options in "--method=sce", "--method=meanfield", "--method=chain", "--exact":
        assert cli("align", options, "--sfile", "s.tsv", rna_model, "-", stdin=fasta).status == 0
        scores[options] = [(float(row["score"]), int(row["iterations"])) for row in table("s.tsv")]
    assert [iterations for _, iterations in scores["--method=chain"]] == [0, 0, 0]
    assert scores["--method=meanfield"] != scores["--method=sce"]
    for sce, chain, exact in zip(scores["--method=sce"], scores["--method=chain"], scores["--exact"], strict=True):
        assert sce[0] > chain[0] + 3
        assert sce[0] == pytest.approx(exact[0], abs=1)  # for so weak a family, the paths beyond the beam add up


def test_failure_to_converge_reaches_the_user(cli, rna_model, example, monkeypatch):
    monkeypatch.setenv("SCELINE_SETTINGS", "tolerance=0,max_iterations=2")
    done = cli("align", "--sfile", "s.tsv", rna_model, example / "sequences.fa")
    assert done.status == 0 and "sceline: note: 40 sequences did not converge (first: member1)\n" in done.err
    assert {row["converged"] for row in table("s.tsv")} == {"0"}
    with pytest.warns(sceline.ScelineWarning, match="did not converge"):
        assert not sceline.load(rna_model).align(["ACGU" * 4])[0].converged


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("--out sto MODEL in.fa", "unknown output format 'sto'"),
        ("--method best MODEL in.fa", "unknown method 'best'"),
        ("--cpu -1 MODEL in.fa", "threads"),
        ("--cpu two MODEL in.fa", "--cpu"),
        ("--allcol MODEL in.fa", "--allcol"),
        ("MODEL", "required"),
        ("in.fa MODEL", "look swapped"),
        ("MODEL absent.fa", "absent.fa: No such file"),
        ("absent.h5 in.fa", "absent.h5: No such file"),
        ("MODEL .", "Is a directory"),
        ("-o absent/out MODEL in.fa", "absent/out: No such file"),
        ("-o in.fa MODEL in.fa", "also an input"),
        ("-o out --sfile ./out MODEL in.fa", "also another output"),
        ("-o - MODEL in.fa", "needs a file name"),
        ("-o /dev/full MODEL in.fa", "/dev/full: No space"),
        ("-o out --sfile /dev/full MODEL in.fa", "/dev/full: No space"),
        ("-o /dev/full --sfile out MODEL in.fa", "/dev/full: No space"),
        ("--exact MODEL long.fa", "too many for exact alignment"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(cli, protein_model, arguments, phrase):
    if "/dev/full" in arguments and not os.path.exists("/dev/full"):
        pytest.skip("this machine has no /dev/full")
    Path("in.fa").write_text(f">a\n{S}\n")
    Path("long.fa").write_text(f">a\n{S * 100}\n")
    done = cli("align", *(protein_model if word == "MODEL" else word for word in arguments.split()))
    done.assert_fails_with(phrase)
    assert done.out == "" and sorted(os.listdir()) == ["in.fa", "long.fa"]


def test_a_late_error_leaves_earlier_outputs_intact(cli, protein_model):
    Path("out").write_text("earlier")
    fasta = f">a\n{S}\n" * 20_000 + ">b\nAC!\n"
    done = cli("align", "--out", "a2m", "-o", "out", "--sfile", "s.tsv", protein_model, "-", stdin=fasta.encode())
    done.assert_fails_with("line 40002", "sequence b", "'!'")
    assert os.listdir() == ["out"] and Path("out").read_text() == "earlier"


def test_output_follows_a_link_and_keeps_permissions(cli, protein_model):
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    cli("align", "--out", "a2m", "-o", "link", protein_model, "-", stdin=f">a\n{S}\n".encode())
    assert Path("link").is_symlink() and Path("real").read_text() == f">a\n{S}\n"
    assert Path("real").stat().st_mode & 0o777 == 0o600


def test_dev_stdout_appends_to_a_redirected_file(protein_model, tmp_path):
    (tmp_path / "log").write_text("before\n")
    with open(tmp_path / "log", "a") as log:
        arguments = ["--out", "a2m", "-o", "/dev/stdout", protein_model, "-"]
        subprocess.run([*COMMAND, *arguments], input=f">a\n{S}\n", text=True, stdout=log, check=True)
    assert (tmp_path / "log").read_text() == f"before\n>a\n{S}\n"


@pytest.mark.parametrize("interrupt", [False, True])
def test_a_closed_pipe_or_ctrl_c_ends_quietly(protein_model, tmp_path, interrupt):
    (tmp_path / "many.fa").write_text(f">a\n{S}\n" * 300_000)
    command = [*COMMAND, "--out", "a2m", protein_model, tmp_path / "many.fa"]

    def allow_interrupts():  # a shell's background job starts with them ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, preexec_fn=allow_interrupts, **pipes) as process:
        assert process.stdout.readline() == b">a\n"
        if interrupt:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 130 if interrupt else 141)


def test_progress_shows_on_a_terminal(on_terminal, rna_model, example):
    assert b"aligned 40 sequences" in on_terminal(
        "align", "-o", os.devnull, "--beta", "2", rna_model, example / "sequences.fa"
    )


def test_aligning_fasta_imports_neither_pyhmmer_nor_pysam(rna_model, example):
    script = "import sys; from sceline.cli.main import main; assert 'numpy' not in sys.modules;"
    script += "assert main(sys.argv[1:]) == 0; assert not {'pyhmmer', 'pysam'} & set(sys.modules)"
    arguments = ["align", rna_model, example / "sequences.fa"]
    done = subprocess.run([sys.executable, "-I", "-c", script, *arguments], capture_output=True)
    assert done.returncode == 0 and b"Error" not in done.stderr
