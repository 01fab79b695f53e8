"""From unaligned sequences to their alignment, for the command and the Python call. docs/msa.md has the method."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._errors import ScelineError
from .._ndarrays import Flags
from .._notes import Notes, RunNote, SequenceNote
from .._types import StrPath
from ..align.runner import Progress, Runner
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.alphabet import Alphabet
from ..model.hamiltonian import MAX_COLUMNS
from .placed import key_of, pointers_of
from .pool import Pool
from .whole_input import WholeInput, is_small

if TYPE_CHECKING:
    from ..learn.examples import Examples
    from .placing.large_input import LargeInput

_WELL_FILLED = 0.04  # of the rows
_MOST_NON_MEMBERS = 0.25  # of the input, for it to be one family


class FamilyAlignment:
    """A finished alignment, whose rows can be read any number of times."""

    def __init__(self, pool: Pool, aligned: "WholeInput | LargeInput") -> None:
        self.name, self.alphabet, self.width = pool.name, pool.alphabet, aligned.width
        self._aligned = aligned

    def batches(self) -> Iterator[tuple[Rows, Flags]]:
        """The rows in the input's order, and which of them are reverse complements."""
        for placed in self._aligned.batches():
            yield from placed.as_rows(self.alphabet, self.width)

    def rows(self) -> Iterator[Rows]:
        """The rows alone."""
        return (rows for rows, _ in self.batches())

    @cached_property
    def examples(self) -> "Examples":
        """The rows of some members, to learn from, in an order that does not depend on the input's."""
        from ..learn.examples import aligned_examples

        wanted, found = {codes.tobytes(): codes for codes in self._aligned.representatives}, {}
        for placed in self._aligned.batches():
            for row in range(len(placed.records)):
                key = key_of(placed.records.sequence(row), self.alphabet)
                if key in wanted and (placed.is_member[row] or not self._aligned.seed.has_a_core):
                    found[key] = placed.columns[placed.residues_of(row)][: len(key)].copy()
        keys, no_columns = [key for key in wanted if key in found], np.zeros(0, np.int32)
        sequences, offsets = [wanted[key] for key in keys], np.cumsum([0, *map(len, keys)])
        pointers = pointers_of(np.concatenate([no_columns, *map(found.__getitem__, keys)]), offsets, self.width)
        return aligned_examples(sequences, pointers, self.alphabet)

    @cached_property
    def well_filled(self) -> tuple[Flags, "Examples"]:
        """The columns that enough of the examples fill to learn from, and the examples in those alone."""
        from ..learn.examples import aligned_examples

        examples = self.examples
        fill = np.count_nonzero(examples.pointers, axis=0)
        kept = fill >= min(_WELL_FILLED * len(examples), fill.max())
        pointers = np.ascontiguousarray(examples.pointers[:, kept])
        return kept, aligned_examples(examples.sequences, pointers, self.alphabet)

    @cached_property
    def structure(self) -> str:
        """SS_cons for the columns; empty but for RNA."""
        if self.alphabet.name != "rna":
            return ""
        from .secondary_structure import base_pairs_of, structure_line

        kept, examples = self.well_filled  # other columns would interrupt the helices
        return structure_line(np.flatnonzero(kept).astype(np.int32)[base_pairs_of(examples)], self.width)

    def add_notes(self, label: str, count: int, notes: Notes) -> None:
        """Of the sequences that were turned or do not belong, and of an input that may not be one family."""
        for placed in self._aligned.batches():
            placed.add_notes(notes)
        share = notes.count(SequenceNote.UNRELATED_TO_FAMILY) / count
        if not self._aligned.seed.has_a_core:
            reason = "few of its sequences are clearly related"
        elif share > _MOST_NON_MEMBERS:
            reason = f"about {share:.0%} of its sequences do not fit the main one"
        else:
            return
        notes.remark(RunNote.NOT_ONE_FAMILY, f"{label} does not look like one family: {reason}")


@contextmanager
def aligned_family(
    batches: Iterable[Records],
    path: StrPath | None,
    notes: Notes,
    *,
    alphabet: Alphabet | None,
    seed: int,
    model_file: BinaryIO | None,
    cpu: int | None,
    client: Any,
    progress: Progress | None = None,
) -> Iterator[FamilyAlignment]:
    """Align batches that are coded as protein. `path` only names them. A model is written to an open `model_file`."""
    runner = Runner(cpu, progress)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(Pool(path, seed)))
        pool.read(batches, alphabet, notes, runner.progress)
        if model_file:
            usual = int(np.median([len(codes) for codes in pool.sample]))
            _check_model_length(usual, f"{pool.label} has sequences of about {usual} residues")
        only_main = model_file is not None  # columns that few rows fill would spoil the model
        if is_small(pool):
            alignment = FamilyAlignment(pool, WholeInput(pool, runner, only_main))
        else:
            from .placing.large_input import LargeInput

            large = stack.enter_context(closing(LargeInput(pool, runner, only_main, cpu, client)))
            alignment = FamilyAlignment(pool, large)
        alignment.add_notes(pool.label, pool.count, notes)
        if model_file:
            from .placing.scoring_models import save_model

            _check_model_length(alignment.width, f"the alignment has {alignment.width} columns")
            save_model(alignment.examples, alignment.name, alignment.structure, model_file, cpu, runner.progress)
        yield alignment


def _check_model_length(length: int, fact: str) -> None:
    if length > MAX_COLUMNS:
        raise ScelineError(f"{fact}, past the limit of {MAX_COLUMNS} for a model: leave out --model-out")
