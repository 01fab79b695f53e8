"""Alignments, and writing them."""

import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, TextIO

import numpy as np

from .._arrays import Floats, Ints
from .._errors import ScelineError
from .._output import Path, open_output
from ..align.results import Aligned
from ..formats.records import Notes, Record, batch_of
from ..formats.rows import Rows
from ..formats.writers.every_format import write_alignment
from ..formats.writers.layout import Layout, for_msa
from ..formats.writers.masking import masked_layout, masked_rows, sure_columns
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from .inputs import warn_of


@dataclass(frozen=True)
class Columns:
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
    mask = model.seed.at_match_columns(model.seed.mask)
    return alignments_in(aligned, Columns(model.alphabet, model.length, model.profile, mask))


def alignments_in(aligned: Aligned, columns: Columns) -> Iterator[Alignment]:
    """The same for any columns."""
    records, paths, bits = aligned.rows.records, aligned.paths, aligned.bits
    letters = aligned.rows.letters().decode()
    pointers, posteriors = np.asarray(paths.pointers), np.asarray(paths.posteriors)
    pointers.flags.writeable = posteriors.flags.writeable = False
    for k, row in enumerate(aligned.rows.unpadded()):
        span = slice(records.offsets[k], records.offsets[k + 1])
        yield Alignment(
            name=records.names[k],
            description=records.descriptions[k],
            accession=records.accessions[k],
            sequence=letters[span],
            row=row,
            pointers=pointers[k],
            posteriors=posteriors[span],
            score=bits[k],
            energy=float(paths.energy[k]),
            converged=bool(paths.converged[k]),
            iterations=int(paths.iterations[k]),
            free_entropy=float(paths.free_entropy[k]),
            internal_energy=float(paths.internal_energy[k]),
            entropy=float(paths.entropy[k]),
            strand="-" if aligned.turned[k] else "+",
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
    file: Path | BinaryIO | TextIO,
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
    warn_of(notes.lines())
    if isinstance(file, str | os.PathLike):
        with open_output(file) as stream:
            stream.write(text.getvalue())
    elif hasattr(file, "encoding"):
        file.write(text.getvalue().decode())  # type: ignore[call-overload]
    else:
        file.write(text.getvalue())


def rows_in(alignment: Path | Iterable[Alignment], model: FamilyModel | None, notes: list[str]) -> Rows:
    """The rows of an alignment file, or of a collection of `Alignment`. Notes on the reading are added to `notes`."""
    from ..formats.seeds.model_rows import read_rows

    if isinstance(alignment, str | os.PathLike):
        return read_rows(alignment, model, notes)
    return rows_of(list(alignment), model)
