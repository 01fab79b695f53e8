"""hmmbuild's rules for choosing match columns, worked out without the cost of building a profile."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Doubles, Offsets
from ..formats.seeds.digital import digital_alignment
from ..formats.seeds.seed import Seed
from ..model.alphabet import GAP_SYMBOLS

DEFAULT_SYMFRAC = 0.5
DEFAULT_FRAGTHRESH = 0.5
_RELATIVE_ROUNDING_ERROR = 1e-5  # of HMMER's sums of weights, in single precision


def marked_columns(seed: Seed) -> Offsets:
    """The columns that the seed's RF line marks, counted from 0. `--hand` takes these."""
    return np.flatnonzero([mark not in GAP_SYMBOLS for mark in seed.reference])


def occupancies(seed: Seed, fragthresh: float = DEFAULT_FRAGTHRESH) -> Doubles:
    """For each column, the share of the weighted rows that have a residue there, which `symfrac` is compared with."""
    width = len(seed.rows[0])
    residue_weight = np.zeros(width)
    total_weight = np.zeros(width)
    alignment = digital_alignment(replace(seed, reference=""))  # the weights would otherwise follow the RF line
    for row, text, weight in zip(np.asarray(seed.codes), seed.rows, alignment.compute_weights("pb"), strict=True):
        filled = np.flatnonzero((row != seed.alphabet.gap) & (row != seed.alphabet.stop))
        residue_weight[filled] += weight
        # Missing data (~) does not count against a column, and neither do the end gaps of a fragment.
        is_fragment = len(filled) <= fragthresh * width
        if not is_fragment:
            start = width - len(text.lstrip("~"))
            stop = len(text.rstrip("~"))
            total_weight[start:stop] += weight
        elif len(filled):
            total_weight[filled[0] : filled[-1] + 1] += weight
    shares: Doubles = residue_weight / np.where(total_weight > 0, total_weight, 1)
    return shares


def count_match_columns(shares: Doubles, symfrac: float = DEFAULT_SYMFRAC) -> int:
    """How many columns with these occupancies hmmbuild takes, not counting any that its rounding would decide."""
    is_surely_taken = (shares > symfrac * (1 + _RELATIVE_ROUNDING_ERROR)) | (shares == 1)
    return int(is_surely_taken.sum())
