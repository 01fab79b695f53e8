"""Turns a covariance model into the scores that the engine aligns with. See "Covariance models" in docs/method.md."""

import math

from .._arrays import array_of
from .._frozen import replace
from ..formats.profiles.profile import MIN_PROBABILITY, Profile
from ..model.covariance import BASES, MATL, MATP, MATR, CovarianceModel
from ..model.family import FamilyModel
from ..model.hamiltonian import Couplings, Hamiltonian
from .constants import NUCLEIC, BasePairConstants, default_inference
from .distant_scores import with_distant_scores
from .end_terms import whole_mode_fragment_prior, with_end_terms
from .profile_chain import profile_chain, summary_of_profile

_LETTERS = BASES + 1  # with the gap


def covariance_model(profile: Profile) -> FamilyModel:
    """The model of a filter profile's `covariance`, with a built model's end terms and distant hypothesis."""
    assert profile.covariance
    alphabet = profile.alphabet
    bare = _bare_hamiltonian(profile.covariance, profile)
    hamiltonian = with_end_terms(bare, alphabet, NUCLEIC.ends, whole_mode_fragment_prior(alphabet, is_plain=False))
    return FamilyModel(
        name=profile.name,
        kind="anchored",
        source="covariance",
        alphabet=alphabet,
        hamiltonian=with_distant_scores(hamiltonian, alphabet, NUCLEIC, is_plain=False),
        inference=default_inference(alphabet),
        profile=profile.text,
        seed=summary_of_profile(profile),
        covariance=profile.covariance,
    )


def _bare_hamiltonian(covariance: CovarianceModel, profile: Profile) -> Hamiltonian:
    """The fields and couplings of the covariance model's emissions, with the steps of its filter."""
    tuned = NUCLEIC.base_pairs
    fields: list[list[float]] = [[] for _ in range(covariance.length)]
    blocks: list[float] = []
    for node in covariance.nodes:
        emissions = [max(each, MIN_PROBABILITY) for each in covariance.emissions[node.first_state].tolist()]
        if node.kind in (MATL, MATR):
            fields[max(node.left, node.right)] = _fields(emissions[:BASES], 1)
        elif node.kind == MATP:
            joint = [emissions[BASES * base :][:BASES] for base in range(BASES)]
            left = [sum(row) for row in joint]
            right = [sum(emissions[base::BASES]) for base in range(BASES)]
            fields[node.left] = _fields(left, PAIR_FIELD)
            fields[node.right] = _fields(right, PAIR_FIELD)
            blocks += _block(joint, left, right, tuned)
    pairs = covariance.pairs
    couplings = Couplings(
        pairs=array_of([column for pair in pairs for column in pair], "i", (len(pairs), 2)),
        blocks=array_of(blocks, "f", (len(pairs), _LETTERS, _LETTERS)),
        outer_gaps=False,  # a fragment must not pay for the columns that it lacks
    )
    table = array_of([field for row in fields for field in row], "f", (covariance.length, _LETTERS))
    return Hamiltonian(replace(profile_chain(profile), fields=table), couplings)


PAIR_FIELD = 0.7


def _fields(probabilities: list[float], scale: float) -> list[float]:
    """A column's log-odds against a uniform background, and 0 for the gap."""
    return [*(scale * math.log(BASES * each) for each in probabilities), 0.0]


def _block(joint: list[list[float]], left: list[float], right: list[float], tuned: BasePairConstants) -> list[float]:
    """The couplings of a base pair, row by row, as learn/anchored/base_pairs.py makes them from counts."""
    log_odds = [[math.log(joint[a][b] / (left[a] * right[b])) for b in range(BASES)] for a in range(BASES)]
    mean = sum(left[a] * right[b] * log_odds[a][b] for a in range(BASES) for b in range(BASES))
    block = []
    for row in log_odds:
        block += [*(each - tuned.centring * mean for each in row), -tuned.one_gap]
    block += [-tuned.one_gap] * BASES + [tuned.both_gaps]
    return [tuned.coupling_scale * each for each in block]
