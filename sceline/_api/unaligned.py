"""`msa`: aligning a family that has no seed."""

import os
from contextlib import ExitStack
from typing import Any, Literal

from .._output import Path, open_output, refuse_overwriting
from ..align.results import Aligned
from ..formats.records import Notes
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import AMINO, alphabet_named
from .alignments import Alignment, Columns, alignments_in
from .inputs import Sequences, batches_of, warn_of


def msa(
    sequences: "Path | Sequences",
    *,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    seed: int = 0,
    model_out: Path | None = None,
    cpu: int | None = None,
    client: Any = None,
) -> list[Alignment]:
    """Align a file or a collection of unaligned sequences to each other, as `sceline msa` does."""
    from ..seedless.msa_pipeline import aligned_family
    from ..seedless.row_scores import RowScorer

    notes, found = Notes(), list[Alignment]()
    if isinstance(sequences, str | os.PathLike):
        path, batches = os.fspath(sequences), read_batches(sequences, AMINO, notes)
    else:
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
        for rows, turned, paths in scorer.scored():
            found += alignments_in(Aligned(rows, paths, turned, notes), columns)
    warn_of(notes.lines())
    return found
