"""Which of a seed's columns a build takes, what it says about poor ones, and how soon it refuses too many."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, write_fasta

import sceline
from sceline import ScelineError
from sceline._notes import Notes
from sceline.formats.profiles.profile_library import read_profile
from sceline.formats.seeds.seed import read_seed
from sceline.learn.basis import basis_from_seed
from sceline.learn.builder import Build
from sceline.learn.limits import ColumnLimit
from sceline.learn.request import Request

S = "ACDEFGHIKLMNPQRSTVWY"


def gappy_rows(seed, count=12, width=50):
    """Columns of every occupancy, and rows that are fragments of every length."""
    rng = np.random.default_rng(seed)
    letters = np.where(rng.random((count, width)) < 0.5, rng.choice(AMINO_ACIDS, width), rng.choice(AMINO_ACIDS))
    letters[rng.random((count, width)) < rng.random(width) ** 2] = "-"
    for row in letters[3:]:
        row[: rng.integers(width // 2)] = row[width - rng.integers(width // 2) :] = "-"
    return ["".join(row) for row in letters]


@pytest.mark.skipif(not shutil.which("hmmbuild"), reason="needs HMMER")
def test_the_columns_are_hmmbuilds(tmp_path):
    path, found = write_fasta(tmp_path / "seed.afa", gappy_rows(1)), set()
    for shares in {}, {"symfrac": 0}, {"symfrac": 0.8}, {"fragthresh": 0}, {"symfrac": 0.3, "fragthresh": 0.2}:
        options = [f"--{name}={share}" for name, share in shares.items()]
        subprocess.run(["hmmbuild", "--amino", *options, tmp_path / "p.hmm", path], check=True, capture_output=True)
        theirs, ours = (
            read_profile(tmp_path / "p.hmm"),
            basis_from_seed(read_seed(path), "seed", False, **shares).summary,
        )
        assert (ours.match_columns, ours.checksum) == (theirs.seed_columns, theirs.checksum)
        found.add(ours.match_columns)
    assert len(found) == 5


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"symfrac": 1.5}, "--symfrac must be from 0 to 1"),
        ({"fragthresh": float("nan")}, "--fragthresh must be from 0 to 1"),
        ({"hand": True, "symfrac": 0.5}, "no effect with --hand"),
    ],
)
def test_a_share_that_makes_no_sense(example, options, phrase):
    with pytest.raises(ScelineError, match=phrase):
        sceline.build(example / "seed.sto", **options)


def test_a_given_format_is_followed_and_checked(tmp_path):
    fasta = write_fasta(tmp_path / "seed", [S[:4] + "w" + S[4:], S[:9] + "w" + S[9:]])
    assert [len(read_seed(fasta, format=name).rows[0]) for name in (None, "afa", "A2M", "a3m")] == [21, 21, 22, 22]
    (other := tmp_path / "other").write_text(f" 1 20\nrow        {S}\n")
    assert read_seed(other, format="PHYLIPS").rows == [S]
    for path, name, phrase in [
        (fasta, "sto", "unknown seed format 'sto': choose one of afa"),
        (fasta, "stockholm", "holds FASTA, not the stockholm format"),
        (other, "afa", "is not in afa format"),
        (other, "clustal", "holds phylip, not the clustal format"),
    ]:
        with pytest.raises(ScelineError, match=phrase):
            read_seed(path, format=name)


@pytest.fixture
def no_builder(monkeypatch):
    """HMMER's builder is the first long step of a build."""
    monkeypatch.setattr("sceline.learn.hmmer.plan7.Builder", lambda *_, **__: pytest.fail("the work has begun"))


@pytest.mark.parametrize("shares", [{}, {"symfrac": 0}, {"symfrac": 1}, {"symfrac": 0.7, "fragthresh": 0.3}])
def test_the_columns_are_counted_before_the_work_as_they_are_in_it(tmp_path, request, shares):
    rows = gappy_rows(2)
    rows[0] = "?" * 9 + rows[0][9:]
    lines = "".join(f"r{number} {row}\n" for number, row in enumerate(rows))
    (tmp_path / "seed").write_text(f"# STOCKHOLM 1.0\n{lines}#=GC RF {'x' * 5:.<50}\n//\n")
    seed = read_seed(tmp_path / "seed")
    count = basis_from_seed(seed, "seed", False, **shares).profile.length
    assert basis_from_seed(seed, "seed", False, **shares, limit=ColumnLimit(count)).profile.length == count
    request.getfixturevalue("no_builder")
    with pytest.raises(ScelineError, match=f"has {count} match columns, past the limit of {count - 1}"):
        basis_from_seed(seed, "seed", False, **shares, limit=ColumnLimit(count - 1))


