"""Aligning a family that has no seed."""

import os
from contextlib import ExitStack, closing
from typing import Any, Literal

from .._output import Path, open_output, refuse_overwriting
from ..align.runner import Runner
from ..formats.records import Notes
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import AMINO, alphabet_named
from ..parallel.dispatch import run_job
from .alignments import Alignment, alignments_of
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
    from ..seedless.family_aligner import FamilyAligner
    from ..seedless.family_learning import learn_family, save_model
    from ..seedless.pool import Pool

    notes, runner, found = Notes(), Runner(cpu), list[Alignment]()
    if isinstance(sequences, str | os.PathLike):
        path, batches = os.fspath(sequences), read_batches(sequences, AMINO, notes)
    else:
        path, batches = None, batches_of(sequences, AMINO, notes)
    refuse_overwriting([os.fspath(model_out) if model_out else None], [path])
    with closing(Pool(path, seed)) as pool, ExitStack() as stack:
        model_file = stack.enter_context(open_output(model_out)) if model_out else None
        pool.read(batches, alphabet_named(alphabet) if alphabet else None, notes, runner.progress)
        learned = learn_family(pool, runner, notes)
        if model_file:
            save_model(learned, model_file, cpu, runner.progress)
        job = FamilyAligner(learned.family, thermodynamics=True)
        for aligned in stack.enter_context(closing(run_job(job, pool.batches(), notes, cpu, client))):
            notes.merge(aligned.notes)
            found += alignments_of(aligned, learned.family.model, is_from_msa=True)
    warn_of(notes.lines())
    return found
