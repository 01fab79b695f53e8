"""Infernal's bit scores, against the textbook algorithm and against Infernal."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers.families import write_fasta
from helpers.paths import DATA
from reference.covariance import inside_bits

import sceline
from sceline.model.alphabet import RNA
from sceline.scores import bit_scores
from sceline.scores.bit_scores import BitScorer

MODEL = sceline.load(DATA / "hairpins.cm")
COVARIANCE = MODEL._model.covariance
MEMBER = "GGAGCGAAAGCACCUUCGGGCCA"
needs_infernal = pytest.mark.skipif(not shutil.which("cmalign"), reason="Infernal is not installed")


def score(sequence, **mode):
    [row] = MODEL.align([sequence])
    return BitScorer(COVARIANCE, **mode).score(sequence.encode().translate(RNA.encoding), list(row.pointers))


def mutants(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        letters = list(MEMBER)
        for place in sorted(rng.choice(range(1, 22), 3, replace=False), reverse=True):
            letters[place : place + 1] = rng.choice(list("ACGU"), rng.integers(3))
        yield "".join(letters)


@pytest.mark.parametrize("is_local", [False, True])
def test_wide_bands_give_the_sum_over_all_parses_and_the_usual_ones_nearly(monkeypatch, is_local):
    for sequence in mutants(8):
        expected = inside_bits(COVARIANCE, ["ACGU".index(letter) for letter in sequence], is_local)
        assert expected - 0.5 < score(sequence, is_local=is_local, allows_truncation=False).bits < expected + 1e-6
        with monkeypatch.context() as patch:
            patch.setattr(bit_scores, "_SLACK_RESIDUES", 40)
            assert score(sequence, is_local=is_local, allows_truncation=False).bits == pytest.approx(expected)


@pytest.mark.parametrize("is_local", [False, True])
def test_a_long_insert_scores_as_if_it_were_not_shortened(monkeypatch, is_local):
    sequence = MEMBER[:7] + "A" * 60 + MEMBER[7:]
    codes = sequence.encode().translate(RNA.encoding)
    pointers = [*range(1, 8), *range(68, 84)]
    scorer = BitScorer(COVARIANCE, is_local, allows_truncation=False)
    shortened = scorer.score(codes, pointers).bits
    monkeypatch.setattr(bit_scores, "_INSERT_END_RESIDUES", 100)
    assert shortened == pytest.approx(scorer.score(codes, pointers).bits, abs=0.1)


def test_an_insert_of_any_length_has_a_finite_score():
    codes = (MEMBER[:7] + "A" * 50_000 + MEMBER[7:]).encode().translate(RNA.encoding)
    bits = BitScorer(COVARIANCE, is_local=False).score(codes, [*range(1, 8), *range(50_008, 50_024)]).bits
    assert -10_000 < bits < -500


def test_a_sequence_that_is_cut_off_does_not_pay_for_what_it_lacks():
    for piece, cuts in (MEMBER[8:], (True, False)), (MEMBER[:15], (False, True)):
        codes, first = piece.encode().translate(RNA.encoding), MEMBER.index(piece)
        pointers = [column - first + 1 if 0 <= column - first < len(piece) else 0 for column in range(23)]
        scorer = BitScorer(COVARIANCE, is_local=False, is_search=True)
        cut = scorer.score(codes, pointers)
        assert (cut.is_cut_at_start, cut.is_cut_at_end) == cuts
        assert cut.bits > scorer.score(codes, pointers, are_ends=(False, False)).bits + 3


def test_only_a_search_pays_for_a_biased_composition():
    biased = "GGGGGGGGGGGGGGGGGGGGCCG"
    codes, pointers = biased.encode().translate(RNA.encoding), range(1, 24)
    in_search, aligned = (BitScorer(COVARIANCE, False, False, is_search).score(codes, pointers) for is_search in (1, 0))
    assert in_search.bits < aligned.bits - 10


def test_a_row_without_matches_scores_nothing():
    assert BitScorer(COVARIANCE).score(b"\0\1", [0] * 23).bits == 0


@needs_infernal
@pytest.mark.parametrize("options", [[], ["-g"], ["--notrunc"], ["-g", "--notrunc"]])
def test_scores_are_those_of_cmalign(cli, options):
    sequences = [MEMBER, "GGAGCNAAAGCACNUUCGGGCCA", *mutants(20)]
    write_fasta("in.fa", sequences)
    command = ["cmalign", *options, "--nonbanded", "--sfile", "table", DATA / "hairpins.cm", "in.fa"]
    subprocess.run(command, check=True, capture_output=True)
    theirs = [float(line.split()[6]) for line in Path("table").read_text().splitlines() if line[0] != "#"]
    mode = {"is_local": "-g" not in options, "allows_truncation": "--notrunc" not in options}
    differences = np.array([score(each, **mode).bits for each in sequences]) - theirs
    assert max(abs(differences[:2])) < 0.1 and np.median(abs(differences)) < 0.3
