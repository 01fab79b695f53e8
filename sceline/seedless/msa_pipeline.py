"""From unaligned sequences to their alignment, for the command and the Python call. docs/msa.md has the method.

`aligned_family` is the outline. It reads the input (sampled_input.py), and then takes one of two ways:

- A small input is aligned whole (whole_input.py). A column is kept if two or more sequences share it.
- A large input is aligned to a *seed*, an alignment of a few hundred of its sequences (placing/large_input.py). The
  seed's well occupied columns are the *main columns*. What lies between those is aligned in a second pass, and there
  too a column is kept if two or more sequences share it.

If a model is to be written, either way keeps the main columns only. match_columns.py has the exact rules for a seed's
columns. The kept columns are the match columns of the output, and a residue in none of them is an insert.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Flags, Ints
from .._notes import Notes, RunNote, SequenceNote
from .._types import StrPath
from ..align.runner import Progress, Runner
from ..formats.pointers import pointers_from_columns
from ..formats.records import Records
from ..formats.rows import Rows
from ..formats.wuss import structure_line
from ..model.alphabet import Alphabet
from ..model.hamiltonian import MAX_COLUMNS
from .placed import without_final_stop
from .sampled_input import SampledInput
from .whole_input import WholeInputAlignment, is_best_aligned_whole

if TYPE_CHECKING:
    from ..learn.examples import Examples
    from .placing.large_input import LargeInputAlignment

# Base pairs and the rows' scores are learned from the columns that this share of the examples occupies.
_MIN_OCCUPANCY_TO_LEARN_FROM = 0.04
_MAX_NON_MEMBER_SHARE = 0.25  # of the input's sequences, for it to count as one family


class MsaRequest(Frozen):
    """What `msa` is asked to do."""

    path: StrPath | None = None  # only names the sequences
    alphabet: Alphabet | None = None  # None if the letters are to tell it
    seed: int = 0  # of the random draws
    model_file: BinaryIO | None = None  # open, if a model of the alignment is to be written
    cpu: int | None = None
    client: Any = None
    progress: Progress | None = None


class FamilyAlignment:
    """A finished alignment of `width` match columns, whose rows can be read any number of times."""

    def __init__(self, source: SampledInput, alignment: "WholeInputAlignment | LargeInputAlignment") -> None:
        self.name = source.name
        self.alphabet = source.alphabet
        self.width = alignment.width
        self._alignment = alignment

    def batches(self) -> Iterator[tuple[Rows, Flags]]:
        """Batches of rows in the input's order, each with flags for the rows that were reverse complemented."""
        for batch in self._alignment.batches():
            yield from batch.as_rows(self.alphabet, self.width)

    def rows(self) -> Iterator[Rows]:
        """Batches of rows in the input's order."""
        return (rows for rows, _ in self.batches())

    @cached_property
    def examples(self) -> "Examples":
        """The rows to learn a model from: the representative members, in an order that is not the input's."""
        from ..learn.examples import aligned_examples

        representatives = {codes.tobytes(): codes for codes in self._alignment.representatives}
        columns_by_sequence = self._columns_of_members(set(representatives))
        members = [residues for residues in representatives if residues in columns_by_sequence]
        no_columns = np.zeros(0, np.int32)  # so that there may be no member
        columns = np.concatenate([no_columns, *(columns_by_sequence[residues] for residues in members)])
        offsets = np.cumsum([0, *map(len, members)])
        pointers = pointers_from_columns(columns, offsets, self.width)
        return aligned_examples([representatives[residues] for residues in members], pointers, self.alphabet)

    def _columns_of_members(self, wanted: set[bytes]) -> dict[bytes, Ints]:
        """The column of each residue of each wanted sequence. Non-members of a main family are left out."""
        columns_by_sequence = {}
        for batch in self._alignment.batches():
            for row in range(len(batch.records)):
                residues = without_final_stop(batch.records.sequence(row), self.alphabet)
                if residues in wanted and (batch.fits_family[row] or not self._alignment.seed.has_main_family):
                    columns_by_sequence[residues] = batch.columns[batch.residues_of(row)][: len(residues)].copy()
        return columns_by_sequence

    @cached_property
    def learnable_columns(self) -> Flags:
        """Per match column, whether enough of the examples occupy it to learn from. This drops none from the output."""
        occupancy = np.count_nonzero(self.examples.pointers, axis=0)
        min_occupancy = min(_MIN_OCCUPANCY_TO_LEARN_FROM * len(self.examples), occupancy.max())
        is_learnable: Flags = occupancy >= min_occupancy
        return is_learnable

    @cached_property
    def learnable_examples(self) -> "Examples":
        """The examples, with only the `learnable_columns` as their match columns."""
        from ..learn.examples import aligned_examples

        pointers = np.ascontiguousarray(self.examples.pointers[:, self.learnable_columns])
        return aligned_examples(self.examples.sequences, pointers, self.alphabet)

    @cached_property
    def structure(self) -> str:
        """The SS_cons line of the match columns. It is empty unless the family is of RNA."""
        if self.alphabet.name != "rna":
            return ""
        from .placing.scoring_models import base_pairs_of

        base_pairs = base_pairs_of(self.learnable_examples)  # nearly empty columns would interrupt the helices
        column_numbers = np.flatnonzero(self.learnable_columns).astype(np.int32)
        return structure_line(column_numbers[base_pairs].tolist(), self.width)

    def add_notes(self, label: str, sequence_count: int, notes: Notes) -> None:
        """Note the reverse complemented sequences, the non-members, and an input that may not be one family."""
        for batch in self._alignment.batches():
            batch.add_notes(notes)
        non_member_share = notes.count(SequenceNote.UNRELATED_TO_FAMILY) / sequence_count
        if not self._alignment.seed.has_main_family:
            reason = "few of its sequences are clearly related"
        elif non_member_share > _MAX_NON_MEMBER_SHARE:
            reason = f"about {non_member_share:.0%} of its sequences do not fit the main one"
        else:
            return
        notes.remark(RunNote.NOT_ONE_FAMILY, f"{label} does not look like one family: {reason}")


