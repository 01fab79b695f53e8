"""The evidence from which PP, the probability that a residue is placed right, is predicted."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Flags, Offsets
from ...engine.paths import Paths
from ...formats.pointers import NO_COLUMN, columns_from_pointers

_MIN_MARGINAL = 1e-6  # and 1 less this is the largest, so that the log-odds are finite


class Evidence(Frozen, eq=False):
    """What PP is computed from, with an entry per residue of a batch."""

    matched: Flags  # whether it is in a match column
    odds: Doubles  # the log-odds of its marginal
    # Its sequence's free entropy per matched column, clipped to 0 to 1. The lower it is, the less marginals mean.
    fit: Doubles


def evidence_from_paths(paths: Paths, offsets: Offsets) -> Evidence:
    """The evidence of a batch that was aligned with plain marginals. `Confidence.calibrate` computes the same."""
    pointers = np.asarray(paths.pointers)
    matched = columns_from_pointers(pointers, offsets) != NO_COLUMN
    marginals = np.asarray(paths.posteriors, np.float64).clip(_MIN_MARGINAL, 1 - _MIN_MARGINAL)
    fit = (np.asarray(paths.free_entropy) / (pointers > 0).sum(axis=1).clip(1)).clip(0, 1)
    return Evidence(matched, odds=np.log(marginals / (1 - marginals)), fit=np.repeat(fit, np.diff(offsets)))
