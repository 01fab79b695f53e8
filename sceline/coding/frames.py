"""Finds how a gene or a read is to be read: its strand, its frame, and its frameshifts.

Two kinds of evidence add up, both as log-odds against random DNA of the same composition. One is the fit to the model.
The other is that a stretch has no stop codon and the composition of a protein, which also tells of the parts that the
model does not cover.
"""

import math

import numpy as np

from .._errors import ScelineError
from .._ndarrays import Bytes, Doubles, Offsets
from ..align.engine import MAX_CELLS
from ..formats.profiles.any_profile import parse_profile
from ..model.alphabet import AMINO
from ..model.family import FamilyModel
from ..model.hamiltonian import Chain
from ..scores.profile_chain import profile_chain
from ._frameshifts import CodonScores, FrameAlignment
from ._open_frames import best_stretch
from .genetic_code import CODON, GeneticCode
from .readings import Reading, Strand, reading_around, reading_in_frame, strand_of

# In nats. A shift or a stop in about every 150 codons suits long reads, and clean genes have the further guard below.
SHIFT_COST = 5.0
STOP_COST = 5.0
_NO_SHIFTS = -1
_FIRST_SHIFT_COST = 1.0  # on top: most sequences have none
_GIVEN_FRAME_NATS = 3.0  # for the frame in which a whole number of codons is given
_SURE_NATS = 30.0  # a path without a shift that scores so much needs no comparison
_MIN_PIECE_BASES = 30
_CLEAR_PIECE_NATS = 5.0  # beyond the log of the number of places where a piece could lie
# A long sequence is tried in windows, which overlap by half. They hold so many codons per column, and so many more.
_WINDOW_CODONS_PER_COLUMN = 4
_WINDOW_MARGIN_CODONS = 5000


def chain_of(model: FamilyModel) -> Chain:
    """The scores by which DNA is read for a model. The paper's model has no use without its couplings."""
    if model.alphabet.is_nucleic:
        raise ScelineError(f"--translate needs a protein model, and the alphabet of this one is {model.alphabet.name}")
    return model.hamiltonian.chain if model.kind == "anchored" else profile_chain(parse_profile(model.profile))


def odds_with_stops(code: GeneticCode, bases: Bytes) -> Doubles:
    """`GeneticCode.coding_odds`, in which a stop codon has its cost."""
    odds = code.coding_odds(bases)
    odds[AMINO.stop] = -STOP_COST
    return odds


def likeliest_frame(bases: Bytes, code: GeneticCode) -> Reading:
    """The reading without a frameshift that looks most like a protein, for want of a model."""
    strands = [strand_of(bases, code, is_reversed) for is_reversed in (False, True)]
    frames = [(strand, frame, odds_with_stops(code, strand.bases)) for strand in strands for frame in range(CODON)]
    strand, frame, _ = max(frames, key=lambda each: _evidence_of_frame(*each))
    return reading_in_frame(strand, frame)


def _evidence_of_frame(strand: Strand, frame: int, odds: Doubles) -> float:
    """The log-odds of the frame's most protein-like stretch, with the prior for the frame that is given."""
    nats, _, _ = best_stretch(np.ascontiguousarray(strand.residues[frame::CODON]), odds)
    is_given = frame == 0 and not strand.is_reversed and len(strand.bases) % CODON == 0
    return nats + _GIVEN_FRAME_NATS if is_given else nats


def _joined(first: Offsets, second: Offsets) -> Offsets:
    """Two runs of codons, and between them as many as fit in the frame of the first."""
    starts = np.arange(first[-1, 1], second[0, 0] - CODON + 1, CODON)
    return np.concatenate([first, np.column_stack([starts, starts + CODON]), second])


