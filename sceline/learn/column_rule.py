"""hmmbuild's rule for match columns, worked out without the profile that its builder goes on to make."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Doubles
from ..formats.seeds.digital import digital_alignment
from ..formats.seeds.seed import Seed

USUAL_SYMFRAC = USUAL_FRAGTHRESH = 0.5
_ROUNDING = 1e-5  # of HMMER's sums of weights, in single precision


def occupancies(seed: Seed, fragthresh: float = USUAL_FRAGTHRESH) -> Doubles:
    """For each column, the share of the weighted rows that have a residue there, which `symfrac` is compared with."""
    width = len(seed.rows[0])
    filled, counted = np.zeros(width), np.zeros(width)
    alignment = digital_alignment(replace(seed, reference=""))  # the weights would otherwise follow that line
    for row, text, weight in zip(np.asarray(seed.codes), seed.rows, alignment.compute_weights("pb"), strict=True):
        places = np.flatnonzero((row != seed.alphabet.gap) & (row != seed.alphabet.stop))
        filled[places] += weight
        # Missing data does not count against a column, and neither do the end gaps of a fragment.
        first, stop = width - len(text.lstrip("~")), len(text.rstrip("~"))
        if len(places) <= fragthresh * width:
            first, stop = (places[0], places[-1] + 1) if len(places) else (0, 0)
        counted[first:stop] += weight
    shares: Doubles = filled / np.where(counted > 0, counted, 1)
    return shares


def sure_columns(shares: Doubles, symfrac: float = USUAL_SYMFRAC) -> int:
    """How many columns of these occupancies are taken, but for any that rounding decides."""
    return int(((shares > symfrac * (1 + _ROUNDING)) | (shares == 1)).sum())
