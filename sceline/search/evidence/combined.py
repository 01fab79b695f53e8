"""Makes the hits of `sceline search`, whose scores combine our evidence with HMMER's."""

from ..._frozen import replace
from ..collector import HitCollector
from ..hits import DomainCounts, Hit, Target, TargetDomain, query_of
from ..settings import SearchSettings
from .scoring import Scorer


class CombinedCollector(HitCollector):
    """A protein is one hit, and so is each domain of a nucleotide sequence."""

    def __init__(self, scorer: Scorer, settings: SearchSettings, cutoffs: tuple[float, float] | None) -> None:
        """`cutoffs` are on the profile's scores of a sequence and a domain."""
        model = scorer.model
        super().__init__(query_of(model), model, settings, is_like_nhmmer=model.alphabet.is_nucleic)
        self._scorer, self._cutoffs = scorer, cutoffs

    def add(self, target: Target, domains: list[TargetDomain]) -> None:
        for group in [[domain] for domain in domains] if self.is_like_nhmmer else [domains]:
            if group and self._passes_cutoff(group):
                self.keep(self._hit(target, group), self.space)

    def table_name(self, target: Target) -> str:
        """A row that starts with # would pass for a comment, so that becomes %23."""
        return "%23" + target.name[1:] if target.name.startswith("#") else target.name

    def judged(self, domain: TargetDomain, hit_is_included: bool) -> TargetDomain:
        is_reported = self.settings.threshold("dom").admits(domain.conditional_evalue, domain.bits)
        if self._cutoffs and domain.aligned.hmm_bits < self._cutoffs[1]:
            is_reported = False
        is_included = self.settings.threshold("incdom").admits(domain.conditional_evalue, domain.bits)
        return replace(domain, is_reported=is_reported, is_included=is_reported and is_included and hit_is_included)

    def _passes_cutoff(self, domains: list[TargetDomain]) -> bool:
        return not self._cutoffs or any(domain.aligned.hmm_sequence_bits >= self._cutoffs[0] for domain in domains)

    def _hit(self, target: Target, domains: list[TargetDomain]) -> Hit:
        domains = [self._scored(domain, target.length) for domain in domains]
        bits, count = domains[0].bits, len(domains)
        if not self.is_like_nhmmer:
            hmm_bits = max(each.aligned.hmm_sequence_bits for each in domains)
            bits = self._scorer.protein_bits((each.aligned.nats for each in domains), hmm_bits, target.length)
            bits = self._printed(bits, hmm_bits)
        counts = DomainCounts(expected=count, regions=count, clustered=0, overlaps=0, envelopes=count)
        bias_bits = sum(domain.bias_bits for domain in domains)
        return Hit(target, domains, bits, bias_bits, self._scorer.chance(bits), counts, rank=-bits)

    def _scored(self, domain: TargetDomain, length: int) -> TargetDomain:
        match = domain.aligned
        bits = self._printed(self._scorer.domain_bits(match.nats, match.hmm_bits, length), match.hmm_bits)
        return replace(domain, bits=bits, chance=self._scorer.chance(bits), rank=-bits)

    def _printed(self, bits: float, hmm_bits: float) -> float:
        """A cut-off admits a hit by HMMER's score, so no lower one is printed."""
        return max(bits, hmm_bits) if self._cutoffs else bits
