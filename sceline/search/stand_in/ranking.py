"""Orders HMMER's hits and applies the thresholds to them, as hmmsearch does."""

from ..._frozen import replace
from ...model.family import FamilyModel
from ..collector import HitCollector
from ..hits import DomainCounts, Hit, Query, Target, TargetDomain
from ..settings import SearchSettings


class HmmerCollector(HitCollector):
    """Takes the scores as they come. A record that was searched in pieces has the score of its best piece."""

    def __init__(
        self, query: Query, model: FamilyModel | None, settings: SearchSettings, cutoffs: tuple[float, float] | None
    ) -> None:
        """`cutoffs` are on the scores of a sequence and a domain."""
        super().__init__(query, model, settings, is_like_nhmmer=False)
        self._cutoffs = cutoffs

    def add(self, target: Target, domains: list[TargetDomain]) -> None:
        pieces = list(dict.fromkeys(domain.sequence for domain in domains if domain.sequence))
        if not pieces:
            return
        best = max(pieces, key=lambda piece: piece.bits)
        if self._cutoffs and best.bits < self._cutoffs[0]:
            return
        totals = {name: sum(getattr(piece.counts, name) for piece in pieces) for name in DomainCounts.field_names}
        counts = DomainCounts(**totals)
        domains = [replace(each, rank=self._rank(each.bits, each.chance, target)) for each in domains]
        rank = self._rank(best.bits, best.chance, target)
        hit = Hit(target, domains, best.bits, best.bias_bits, best.chance, counts, rank)
        self.keep(hit, self.settings.Z or self.sequences - best.records_after)

    def sizing_hits(self, reported: list[int], kept: int) -> list[int]:
        """HMMER also leaves room for a hit that was good enough for the part of the database that it had then read."""
        return list(range(kept))

    def judged(self, domain: TargetDomain, hit_is_included: bool) -> TargetDomain:
        """A domain may be included and not reported."""
        if domain.is_duplicate or (self._cutoffs and domain.bits < self._cutoffs[1]):
            return domain
        is_reported = self.settings.threshold("dom").admits(domain.conditional_evalue, domain.bits)
        is_included = self.settings.threshold("incdom").admits(domain.conditional_evalue, domain.bits)
        return replace(domain, is_reported=is_reported, is_included=hit_is_included and is_included)

    def _rank(self, bits: float, chance: float, target: Target) -> tuple[float, bytes]:
        """By score, or by E-value if that decides inclusion: there all P-values of 1 tie. Ties go by name."""
        is_by_evalue = self.settings.incT is None and not self._cutoffs
        return float("inf") if is_by_evalue and chance == 1 else -bits, target.name.encode()
