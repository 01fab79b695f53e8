"""Pieces of domains, long insertions, and sequences that are no members. test_distant.py has distant members."""

import json

import numpy as np
import pytest
from helpers.families import AMINO_ACIDS, as_plain_profile, mutated, write_fasta
from helpers.paths import DATA

import sceline
from sceline.model.alphabet import AMINO

RNG = np.random.default_rng(0)
LENGTH = 80
CONSENSUS = "".join(RNG.choice(AMINO_ACIDS, LENGTH))
MEMBERS = [mutated(RNG, CONSENSUS, 0.45) for _ in range(20)]
FORMAT_1 = DATA / "format-1.h5"


def noise(rng, length):
    return "".join(rng.choice(AMINO_ACIDS, length, p=AMINO.background))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("ends"), np.random.default_rng(1)
    seed = write_fasta(folder / "seed.afa", [mutated(rng, CONSENSUS, 0.45) for _ in range(30)])
    sceline.build(seed, patterns=2, pairs=0, penalty=1, strength=1).save(folder / "m.h5")
    return folder / "m.h5"


@pytest.fixture(scope="module", params=["built", "plain"])
def model(request, built):
    return sceline.load(built) if request.param == "built" else as_plain_profile(built)


def filled(alignments, columns):
    return np.mean([each.pointers[columns] > 0 for each in alignments])


@pytest.mark.parametrize("ends", ["auto", "local"])
def test_unrelated_residues_do_not_fill_the_columns_that_a_piece_lacks(model, ends):
    rng = np.random.default_rng(2)
    pieces = [noise(rng, 100) + member[40:] + noise(rng, 50) for member in MEMBERS]
    found = model.align(pieces, ends=ends)
    assert filled(found, slice(0, 35)) < 0.1 and filled(found, slice(45, 75)) > 0.95
    assert (
        np.mean([(each.posteriors[each.pointers[:35][each.pointers[:35] > 0] - 1] > 0.65).sum() for each in found]) < 2
    )
    assert filled(model.align(pieces, ends="whole"), slice(0, 35)) > 2 * filled(found, slice(0, 35))
    domains = [each for each in model.search(pieces, ends=ends) if each.evalue < 1e-3]
    assert len(domains) == 20 and np.median([abs(each.start - 101) for each in domains]) < 3


def test_the_modes_differ_in_how_readily_they_give_up_a_poor_end(model):
    rng = np.random.default_rng(3)
    worn = [noise(rng, 30) + member[8:] + noise(rng, 20) for member in MEMBERS]
    whole, auto, local = (filled(model.align(worn, ends=ends), slice(0, 8)) for ends in ("whole", "auto", "local"))
    assert whole >= auto >= local and whole > local + 0.3


def test_a_long_insertion_keeps_both_halves(model):
    rng = np.random.default_rng(4)
    found = model.align([member[:35] + noise(rng, 300) + member[35:] for member in MEMBERS])
    truth = np.r_[1:36, 336:381]
    assert min(np.mean(each.pointers == truth) for each in found) > 0.75
    assert np.mean([each.pointers == truth for each in found]) > 0.95
    assert model.score(found)["energy"] == pytest.approx([each.energy for each in found], abs=1e-2)


def test_a_long_insertion_does_not_join_the_better_halves_of_two_copies(model):
    rng = np.random.default_rng(5)
    first, second = CONSENSUS[:40] + MEMBERS[0][40:], MEMBERS[1][:40] + CONSENSUS[40:]
    with pytest.warns(sceline.ScelineWarning, match="further copy"):
        [found] = model.align([first + noise(rng, 30) + second])
    assert np.ptp(found.pointers[found.pointers > 0]) < LENGTH + 5


@pytest.mark.parametrize("ends", ["auto", "whole", "local"])
def test_a_row_that_is_no_member_gets_low_pp_and_a_note(model, ends):
    rng = np.random.default_rng(6)
    with pytest.warns(sceline.ScelineWarning, match=r"(1\d|20) sequences scored as unrelated sequence does"):
        found = model.align([MEMBERS[0], *(noise(rng, LENGTH) for _ in range(20))], ends=ends)
    member, *strangers = (each.posteriors[each.pointers[each.pointers > 0] - 1].mean() for each in found)
    assert member > 0.9 and np.median(strangers) < 0.15


def test_wrong_modes(cli, built, paper_model):
    write_fasta("in.fa", MEMBERS[:1])
    for command in "align", "search":
        cli(command, "--ends", "glocal", built, "in.fa").assert_fails_with("auto, whole, local", "'glocal'")
        cli(command, "--ends", "local", paper_model, "in.fa").assert_fails_with("the paper's model", "no local ends")
    assert cli("align", "--ends", "whole", paper_model, "in.fa") == cli("align", paper_model, "in.fa")


@pytest.mark.filterwarnings("ignore:.*unrelated sequence")
def test_a_model_of_format_1_gains_long_insertions_and_is_saved_as_it_aligns(tmp_path):
    row = json.loads(FORMAT_1.with_suffix(".json").read_text())["row"]
    old, residues = sceline.load(FORMAT_1), row.replace("-", "")
    assert old.align([residues], ends="whole")[0].row == row
    assert old._model.hamiltonian.chain.long_insertions is not None
    old.save(tmp_path / "new.h5")
    sequences = [residues, "A" * 40 + residues[20:] + "A" * 40, residues[:24] + "A" * 50 + residues[24:]]
    before, after = ([(a.row, a.score) for a in m.align(sequences)] for m in (old, sceline.load(tmp_path / "new.h5")))
    assert before == after
    assert (
        old.search([residues], max=True)[0].evalue
        == sceline.load(tmp_path / "new.h5").search([residues], max=True)[0].evalue
    )


def test_whole_ends_give_the_couplings_charge_back_while_the_lattice_is_chosen(rna_model):
    """Otherwise the lattice holds only short pieces of a sequence that its base pairs would explain in full."""
    hamiltonian = sceline.load(rna_model)._model.hamiltonian
    refund = np.asarray(hamiltonian.with_ends("whole").chain.refund)
    assert (refund == np.asarray(hamiltonian.chain.refund)).all() and refund[0, 0, 0] + refund[1, -1, 0] > 1
