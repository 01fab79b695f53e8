"""Alignments, and writing them."""

import io
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, TextIO

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Floats, Ints
from .._notes import Notes
from .._output import open_output
from .._types import FlagBuffer, StrPath
from ..align.results import Aligned, RowScores
from ..formats.records import Record, batch_of
from ..formats.rows import Rows
from ..formats.writers.every_format import write_alignment
from ..formats.writers.layout import Layout, for_msa
from ..formats.writers.masking import masked_layout, masked_rows, sure_columns
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from .inputs import warn_of


class Columns(Frozen):
    """What some alignments were aligned to: a model, or each other."""

    alphabet: Alphabet
    length: int
    identity: bytes  # equal only for the same columns
    mask: str = ""  # the MM line
    structure: str = ""  # the SS_cons line
    is_from_msa: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Alignment:
    """One sequence aligned to a model. `Model.align` and `msa` make these."""

    name: str
    description: str
    accession: str
    sequence: str
    """The residues, in upper case and in the model's spelling."""
    row: str
    """Upper case or `-` in the model's columns, and lower case elsewhere, without padding."""
    pointers: Ints = field(repr=False)
    """Per column, the 1-based position of its residue in `sequence`, or 0 for a gap."""
    posteriors: Floats = field(repr=False)
    """Per residue, the probability that it is in its column, or in none if `row` has it in none."""
    score: float
    """The free entropy in bits: log-odds, summed over alignments."""
    energy: float
    """Minus the score of this one alignment, in nats."""
    converged: bool
    iterations: int
    free_entropy: float
    """Φ in nats."""
    internal_energy: float
    entropy: float
    strand: Literal["+", "-"]
    """`-` if `sequence` is the reverse complement of what was given."""
    _columns: Columns = field(repr=False)


def alignments_of(aligned: Aligned, model: FamilyModel) -> Iterator[Alignment]:
    """The public `Alignment` of each row of a batch that was aligned to the model."""
    return alignments_in(aligned.rows, aligned.scores, aligned.turned, columns_of_model(model))


def columns_of_model(model: FamilyModel) -> Columns:
    """The Columns of any alignment to this model."""
    return Columns(model.alphabet, model.length, model.profile, mask=model.seed.at_match_columns(model.seed.mask))


def alignments_in(rows: Rows, scores: RowScores, turned: FlagBuffer, columns: Columns) -> Iterator[Alignment]:
    """The public `Alignment` of each row. `turned` marks the rows that are reverse complements."""
    records, letters = rows.records, rows.letters().decode()
    pointers, posteriors = np.asarray(rows.pointers), np.asarray(rows.posteriors)
    pointers.flags.writeable = posteriors.flags.writeable = False
    for k, row in enumerate(rows.unpadded()):
        span = slice(records.offsets[k], records.offsets[k + 1])
        yield Alignment(
            name=records.names[k],
            description=records.descriptions[k],
            accession=records.accessions[k],
            sequence=letters[span],
            row=row,
            pointers=pointers[k],
            posteriors=posteriors[span],
            score=float(scores.free_entropy[k]) / math.log(2),
            energy=float(scores.energy[k]),
            converged=bool(scores.converged[k]),
            iterations=int(scores.iterations[k]),
            free_entropy=float(scores.free_entropy[k]),
            internal_energy=float(scores.internal_energy[k]),
            entropy=float(scores.entropy[k]),
            strand="-" if turned[k] else "+",
            _columns=columns,
        )


def rows_of(held: list[Alignment], wanted: FamilyModel | None = None) -> Rows:
    """The reverse of `alignments_of`. All must be to one model, with the alphabet and columns of `wanted` if given."""
    if not held:
        raise ScelineError("there are no alignments")
    columns = held[0]._columns
    if any(alignment._columns.identity != columns.identity for alignment in held):
        raise ScelineError("the alignments are to different models")
    if wanted and (wanted.alphabet, wanted.length) != (columns.alphabet, columns.length):
        raise ScelineError("the alignments do not have this model's alphabet and columns")
    records = (Record(each.name, each.sequence, each.description, each.accession) for each in held)
    batch = batch_of(records, columns.alphabet, Notes())
    pointers = np.array([alignment.pointers for alignment in held])
    return Rows(columns.alphabet, batch, pointers, np.concatenate([alignment.posteriors for alignment in held]))


def write(
    alignments: Iterable[Alignment],
    file: StrPath | BinaryIO | TextIO,
    *,
    format: str = "stockholm",
    trim: bool = False,
    matchonly: bool = False,
    noprob: bool = False,
    mask: float | None = None,
) -> None:
    """Write alignments to one model, to a path or an open file, as `sceline align` or `sceline msa` does."""
    held, text, notes = list(alignments), io.BytesIO(), Notes()
    rows, columns = rows_of(held), held[0]._columns
    layout = Layout(format, trim, matchonly, noprob, columns.mask)
    if columns.is_from_msa:
        layout = for_msa(layout, columns.structure)
    if mask is not None:
        kept = sure_columns([rows], mask)
        rows, layout = masked_rows(rows, kept), masked_layout(layout, kept)
    write_alignment([rows], text, layout, notes)
    warn_of(notes)
    if isinstance(file, str | os.PathLike):
        with open_output(file) as stream:
            stream.write(text.getvalue())
    elif hasattr(file, "encoding"):
        file.write(text.getvalue().decode())  # type: ignore[call-overload]
    else:
        file.write(text.getvalue())


def rows_in(alignment: StrPath | Iterable[Alignment], model: FamilyModel | None, notes: Notes) -> Rows:
    """The rows of an alignment file, or of a collection of `Alignment`. Notes on the reading are added to `notes`."""
    from ..formats.seeds.model_rows import read_rows

    if isinstance(alignment, str | os.PathLike):
        return read_rows(alignment, model, notes)
    return rows_of(list(alignment), model)
