"""Scores hits, holds them until the search space is known, and applies the thresholds."""

from array import array
from collections.abc import Iterator

import numpy as np

from ..formats.spool import Spool
from .hits import Hit, SearchResults, Target, TargetDomain, Widths
from .scoring import Scorer
from .settings import SearchSettings

_BYTES_IN_MEMORY = 8 << 20
_BYTES_PER_DOMAIN, _BYTES_PER_COLUMN = 3000, 12


class HitCollector:
    """Scores each hit, keeps those that may be reported, and applies the thresholds once the search space is known.

    Many hits wait on disk, with a few numbers each in memory. Close it when the results have been read.
    """

    def __init__(self, scorer: Scorer, settings: SearchSettings, cutoffs: tuple[float, float] | None) -> None:
        """`cutoffs` are on the profile's scores of a sequence and a domain."""
        self.model, self.settings, self.cutoffs = scorer.model, settings, cutoffs
        self._scorer, self._is_like_nhmmer = scorer, settings.is_like_nhmmer(scorer.model.alphabet)
        self.sequences = self.residues = 0
        self._hits = Spool("the hits", "report fewer", _BYTES_IN_MEMORY)
        self._bits, self._chances, self._widths = array("d"), array("d"), array("I")

    def close(self) -> None:
        """Delete the hits that wait on disk."""
        self._hits.close()

    def count(self, sequences: int, residues: int) -> None:
        """Add to the search space: so many sequences, and so many residues on one strand."""
        self.sequences += sequences
        self.residues += residues * len(self.settings.strands(self.model.alphabet))

    def add(self, target: Target, domains: list[TargetDomain]) -> None:
        """Take all the domains of one target. `count` must already have counted it."""
        groups = [[domain] for domain in domains] if self._is_like_nhmmer else [domains]
        for hit in (self._hit(target, group) for group in groups if group and self._passes_cutoff(group)):
            # The search space only grows, so a hit that it has outgrown stays so.
            if self._is_reported(hit.chance, hit.bits):
                self._hits.append(hit, len(hit.domains) * (_BYTES_PER_DOMAIN + _BYTES_PER_COLUMN * self.model.length))
                self._bits.append(hit.bits)
                self._chances.append(hit.chance)
                self._widths.extend(map(len, (target.name, target.table_name, target.accession, str(target.length))))

    def results(self) -> SearchResults:
        """The reported hits with their E-values, once the whole database has been counted."""
        reported = np.flatnonzero(list(map(self._is_reported, self._chances, self._bits)))
        ranked = reported[np.argsort(-np.asarray(self._bits)[reported], kind="stable")]
        widths = Widths(*np.asarray(self._widths).reshape(-1, len(Widths._fields))[ranked].max(0, initial=0).tolist())
        domain_space = self.settings.domZ or len(ranked)

        def hits() -> Iterator[Hit]:
            return (self._judged(self._hits[number], domain_space) for number in ranked)

        return SearchResults(
            self.model,
            hits,
            len(ranked),
            widths,
            self.sequences,
            self.residues,
            self._space,
            domain_space,
            self._is_like_nhmmer,
        )

    @property
    def _space(self) -> float:
        if not self._is_like_nhmmer:
            return self.settings.Z or self.sequences
        strands = len(self.settings.strands(self.model.alphabet))
        return self.settings.Z * 1e6 * strands if self.settings.Z else self.residues

    def _hit(self, target: Target, domains: list[TargetDomain]) -> Hit:
        scorer, length = self._scorer, target.length
        domains = [
            each._replace(bits=scorer.domain_bits(each.match.nats, each.match.hmm_bits, length)) for each in domains
        ]
        bits = domains[0].bits
        if not self._is_like_nhmmer:
            hmm_bits = max(each.match.hmm_sequence_bits for each in domains)
            bits = scorer.protein_bits((each.match.nats for each in domains), hmm_bits, length)
        return Hit(target, domains, bits, scorer.chance(bits))

    def _passes_cutoff(self, domains: list[TargetDomain]) -> bool:
        return not self.cutoffs or any(domain.match.hmm_sequence_bits >= self.cutoffs[0] for domain in domains)

    def _is_reported(self, chance: float, bits: float) -> bool:
        return self.settings.threshold("").admits(chance * self._space, bits)

    def _judged(self, hit: Hit, domain_space: float) -> Hit:
        evalue = hit.chance * self._space
        is_included = self.settings.threshold("inc").admits(evalue, hit.bits)
        if self._is_like_nhmmer:
            domains = [
                hit.best._replace(evalue=evalue, conditional_evalue=evalue, is_reported=True, is_included=is_included)
            ]
        else:
            domains = [self._judged_domain(domain, is_included, domain_space) for domain in hit.domains]
        return hit._replace(domains=domains, evalue=evalue, is_included=is_included)

    def _judged_domain(self, domain: TargetDomain, hit_is_included: bool, domain_space: float) -> TargetDomain:
        chance = self._scorer.chance(domain.bits)
        conditional = chance * domain_space
        is_reported = self.settings.threshold("dom").admits(conditional, domain.bits)
        is_reported &= not self.cutoffs or domain.match.hmm_bits >= self.cutoffs[1]
        is_included = hit_is_included and self.settings.threshold("incdom").admits(conditional, domain.bits)
        return domain._replace(
            evalue=chance * self._space,
            conditional_evalue=conditional,
            is_reported=is_reported,
            is_included=is_reported and is_included,
        )
