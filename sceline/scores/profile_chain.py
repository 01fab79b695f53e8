"""Turns a plain profile HMM into the scores that the engine aligns with."""

from ..formats.profiles.profile import MIN_PROBABILITY, Profile
from ..model.family import SeedSummary
from ..model.hamiltonian import Chain, Couplings, Hamiltonian
from ._terms import profile_terms
from .constants import constants_for
from .distant_scores import with_distant_scores
from .end_terms import WHOLE_MODE_FRAGMENT_PRIOR, with_end_terms


def profile_chain(profile: Profile) -> Chain:
    """The profile's own log-odds in nats, as a bare chain: one without end terms and long insertions."""
    return Chain(*profile_terms(profile.emissions, profile.transitions, profile.alphabet.background, MIN_PROBABILITY))


def bare_hamiltonian(profile: Profile) -> Hamiltonian:
    """The profile's bare chain as a Hamiltonian without couplings, for end_terms.py to complete."""
    return Hamiltonian(profile_chain(profile), Couplings.none(profile.alphabet.gap + 1))


def profile_hamiltonian(profile: Profile) -> Hamiltonian:
    """What a plain profile aligns with: its chain, with end terms, long insertions and the distant hypothesis."""
    constants = constants_for(profile.alphabet)
    hamiltonian = with_end_terms(
        bare_hamiltonian(profile), profile.alphabet, constants.plain_ends, WHOLE_MODE_FRAGMENT_PRIOR
    )
    return with_distant_scores(hamiltonian, profile.alphabet, constants, is_plain=True)


def summary_of_profile(profile: Profile) -> SeedSummary:
    """What a profile's header tells of its seed. The seed's own columns are unknown."""
    return SeedSummary(
        rows=0,
        width=profile.length,
        checksum=profile.checksum or 0,
        match_columns=tuple(range(profile.length)),
        accession=profile.accession,
        description=profile.description,
        structure=profile.structure,
        mask=profile.mask,
    )
