"""From the aligned proteins of some readings to their rows: as proteins again, or as codons."""

from collections.abc import Sequence

import numpy as np

from .._frozen import replace
from .._ndarrays import Bytes, Floats, Ints
from .._notes import Notes, SequenceNote, Tally
from ..formats.records import Records, as_records
from ..formats.rows import NO_POSTERIOR, Rows
from ..model.alphabet import AMINO, DNA
from .genetic_code import CODON, CODONS
from .readings import Reading


def proteins_to_align(genes: Records, readings: Sequence[Reading]) -> Records:
    """The records of the genes, with the proteins of their readings in place of their bases."""
    return _with_sequences(genes, [reading.protein_to_align() for reading in readings])


def with_stops_restored(rows: Rows, readings: Sequence[Reading]) -> Rows:
    """The rows of `proteins_to_align`, in which each stop codon is a `*` again, and so has left its column."""
    records = _with_sequences(rows.records, [reading.protein for reading in readings])
    pointers = np.array(rows.pointers)
    for row, reading in zip(pointers, readings, strict=True):
        is_stop = np.append(False, reading.protein == AMINO.stop)  # by pointer
        row[is_stop[row]] = 0
    return Rows(rows.alphabet, records, pointers, rows.posteriors)


def note_faults(rows: Rows, readings: Sequence[Reading], notes: Notes) -> None:
    """Note the sequences that were turned round, or have a frameshift, or a stop between their outermost matches."""
    codons = np.zeros(CODONS, np.int64)
    for name, pointers, reading in zip(rows.records.names, np.asarray(rows.pointers), readings, strict=True):
        matched = pointers[pointers > 0]
        inner = slice(matched[0] - 1, matched[-1]) if len(matched) else slice(0, 0)
        codons += reading.count_codons(inner)
        if reading.strand.is_reversed:
            notes.add(SequenceNote.REVERSE_COMPLEMENTED, name)
        if reading.count_frameshifts():
            notes.add(SequenceNote.FRAMESHIFT, name)
        if reading.count_stops(inner):
            notes.add(SequenceNote.INNER_STOP, name)
    notes.add_to_tally(Tally.INNER_CODONS, codons.tolist())


def as_codons(rows: Rows, readings: Sequence[Reading]) -> Rows:
    """The rows as DNA, with three columns for each of theirs. Every base is kept.

    Bases of no residue are inserts. An insert is made up to whole codons with the gap's code, so that the writers keep
    all rows in frame.
    """
    assert rows.posteriors is not None
    posteriors, offsets = np.asarray(rows.posteriors), np.asarray(rows.records.offsets)
    spelled = [
        _row_as_codons(reading, pointers, posteriors[offsets[k] : offsets[k + 1]])
        for k, (reading, pointers) in enumerate(zip(readings, np.asarray(rows.pointers), strict=True))
    ]
    codes, all_pointers, all_posteriors = zip(*spelled, strict=True)
    return Rows(DNA, _with_sequences(rows.records, codes), np.array(all_pointers), np.concatenate(all_posteriors))


def note_stop_codons(rows: Rows, readings: Sequence[Reading], notes: Notes) -> None:
    """Note the sequences whose codon rows hold a stop codon, if their inserts and flanks are written."""
    for name, reading in zip(rows.records.names, readings, strict=True):
        if AMINO.stop in reading.protein or AMINO.stop in reading.strand.residues[reading.end : reading.end + 1]:
            notes.add(SequenceNote.STOP_IN_CODON_ROW, name)


def _row_as_codons(reading: Reading, pointers: Ints, posteriors: Floats) -> tuple[Bytes, Ints, Floats]:
    """The codes, the pointers and the PP of one row. Its bases are first cut into *cells* of at most a codon."""
    bases = reading.strand.bases
    cuts = np.concatenate([[0, len(bases)], reading.starts, reading.stops, np.arange(reading.end, len(bases), CODON)])
    cuts = np.unique(cuts)
    cell_of_residue = np.searchsorted(cuts, reading.starts)
    positions = cuts[:-1, None] + np.arange(CODON)  # (cells, 3)
    is_base = positions < cuts[1:, None]

    is_filled = pointers > 0
    matched_cells = cell_of_residue[pointers[is_filled] - 1]
    is_written = np.ones_like(is_base)
    is_written[matched_cells] = is_base[matched_cells]  # in a column, a missing base is a plain gap
    numbers = np.cumsum(is_written).reshape(is_written.shape)
    base_pointers = np.zeros((len(pointers), CODON), np.int32)
    base_pointers[is_filled] = np.where(is_base[matched_cells], numbers[matched_cells], 0)

    codes = np.full(is_base.shape, DNA.gap, np.uint8)
    codes[is_base] = bases
    cell_posteriors = np.ones(len(is_base), np.float32)  # a base of no residue is surely in no column
    cell_posteriors[cell_of_residue] = posteriors
    base_posteriors = np.where(is_base, cell_posteriors[:, None], np.float32(NO_POSTERIOR))
    return codes[is_written], base_pointers.ravel(), base_posteriors[is_written]


def _with_sequences(records: Records, sequences: Sequence[Bytes]) -> Records:
    coded = as_records(sequences)
    return replace(records, codes=coded.codes, offsets=coded.offsets)
