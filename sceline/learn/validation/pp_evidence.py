"""What tells how often a residue is placed right."""

import numpy as np

from ..._frozen import Frozen
from ..._ndarrays import Doubles, Flags, Offsets
from ...engine.interface import Paths


class Evidence(Frozen, eq=False):
    """What PP is computed from, with an entry per residue of a batch."""

    matched: Flags
    odds: Doubles  # the log-odds of its marginal
    # Its sequence's free entropy per matched column, from 0 to 1. A poor fit warns that the model is out of its depth.
    fit: Doubles


def evidence_of(paths: Paths, offsets: Offsets) -> Evidence:
    """From the engine's result with plain marginals. `Workspace.calibrate` computes the same."""
    pointers = np.asarray(paths.pointers)
    filled = pointers > 0
    matched = np.zeros(len(paths.posteriors), bool)
    matched[(pointers + offsets[:-1, None] - 1)[filled]] = True
    marginals = np.asarray(paths.posteriors, np.float64).clip(1e-6, 1 - 1e-6)
    fit = (np.asarray(paths.free_entropy) / filled.sum(axis=1).clip(1)).clip(0, 1)
    return Evidence(matched, np.log(marginals / (1 - marginals)), np.repeat(fit, np.diff(offsets)))