@pytest.mark.parametrize(
    ("copies", "options", "phrase"),
    [
        (1250, [], "25000 match columns, past the limit of 20000"),
        (1250, ["--hand"], "25000 match columns, past the limit of 20000"),
        (201, ["--pairs", 1], "4020 match columns, past the limit of 4000 for --pairs"),
        (16, ["--model", "paper"], "320 match columns, past the limit of 304 for learning a full Potts model"),
    ],
)
def test_too_many_columns_are_refused_before_the_work(cli, no_builder, copies, options, phrase):
    cli("build", *options, "m.h5", write_fasta("seed.afa", [S * copies] * 3)).assert_fails_with(phrase)


def test_the_limit_holds_for_a_given_profile(cli, protein_model, monkeypatch):
    monkeypatch.setattr("sceline.learn.limits.MAX_SEARCHED_COLUMNS", 19)
    cli("info", "--hmm-out", "p.hmm", protein_model)
    done = cli("build", "--hmm", "p.hmm", "--pairs", 1, "m.h5", "never opened")
    done.assert_fails_with("p.hmm has 20 match columns, past the limit of 19")


def test_too_many_potts_parameters_are_refused_before_all_are_read(cli, monkeypatch):
    monkeypatch.setattr("sceline.formats.text._CHUNK_BYTES", 1000)
    Path("potts").write_text("".join(f"J 0 {20_000 + a} {a} {a} 1\n" for a in range(20)) + "\n" * 2000 + "never read")
    cli("build", "--potts", "potts", "m.h5", write_fasta("seed.afa", [S])).assert_fails_with("past the limit")


def built(tmp_path, name, rows, hand=False, **shares):
    seed, notes = read_seed(write_fasta(tmp_path / name, rows)), Notes()
    model = Build(Request(hand=hand, fixed={"strength": 0}, **shares), notes).run(seed)
    return model.length, " | ".join(notes.lines())


@pytest.mark.parametrize(("long_rows", "shares"), [(1, {"fragthresh": 0}), (2, {"fragthresh": 0, "symfrac": 0.55})])
def test_columns_from_a_long_row_get_a_note_whose_advice_helps(tmp_path, long_rows, shares):
    rows = ["-" * 60 + S] * 6 + [S[::-1] * 3 + S] * long_rows
    length, notes = built(tmp_path, "seed.afa", rows)
    assert length == 80 and "60 of the 80 match columns" in notes and "such as r6" in notes
    assert " ".join(f"--{name} {share}" for name, share in shares.items()) + " leaves them out" in notes
    assert built(tmp_path, "seed.afa", rows, **shares) == (20, "")


def test_few_columns_get_a_note_whose_advice_helps(tmp_path):
    rows = [S[:3] + "-" * (15 * k) + S[3:18] + "-" * (15 * (5 - k)) + S[18:] for k in range(6)]
    length, notes = built(tmp_path, "seed.afa", rows)
    assert length == 5 and "only 5 match columns for rows of about 20 residues" in notes and "lower --symfrac" in notes
    assert built(tmp_path, "seed.afa", rows, symfrac=0)[0] == 95


def test_columns_that_are_not_the_querys_get_a_note_whose_advice_helps(cli, tmp_path):
    rows = [S] + [S[:5] + "--" + S[7:12] + "ww" + S[12:]] * 3
    length, notes = built(tmp_path, "seed.a3m", rows)
    assert length == 20 and "are not the 20 that" in notes and "--hand" in notes
    assert built(tmp_path, "seed.a3m", rows, hand=True) == built(tmp_path, "same.a3m", [S, S, rows[1]]) == (20, "")
    done = cli("build", "m.h5", "seed.a3m")
    assert done.status == 0 and done.err.startswith("sceline: note: the 20 match columns") and done.err.count("\n") == 1


def test_the_command_and_the_function_take_hmmbuilds_options(cli):
    Path("seed.txt").write_text(">a\nACDEFGHIK-\n>b\nACDE--HIKL\n>c\nACDE--HIK-\n")
    assert "columns:       10" in cli("build", "--symfrac", 0, "--informat", "AFA", "m.h5", "seed.txt").out
    assert sceline.build("seed.txt", symfrac=1, fragthresh=0, informat="afa").length == 7
    cli("build", "--informat", "stockholm", "m.h5", "seed.txt").assert_fails_with("FASTA")
    cli("build", "--all", "--symfrac", 2, "m.h5", "seed.txt").assert_fails_with("from 0 to 1")
