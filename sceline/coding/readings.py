"""A *reading* of some DNA: its strand, where each of its codons lies, and the protein that they spell."""

from functools import cached_property

import numpy as np

from .._frozen import Frozen
from .._ndarrays import Bytes, Offsets
from ..model.alphabet import AMINO, DNA
from .genetic_code import CODON, UNKNOWN_RESIDUE, GeneticCode, count_codons


class Strand(Frozen, eq=False):
    """Some DNA as it is read, with its translation in all three frames."""

    bases: Bytes
    residues: Bytes  # for each base but the last two, the code of the codon that starts there
    is_reversed: bool  # the bases are the reverse complement of those given


def strand_of(bases: Bytes, code: GeneticCode, is_reversed: bool = False) -> Strand:
    """The given bases, or their reverse complement, as a Strand."""
    if is_reversed:
        bases = np.frombuffer(DNA.complements, np.uint8)[bases[::-1]]
    return Strand(bases, code.residues[bases[:-2], bases[1:-1], bases[2:]], is_reversed)


class Reading(Frozen, eq=False):
    """The codons of a strand, in order. At a frameshift, a base or two are skipped, or a codon has only two.

    The bases before the first codon and after the last, such as a final stop codon, belong to no residue.
    """

    strand: Strand
    starts: Offsets  # of each codon, from 0
    stops: Offsets
    core: slice  # the residues that were seen to fit the model, among which a stop codon must be a fault

    @cached_property
    def protein(self) -> Bytes:
        """The code of each codon's residue: `*` for a stop codon, and X for two bases."""
        is_whole = self.stops - self.starts == CODON
        protein = np.full(len(self.starts), UNKNOWN_RESIDUE, np.uint8)
        protein[is_whole] = self.strand.residues[self.starts[is_whole]]
        return protein

    @property
    def end(self) -> int:
        """Where the last codon stops, or 0 if there is none."""
        return int(self.stops[-1]) if len(self.stops) else 0

    def codons(self, residues: slice) -> Offsets:
        """(residues, 2): the start and the stop of each of these residues' codons."""
        return np.column_stack([self.starts[residues], self.stops[residues]])

    def protein_to_align(self) -> Bytes:
        """The protein with X for each stop of the core. A `*` fills no column, and would displace its neighbours."""
        protein = self.protein.copy()
        core = protein[self.core]
        core[core == AMINO.stop] = UNKNOWN_RESIDUE
        return protein

    def count_frameshifts(self, residues: slice = slice(None)) -> int:
        """The number of frameshifts among these residues."""
        starts, stops = self.starts[residues], self.stops[residues]
        return int(np.count_nonzero(stops - starts != CODON) + np.count_nonzero(starts[1:] != stops[:-1]))

    def count_stops(self, residues: slice) -> int:
        """The number of stop codons among these residues."""
        return int(np.count_nonzero(self.protein[residues] == AMINO.stop))

    def count_codons(self, residues: slice) -> Offsets:
        """How often each of the 64 codons is among these residues."""
        return count_codons(self.strand.bases, self.starts[residues], self.stops[residues])


def reading_in_frame(strand: Strand, frame: int) -> Reading:
    """The reading of a whole strand from this one of its first three bases, without a frameshift or a core."""
    return reading_around(strand, np.zeros((0, 2), np.int64), frame)


def reading_around(strand: Strand, core: Offsets, frame: int = 0) -> Reading:
    """The reading of a whole strand that has these codons as its core, and goes on in the frames of the outermost two.

    `core` has the start and the stop of each codon. If there is none, the strand is read in the `frame`.
    """
    first, last = (core[0, 0], core[-1, 1]) if len(core) else (frame, frame)
    before = np.arange(first % CODON, first, CODON)
    after = np.arange(last, len(strand.residues), CODON)
    starts = np.concatenate([before, core[:, 0], after])
    stops = np.concatenate([before + CODON, core[:, 1], after + CODON])
    has_final_stop = len(starts) and stops[-1] - starts[-1] == CODON and strand.residues[starts[-1]] == AMINO.stop
    if has_final_stop:  # a protein is written without it
        starts, stops = starts[:-1], stops[:-1]
    return Reading(strand, starts, stops, core=slice(len(before), len(before) + len(core)))
