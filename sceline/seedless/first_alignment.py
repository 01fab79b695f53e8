"""The first alignment of a seed, which Kalign makes."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Bytes, Ints
from .._errors import ScelineError
from ..model.alphabet import Alphabet


def first_columns(sequences: Sequence[Bytes], alphabet: Alphabet) -> Ints:
    """The column of each residue, with the sequences end to end."""
    if len(sequences) == 1:
        return np.arange(len(sequences[0]), dtype=np.int32)
    import kalign

    unknown = "N" if alphabet.is_nucleic else "X"
    spelling = alphabet.residues.ljust(256, unknown).encode()
    letters = [codes.tobytes().translate(spelling).decode() for codes in sequences]
    # Kalign's default mode is worse than this one on sequences as diverse as a seed's.
    try:
        rows = kalign.align(letters, mode="fast", n_threads=1)
    except RuntimeError as error:
        raise ScelineError(f"Kalign could not align the seed: {error}") from None
    return np.concatenate([np.flatnonzero(np.frombuffer(row.encode(), np.uint8) != ord("-")) for row in rows]).astype(
        np.int32
    )
