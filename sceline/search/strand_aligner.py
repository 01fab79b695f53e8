"""Aligns and scores stretches of one strand. Which stretches is up to strand.py and joining.py."""

import math
from itertools import pairwise

import numpy as np

from .._frozen import replace
from .._ndarrays import Bytes, Floats, Ints
from .candidates import Candidate
from .evidence._composition import CONTEXT_RESIDUES, bias
from .evidence.scoring import Scorer
from .matches import StrandDomain
from .search_settings import SearchSettings
from .spans import Span, coverage
from .windows import MIN_QUICK_NATS, WindowAligner, domain_of, pinned_domain

_MIN_DOMAIN_RESIDUES = 5  # unless the model has fewer columns
# The envelope takes in the flanking residues that are more likely than this to be in a column.
_MIN_ENVELOPE_PROBABILITY = 0.2
# A domain with this share of a candidate's residues gets all of HMMER's score of it. It is still widened to HMMER's
# extent, as far as its neighbours allow, unless our evidence is the stronger.
FULL_COVERAGE = 0.9
_MIN_LONG_INSERTION_RESIDUES = 20
_MIN_GUIDE_GAIN_NATS = 0.01  # any gain but rounding
_MIN_WIDER_QUICK_NATS = 0.0  # stricter than at the first look, as chance takes long to align in a wide window


