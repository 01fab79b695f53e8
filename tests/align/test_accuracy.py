"""Held-out accuracy on the simulated example and on real families. docs/ has the full benchmarks."""

import subprocess
import sys

import numpy as np
import pytest
from helpers.families import read_model
from helpers.held_out import read_rows, sequences_and_pointers
from pyhmmer import easel, hmmalign, plan7

import sceline


def error(model, sequences, truth, **options):
    return np.mean([each.pointers for each in model.align(sequences, **options)] != truth)


@pytest.mark.parametrize(("script", "folder"), [("simulate-family", "."), ("simulate-protein-family", "protein")])
def test_the_examples_are_what_the_scripts_simulate(example, tmp_path, script, folder):
    subprocess.run([sys.executable, example.parents[1] / "bin" / script, tmp_path], check=True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        file.name: file.read_text() for file in (example / folder).iterdir() if file.is_file()
    }


def test_couplings_help_on_the_protein_example(example):
    model = sceline.build(example / "protein" / "seed.sto", hand=True)
    held_out = read_rows(example / "protein" / "truth.a2m", "a2m")
    assert error(model, *held_out) < 0.7 * error(model, *held_out, method="chain")


@pytest.mark.filterwarnings("ignore:.*as unrelated sequence does")
def test_couplings_help_on_the_example(example, rna_model):
    model, held_out = sceline.load(rna_model), read_rows(example / "truth.a2m", "a2m")
    assert error(model, *held_out) < 0.6 * error(model, *held_out, method="chain")


@pytest.mark.filterwarnings("ignore::sceline.ScelineWarning")
@pytest.mark.parametrize("family", ["PF00041", "PF00397", "RF00167", "RF00059"])
def test_real_families_are_aligned_better_than_by_hmmalign(shared, tmp_path, family):
    model = sceline.build(shared / "families" / family / "train.sto", hand=True)
    sequences, truth = read_rows(shared / "families" / family / "test.sto")
    model.save(tmp_path / "m.h5")
    (tmp_path / "m.hmm").write_bytes(read_model(tmp_path / "m.h5").profile)
    with plan7.HMMFile(tmp_path / "m.hmm") as file:
        hmm = file.read()
    named = [easel.TextSequence(name=str(k), sequence=letters) for k, letters in enumerate(sequences)]
    _, theirs = sequences_and_pointers(hmmalign(hmm, [each.digitize(hmm.alphabet) for each in named]))
    assert error(model, sequences, truth) < 0.6 * np.mean(theirs != truth)
