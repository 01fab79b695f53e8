"""What a search finds, and how it is judged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._version import __version__
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .domains import Placed
from .settings import SearchSettings

# A further domain adds to its sequence's score only what it has over the score that chance gives this often.
_FURTHER_DOMAIN = 0.05
_LEAST_KEPT = 1000


class Target(NamedTuple):
    name: str
    accession: str
    description: str
    length: int


class Located(NamedTuple):
    """A domain on its target."""

    strand: str
    low: int  # 0-based and half-open, on the given strand
    high: int
    placed: Placed
    bits: float = math.nan  # corrected for the target's length, so that it alone settles the E-value
    evalue: float = math.nan
    conditional_evalue: float = math.nan
    is_reported: bool = False
    is_included: bool = False

    @property
    def bias_bits(self) -> float:
        return self.placed.bias / math.log(2)

    @property
    def span(self) -> tuple[int, int]:
        """From and to: 1-based and inclusive, and descending on the other strand."""
        return (self.low + 1, self.high) if self.strand == "+" else (self.high, self.low + 1)

    @property
    def envelope(self) -> tuple[int, int]:
        (first, last), (before, after), sign = self.span, self.placed.margins, 1 if self.strand == "+" else -1
        return first - sign * before, last + sign * after


class Hit(NamedTuple):
    """A protein with its domains in order, or one domain of a nucleotide sequence."""

    target: Target
    domains: list[Located]
    bits: float
    # The E-value per unit of the search space: per sequence for proteins, per residue for nucleotides.
    chance: float
    evalue: float = math.nan
    is_included: bool = False

    @property
    def best(self) -> Located:
        return max(self.domains, key=lambda domain: domain.bits)

    @property
    def bias_bits(self) -> float:
        return sum(domain.bias_bits for domain in self.domains)


@dataclass(frozen=True, eq=False)
class Findings:
    model: FamilyModel
    hits: list[Hit]  # the reported ones, best first
    sequences: int
    residues: int  # over the strands searched
    space: float
    domain_space: float

    def domains(self) -> Iterator[tuple[Hit, Located]]:
        return ((hit, domain) for hit in self.hits for domain in hit.domains if domain.is_reported)

    def about(self) -> dict[str, str]:
        """The #=GF lines of an alignment of the domains."""
        seed = self.model.seed
        return {"ID": self.model.name, "AC": seed.accession, "DE": seed.description, "AU": f"sceline {__version__}"}

    def rows(self, domains: list[tuple[Hit, Located]]) -> Rows:
        placed = [domain.placed for _, domain in domains]
        records = Records(
            ["{}/{}-{}".format(hit.target.name, *domain.span) for hit, domain in domains],
            [f"[subseq from] {hit.target.description or hit.target.name}" for hit, _ in domains],
            [""] * len(domains),
            np.concatenate([each.codes for each in placed]),
            np.cumsum([0, *(len(each.codes) for each in placed)]),
        )
        posteriors = np.concatenate([each.posteriors for each in placed])
        return Rows(self.model.alphabet, records, np.array([each.pointers for each in placed]), posteriors)


@dataclass
class Judge:
    """Collects hits, and drops those that the search space has already outgrown."""

    model: FamilyModel
    settings: SearchSettings
    cutoffs: tuple[float, float] | None  # on the profile's scores of a sequence and a domain
    sequences: int = 0
    residues: int = 0
    _hits: list[Hit] = field(default_factory=list)
    _room: int = _LEAST_KEPT

    def count(self, sequences: int, residues: int) -> None:
        self.sequences += sequences
        self.residues += residues * len(self.settings.strands(self.model.alphabet))

    def add(self, target: Target, domains: list[Located]) -> None:
        """All the domains of a target, which has been counted."""
        groups = [[domain] for domain in domains] if self.model.alphabet.is_nucleic else [domains]
        self._hits += [self._hit(target, group) for group in groups if group and self._passes_cutoff(group)]
        if len(self._hits) > self._room:
            self._drop_unreportable()
            self._room = max(2 * len(self._hits), _LEAST_KEPT)

    def findings(self) -> Findings:
        self._drop_unreportable()
        domain_space = self.settings.domZ or len(self._hits)
        hits = [self._judged(hit, domain_space) for hit in sorted(self._hits, key=lambda hit: -hit.bits)]
        return Findings(self.model, hits, self.sequences, self.residues, self._space, domain_space)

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

    def _drop_unreportable(self) -> None:
        threshold, space = self.settings.threshold(""), self._space
        self._hits = [hit for hit in self._hits if threshold.admits(hit.chance * space, hit.bits)]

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
