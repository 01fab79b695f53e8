"""`msa`: aligning a family that has no seed."""

import os
from contextlib import ExitStack
from typing import Any, Literal

from .._notes import Notes
from .._output import open_output, refuse_overwriting
from .._types import StrPath
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import AMINO, alphabet_named
from ..workflows.translation import Translation
from .alignments import Alignment, Columns, alignments_from_rows, in_codons
from .inputs import Sequences, batches_of, check_no_format, issue_warnings


def msa(
    sequences: "StrPath | Sequences",
    *,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    informat: str | None = None,
    seed: int = 0,
    model_out: StrPath | None = None,
    translate: bool = False,
    gencode: int | None = None,
    codons: bool = False,
    cpu: int | None = None,
    client: Any = None,
) -> list[Alignment]:
    """Align a file or a collection of unaligned sequences to each other, as `sceline msa` does."""
    from ..seedless.msa_pipeline import FamilyAlignment, MsaRequest
    from ..seedless.row_scores import RowScorer

    translation = Translation(translate, gencode, codons)
    notes = Notes()
    # The alphabet may not be known yet, and the amino one has a code for every letter.
    if isinstance(sequences, str | os.PathLike):
        path = os.fspath(sequences)
        batches = read_batches(sequences, AMINO, notes, format=informat)
    else:
        check_no_format(informat)
        path = None
        batches = batches_of(sequences, AMINO, notes)
    refuse_overwriting([os.fspath(model_out) if model_out else None], [path])
    alignments: list[Alignment] = []
    with ExitStack() as stack:
        model_file = stack.enter_context(open_output(model_out)) if model_out else None
        request = MsaRequest(path, alphabet_named(alphabet) if alphabet else None, seed, model_file, cpu, client)
        family = stack.enter_context(translation.aligned_family(batches, request, notes))
        proteins = family if isinstance(family, FamilyAlignment) else family.proteins
        scorer = RowScorer(proteins, cpu)
        columns = Columns(
            proteins.alphabet, proteins.width, scorer.digest, structure=family.structure, is_from_msa=True
        )
        if codons:
            columns = in_codons(columns)
        scored = scorer.scored() if isinstance(family, FamilyAlignment) else family.finish_each(scorer.scored())
        for rows, is_reversed, scores in scored:
            alignments += alignments_from_rows(rows, scores, is_reversed, columns)
    translation.finish_notes(notes)
    issue_warnings(notes)
    return alignments
