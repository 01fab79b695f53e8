"""What a search finds. Nothing here needs NumPy, but for the rows of an alignment."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

from .._frozen import Frozen
from .._types import ByteBuffer, FloatBuffer, IntBuffer
from .._version import __version__
from ..formats.records import Records
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from .settings import SearchSettings

if TYPE_CHECKING:
    from ..formats.rows import Rows

_COLUMNS_PER_BATCH = 50_000


class Query(Frozen):
    """What the outputs say of the model or profile that was searched with."""

    name: str
    accession: str
    description: str
    alphabet: Alphabet
    length: int


def query_of(model: FamilyModel) -> Query:
    """The Query of a model."""
    return Query(model.name, model.seed.accession, model.seed.description, model.alphabet, model.length)


class Target(Frozen):
    """A record of the database. Its length counts gap symbols too, as coordinates do."""

    name: str
    accession: str
    description: str
    length: int


class StrandDomain(Frozen):
    """Our alignment of a domain, in the coordinates of the strand and piece that were searched, without gap symbols.

    `start` and `stop` are a 0-based, half-open range from its first match to its last. Scores are in nats, unless named
    bits.
    """

    start: int
    stop: int
    columns: tuple[int, int]  # likewise
    margins: tuple[int, int]  # the further residues of its envelope, before and after
    codes: ByteBuffer
    pointers: IntBuffer
    posteriors: FloatBuffer
    nats: float  # our evidence: log-odds, less the bias. Minus infinity if only HMMER sees a domain here.
    free_entropy: float
    bias: float
    energy: float
    converged: bool
    iterations: int
    thermodynamics: tuple[float, float]  # U and S
    # HMMER's evidence: its scores of this domain and of the whole sequence, or minus infinity where it found none.
    hmm_bits: float = -math.inf
    hmm_sequence_bits: float = -math.inf
    hmm_score: float = math.nan  # `hmm_bits`, or without those its score of the neighbourhood alone


class Display(Frozen):
    """The lines that show a domain's alignment in the report. All have one length."""

    consensus: str  # with a dot at each inserted residue
    agreement: str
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
    """HMMER's verdict on a whole record, or on a piece of a long one."""

    bits: float
    bias_bits: float
    chance: float  # the P-value
    counts: DomainCounts
    records_after: int  # in the same part of the database


class TargetDomain(Frozen):
    """A domain in the coordinates of its whole record, with its score and E-values once they are known."""

    strand: str
    low: int  # 0-based and half-open, on the given strand
    high: int
    envelope: tuple[int, int]  # as `span`
    columns: tuple[int, int]  # 0-based and half-open
    accuracy: float  # HMMER's `acc`: the mean PP of its residues
    bias_bits: float  # what its composition took off the score
    match: StrandDomain | None  # None if it is HMMER's, and no output needs it aligned
    # Only for a domain as HMMER reports it.
    display: Display | None = None
    sequence: SequenceScore | None = None
    is_duplicate: bool = False  # it has the residues of a better one, so it is only counted

    bits: float = math.nan  # on HMMER's scale
    chance: float = math.nan  # as a Hit's
    rank: Any = None  # likewise
    evalue: float = math.nan
    conditional_evalue: float = math.nan
    is_reported: bool = False
    is_included: bool = False

    @property
    def span(self) -> tuple[int, int]:
        """From and to: 1-based and inclusive, and descending on the other strand."""
        return (self.low + 1, self.high) if self.strand == "+" else (self.high, self.low + 1)

    @property
    def aligned(self) -> StrandDomain:
        """Its `match`, where it must have one."""
        assert self.match
        return self.match


class Hit(Frozen):
    """A sequence with its domains in order; or, in nhmmer's manner, one domain of a nucleotide sequence."""

    target: Target
    domains: list[TargetDomain]
    bits: float
    bias_bits: float
    # The E-value per unit of the search space: per sequence, or in nhmmer's manner per residue.
    chance: float
    counts: DomainCounts
    rank: Any  # hits are listed in the ascending order of this
    evalue: float = math.nan
    is_included: bool = False

    @property
    def best(self) -> TargetDomain:
        """The domain with the highest score."""
        return max(self.domains, key=lambda domain: domain.bits)


class PartResult(Frozen, eq=False):
    """The domains found in one part of the database, by target.

    A piece of a long record always gives its one target, whose length is then counted up to the piece's end.
    """

    targets: list[tuple[Target, list[TargetDomain]]]
    sequences: int  # that end in this part
    residues: int  # of those
    unfinished: bool
    passed: tuple[int, ...] = ()  # the sequences that passed each of HMMER's four filters, if they were counted


class Widths(Frozen):
    """The most symbols that each field of a listed target has, for lining up the outputs."""

    name: int
    table_name: int
    accession: int
    shown: int  # the accession, or without one the name
    length: int


class SearchResults(Frozen, eq=False):
    """What a search found, and the size of its search space. The reports and tables are written from this."""

    query: Query
    model: FamilyModel | None  # that the domains were aligned to, if they were
    settings: SearchSettings
    hits: Callable[[], Iterator[Hit]]  # goes through the reported ones, best first
    table_name: Callable[[Target], str]
    count: int
    widths: Widths
    sequences: int
    residues: int  # over the strands searched
    passed: tuple[int, ...]  # as a PartResult's
    space: float
    domain_space: float
    is_like_nhmmer: bool  # each domain is a hit of its own, in a search space of residues and not of sequences

    def domains(self) -> Iterator[tuple[Hit, TargetDomain]]:
        """Each reported domain with its hit, in the order of the tables."""
        return ((hit, domain) for hit in self.hits() for domain in hit.domains if domain.is_reported)

    def included_rows(self) -> Iterator["Rows"]:
        """The alignment of the included domains, in batches."""
        included = ((hit, domain) for hit in self.hits() for domain in hit.domains if domain.is_included)
        while batch := list(islice(included, _COLUMNS_PER_BATCH // self.query.length + 1)):
            yield self.rows(batch)

    def about(self) -> dict[str, str]:
        """The #=GF lines of an alignment of the domains."""
        query = self.query
        return {"ID": query.name, "AC": query.accession, "DE": query.description, "AU": f"sceline {__version__}"}

    def rows(self, domains: list[tuple[Hit, TargetDomain]]) -> "Rows":
        """The domains as rows named `target/from-to`, without flanks."""
        import numpy as np

        from ..formats.rows import Rows

        match = [domain.aligned for _, domain in domains]
        records = Records(
            ["{}/{}-{}".format(hit.target.name, *domain.span) for hit, domain in domains],
            [f"[subseq from] {hit.target.description or hit.target.name}" for hit, _ in domains],
            [""] * len(domains),
            np.concatenate([each.codes for each in match]),
            np.cumsum([0, *(len(each.codes) for each in match)]),
        )
        posteriors = np.concatenate([each.posteriors for each in match])
        return Rows(self.query.alphabet, records, np.array([each.pointers for each in match]), posteriors)
