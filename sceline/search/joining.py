"""Makes one domain of the pieces of a copy that a long insertion, such as an intron, has parted.

A neighbourhood ends δ residues past where the model would, so it holds only one such piece. A domain that stops short
of the model's end is therefore aligned again, with room for an insertion on that side. That finds the rest of the copy,
whether or not HMMER saw it.
"""

import bisect
import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..model.family import FamilyModel
from .candidates import CONFIDENT_PVALUE, Candidate
from .matches import StrandDomain
from .spans import MAX_INSERTION_RESIDUES, Span, coverage, neighbourhood, shared_residues
from .strand_aligner import FULL_COVERAGE, StrandAligner, matched_residues

# Most weaker domains are chance, and stop short at both ends. Aligning those again would double a search's time.
_MAX_PIECE_PVALUE = 1e-3
_MIN_PIECE_COLUMNS = 8  # fewer cannot pay for a long insertion
# A piece's core is HMMER's columns, and those with this PP. A weak piece's PP says little: its window had no choice.
_MIN_CORE_PP = 0.5
_MIN_NATS_TO_TRUST_PP = 15.0
# Pieces with more than this share of the model missing between them are taken for fragments of different copies.
_MAX_SKIPPED_SHARE = 0.2
_MIN_GAIN_NATS = 1.0  # of the joined domain over its pieces


class _Piece:
    """A domain, which may be only a piece of its copy."""

    def __init__(self, domain: StrandDomain, strand: StrandAligner, candidates: list[Candidate]) -> None:
        self.domain = domain
        overlapping = (each for each in candidates if each.start < domain.stop and domain.start < each.stop)
        self.candidates = [each for each in overlapping if coverage(each.span, domain.span) > 1 / 2]
        self._strand = strand

    def is_rarer_than(self, pvalue: float) -> bool:
        """Whether its P-value is under this. A domain of a confident candidate passes any."""
        if any(each.is_confident for each in self.candidates):
            return True
        hmm_bits = max((each.bits for each in self.candidates), default=-math.inf)
        return self._strand.pvalue(self.domain.nats, hmm_bits) < pvalue

    @cached_property
    def core(self) -> Span:
        """The columns that it surely fills. The rest may hold the first residues of an insertion."""
        domain = self.domain
        ends = list(max(self.candidates, key=lambda each: each.bits).columns) if self.candidates else []
        is_whole = bool(ends) and not any(_lacks_ends((ends[0], ends[1]), self._strand.model.length))
        if domain.nats >= _MIN_NATS_TO_TRUST_PP and not is_whole:
            pointers = np.asarray(domain.pointers)
            columns = pointers.nonzero()[0]
            sure = columns[np.asarray(domain.posteriors)[pointers[columns] - 1] >= _MIN_CORE_PP].tolist()
            ends += [sure[0], sure[-1] + 1] if sure else []
        return (min(ends), max(ends)) if ends else domain.columns


def join_across_insertions(
    strand: StrandAligner, domains: list[StrandDomain], candidates: list[Candidate]
) -> list[StrandDomain]:
    """The strand's domains, in order, with the pieces of each parted copy replaced by the whole."""
    if strand.model.hamiltonian.chain.long_insertions is None:  # as in the paper's model
        return domains
    pieces = [_Piece(domain, strand, candidates) for domain in domains]
    for piece in sorted(pieces, key=lambda each: -each.domain.nats):
        if piece.is_rarer_than(_MAX_PIECE_PVALUE) and piece in pieces and (joined := _joined(strand, piece, pieces)):
            pieces = [each for each in pieces if not shared_residues(each.domain.span, joined.span)]
            bisect.insort(pieces, _Piece(joined, strand, candidates), key=lambda each: each.domain.start)
    return [each.domain for each in pieces]