@contextmanager
def aligned_family(batches: Iterable[Records], request: MsaRequest, notes: Notes) -> Iterator[FamilyAlignment]:
    """Align the sequences to each other. The result can be read until the context ends.

    The batches must be coded as protein, whatever their alphabet is.
    """
    runner = Runner(request.cpu, request.progress)
    model_file = request.model_file
    with ExitStack() as stack:
        source = stack.enter_context(closing(SampledInput(request.path, random_seed=request.seed)))
        source.read(batches, request.alphabet, notes, runner.progress)
        if model_file:
            median_length = int(np.median([len(codes) for codes in source.sample]))
            _check_model_length(median_length, f"{source.label} has sequences of about {median_length} residues")

        main_columns_only = model_file is not None  # columns that few rows occupy would spoil the model
        if is_best_aligned_whole(source):
            whole = WholeInputAlignment(source, runner, main_columns_only=main_columns_only)
            family = FamilyAlignment(source, whole)
        else:
            from .placing.large_input import LargeInputAlignment

            large = LargeInputAlignment(
                source, runner, main_columns_only=main_columns_only, cpu=request.cpu, client=request.client
            )
            family = FamilyAlignment(source, stack.enter_context(closing(large)))
        family.add_notes(source.label, source.count, notes)

        if model_file:
            from ..formats.seeds.model_seed import with_columns_of_msa
            from ..model.file import write_model
            from .placing.scoring_models import model_for_user

            _check_model_length(family.width, f"the alignment has {family.width} columns")
            model = model_for_user(family.examples, family.name, family.structure, request.cpu, runner.progress)
            write_model(with_columns_of_msa(model, family.rows()), model_file)
        yield family


def _check_model_length(length: int, message_start: str) -> None:
    if length > MAX_COLUMNS:
        raise ScelineError(f"{message_start}, past the limit of {MAX_COLUMNS} for a model: leave out --model-out")
