"""What a search finds. Nothing here needs NumPy, but for the rows of an alignment.

A `TargetDomain` gives a score to what a finder matched (matches.py). A `Hit` is a target with its domains, and
`SearchResults` has the hits of one query.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

from .._frozen import Frozen, replace
from .._version import __version__
from ..formats.records import as_records
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from .matches import Match, Place
from .search_settings import SearchSettings

if TYPE_CHECKING:
    from ..formats.rows import Rows

_COLUMNS_PER_BATCH = 50_000  # rows times the model's columns, in a batch of the alignment of the included domains


class Query(Frozen):
    """What the outputs say of the model or profile that was searched with."""

    name: str
    accession: str
    description: str
    alphabet: Alphabet
    length: int  # in columns
    has_covariance: bool = False


def query_of(model: FamilyModel) -> Query:
    """The Query that describes a model."""
    seed = model.seed
    return Query(model.name, seed.accession, seed.description, model.alphabet, model.length, bool(model.covariance))


class Target(Frozen):
    """A record of the database. Its length counts gap symbols too, as coordinates do."""

    name: str
    accession: str
    description: str
    length: int
    number: int = 0  # its place in the database, from 0; at first, in its Part


class DomainCounts(Frozen):
    """How HMMER divided a sequence into domains: the `exp`, `reg`, `clu`, `ov` and `env` of its table."""

    expected: float
    regions: int
    clustered: int
    overlaps: int
    envelopes: int


class TargetDomain(Frozen):
    """A finder's Match, as its collector has scored it."""

    match: Match
    bits: float  # on HMMER's scale
    bias_bits: float  # what its composition took off the score
    pvalue: float  # per unit of the search space, as a Hit's
    accuracy: float  # HMMER's `acc`: the mean PP of its residues

    # These are set when the whole database has been counted.
    evalue: float = math.nan
    conditional_evalue: float = math.nan
    is_reported: bool = False
    is_included: bool = False

    @property
    def place(self) -> Place:
        return self.match.place


class Hit(Frozen):
    """A sequence with its domains in order; or, in nhmmer's manner, one domain of a nucleotide sequence."""

    target: Target
    domains: list[TargetDomain]
    bits: float
    bias_bits: float
    pvalue: float  # the E-value per unit of the search space: per sequence, or in nhmmer's manner per residue
    counts: DomainCounts

    # These are set when the whole database has been counted.
    evalue: float = math.nan
    is_included: bool = False

    @property
    def best_domain(self) -> TargetDomain:
        """The domain with the highest score."""
        return max(self.domains, key=lambda domain: domain.bits)

    @property
    def reported_domains(self) -> list[TargetDomain]:
        """The domains that pass the reporting threshold, in order."""
        return [domain for domain in self.domains if domain.is_reported]


class PartResult(Frozen, eq=False):
    """The matches found in one part of the database, by target.

    A piece of a long record always gives its one target, whose length is then counted up to the piece's end.
    """

    targets: list[tuple[Target, list[Any]]]  # each finder has its own kind of Match, which its collector knows
    sequences: int  # the records that end in this part
    residues: int  # the whole length of those records
    unfinished: bool  # the part is a piece, and more of its record is to come
    filter_counts: tuple[int, ...] = ()  # the sequences that passed each of HMMER's four filters, if they were counted


class Widths(Frozen):
    """The most characters that each field of a listed target has, for lining up the outputs."""

    name: int
    table_name: int
    accession: int
    accession_or_name: int
    length: int  # digits


class SearchResults(Frozen, eq=False):
    """What a search found, and the size of its search space. The reports and tables are written from this."""

    query: Query
    model: FamilyModel | None  # that the domains were aligned to, if they were
    settings: SearchSettings
    hits: Callable[[], Iterator[Hit]]  # the reported hits, best first. Each call makes them anew, and may read a file.
    table_name: Callable[[Target], str]  # see `HitCollector.table_name`
    sort_key: Callable[[Target, float, float], Any]  # see `HitCollector.sort_key`
    hit_count: int
    widths: Widths
    sequences: int
    residues: int  # over the strands searched
    filter_counts: tuple[int, ...]  # as in PartResult, for the whole database
    search_space: float  # HMMER's Z: an E-value is a P-value times this
    domain_search_space: float  # HMMER's domZ: the same for conditional E-values
    is_like_nhmmer: bool  # each domain is a hit of its own, in a search space of residues and not of sequences

    def domains(self) -> Iterator[tuple[Hit, TargetDomain]]:
        """Each reported domain with its hit, in the order of the tables."""
        return ((hit, domain) for hit in self.hits() for domain in hit.reported_domains)

    def included_rows(self) -> Iterator["Rows"]:
        """The alignment of the included domains, in batches."""
        included = ((hit, domain) for hit in self.hits() for domain in hit.domains if domain.is_included)
        rows_per_batch = _COLUMNS_PER_BATCH // self.query.length + 1
        while batch := list(islice(included, rows_per_batch)):
            yield self.rows(batch)

    def stockholm_annotation(self) -> dict[str, str]:
        """The #=GF lines of an alignment of the domains, by their tags."""
        query = self.query
        return {"ID": query.name, "AC": query.accession, "DE": query.description, "AU": f"sceline {__version__}"}

    def rows(self, domains: list[tuple[Hit, TargetDomain]]) -> "Rows":
        """The domains as rows named `target/from-to`, without flanks."""
        import numpy as np

        from ..formats.rows import Rows

        alignments = [domain.match.alignment for _, domain in domains]
        records = replace(
            as_records([each.codes for each in alignments]),
            names=["{}/{}-{}".format(hit.target.name, *domain.place.span) for hit, domain in domains],
            descriptions=[f"[subseq from] {hit.target.description or hit.target.name}" for hit, _ in domains],
        )
        pointers = np.array([each.pointers for each in alignments])
        posteriors = np.concatenate([each.posteriors for each in alignments])
        return Rows(self.query.alphabet, records, pointers, posteriors)
