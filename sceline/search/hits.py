"""What a search finds. Nothing here needs NumPy, but for the rows of an alignment.

A `StrandDomain` is an alignment. A `TargetDomain` places one in its record and gives it a score. A `Hit` is a target
with its domains, and `SearchResults` has the hits of one query.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

from .._frozen import Frozen
from .._types import ByteBuffer, FloatBuffer, IntBuffer, OffsetBuffer
from .._version import __version__
from ..formats.records import Records
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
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


def query_of(model: FamilyModel) -> Query:
    """The Query that describes a model."""
    return Query(model.name, model.seed.accession, model.seed.description, model.alphabet, model.length)


class Target(Frozen):
    """A record of the database. Its length counts gap symbols too, as coordinates do."""

    name: str
    accession: str
    description: str
    length: int
    number: int = 0  # its place in the database, from 0; at first, in its Part


class StrandDomain(Frozen):
    """Our alignment of a domain, in the coordinates of the strand and piece that were searched, without gap symbols.

    Ranges are 0-based and half-open. Scores are in nats, but for HMMER's, which are in bits.
    """

    start: int  # the residues from its first match to its last
    stop: int
    columns: tuple[int, int]  # the columns from its first match to its last
    envelope_margins: tuple[int, int]  # the further residues of its envelope, before and after
    codes: ByteBuffer  # of its residues
    pointers: IntBuffer  # per column of the model: its residue in `codes`, from 1, or 0 for a gap
    posteriors: FloatBuffer  # per residue
    nats: float  # our score: the log-odds, less `bias`. Minus infinity if only HMMER sees a domain here.
    free_entropy: float
    bias: float  # what its composition took off our score
    energy: float
    converged: bool
    iterations: int
    internal_energy: float
    entropy: float
    # HMMER's scores of this domain and of the whole sequence, or minus infinity where it found none.
    hmm_bits: float = -math.inf
    hmm_sequence_bits: float = -math.inf
    # Only for the outputs: `hmm_bits`, or else HMMER's score of the domain's neighbourhood alone, without filters.
    hmm_score: float = math.nan


class Display(Frozen):
    """The lines that show a domain's alignment in the report. All have one length."""

    consensus: str  # with a dot at each inserted residue
    agreement: str  # the letter where the target has the consensus, and + where its residue scores above 0
    target: str  # with a dash at each deleted column
    posteriors: str
    annotation: tuple[tuple[str, str], ...] = ()  # of the profile's columns: a label such as RF, and its line


class DomainCounts(Frozen):
    """How HMMER divided a sequence into domains: the `exp`, `reg`, `clu`, `ov` and `env` of its table."""

    expected: float
    regions: int
    clustered: int
    overlaps: int
    envelopes: int


class SequenceScore(Frozen):
    """HMMER's score of a whole record, or of a piece of a long one."""

    bits: float
    bias_bits: float
    pvalue: float
    counts: DomainCounts
    records_after: int  # the records that follow it in the same part of the database


class Codons(Frozen, eq=False):
    """Where the residues of a domain that was found in translated DNA come from."""

    spans: OffsetBuffer  # (residues, 2): the first and the last base of each codon, counted as in `TargetDomain.span`
    frameshifts: int
    stops: int  # stop codons, which the alignment has as X
    counts: list[int]  # of each of the 64 codons


class TargetDomain(Frozen):
    """A domain in the coordinates of its whole record, with its score and E-values once they are known."""

    strand: str  # + or -
    low: int  # its residues, 0-based and half-open, counted along the record as it is in the file
    high: int
    envelope: tuple[int, int]  # from and to, counted as in `span`
    columns: tuple[int, int]  # 0-based and half-open
    accuracy: float  # HMMER's `acc`: the mean PP of its residues
    bias_bits: float  # what its composition took off the score
    alignment: StrandDomain | None  # None if the domain is HMMER's, and no output needs it aligned
    codons: Codons | None = None  # with `--translate`, whose `low`, `high` and `envelope` count bases

    # Only `sceline-hmmsearch` sets these.
    display: Display | None = None
    sequence_score: SequenceScore | None = None
    is_duplicate: bool = False  # it has the residues of a better one, so it is only counted

    # `sceline search` sets these when the collector is given the domain.
    bits: float = math.nan  # on HMMER's scale
    pvalue: float = math.nan  # per unit of the search space, as a Hit's

    # These are set when the whole database has been counted.
    evalue: float = math.nan
    conditional_evalue: float = math.nan
    is_reported: bool = False
    is_included: bool = False

    @property
    def span(self) -> tuple[int, int]:
        """From and to in the target: 1-based and inclusive, and descending on the `-` strand."""
        return (self.low + 1, self.high) if self.strand == "+" else (self.high, self.low + 1)

    def span_of_residues(self, first: int, last: int) -> tuple[int, int]:
        """From and to in the target, as in `span`, of the domain's residues with these indices."""
        if self.codons:
            return int(self.codons.spans[first][0]), int(self.codons.spans[last][1])
        start, _ = self.span
        return (start + first, start + last) if self.strand == "+" else (start - first, start - last)

    def coding_facts(self, target_length: int) -> dict[str, int]:
        """Its `frame`, `frameshifts` and `stops`, as every output names them; nothing without `--translate`.

        The frame is its first codon's, as BLAST counts: 1 to 3 from the target's start, or -1 to -3 from its end.
        """
        if not self.codons:
            return {}
        frame = self.low % 3 + 1 if self.strand == "+" else -((target_length - self.high) % 3 + 1)
        return {"frame": frame, "frameshifts": self.codons.frameshifts, "stops": self.codons.stops}

    @property
    def model_span(self) -> tuple[int, int]:
        """From and to in the model: 1-based and inclusive."""
        start, stop = self.columns
        return start + 1, stop

    @property
    def aligned(self) -> StrandDomain:
        """Its `alignment`, for a caller that knows that it has one."""
        assert self.alignment
        return self.alignment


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
    """The domains found in one part of the database, by target.

    A piece of a long record always gives its one target, whose length is then counted up to the piece's end.
    """

    targets: list[tuple[Target, list[TargetDomain]]]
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

        alignments = [domain.aligned for _, domain in domains]
        records = Records(
            names=["{}/{}-{}".format(hit.target.name, *domain.span) for hit, domain in domains],
            descriptions=[f"[subseq from] {hit.target.description or hit.target.name}" for hit, _ in domains],
            accessions=[""] * len(domains),
            codes=np.concatenate([each.codes for each in alignments]),
            offsets=np.cumsum([0, *(len(each.codes) for each in alignments)]),
        )
        pointers = np.array([each.pointers for each in alignments])
        posteriors = np.concatenate([each.posteriors for each in alignments])
        return Rows(self.query.alphabet, records, pointers, posteriors)
