"""Chooses between the two strands of each sequence, for `--both-strands`."""

import numpy as np

from .._frozen import as_dict, replace
from .._ndarrays import Flags
from ..engine.interface import Paths
from ..formats.records import Records


def on_better_strand(given: Records, paths: Paths, other: Records, other_paths: Paths) -> tuple[Records, Paths, Flags]:
    """Each record and its path on the strand that scores higher, and whether that is the other one."""
    turned = np.asarray(other_paths.free_entropy) > np.asarray(paths.free_entropy)
    by_residue = np.repeat(turned, given.lengths())
    choices = {"pointers": turned[:, None], "posteriors": by_residue}
    better = {
        name: np.where(choices.get(name, turned), getattr(other_paths, name), values)
        for name, values in as_dict(paths).items()
    }
    return replace(given, codes=np.where(by_residue, other.codes, given.codes)), Paths(**better), turned
