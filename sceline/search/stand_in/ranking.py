"""Orders HMMER's hits and applies the thresholds to them, as hmmsearch does."""

import math
from collections.abc import Sequence
from typing import cast

from ..._frozen import Frozen
from ...model.family import FamilyModel
from ..collector import HitCollector
from ..hits import DomainCounts, Hit, Query, Target, TargetDomain
from ..matches import Display, Place, StrandDomain
from ..query import Cutoffs
from ..search_settings import SearchSettings


class SequenceScore(Frozen):
    """HMMER's score of a whole record, or of a piece of a long one."""

    bits: float
    bias_bits: float
    pvalue: float
    counts: DomainCounts
    records_after: int  # the records that follow it in the same part of the database


class HmmerMatch(Frozen, eq=False):
    """The Match of `sceline-hmmsearch`: one of HMMER's domains, with HMMER's numbers."""

    place: Place
    bits: float
    bias_bits: float
    pvalue: float
    accuracy: float
    lines: Display
    sequence_score: SequenceScore
    is_duplicate: bool  # it has the residues of a better one, so it is only counted
    realigned: StrandDomain | None  # None if no output needs our alignment of it

    @property
    def alignment(self) -> StrandDomain:
        assert self.realigned
        return self.realigned

    def span_of_residues(self, first: int, last: int) -> tuple[int, int]:
        return self.place.step_in(first), self.place.step_in(last)

    def coding_facts(self, target_length: int) -> dict[str, int]:
        return {}

    def display(self, model: FamilyModel | None) -> Display:
        return self.lines


class HmmerCollector(HitCollector):
    """The collector of `sceline-hmmsearch`, which keeps HMMER's scores as they are.

    A record that was searched in pieces has the score of its best piece.
    """

    def __init__(
        self, query: Query, model: FamilyModel | None, settings: SearchSettings, cutoffs: Cutoffs | None
    ) -> None:
        super().__init__(query, model, settings, is_like_nhmmer=False)
        self._cutoffs = cutoffs

    def add(self, target: Target, matches: list[HmmerMatch]) -> None:
        # The domains of one piece share its score. Most records are a single piece.
        pieces = list(dict.fromkeys(match.sequence_score for match in matches))
        if not pieces:
            return
        best = max(pieces, key=lambda piece: piece.bits)
        if self._cutoffs and best.bits < self._cutoffs.sequence_bits:
            return
        hit = Hit(
            target=target,
            domains=[TargetDomain(each, each.bits, each.bias_bits, each.pvalue, each.accuracy) for each in matches],
            bits=best.bits,
            bias_bits=best.bias_bits,
            pvalue=best.pvalue,
            counts=_total_counts(pieces),
        )
        # hmmsearch keeps a hit by its E-value among the records that it has read up to this one.
        self.keep(hit, self.settings.Z or (self.sequences - best.records_after))

    def is_found_twice(self, match: HmmerMatch, other: HmmerMatch) -> bool:
        """Not if HMMER found both in one piece: its own domains may overlap, as in repeats."""
        return match.sequence_score is not other.sequence_score and super().is_found_twice(match, other)

    def is_better(self, match: HmmerMatch, other: HmmerMatch) -> bool:
        return match.bits > other.bits

    def apply_domain_thresholds(self, domain: TargetDomain, conditional_evalue: float) -> tuple[bool, bool]:
        """As in hmmsearch, a domain may be included and not reported."""
        if cast(HmmerMatch, domain.match).is_duplicate or (self._cutoffs and domain.bits < self._cutoffs.domain_bits):
            return False, False
        is_reported = self.thresholds.report_domain.admits(conditional_evalue, domain.bits)
        is_included = self.thresholds.include_domain.admits(conditional_evalue, domain.bits)
        return is_reported, is_included

    def sort_key(self, target: Target, bits: float, pvalue: float) -> tuple[float, bytes]:
        """hmmsearch sorts by score, or by E-value if that decides inclusion, and then by name.

        The two orders differ only in that all P-values of 1 tie.
        """
        is_by_evalue = self.settings.incT is None and not self._cutoffs
        if is_by_evalue and pvalue == 1:
            return math.inf, target.name.encode()
        return -bits, target.name.encode()

    def hits_for_widths(self, reported: list[int], kept: range) -> Sequence[int]:
        """HMMER also leaves room for a hit that was good enough for the part of the database that it had then read."""
        return kept


def _total_counts(pieces: list[SequenceScore]) -> DomainCounts:
    """The counts of a record: the sums of those of its pieces."""
    if len(pieces) == 1:
        return pieces[0].counts
    totals = {name: sum(getattr(piece.counts, name) for piece in pieces) for name in DomainCounts.field_names}
    return DomainCounts(**totals)
