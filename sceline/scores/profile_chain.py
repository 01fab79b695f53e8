"""The chain of a profile HMM alone: its log-odds, and the bare ends that end_terms.py completes."""

import numpy as np

from ..formats.profiles.profile import LEAST_PROBABILITY, Profile
from ..model.family import SeedSummary
from ..model.hamiltonian import DD, DI, DM, II, MD, MI, MM, Chain, Couplings, Hamiltonian, as_scores
from .constants import Constants, constants_for
from .end_terms import WHOLE_FRAGMENT, with_end_terms

_LEAST_END = -100  # nats


def profile_chain(profile: Profile) -> Chain:
    """The profile's own log-odds as a bare chain, in nats."""
    mm, mi, md, im, ii, dm, dd = np.log(profile.transitions.clip(LEAST_PROBABILITY)).T
    length = profile.length
    steps = np.zeros((length + 1, 7))
    steps[:, MM], steps[:, MD], steps[:, MI] = mm, md, mi + im
    # Plan 7 has no step from a gap to an insertion. It is priced as closing the one and opening the other.
    steps[:, DM], steps[:, DD], steps[:, DI] = dm, dd, dm + mi + im
    steps[:, II] = ii

    # HMMER's own way into each column, and out of it, through nothing but gaps.
    through = np.concatenate([[0], np.cumsum(dd[1:length])])  # from a gap in the first column to each
    into = np.concatenate([[mm[0]], md[0] + through[:-1] + dm[1:length]])
    out_of = np.concatenate([md[1:length] + through[-1] - through[1:], [0]])
    begin, end = (as_scores(np.column_stack([by_gaps, by_gaps]).clip(_LEAST_END)) for by_gaps in (into, out_of))
    return Chain(as_scores(np.pad(profile.log_odds, ((0, 0), (0, 1)))), as_scores(steps[1:length]), begin, end)


def profile_hamiltonian(profile: Profile, constants: Constants | None = None) -> Hamiltonian:
    """What a plain profile aligns with: its chain, with long insertions and end terms, and no couplings."""
    bare = Hamiltonian(profile_chain(profile), Couplings.none(profile.alphabet.gap + 1))
    tuned = (constants or constants_for(profile.alphabet)).plain_ends
    return with_end_terms(bare, profile.alphabet, tuned, WHOLE_FRAGMENT)


def summary_of_profile(profile: Profile) -> SeedSummary:
    """What a profile's header tells of its seed. The seed's own columns are unknown."""
    hmm, length = profile.hmm, profile.length
    return SeedSummary(
        rows=0,
        width=length,
        checksum=hmm.checksum or 0,
        match_columns=tuple(range(length)),
        accession=hmm.accession or "",
        description=hmm.description or "",
        structure=hmm.consensus_structure or "",
        mask=profile.mask(),
    )
