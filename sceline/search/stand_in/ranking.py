"""Orders HMMER's hits and applies the thresholds to them, as hmmsearch does."""

import math
from collections.abc import Sequence

from ...model.family import FamilyModel
from ..collector import HitCollector
from ..hits import DomainCounts, Hit, Query, SequenceScore, Target, TargetDomain
from ..query import Cutoffs
from ..search_settings import SearchSettings


class HmmerCollector(HitCollector):
    """The collector of `sceline-hmmsearch`, which keeps HMMER's scores as they are.

    A record that was searched in pieces has the score of its best piece.
    """

    def __init__(
        self, query: Query, model: FamilyModel | None, settings: SearchSettings, cutoffs: Cutoffs | None
    ) -> None:
        super().__init__(query, model, settings, is_like_nhmmer=False)
        self._cutoffs = cutoffs

    def add(self, target: Target, domains: list[TargetDomain]) -> None:
        # The domains of one piece share its score. Most records are a single piece.
        pieces = list(dict.fromkeys(domain.sequence_score for domain in domains if domain.sequence_score))
        if not pieces:
            return
        best = max(pieces, key=lambda piece: piece.bits)
        if self._cutoffs and best.bits < self._cutoffs.sequence_bits:
            return
        hit = Hit(
            target=target,
            domains=domains,
            bits=best.bits,
            bias_bits=best.bias_bits,
            pvalue=best.pvalue,
            counts=_total_counts(pieces),
        )
        # hmmsearch keeps a hit by its E-value among the records that it has read up to this one.
        self.keep(hit, self.settings.Z or (self.sequences - best.records_after))

    def apply_domain_thresholds(self, domain: TargetDomain, conditional_evalue: float) -> tuple[bool, bool]:
        """As in hmmsearch, a domain may be included and not reported."""
        if domain.is_duplicate or (self._cutoffs and domain.bits < self._cutoffs.domain_bits):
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