class FrameFinder:
    """Reads DNA with the help of a model's chain. Threads may share it."""

    def __init__(self, chain: Chain, code: GeneticCode) -> None:
        self._scores = CodonScores(chain, AMINO)
        self._code = code
        self._window = CODON * (_WINDOW_CODONS_PER_COLUMN * self._scores.columns + _WINDOW_MARGIN_CODONS)

    def can_read(self, length: int) -> bool:
        """Whether a sequence of so many bases fits in memory."""
        return min(length, self._window) * self._scores.columns <= MAX_CELLS

    def read(self, bases: Bytes) -> Reading:
        """The likeliest reading of one sequence."""
        return self._with_further_pieces(self._read_best_piece(bases))

    def _with_further_pieces(self, reading: Reading) -> Reading:
        """The reading, in which each flank takes the frame of any clear piece of the domain that it holds.

        That is another exon, a further copy, or what lies beyond a long insertion.
        """
        strand = reading.strand
        core = reading.codons(reading.core)
        if not len(core):
            return reading
        before = self._clear_piece(strand, 0, int(core[0, 0]))
        after = self._clear_piece(strand, int(core[-1, 1]), len(strand.bases))
        if len(before) and before[-1, 1] % CODON != core[0, 0] % CODON:
            core = _joined(before, core)
        if len(after) and core[-1, 1] % CODON != after[0, 0] % CODON:
            core = _joined(core, after)
        return reading_around(strand, core)

    def _clear_piece(self, strand: Strand, start: int, stop: int) -> Offsets:
        """The codons of the best path between these bases, or none if chance could give it."""
        flank = strand_of(strand.bases[start:stop], self._code)
        if len(flank.bases) >= _MIN_PIECE_BASES:
            nats, piece = self._best_reading(flank, odds_with_stops(self._code, strand.bases))
            if nats > math.log(len(flank.bases) * self._scores.columns) + _CLEAR_PIECE_NATS:
                return start + piece.codons(piece.core)
        return np.zeros((0, 2), np.int64)

    def _read_best_piece(self, bases: Bytes) -> Reading:
        """The reading around the best local path, with or without frameshifts."""
        strands = [strand_of(bases, self._code, is_reversed) for is_reversed in (False, True)]
        with_odds = [(strand, odds_with_stops(self._code, strand.bases)) for strand in strands]
        paths = [(*self._best_reading(strand, odds), odds) for strand, odds in with_odds]
        nats, reading, odds = max(paths, key=lambda path: path[0])
        has_shift = reading.count_frameshifts() > 0
        if nats >= _SURE_NATS and not has_shift:
            return reading

        plain_nats, plain = max((self._best_frame(*each) for each in with_odds), key=lambda frame: frame[0])
        if has_shift:
            fit = nats - odds[reading.protein[reading.core]].sum()
            coding, _, _ = best_stretch(reading.protein, odds)
            if fit + coding - _FIRST_SHIFT_COST > plain_nats:
                return reading
        return plain

    def _windows(self, strand: Strand) -> list[int]:
        """Where each window starts: always in the first frame."""
        step = self._window // (2 * CODON) * CODON
        return list(range(0, max(len(strand.residues) - step, 1), step))

    def _best_reading(self, strand: Strand, odds: Doubles, frame: int | None = None) -> tuple[float, Reading]:
        """The reading around the best path, with that path's score. With a `frame`, the path keeps to it."""
        residues, shift_cost = strand.residues, SHIFT_COST
        if frame is not None:
            residues, shift_cost = np.full_like(residues, AMINO.stop), _NO_SHIFTS
            residues[frame::CODON] = strand.residues[frame::CODON]
        best_nats, best_core = 0.0, np.zeros((0, 2), np.int64)
        for start in self._windows(strand):
            nats, core = FrameAlignment(
                self._scores, residues[start : start + self._window], odds, shift_cost
            ).best_path()
            if nats > best_nats:
                best_nats, best_core = nats, np.asarray(core) + start
        return best_nats, reading_around(strand, best_core, frame or 0)

    def _best_frame(self, strand: Strand, odds: Doubles) -> tuple[float, Reading]:
        """The best reading of a strand without a frameshift, and the sum of both kinds of evidence for it."""
        fits = np.zeros(CODON)
        for start in self._windows(strand):
            window = strand.residues[start : start + self._window]
            alignment = FrameAlignment(self._scores, window, np.zeros_like(odds), _NO_SHIFTS)
            fits = np.maximum(fits, alignment.best_by_frame())
        totals = [fits[frame] + _evidence_of_frame(strand, frame, odds) for frame in range(CODON)]
        frame = int(np.argmax(totals))
        has_stop = (strand.residues[frame:-1:CODON] == AMINO.stop).any()
        reading = self._best_reading(strand, odds, frame)[1] if has_stop else reading_in_frame(strand, frame)
        return totals[frame], reading
