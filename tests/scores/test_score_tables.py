"""The reference proves the compiled tables of scores."""

import numpy as np
import pytest
from helpers.families import read_model
from helpers.random_models import KINDS, random_hamiltonian, with_random_ends, workspace
from numpy.testing import assert_allclose
from reference import tables as reference

from sceline._frozen import replace
from sceline.engine._guide import guide_table
from sceline.formats.profiles.any_profile import parse_profile
from sceline.model.alphabet import AMINO, RNA
from sceline.scores import _terms
from sceline.scores.profile_chain import profile_chain


@pytest.mark.parametrize("kind", ["rna_model", "family_model"])
def test_a_profiles_chain(request, kind):
    profile = parse_profile(read_model(request.getfixturevalue(kind)).profile)
    chain = profile_chain(profile)
    found = chain.fields, chain.transitions, chain.begin, chain.end
    for ours, expected in zip(found, reference.profile_terms(profile), strict=True):
        assert_allclose(ours, expected, rtol=1e-6)


@pytest.mark.parametrize("length", [1, 2, 45])
def test_the_priors_of_ends(length):
    chain = random_hamiltonian(np.random.default_rng(0), "anchored", length, RNA, pairs=[]).chain
    for name, numbers in ("natural_or_cut_priors", (3, 0.1, 0.03)), ("piece_priors", (2, 0.13, 0.01, 0.8)):
        priors = getattr(_terms, name)(chain, *numbers)
        assert_allclose(priors, getattr(reference, name)(chain, *numbers), atol=1e-12)
        assert_allclose(_terms.log_total_and_reach(priors), reference.log_total_and_reach(priors), rtol=1e-12)


@pytest.mark.parametrize(("length", "alphabet"), [(1, RNA), (45, AMINO)])
def test_softened_scores(length, alphabet):
    chain = random_hamiltonian(np.random.default_rng(0), "anchored", length, alphabet, pairs=[]).chain
    arguments = chain, alphabet.background, 1.3, 0.2, 0.8
    for ours, expected in zip(_terms.soften_scores(*arguments), reference.soften_scores(*arguments), strict=True):
        assert_allclose(ours, expected, atol=1e-6)


@pytest.mark.parametrize("length", [1, 45, 400])
@pytest.mark.parametrize("fragment", [0.8, 9])
def test_a_chains_own_ends_are_recovered_from_its_whole_ends(length, fragment):
    rng = np.random.default_rng(0)
    chain = random_hamiltonian(rng, "anchored", length, RNA, scale=3, pairs=[]).chain
    terms = _terms.subtract_gains(
        _terms.natural_or_cut_priors(chain, fragment, 0.02, 0.03), 20 * rng.random((2, length)), 1, 2
    )
    found = np.exp(_terms.natural_ends(terms, fragment, 0.02, 0.03))
    # The terms are float32, and their difference says little of an end that is far likelier than a fragment's.
    assert_allclose(found[:, :, 0], reference.natural_ends(chain), rtol=5e-3, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("length", "alphabet"), [(1, RNA), (14, AMINO)])
def test_the_guide_and_the_threshold_of_membership(kind, length, alphabet):
    rng = np.random.default_rng(0)
    hamiltonian = with_random_ends(rng, random_hamiltonian(rng, kind, length, alphabet))
    chain = replace(hamiltonian.chain, refund=hamiltonian.ends.local)
    table = np.delete(guide_table(chain, alphabet, True), range(alphabet.stop, 32), axis=1)
    assert_allclose(table / 64, reference.guide_table(chain, alphabet), atol=1.001 / 128, rtol=0)
    confidence = workspace(hamiltonian, alphabet).confidence
    assert_allclose([confidence.threshold, confidence.threshold_per_residue], reference.member_threshold(hamiltonian))
