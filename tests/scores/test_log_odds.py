"""The score is a log-odds ratio: random sequence gains nothing from it."""

from itertools import product

import numpy as np
import pytest
from helpers.families import read_model
from helpers.random_models import align, random_hamiltonian, workspace
from numpy.testing import assert_allclose
from pyhmmer import plan7

from sceline._frozen import replace
from sceline.formats.profiles.easel_hmm import easel_alphabet
from sceline.model.alphabet import AMINO, RNA
from sceline.model.hamiltonian import DD, DI, DM, END_MODES, II, MD, MI, MM, Couplings, as_scores
from sceline.scores.constants import NUCLEIC
from sceline.scores.end_terms import with_end_terms
from sceline.scores.gains import random_gains


def greedy_model(coupled):
    """Four columns whose steps sum to more than one, and whose couplings gain on average."""
    rng = np.random.default_rng(0)
    model = random_hamiltonian(rng, "patterned", 4, RNA, coupling=0.25, pairs=[(0, 3), (1, 2)])
    steps = as_scores(np.tile([0.3, -2, -2, -0.3, -1, -2.5, -0.8], (3, 1)))
    ends = as_scores(np.log([[0.9] * 2, [0.05] * 2, [0.03] * 2, [0.02] * 2]))
    chain = replace(model.chain, transitions=steps, begin=ends, end=ends[::-1].copy(), long_insertions=None, reach=0)
    couplings = replace(model.couplings, blocks=model.couplings.blocks + np.float32(0.5))
    return replace(model, chain=chain, couplings=couplings if coupled else Couplings.none(5))


def mean_weight(model, first, last):
    """Of the paths from a match in one column to one in another, over random residues, straight from the score."""
    chain, couplings, total = model.chain, model.couplings, 0
    for letters in product(range(5), repeat=last - first + 1):
        if 4 in (letters[0], letters[-1]):
            continue
        at = dict(enumerate(letters, first))
        weight = np.prod([np.exp(chain.fields[i, a]) / (4 if a < 4 else 1) for i, a in at.items()])
        for i in range(first, last):
            t, (direct, gap, insert) = np.exp(chain.transitions[i]), (DM, DD, DI) if at[i] == 4 else (MM, MD, MI)
            weight *= t[gap] if at[i + 1] == 4 else t[direct] + t[insert] / (1 - t[II])
        for (i, j), block in zip(couplings.pairs, couplings.blocks, strict=True):
            weight *= np.exp(block[at[i], at[j]]) if i in at and j in at else 1
        if couplings.patterns is not None:
            vectors = np.array([couplings.patterns[i, a] for i, a in at.items()])
            weight *= np.exp(np.triu(vectors @ vectors.T, 1).sum())
        total += weight
    return total


@pytest.mark.parametrize("coupled", [False, True])
def test_the_gains_are_those_of_enumeration_and_bound_every_piece(coupled):
    model = greedy_model(coupled)
    gains, noise = np.asarray(random_gains(model, RNA, particles=20_000)), 0.03 if coupled else 1e-5
    assert gains[0, 0] + gains[1, -1] == pytest.approx(np.log(mean_weight(model, 0, 3)), abs=noise)
    assert gains[0, 0] + gains[1, -1] > 2
    for first, last in [(i, j) for j in range(4) for i in range(j + 1)]:
        assert np.log(mean_weight(model, first, last)) < gains[0, first] + gains[1, last] + noise


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("mode", END_MODES)
def test_the_mean_of_the_odds_over_all_sequences_is_at_most_one(coupled, mode):
    bare = greedy_model(coupled)
    model = with_end_terms(bare, RNA, NUCLEIC.ends, 0.8, particles=5000).with_ends(mode)

    def mean_odds(model, length):
        every_sequence = np.array(list(product(range(4), repeat=length)))
        return np.exp(align(workspace(model, RNA, exact=True), *every_sequence).free_entropy).mean()

    means = [mean_odds(model, length) for length in range(1, 7)]
    assert 0.15 < max(means) <= 1 < mean_odds(bare, 5) / 5


@pytest.mark.parametrize("mode", END_MODES)
def test_a_long_random_sequence_gains_nothing_from_its_many_places(mode):
    model = with_end_terms(greedy_model(False), RNA, NUCLEIC.ends, 0.8).with_ends(mode)
    codes = np.random.default_rng(0).integers(4, size=20_000)
    odds = np.exp(align(workspace(model, RNA, beam=14), codes).free_entropy[0])
    assert 0.05 < odds <= 1


@pytest.mark.parametrize("built", ["rna_model", "patterned_model"])
def test_random_sequences_score_as_rarely_as_a_log_odds_ratio_allows(request, built):
    model, rng = read_model(request.getfixturevalue(built)), np.random.default_rng(0)
    alphabet = model.alphabet
    sequences = rng.choice(alphabet.gap, (300, model.length + 10), p=alphabet.background)
    scores = align(workspace(model.hamiltonian, alphabet, model.inference.betas, beam=8), *sequences).free_entropy
    assert np.exp(scores).mean() < 1 and np.mean(scores > 0) < 0.1


@pytest.mark.parametrize("alphabet", [AMINO, RNA])
def test_the_background_is_hmmers(alphabet):
    assert_allclose(alphabet.background, plan7.Background(easel_alphabet(alphabet)).residue_frequencies, atol=1e-6)
