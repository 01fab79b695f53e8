"""Makes the hits of `sceline search`, whose scores combine our evidence with HMMER's."""

import math
from typing import Any

import numpy as np

from ..collector import HitCollector
from ..hits import DomainCounts, Hit, Target, TargetDomain, query_of
from ..matches import Match
from ..query import Cutoffs
from ..search_settings import SearchSettings
from .scoring import Scorer


class CombinedCollector(HitCollector):
    """The collector of `sceline search`. A protein is one hit, and so is each domain of a nucleotide sequence."""

    def __init__(self, scorer: Scorer, settings: SearchSettings, cutoffs: Cutoffs | None) -> None:
        """`cutoffs` apply to HMMER's or Infernal's scores, and not to the combined ones."""
        model = scorer.model
        super().__init__(
            query_of(model), model, settings, is_like_nhmmer=model.alphabet.is_nucleic or settings.translate
        )
        self._scorer = scorer
        self._cutoffs = cutoffs

    def add(self, target: Target, matches: list[Match]) -> None:
        for of_one_hit in [[match] for match in matches] if self.is_like_nhmmer else [matches]:
            if of_one_hit and (not self._cutoffs or self._passes_cutoffs(of_one_hit, self._cutoffs)):
                self.keep(self._make_hit(target, of_one_hit), self.search_space)

    def is_better(self, match: Match, other: Match) -> bool:
        """By HMMER's score and then by ours, as the combined one needs the length of the whole record."""
        return (match.alignment.hmm_bits, match.alignment.nats) > (other.alignment.hmm_bits, other.alignment.nats)

    def apply_domain_thresholds(self, domain: TargetDomain, conditional_evalue: float) -> tuple[bool, bool]:
        """Only a reported domain can be included. A nucleotide domain is a hit of its own, and never comes here."""
        if self._cutoffs and domain.match.alignment.hmm_bits < self._cutoffs.domain_bits:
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

    def _passes_cutoffs(self, matches: list[Match], cutoffs: Cutoffs) -> bool:
        if cutoffs.is_of_cm:
            return matches[0].alignment.cm_bits >= cutoffs.domain_bits
        return any(match.alignment.hmm_sequence_bits >= cutoffs.sequence_bits for match in matches)

    def _make_hit(self, target: Target, matches: list[Match]) -> Hit:
        domains = [self._scored(match, target.length) for match in matches]
        if self.is_like_nhmmer:
            bits, pvalue = domains[0].bits, domains[0].pvalue
        else:
            hmm_bits = max(each.alignment.hmm_sequence_bits for each in matches)
            bits = self._scorer.protein_bits((each.alignment.nats for each in matches), hmm_bits, target.length)
            bits = self._reported_bits(bits, hmm_bits)
            pvalue = self._scorer.pvalue(bits)
        count = len(domains)
        return Hit(
            target=target,
            domains=domains,
            bits=bits,
            bias_bits=sum(domain.bias_bits for domain in domains),
            pvalue=pvalue,
            counts=DomainCounts(expected=count, regions=count, clustered=0, overlaps=0, envelopes=count),
        )

    def _scored(self, match: Match, target_length: int) -> TargetDomain:
        alignment = match.alignment
        bits = self._reported_bits(self._combined_bits(match, target_length), alignment.hmm_bits)
        pvalue = self._scorer.pvalue(bits)
        if not math.isnan(alignment.cm_bits):
            bits = alignment.cm_bits  # the outputs give the score that passed, beside our own E-value
        return TargetDomain(match, bits, alignment.bias / math.log(2), pvalue, float(np.mean(alignment.posteriors)))

    def _combined_bits(self, match: Any, target_length: int) -> float:
        return self._scorer.domain_bits(match.alignment.nats, match.alignment.hmm_bits, target_length)

    def _reported_bits(self, combined_bits: float, hmm_bits: float) -> float:
        """The score that the outputs give. A cut-off admits a hit by HMMER's score, so with one it is never lower."""
        return max(combined_bits, hmm_bits) if self._cutoffs else combined_bits
