"""From candidates to domains: each is aligned in its neighbourhood, and no two share a residue unless HMMER's do."""

import bisect
import math
from collections.abc import Iterable, Iterator

from .candidates import Candidate
from .matches import StrandDomain
from .spans import Span, coverage, longest_usual_domain, neighbourhood
from .strand_aligner import FULL_COVERAGE, StrandAligner

# From this score of HMMER's a candidate may get a narrow beam, as it can spare the half bit or so that this costs.
_SURE_BITS = 30

# The scan of `--max` skips a free stretch that is shorter than both of these.
_MIN_SCAN_COLUMNS_DIVISOR = 3  # a third of the model's columns
_MIN_SCAN_RESIDUES = 30
# Its windows are so many usual domains long, or fewer if a domain is long.
_DOMAINS_PER_WINDOW = 4
_LONG_DOMAINS_PER_WINDOW = 2
_LONG_DOMAIN_RESIDUES = 1000
# It takes a window's best alignment for a domain if its E-value, within that window, is at most this.
_MAX_WINDOW_EVALUE = 0.1


def hmmer_bits(domains: list[StrandDomain], candidates: Iterable[Candidate]) -> list[float]:
    """Per domain, HMMER's best score of it, or minus infinity.

    A candidate's score goes to the one domain that has most of its residues. A mere piece of it gets only its share.
    """
    if not domains:
        return []
    best_bits = [-math.inf] * len(domains)
    for candidate in candidates:
        coverages = [coverage(candidate.span, domain.span) for domain in domains]
        share = max(coverages)
        if share > 1 / 2:
            bits = candidate.bits if share >= FULL_COVERAGE else min(candidate.bits, share * candidate.bits)
            index = coverages.index(share)
            best_bits[index] = max(best_bits[index], bits)
    return best_bits


