"""What the engine is asked to do, and what it gives back."""

from __future__ import annotations

import os
from collections.abc import Sequence

from .._errors import ScelineError
from .._frozen import Frozen
from ..model.family import Inference

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, FlagBuffer, FloatBuffer, IntBuffer

METHODS = ("sce", "meanfield", "chain")


class Settings(Frozen):
    """How a Workspace aligns: the model's own `inference`, and what the user or the caller adds."""

    inference: Inference
    method: str = "sce"
    exact: bool = False  # keep every path
    narrow: bool = False  # use only as much of the beam, and as many iterations, as each sequence is likely to need
    ends: str = "auto"  # the end terms of the Hamiltonian that the Potentials are made of
    portable: bool = False  # do without AVX2
    calibrated: bool = False  # report posteriors through the calibration, not as the marginals
    energies: bool = True  # give the energy of each path, and not NaN
    thermodynamics: bool = False  # also give the internal energy and the entropy
    scored_spans: bool = False  # also give `scored_from` and `scored_to`
    tolerance: float = 0.1  # converged once no state's probability would move by more in an undamped step
    max_iterations: int = 50  # at the last β
    prune_below: float = 1e-5  # the probability under which an edge is dropped between iterations


class Paths(Frozen, eq=False):
    """The engine's result for a batch. Each array has an entry per sequence, but for `posteriors`."""

    pointers: IntBuffer  # (sequences, columns): the 1-based residue in each column, or 0 for a gap
    posteriors: FloatBuffer  # per residue of the batch: that it is in its column, or in none if it has none
    free_entropy: DoubleBuffer  # Φ in nats; minus infinity for a sequence that has no path
    energy: DoubleBuffer  # of the path found, in nats
    converged: FlagBuffer
    iterations: IntBuffer
    fell_back: FlagBuffer  # to Viterbi, because the likeliest states of the columns are not a path
    membership: DoubleBuffer  # from 0 for an unrelated sequence to 1 for a member; always 1 for the paper's model
    internal_energy: DoubleBuffer  # U, and S = Φ + βU; NaN unless asked for
    entropy: DoubleBuffer
    # If asked for, the first and the last residue, from 1, that Φ rests on. A distant member's path may reach further.
    scored_from: IntBuffer
    scored_to: IntBuffer


def portable_is_forced() -> bool:
    """Whether SCELINE_SIMD asks for the loops without AVX2."""
    choice = os.environ.get("SCELINE_SIMD", "")
    if choice not in ("", "auto", "portable"):
        raise ScelineError(f"SCELINE_SIMD is {choice!r}: it may be auto or portable")
    return choice == "portable"


def joined(batches: Sequence[Paths]) -> Paths:
    """The results of several batches as one."""
    import numpy as np

    return Paths(**{name: np.concatenate([getattr(paths, name) for paths in batches]) for name in Paths.field_names})
