"""`msa`: aligning a family that has no seed."""

import os
from contextlib import ExitStack
from typing import Any, Literal

from .._notes import Notes
from .._output import open_output, refuse_overwriting
from .._types import StrPath
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import AMINO, alphabet_named
from .alignments import Alignment, Columns, alignments_in
from .inputs import Sequences, batches_of, refuse_format, warn_of


def msa(
    sequences: "StrPath | Sequences",
    *,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    informat: str | None = None,
    seed: int = 0,
    model_out: StrPath | None = None,
    cpu: int | None = None,
    client: Any = None,
) -> list[Alignment]:
    """Align a file or a collection of unaligned sequences to each other, as `sceline msa` does."""
    from ..seedless.msa_pipeline import aligned_family
    from ..seedless.row_scores import RowScorer

    notes, found = Notes(), list[Alignment]()
    if isinstance(sequences, str | os.PathLike):
        path, batches = os.fspath(sequences), read_batches(sequences, AMINO, notes, format=informat)
    else:
        refuse_format(informat)
        path, batches = None, batches_of(sequences, AMINO, notes)
    refuse_overwriting([os.fspath(model_out) if model_out else None], [path])
    with ExitStack() as stack:
        model_file = stack.enter_context(open_output(model_out)) if model_out else None
        given = alphabet_named(alphabet) if alphabet else None
        family = stack.enter_context(
            aligned_family(
                batches, path, notes, alphabet=given, seed=seed, model_file=model_file, cpu=cpu, client=client
            )
        )
        scorer = RowScorer(family, cpu)
        columns = Columns(family.alphabet, family.width, scorer.digest, structure=family.structure, is_from_msa=True)
        for rows, turned, scores in scorer.scored():
            found += alignments_in(rows, scores, turned, columns)
    warn_of(notes)
    return found