class StrandSearch:
    """Collects in `domains` the domains of one strand of a sequence, or of a piece of it.

    A stretch of residues is *free* while no domain has any of them. A *window* is a stretch that is aligned.
    """

    def __init__(self, strand: StrandAligner) -> None:
        self.domains: list[StrandDomain] = []  # in the order of their starts
        self._strand = strand
        self._codes = strand.codes
        self._model = strand.model
        self._scorer = strand.scorer
        self._settings = strand.settings

    def align_candidates(self, candidates: Iterable[Candidate]) -> None:
        """Align around each candidate, strongest first, staying clear of the confident ones that are still to come."""
        waiting = sorted(candidates, key=lambda each: each.start)
        for candidate in sorted(waiting, key=lambda each: -each.bits):
            index = waiting.index(candidate)
            del waiting[index]
            joined, left_neighbour = self._join_collinear(candidate, reversed(waiting[:index]))
            joined, right_neighbour = self._join_collinear(joined, waiting[index:])
            low = left_neighbour.stop if left_neighbour else 0
            high = right_neighbour.start if right_neighbour else len(self._codes)
            pieces = [each for each in waiting if each.is_confident and joined.start <= each.start < joined.stop]
            self._align_candidate(candidate, joined, pieces, limits=(low, high))

    def scan(self, candidates: Iterable[Candidate]) -> None:
        """For `--max`: align every free stretch, and again beside each domain that this finds.

        HMMER's weaker candidates then get their places, if those are still free. If the strand has no domain even then,
        it gets the best of the first weak alignments that were found.
        """
        weak_domains = []
        stretches = list(self._stretches_to_scan((0, len(self._codes))))
        while stretches:
            windows_with_domains = []
            for domain, window in self._align_all_windows(stretches):
                start, stop = window
                if self._scorer.minus_log_pvalue(domain.nats, stop - start) < -math.log(_MAX_WINDOW_EVALUE):
                    weak_domains.append(domain)
                else:
                    self._add_scanned_domain(domain, window)
                    windows_with_domains.append(window)
            still_free = {stretch for window in windows_with_domains for stretch in self._stretches_to_scan(window)}
            # A window that is still wholly free would only give the same alignment again.
            stretches = sorted(still_free - set(windows_with_domains))
        self.align_candidates(each for each in candidates if each.is_plausible and not each.is_confident)
        if weak_domains and not self.domains:
            self.domains.append(weak_domains[0])

    # HMMER's candidates

    def _join_collinear(self, joined: Candidate, others: Iterable[Candidate]) -> tuple[Candidate, Candidate | None]:
        """Extend a candidate over those of `others` that carry on along the model, as pieces of the same copy do.

        `others` lie on one side of it, nearest first. The first confident one that does not carry on ends the joining,
        and is returned too.
        """
        for other in others:
            left, right = sorted([joined, other], key=lambda each: each.start)
            skipped_columns = right.column_start - left.column_stop  # negative if the two share columns
            shorter_columns = min(left.column_stop - left.column_start, right.column_stop - right.column_start)
            # Pieces that lie further apart may be halves of two tandem copies. They are aligned apart, and then
            # joining.py decides.
            inserted_residues = right.start - left.stop - skipped_columns
            if skipped_columns > -shorter_columns / 2 and inserted_residues < self._model.length / 2:
                joined = Candidate(left.start, max(left.stop, right.stop), left.column_start, right.column_stop)
            elif other.is_confident:
                return joined, other
        return joined, None

    def _align_candidate(self, candidate: Candidate, joined: Candidate, pieces: list[Candidate], limits: Span) -> None:
        """Align around one of HMMER's candidates, and add the domain if there is one.

        `joined` spans it and the other candidates of the same copy, of which `pieces` are the confident ones. `limits`
        is the room that the confident candidates of other copies leave.
        """
        if candidate.is_confident and any(
            coverage(candidate.span, each.span) >= FULL_COVERAGE for each in self.domains
        ):
            return
        window = self._free_window(candidate, joined, limits)
        if candidate.is_confident:
            room = (0, len(self._codes))  # HMMER's own domains may overlap, as in repeats
        elif window:
            room = window
        else:
            return
        domain = self._strand.align(window, is_sure=candidate.bits >= _SURE_BITS) if window else None
        if candidate.bits > -math.inf:  # a domain that gets HMMER's score must have HMMER's extent
            if domain and coverage(candidate.span, domain.span) > 1 / 2:
                overlapping = [piece for piece in pieces if coverage(piece.span, domain.span) > 0]
                domain = self._strand.widen_to_cover(domain, [candidate, *overlapping], room)
            else:
                domain = self._align_hmmers_residues(candidate, room)
        if domain:
            self._add(domain)

    def _free_window(self, candidate: Candidate, joined: Candidate, limits: Span) -> Span | None:
        """The window in which to align a candidate, or None if no free stretch has more than half of its residues.

        It is the neighbourhood of `joined`. It stops short of other domains; and of `limits`, unless the candidate
        itself crosses them.
        """
        low, high = limits
        start, stop = neighbourhood(joined.span, joined.columns, self._model.length, self._settings.delta)
        start = max(start, min(low, candidate.start), 0)
        stop = min(stop, max(high, candidate.stop), len(self._codes))
        free = self._free_stretches((start, stop), min_length=1)
        return next((stretch for stretch in free if coverage(candidate.span, stretch) > 1 / 2), None)

    def _align_hmmers_residues(self, candidate: Candidate, room: Span) -> StrandDomain | None:
        """Where we see no domain: the candidate's own residues as one, if more than half of them lie in `room`."""
        low, high = room
        domain = self._strand.align_pinned(max(candidate.start, low), min(candidate.stop, high))
        return domain if domain and coverage(candidate.span, domain.span) > 1 / 2 else None

    # The scan of `--max`

    def _stretches_to_scan(self, span: Span) -> Iterator[Span]:
        """The free stretches within the span that are long enough to hold a domain."""
        min_length = min(self._model.length // _MIN_SCAN_COLUMNS_DIVISOR, _MIN_SCAN_RESIDUES, len(self._codes))
        return self._free_stretches(span, max(min_length, 1))

    def _align_all_windows(self, stretches: list[Span]) -> list[tuple[StrandDomain, Span]]:
        """The alignment of each window of these stretches that has one, with its window, best first."""
        found = []
        for stretch in stretches:
            for window in self._scan_windows(stretch):
                if domain := self._strand.align(window):
                    found.append((domain, window))
        return sorted(found, key=lambda pair: -pair[0].nats)

    def _scan_windows(self, stretch: Span) -> Iterator[Span]:
        """Windows that cover the stretch, so that any usual domain lies wholly in one of them."""
        start, stop = stretch
        overlap = longest_usual_domain(self._model.length, self._settings.delta)
        width = overlap * (_DOMAINS_PER_WINDOW if overlap < _LONG_DOMAIN_RESIDUES else _LONG_DOMAINS_PER_WINDOW)
        for first in range(start, max(stop - overlap, start + 1), width - overlap):
            yield first, min(first + width, stop)

    def _add_scanned_domain(self, domain: StrandDomain, scanned_window: Span) -> None:
        """Add a domain that the scan found, as it aligns in its own neighbourhood, if that is still free."""
        candidate = Candidate(domain.start, domain.stop, *domain.columns)
        window = self._free_window(candidate, joined=candidate, limits=(0, len(self._codes)))
        if window is None:
            return
        realigned = domain if window == scanned_window else self._strand.align(window)
        if realigned:
            self._add(realigned)

    # The free stretches

    def _add(self, domain: StrandDomain) -> None:
        bisect.insort(self.domains, domain, key=lambda each: each.start)

    def _free_stretches(self, span: Span, min_length: int) -> Iterator[Span]:
        """The free stretches within the span that have at least that length, in order."""
        start, stop = span
        for domain in self.domains:
            if domain.start >= stop:
                break
            if domain.start - start >= min_length:
                yield start, domain.start
            start = max(start, domain.stop)
        if stop - start >= min_length:
            yield start, stop