def _joined(strand: StrandAligner, piece: _Piece, pieces: list[_Piece]) -> StrandDomain | None:
    """The longer domain that a piece belongs to, if that is better than all those of `pieces` that it overlaps."""
    lacks_start, lacks_end = _lacks_ends(piece.core, strand.model.length)
    if not (lacks_start or lacks_end):
        return None
    start, stop = neighbourhood(piece.domain.span, piece.domain.columns, strand.model.length, strand.settings.delta)
    reach = start - lacks_start * MAX_INSERTION_RESIDUES, stop + lacks_end * MAX_INSERTION_RESIDUES
    low, high = window = _clear_of_other_copies(strand, reach, piece, pieces)
    usual = max(start, low), min(stop, high)
    joined = strand.align_wider(usual, window)
    if joined is None or strand.pvalue(joined.nats) >= CONFIDENT_PVALUE:
        return None

    parts = [each for each in pieces if shared_residues(each.domain.span, joined.span)]
    if piece not in parts or (parts == [piece] and coverage(joined.span, usual) == 1):
        return None
    if _skipped_columns(parts) > _MAX_SKIPPED_SHARE * strand.model.length:
        return None
    if joined.nats < _nats_apart(parts, joined, strand.model) + _MIN_GAIN_NATS:
        return None
    confident = [candidate for part in parts for candidate in part.candidates if candidate.is_confident]
    # Each of these must keep its residues, which it cannot if the window cuts it.
    if any(coverage(each.span, window) < FULL_COVERAGE or _lies_in_insertion(each, joined) for each in confident):
        return None
    return strand.widen_to_cover(joined, confident, window)


def _lacks_ends(columns: Span, length: int) -> tuple[bool, bool]:
    """Whether these columns of a model of that length leave enough for another piece: before them, and after."""
    return columns[0] >= _MIN_PIECE_COLUMNS, length - columns[1] >= _MIN_PIECE_COLUMNS


def _clear_of_other_copies(strand: StrandAligner, reach: Span, piece: _Piece, pieces: list[_Piece]) -> Span:
    """The part of `reach` around the piece that is in the strand, and short of confident domains of other copies."""
    low, high = max(reach[0], 0), min(reach[1], len(strand.codes))
    for other in pieces:
        if other is piece or not shared_residues(other.domain.span, reach) or not other.is_rarer_than(CONFIDENT_PVALUE):
            continue
        if other.domain.start < piece.domain.start:
            if not _leads_on(other.core, piece.core):
                low = max(low, min(other.domain.stop, piece.domain.start))
        elif not _leads_on(piece.core, other.core):
            high = min(high, max(other.domain.start, piece.domain.stop))
    return low, high


def _leads_on(left_columns: Span, right_columns: Span) -> bool:
    """Whether each has enough columns of its own to be a piece beside the other.

    They may share many, as HMMER too runs on into an insertion. The scores tell that from true overlaps.
    """
    return all(right - left >= _MIN_PIECE_COLUMNS for left, right in zip(left_columns, right_columns, strict=True))


def _skipped_columns(parts: list[_Piece]) -> int:
    """The most columns that are missing between one part and the next, of those that are better than chance."""
    cores = [part.core for part in parts if part.domain.nats > 0]
    return max((right[0] - left[1] for left, right in pairwise(cores)), default=0)


def _nats_apart(parts: list[_Piece], joined: StrandDomain, model: FamilyModel) -> float:
    """The score that the joined domain must beat: that of its best part, and what the others add to it."""
    *others, best = sorted(part.domain.nats for part in parts)
    # The joined domain pays for each inserted residue. So does a further part, lest mere distance decide.
    _, extensions = np.asarray(model.hamiltonian.chain.long_insertion_scores()).T
    distance_nats = -float(extensions.min()) * max(joined.stop - joined.start - model.length, 0)
    return best + sum(max(nats - distance_nats, 0) for nats in others)


def _lies_in_insertion(candidate: Candidate, domain: StrandDomain) -> bool:
    """Whether the domain has too few of the candidate's residues in columns to make a piece."""
    matched = matched_residues(domain)
    count = np.count_nonzero((candidate.start <= matched) & (matched < candidate.stop))
    return bool(count < _MIN_PIECE_COLUMNS)
