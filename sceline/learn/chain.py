"""The chain of an anchored model: a profile's log-odds, with ends that cover the whole model."""

import numpy as np

from .._arrays import Doubles
from ..model.hamiltonian import DD, DI, DM, FLANKED, FLUSH, II, MD, MI, MM, Chain, as_scores
from .profile import Profile

# Priors, shared among the columns, for a path that starts or stops inside the model. It is cheap only where
# the sequence itself ends, as a fragment does.
_FRAGMENT = 0.4
_PARTIAL = 0.02
_FLANK = 1 / 30
_LEAST_PROBABILITY = 1e-12


def anchored_chain(profile: Profile) -> Chain:
    mm, mi, md, im, ii, dm, dd = np.log(profile.transitions.clip(_LEAST_PROBABILITY)).T
    length = len(profile.log_odds)
    steps = np.zeros((length + 1, 7))
    steps[:, MM], steps[:, MD], steps[:, MI] = mm, md, mi + im
    # Plan 7 has no step from a gap to an insertion. It is priced as closing the one and opening the other.
    steps[:, DM], steps[:, DD], steps[:, DI] = dm, dd, dm + mi + im
    steps[:, II] = ii

    # HMMER's own way into each column, and out of it, through nothing but gaps.
    through = np.concatenate([[0], np.cumsum(dd[1:length])])  # from a gap in the first column to each
    into = np.concatenate([[mm[0]], md[0] + through[:-1] + dm[1:length]])
    out_of = np.concatenate([md[1:length] + through[-1] - through[1:], [0]])
    fields = np.pad(profile.log_odds, ((0, 0), (0, 1)))
    return Chain(as_scores(fields), as_scores(steps[1:length]), as_scores(_ends(into)), as_scores(_ends(out_of)))


def _ends(through_gaps: Doubles) -> Doubles:
    length = len(through_gaps)
    ends = np.empty((length, 2))
    ends[:, FLUSH] = np.logaddexp(through_gaps, np.log(_FRAGMENT / length))
    ends[:, FLANKED] = np.logaddexp(through_gaps, np.log(_PARTIAL / length)) + np.log(_FLANK)
    return ends
