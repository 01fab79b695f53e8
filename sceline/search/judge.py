"""Scores hits, holds them until the search space is known, and applies the thresholds."""

import math
from array import array
from collections.abc import Iterator

import numpy as np

from ..formats.spool import Spool
from ..model.family import FamilyModel
from .hits import Findings, Hit, Located, Target, Widths
from .settings import SearchSettings

# A further domain adds to its sequence's score only what it has over the score that chance gives this often.
_FURTHER_DOMAIN = 0.05
_BYTES_IN_MEMORY = 8 << 20
_BYTES_PER_DOMAIN, _BYTES_PER_COLUMN = 3000, 12


class Judge:
    """Many hits wait on disk, with a few numbers each in memory. Close it when the findings have been read."""

    def __init__(self, model: FamilyModel, settings: SearchSettings, cutoffs: tuple[float, float] | None) -> None:
        """`cutoffs` are on the profile's scores of a sequence and a domain."""
        self.model, self.settings, self.cutoffs = model, settings, cutoffs
        self.sequences = self.residues = 0
        self._hits = Spool("the hits", "report fewer", _BYTES_IN_MEMORY)
        self._bits, self._chances, self._widths = array("d"), array("d"), array("I")

    def close(self) -> None:
        self._hits.close()

    def count(self, sequences: int, residues: int) -> None:
        self.sequences += sequences
        self.residues += residues * len(self.settings.strands(self.model.alphabet))

    def add(self, target: Target, domains: list[Located]) -> None:
        """All the domains of a target, which has been counted."""
        groups = [[domain] for domain in domains] if self.model.alphabet.is_nucleic else [domains]
        for hit in (self._hit(target, group) for group in groups if group and self._passes_cutoff(group)):
            # The search space only grows, so a hit that it has outgrown stays so.
            if self._is_reported(hit.chance, hit.bits):
                self._hits.append(hit, len(hit.domains) * (_BYTES_PER_DOMAIN + _BYTES_PER_COLUMN * self.model.length))
                self._bits.append(hit.bits)
                self._chances.append(hit.chance)
                self._widths.extend(map(len, (target.name, target.table_name, target.accession, str(target.length))))

    def findings(self) -> Findings:
        reported = np.flatnonzero(list(map(self._is_reported, self._chances, self._bits)))
        ranked = reported[np.argsort(-np.asarray(self._bits)[reported], kind="stable")]
        widths = Widths(*np.asarray(self._widths).reshape(-1, len(Widths._fields))[ranked].max(0, initial=0).tolist())
        domain_space = self.settings.domZ or len(ranked)

        def hits() -> Iterator[Hit]:
            return (self._judged(self._hits[number], domain_space) for number in ranked)

        return Findings(self.model, hits, len(ranked), widths, self.sequences, self.residues, self._space, domain_space)

    @property
    def _space(self) -> float:
        if not self.model.alphabet.is_nucleic:
            return self.settings.Z or self.sequences
        strands = len(self.settings.strands(self.model.alphabet))
        return self.settings.Z * 1e6 * strands if self.settings.Z else self.residues

    def _chance(self, bits: float) -> float:
        assert self.model.significance
        expected = math.exp(min(-self.model.significance.rarity(bits * math.log(2)), 100))
        return expected / self.model.significance.length if self.model.alphabet.is_nucleic else -math.expm1(-expected)

    def _scored(self, domain: Located, length: int) -> Located:
        significance = self.model.significance
        assert significance
        rarity = significance.rarity(domain.placed.nats, length)
        if self.model.alphabet.is_nucleic:
            rarity += math.log(length / significance.length)
        return domain._replace(bits=significance.standard_score(rarity) / math.log(2))

    def _hit(self, target: Target, domains: list[Located]) -> Hit:
        assert self.model.significance
        domains = [self._scored(domain, target.length) for domain in domains]
        *others, bits = sorted(domain.bits for domain in domains)
        usual = self.model.significance.standard_score(-math.log(_FURTHER_DOMAIN)) / math.log(2)
        bits += sum(max(other - usual, 0) for other in others)
        return Hit(target, domains, bits, self._chance(bits))

    def _passes_cutoff(self, domains: list[Located]) -> bool:
        return not self.cutoffs or any(domain.placed.hmm_sequence_bits >= self.cutoffs[0] for domain in domains)

    def _is_reported(self, chance: float, bits: float) -> bool:
        return self.settings.threshold("").admits(chance * self._space, bits)

    def _judged(self, hit: Hit, domain_space: float) -> Hit:
        evalue = hit.chance * self._space
        is_included = self.settings.threshold("inc").admits(evalue, hit.bits)
        if self.model.alphabet.is_nucleic:
            domains = [
                hit.best._replace(evalue=evalue, conditional_evalue=evalue, is_reported=True, is_included=is_included)
            ]
        else:
            domains = [self._judged_domain(domain, is_included, domain_space) for domain in hit.domains]
        return hit._replace(domains=domains, evalue=evalue, is_included=is_included)

    def _judged_domain(self, domain: Located, hit_is_included: bool, domain_space: float) -> Located:
        chance = self._chance(domain.bits)
        conditional = chance * domain_space
        is_reported = self.settings.threshold("dom").admits(conditional, domain.bits)
        is_reported &= not self.cutoffs or domain.placed.hmm_bits >= self.cutoffs[1]
        is_included = hit_is_included and self.settings.threshold("incdom").admits(conditional, domain.bits)
        return domain._replace(
            evalue=chance * self._space,
            conditional_evalue=conditional,
            is_reported=is_reported,
            is_included=is_reported and is_included,
        )
