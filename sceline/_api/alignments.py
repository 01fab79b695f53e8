"""Alignments, and writing them."""

import io
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, TextIO

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._ndarrays import Floats, Ints
from .._notes import Notes
from .._output import open_output
from .._types import FlagBuffer, StrPath
from ..align.results import Aligned, RowScores
from ..formats.records import Record, batch_of
from ..formats.rows import Rows
from ..formats.writers.every_format import write_alignment
from ..formats.writers.layout import Layout, codon_layout, msa_layout
from ..formats.writers.masking import masked
from ..formats.wuss import model_structure
from ..model.alphabet import DNA, Alphabet
from ..model.family import FamilyModel
from .inputs import issue_warnings


class Columns(Frozen):
    """The match columns that some alignments share: those of a model, or those of one run of `msa`."""

    alphabet: Alphabet
    length: int
    identity: bytes  # equal only for the same columns: the model's profile HMM, or a digest from `msa`
    mask: str = ""  # the MM line
    structure: str = ""  # the SS_cons line
    is_from_msa: bool = False
    are_codons: bool = False  # the rows are of DNA, with three columns for each of a protein's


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
    """Whether the iteration converged."""
    iterations: int
    free_entropy: float
    """Φ, which is `score` in nats."""
    internal_energy: float
    """U, the mean energy over alignments, in nats."""
    entropy: float
    """S = Φ + βU, the entropy of the distribution over alignments, in nats."""
    strand: Literal["+", "-"]
    """`-` if `sequence` is the reverse complement of what was given."""
    _columns: Columns = field(repr=False)
    _codon_row: Rows | None = field(default=None, repr=False)  # with the padding that keeps its inserts in frame


def alignments_to_model(aligned: Aligned, model: FamilyModel) -> Iterator[Alignment]:
    """The public `Alignment` of each row of a batch that was aligned to the model."""
    columns = columns_of_model(model) if aligned.codon_rows is None else in_codons(columns_of_model(model))
    return alignments_from_rows(aligned.written_rows, aligned.scores, aligned.is_reversed, columns)


def columns_of_model(model: FamilyModel) -> Columns:
    """The Columns of any alignment to this model."""
    mask = model.seed.at_match_columns(model.seed.mask)
    return Columns(model.alphabet, model.length, model.profile, mask=mask, structure=model_structure(model))


def in_codons(columns: Columns) -> Columns:
    """The Columns of the codon rows of proteins that have these."""
    identity = columns.identity + b"codons"
    return replace(columns, alphabet=DNA, length=3 * columns.length, identity=identity, are_codons=True)


def alignments_from_rows(
    rows: Rows, scores: RowScores, is_reversed: FlagBuffer, columns: Columns
) -> Iterator[Alignment]:
    """The public `Alignment` of each row. `is_reversed` marks the rows that are reverse complements."""
    codon_rows = list(rows.in_parts(1)) if columns.are_codons else None
    if codon_rows:
        rows = _without_padding(rows)
    records = rows.records
    letters = rows.letters().decode()
    pointers = np.asarray(rows.pointers)
    posteriors = np.asarray(rows.posteriors)
    pointers.flags.writeable = False
    posteriors.flags.writeable = False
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
            strand="-" if is_reversed[k] else "+",
            _columns=columns,
            _codon_row=codon_rows[k] if codon_rows else None,
        )


def _without_padding(rows: Rows) -> Rows:
    """Rows of codons with only their bases."""
    codes, offsets = np.asarray(rows.records.codes), np.asarray(rows.records.offsets)
    is_base = codes != DNA.gap
    bases_before = np.append(0, np.cumsum(is_base))
    starts = offsets[:-1, None]
    records = replace(rows.records, codes=codes[is_base], offsets=bases_before[offsets])
    pointers = (bases_before[starts + np.asarray(rows.pointers)] - bases_before[starts]).astype(np.int32)
    return Rows(rows.alphabet, records, pointers, np.asarray(rows.posteriors)[is_base])


def rows_from_alignments(alignments: list[Alignment], model: FamilyModel | None = None) -> Rows:
    """The reverse of `alignments_from_rows`. All must share their columns, which must fit the `model` if given."""
    if not alignments:
        raise ScelineError("there are no alignments")
    columns = alignments[0]._columns
    if any(alignment._columns.identity != columns.identity for alignment in alignments):
        raise ScelineError("the alignments are to different models")
    if model and (model.alphabet, model.length) != (columns.alphabet, columns.length):
        raise ScelineError("the alignments do not have this model's alphabet and columns")
    records = (Record(each.name, each.sequence, each.description, each.accession) for each in alignments)
    batch = batch_of(records, columns.alphabet, Notes())
    pointers = np.array([alignment.pointers for alignment in alignments])
    posteriors = np.concatenate([alignment.posteriors for alignment in alignments])
    return Rows(columns.alphabet, batch, pointers, posteriors)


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
    """Write alignments to a path or an open file, as `sceline align` or `sceline msa` does.

    They must all be to one model, or from one call of `msa`. The keywords are the commands' options.
    """
    alignments = list(alignments)
    batches = [rows_from_alignments(alignments)]
    columns = alignments[0]._columns
    layout = Layout(
        format, trim=trim, matchonly=matchonly, noprob=noprob, mask=columns.mask, structure=columns.structure
    )
    if columns.is_from_msa:
        layout = msa_layout(layout, columns.structure)
    if columns.are_codons:
        layout = codon_layout(layout)
        batches = [each._codon_row for each in alignments if each._codon_row is not None]
    shown, layout = (batches, layout) if mask is None else masked(lambda: batches, layout, mask)
    text = io.BytesIO()
    notes = Notes()
    write_alignment(shown, text, layout, notes)
    issue_warnings(notes)
    if isinstance(file, str | os.PathLike):
        with open_output(file) as stream:
            stream.write(text.getvalue())
    elif hasattr(file, "encoding"):  # a text file
        file.write(text.getvalue().decode())  # type: ignore[call-overload]
    else:
        file.write(text.getvalue())


def rows_from_file_or_alignments(
    alignment: StrPath | Iterable[Alignment], model: FamilyModel | None, notes: Notes
) -> Rows:
    """The rows of an alignment file, or of a collection of `Alignment`. Notes on the reading are added to `notes`."""
    from ..formats.seeds.model_rows import read_rows

    if isinstance(alignment, str | os.PathLike):
        return read_rows(alignment, model, notes)
    return rows_from_alignments(list(alignment), model)
