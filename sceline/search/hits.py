"""What a search finds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._version import __version__
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import FamilyModel
from .strand import StrandDomain

_COLUMNS_PER_BATCH = 50_000


class Target(NamedTuple):
    name: str
    accession: str
    description: str
    length: int

    @property
    def table_name(self) -> str:
        """A row that starts with # would pass for a comment, and end some readers' work."""
        return self.name.replace("#", "%23", self.name.startswith("#"))


class TargetDomain(NamedTuple):
    """A domain on its target."""

    strand: str
    low: int  # 0-based and half-open, on the given strand
    high: int
    envelope: tuple[int, int]  # as `span`
    match: StrandDomain
    bits: float = math.nan  # corrected for the target's length, so that it alone settles the E-value
    evalue: float = math.nan
    conditional_evalue: float = math.nan
    is_reported: bool = False
    is_included: bool = False

    @property
    def bias_bits(self) -> float:
        return self.match.bias / math.log(2)

    @property
    def span(self) -> tuple[int, int]:
        """From and to: 1-based and inclusive, and descending on the other strand."""
        return (self.low + 1, self.high) if self.strand == "+" else (self.high, self.low + 1)


class Hit(NamedTuple):
    """A protein with its domains in order, or one domain of a nucleotide sequence."""

    target: Target
    domains: list[TargetDomain]
    bits: float
    # The E-value per unit of the search space: per sequence for proteins, per residue for nucleotides.
    chance: float
    evalue: float = math.nan
    is_included: bool = False

    @property
    def best(self) -> TargetDomain:
        return max(self.domains, key=lambda domain: domain.bits)

    @property
    def bias_bits(self) -> float:
        return sum(domain.bias_bits for domain in self.domains)


class Widths(NamedTuple):
    """The most symbols that a hit's target needs."""

    name: int
    table_name: int
    accession: int
    length: int


@dataclass(frozen=True, eq=False)
class SearchResults:
    model: FamilyModel
    hits: Callable[[], Iterator[Hit]]  # goes through the reported ones, best first
    count: int
    widths: Widths
    sequences: int
    residues: int  # over the strands searched
    space: float
    domain_space: float

    def domains(self) -> Iterator[tuple[Hit, TargetDomain]]:
        return ((hit, domain) for hit in self.hits() for domain in hit.domains if domain.is_reported)

    def included_rows(self) -> Iterator[Rows]:
        included = (pair for pair in self.domains() if pair[1].is_included)
        while batch := list(islice(included, _COLUMNS_PER_BATCH // self.model.length + 1)):
            yield self.rows(batch)

    def about(self) -> dict[str, str]:
        """The #=GF lines of an alignment of the domains."""
        seed = self.model.seed
        return {"ID": self.model.name, "AC": seed.accession, "DE": seed.description, "AU": f"sceline {__version__}"}

    def rows(self, domains: list[tuple[Hit, TargetDomain]]) -> Rows:
        match = [domain.match for _, domain in domains]
        records = Records(
            ["{}/{}-{}".format(hit.target.name, *domain.span) for hit, domain in domains],
            [f"[subseq from] {hit.target.description or hit.target.name}" for hit, _ in domains],
            [""] * len(domains),
            np.concatenate([each.codes for each in match]),
            np.cumsum([0, *(len(each.codes) for each in match)]),
        )
        posteriors = np.concatenate([each.posteriors for each in match])
        return Rows(self.model.alphabet, records, np.array([each.pointers for each in match]), posteriors)
