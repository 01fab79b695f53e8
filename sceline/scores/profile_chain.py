"""The chain of a profile HMM alone: its log-odds, and the bare ends that end_terms.py completes."""

from ..formats.profiles.profile import LEAST_PROBABILITY, Profile
from ..model.family import SeedSummary
from ..model.hamiltonian import Chain, Couplings, Hamiltonian
from ._terms import profile_terms
from .constants import Constants, constants_for
from .end_terms import WHOLE_FRAGMENT, with_end_terms


def profile_chain(profile: Profile) -> Chain:
    """The profile's own log-odds as a bare chain, in nats."""
    return Chain(*profile_terms(profile.emissions, profile.transitions, profile.alphabet.background, LEAST_PROBABILITY))


def profile_hamiltonian(profile: Profile, constants: Constants | None = None) -> Hamiltonian:
    """What a plain profile aligns with: its chain, with long insertions and end terms, and no couplings."""
    bare = Hamiltonian(profile_chain(profile), Couplings.none(profile.alphabet.gap + 1))
    tuned = (constants or constants_for(profile.alphabet)).plain_ends
    return with_end_terms(bare, profile.alphabet, tuned, WHOLE_FRAGMENT)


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
