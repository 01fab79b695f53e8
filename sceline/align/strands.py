"""Chooses between the two strands of each sequence, for `--both-strands`."""

import numpy as np

from .._frozen import replace
from .._ndarrays import Flags
from ..engine.paths import Paths
from ..formats.records import Records


def choose_better_strand(
    forward: Records, forward_paths: Paths, reverse: Records, reverse_paths: Paths
) -> tuple[Records, Paths, Flags]:
    """Each record and its path on the strand that scores higher, and whether that is the reverse complement."""
    reverse_wins = np.asarray(reverse_paths.free_entropy) > np.asarray(forward_paths.free_entropy)
    reverse_wins_by_residue = np.repeat(reverse_wins, forward.lengths())
    chosen = {}
    for name in Paths.field_names:
        if name == "pointers":  # a row per sequence
            takes_reverse = reverse_wins[:, None]
        elif name == "posteriors":
            takes_reverse = reverse_wins_by_residue
        else:
            takes_reverse = reverse_wins
        chosen[name] = np.where(takes_reverse, getattr(reverse_paths, name), getattr(forward_paths, name))
    codes = np.where(reverse_wins_by_residue, reverse.codes, forward.codes)
    return replace(forward, codes=codes), Paths(**chosen), reverse_wins
