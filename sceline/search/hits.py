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
    """A record of the database. Its length counts gap symbols too, as coordinates do."""

    name: str
    accession: str
    description: str
    length: int

    @property
    def table_name(self) -> str:
        """The name as HMMER's tables get it. A row that starts with # would pass for a comment, so that becomes %23."""
        return self.name.replace("#", "%23", self.name.startswith("#"))


class TargetDomain(NamedTuple):
    """A domain in the coordinates of its whole record, with its score and E-values once they are known."""

    strand: str
    low: int  # 0-based and half-open, on the given strand
    high: int
    envelope: tuple[int, int]  # as `span`
    match: StrandDomain  # its alignment and evidence
    bits: float = math.nan  # on HMMER's scale, so that it alone settles the E-value
    evalue: float = math.nan
    conditional_evalue: float = math.nan
    is_reported: bool = False
    is_included: bool = False

    @property
    def bias_bits(self) -> float:
        """What its composition took off our score."""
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
        """The domain with the highest score."""
        return max(self.domains, key=lambda domain: domain.bits)

    @property
    def bias_bits(self) -> float:
        """What composition took off our scores of all its domains."""
        return sum(domain.bias_bits for domain in self.domains)


class Widths(NamedTuple):
    """The most symbols that each field of any reported target has, for lining up the tables."""

    name: int
    table_name: int
    accession: int
    length: int


@dataclass(frozen=True, eq=False)
class SearchResults:
    """What a search found, and the size of its search space. The reports and tables are written from this."""

    model: FamilyModel
    hits: Callable[[], Iterator[Hit]]  # goes through the reported ones, best first
    count: int
    widths: Widths
    sequences: int
    residues: int  # over the strands searched
    space: float
    domain_space: float
    is_like_nhmmer: bool  # see SearchSettings

    def domains(self) -> Iterator[tuple[Hit, TargetDomain]]:
        """Each reported domain with its hit, in the order of the tables."""
        return ((hit, domain) for hit in self.hits() for domain in hit.domains if domain.is_reported)

    def included_rows(self) -> Iterator[Rows]:
        """The alignment of the included domains, in batches."""
        included = (pair for pair in self.domains() if pair[1].is_included)
        while batch := list(islice(included, _COLUMNS_PER_BATCH // self.model.length + 1)):
            yield self.rows(batch)

    def about(self) -> dict[str, str]:
        """The #=GF lines of an alignment of the domains."""
        seed = self.model.seed
        return {"ID": self.model.name, "AC": seed.accession, "DE": seed.description, "AU": f"sceline {__version__}"}

    def rows(self, domains: list[tuple[Hit, TargetDomain]]) -> Rows:
        """The domains as rows named `target/from-to`, without flanks."""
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