class StrandAligner:
    """Makes a domain of a stretch of one strand of a sequence, or of a piece of it."""

    def __init__(
        self,
        codes: Bytes,
        scorer: Scorer,
        settings: SearchSettings,
        aligner: WindowAligner,
        cut_ends: tuple[bool, bool],
    ) -> None:
        """`codes` has no gap symbols. `cut_ends` are those of its `Part`."""
        self.codes = codes
        self.model = scorer.model
        self.scorer = scorer
        self.settings = settings
        self._is_cut_at_start, self._is_cut_at_end = cut_ends
        self._aligner = aligner
        self._min_domain_residues = min(_MIN_DOMAIN_RESIDUES, scorer.model.length)

    def align_pinned(self, start: int, stop: int) -> StrandDomain | None:
        """The alignment of these residues with the first and the last in columns, or None if they are too few."""
        # A neighbour may have cut the stretch at a `*`, which cannot fill a column.
        residues = np.flatnonzero(self.codes[start:stop] != self.model.alphabet.stop)
        if len(residues) < self._min_domain_residues:
            return None
        start, stop = start + int(residues[0]), start + int(residues[-1]) + 1
        return pinned_domain(self._aligner.pinned, self.codes[start:stop], start)

    def align(self, window: Span, is_sure: bool = False, min_quick_nats: float = MIN_QUICK_NATS) -> StrandDomain | None:
        """The best domain in a window, with our score of it, or None if it has too few residues."""
        start, stop = window
        codes, offset = self._marked(window)
        known_flanks = 2 * self.settings.delta if is_sure else 0
        paths = self._aligner.align(
            codes, unseen=len(self.codes) - (stop - start), known_flanks=known_flanks, min_quick_nats=min_quick_nats
        )
        domain = domain_of(paths, codes, offset)
        if domain is None or domain.stop - domain.start < self._min_domain_residues:
            return None

        posteriors = np.asarray(paths.posteriors)
        left_flank = posteriors[start - offset : domain.start - offset]
        right_flank = posteriors[domain.stop - offset : stop - offset]
        bias_nats = 0.0
        if not self.settings.nonull2:
            # The ends of a distant member may add nothing to its score, and then their composition takes nothing off.
            scored_start = offset + int(paths.scored_from[0]) - 1
            scored_stop = offset + int(paths.scored_to[0])
            bias_nats = self._bias(domain, (scored_start, scored_stop))
        return replace(
            domain,
            envelope_margins=(_envelope_margin(left_flank[::-1]), _envelope_margin(right_flank)),
            nats=self.scorer.log_odds(domain.free_entropy, len(codes)) - bias_nats,
            bias=bias_nats,
        )

    def align_wider(self, window: Span, wider: Span) -> StrandDomain | None:
        """The best domain in a wider window around one that has been aligned; None if a cheap look sees no more."""
        if wider == window:
            return None
        # Much of an RNA's score is in its pairs, which the guide cannot see. So it gets the quick alignment instead.
        if not self.model.alphabet.is_nucleic:
            both = [self._marked(window)[0], self._marked(wider)[0]]
            scores = zip(self._aligner.guide_scores(both), both, strict=True)
            before, after = (self.scorer.log_odds(score, len(codes)) for score, codes in scores)
            if after < before + _MIN_GUIDE_GAIN_NATS:
                return None
        return self.align(wider, min_quick_nats=_MIN_WIDER_QUICK_NATS)

    def pvalue(self, nats: float, hmm_bits: float = -math.inf) -> float:
        """The P-value of a domain on this strand that has these scores."""
        return self.scorer.domain_pvalue(nats, hmm_bits, len(self.codes))

    def _bias(self, domain: StrandDomain, scored: Span) -> float:
        """The nats that composition takes off for these residues. A long insertion earns nothing, and is left out."""
        codes, (start, stop) = self.codes, scored
        if domain.stop - domain.start - np.count_nonzero(domain.pointers) >= _MIN_LONG_INSERTION_RESIDUES:
            offset = max(start - CONTEXT_RESIDUES, 0)
            codes = codes[offset : stop + CONTEXT_RESIDUES].copy()
            start, stop = start - offset, stop - offset
            for left, right in pairwise(matched_residues(domain) - offset):
                if right - left > _MIN_LONG_INSERTION_RESIDUES:
                    codes[max(left + 1, 0) : max(right, 0)] = self.model.alphabet.stop  # which no composition counts
        return bias(codes, start, stop, self.model.alphabet.background)

    def _marked(self, window: Span) -> tuple[Bytes, int]:
        """A window's codes with its cuts marked, and the offset from a position in them to that in the strand."""
        start, stop = window
        # A domain may end early for free only where the sequence ends. `*`, which never matches, marks a cut.
        cut_mark = bytes([self.model.alphabet.stop])
        left_mark = cut_mark if start > 0 or self._is_cut_at_start else b""
        right_mark = cut_mark if stop < len(self.codes) or self._is_cut_at_end else b""
        codes = np.frombuffer(b"".join([left_mark, self.codes[start:stop].data, right_mark]), np.uint8)
        return codes, start - len(left_mark)

    def widen_to_cover(self, domain: StrandDomain, candidates: list[Candidate], room: Span) -> StrandDomain:
        """Our domain, aligned again over all the residues of these candidates that lie in `room`. Its score stays."""
        if all(self._covers_enough(domain, candidate) for candidate in candidates):
            return domain
        low, high = room
        start = max(min(domain.start, *(each.start for each in candidates)), low)
        stop = min(max(domain.stop, *(each.stop for each in candidates)), high)
        if (start, stop) == (domain.start, domain.stop):
            return domain  # its neighbours leave no more room
        widened = self.align_pinned(start, stop)
        if widened is None:
            return domain
        return replace(widened, nats=domain.nats, free_entropy=domain.free_entropy, bias=domain.bias)

    def _covers_enough(self, domain: StrandDomain, candidate: Candidate) -> bool:
        """Whether the domain has all of the candidate's residues; or nearly all, on better evidence than HMMER's."""
        share = coverage(candidate.span, domain.span)
        if share < FULL_COVERAGE:
            return False
        return share == 1 or self.scorer.ours_is_stronger(domain.nats, candidate.bits, len(self.codes))


def matched_residues(domain: StrandDomain) -> Ints:
    """The positions in the strand of the residues that fill its columns."""
    pointers: Ints = np.asarray(domain.pointers)
    return domain.start + pointers[pointers > 0] - 1


def _envelope_margin(flank: Floats) -> int:
    """How many residues of a flank the envelope takes in, given each one's PP of being in no column, nearest first."""
    count = 0
    while count < len(flank) and flank[count] < 1 - _MIN_ENVELOPE_PROBABILITY:
        count += 1
    return count
