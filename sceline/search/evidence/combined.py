"""Makes the hits of `sceline search`, whose scores combine our evidence with HMMER's."""

from ..._frozen import replace
from ..collector import HitCollector
from ..hits import DomainCounts, Hit, Target, TargetDomain, query_of
from ..query import Cutoffs
from ..search_settings import SearchSettings
from .scoring import Scorer


class CombinedCollector(HitCollector):
    """The collector of `sceline search`. A protein is one hit, and so is each domain of a nucleotide sequence."""

    def __init__(self, scorer: Scorer, settings: SearchSettings, cutoffs: Cutoffs | None) -> None:
        """`cutoffs` apply to HMMER's scores, and not to the combined ones."""
        model = scorer.model
        super().__init__(
            query_of(model), model, settings, is_like_nhmmer=model.alphabet.is_nucleic or settings.translate
        )
        self._scorer = scorer
        self._cutoffs = cutoffs

    def add(self, target: Target, domains: list[TargetDomain]) -> None:
        domains_by_hit = [[domain] for domain in domains] if self.is_like_nhmmer else [domains]
        for hit_domains in domains_by_hit:
            if hit_domains and self._passes_sequence_cutoff(hit_domains):
                self.keep(self._make_hit(target, hit_domains), self.search_space)

    def apply_domain_thresholds(self, domain: TargetDomain, conditional_evalue: float) -> tuple[bool, bool]:
        """Only a reported domain can be included. A nucleotide domain is a hit of its own, and never comes here."""
        if self._cutoffs and domain.aligned.hmm_bits < self._cutoffs.domain_bits:
            return False, False
        is_reported = self.thresholds.report_domain.admits(conditional_evalue, domain.bits)
        is_included = is_reported and self.thresholds.include_domain.admits(conditional_evalue, domain.bits)
        return is_reported, is_included

    @staticmethod
    def sort_key(target: Target, bits: float, pvalue: float) -> float:
        """The highest score comes first. Ties keep their order."""
        return -bits

    @staticmethod
    def table_name(target: Target) -> str:
        """A row that starts with # would pass for a comment, so that becomes %23."""
        return "%23" + target.name[1:] if target.name.startswith("#") else target.name

    def _passes_sequence_cutoff(self, domains: list[TargetDomain]) -> bool:
        if not self._cutoffs:
            return True
        if domains[0].codons and domains[0].aligned.hmm_bits < self._cutoffs.domain_bits:
            return False  # it is a hit of its own, and yet one domain of a protein
        return any(domain.aligned.hmm_sequence_bits >= self._cutoffs.sequence_bits for domain in domains)

    def _make_hit(self, target: Target, domains: list[TargetDomain]) -> Hit:
        domains = [self._with_score(domain, target.length) for domain in domains]
        if self.is_like_nhmmer:
            bits = domains[0].bits
        else:
            hmm_bits = max(each.aligned.hmm_sequence_bits for each in domains)
            combined_bits = self._scorer.protein_bits((each.aligned.nats for each in domains), hmm_bits, target.length)
            bits = self._reported_bits(combined_bits, hmm_bits)
        count = len(domains)
        return Hit(
            target=target,
            domains=domains,
            bits=bits,
            bias_bits=sum(domain.bias_bits for domain in domains),
            pvalue=self._scorer.pvalue(bits),
            counts=DomainCounts(expected=count, regions=count, clustered=0, overlaps=0, envelopes=count),
        )

    def _with_score(self, domain: TargetDomain, target_length: int) -> TargetDomain:
        """A copy of the domain that has its combined score and P-value."""
        alignment = domain.aligned
        combined_bits = domain.bits  # which a domain of translated DNA has already
        if not domain.codons:
            combined_bits = self._scorer.domain_bits(alignment.nats, alignment.hmm_bits, target_length)
        bits = self._reported_bits(combined_bits, alignment.hmm_bits)
        return replace(domain, bits=bits, pvalue=self._scorer.pvalue(bits))

    def _reported_bits(self, combined_bits: float, hmm_bits: float) -> float:
        """The score that the outputs give. A cut-off admits a hit by HMMER's score, so with one it is never lower."""
        return max(combined_bits, hmm_bits) if self._cutoffs else combined_bits
