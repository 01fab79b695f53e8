"""Runs hmmsearch's pipeline on one part of a database, and copies out all that it says."""

import io
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from pyhmmer import easel, plan7

from ..._frozen import replace
from ...engine._processor import WithoutDenormals
from ...formats.profiles.easel_hmm import easel_alphabet, pickled_number, with_ascii_names
from ...formats.records import Records
from ...model.alphabet import Alphabet
from ..hits import DomainCounts, PartResult, Query
from ..matches import Display, Place, StrandDomain
from ..parts import MAX_HMMSEARCH_RESIDUES, Part, Pieces
from ..query import cutoffs_of, null_distribution
from ..screen import Screen
from ..search_settings import SearchSettings, Threshold
from ..searcher import Finder
from .queries import HmmerQuery
from .ranking import HmmerCollector, HmmerMatch, SequenceScore

if TYPE_CHECKING:
    from ...align.engine import Engine

# Columns times residues in a batch, with the filters and with `--max`: some tens of milliseconds of work.
_FILTERED_CELLS_PER_PART = 200_000_000
_UNFILTERED_CELLS_PER_PART = 10_000_000

# The residues that two pieces of a long record share.
_OVERLAP_RESIDUES_PER_COLUMN = 4
_MIN_OVERLAP_RESIDUES = 2000
_MAX_OVERLAP_RESIDUES = MAX_HMMSEARCH_RESIDUES // 2
_CUT_MARGIN_SHARE = 3 / 8  # of the overlap: see `Pieces.margin`

_FILTER_KEYS = ("n_past_msv", "n_past_bias", "n_past_vit", "n_past_fwd")  # in the state of pyhmmer's hits
_COUNT_FIELDS = slice(10, 15)  # `exp` to `env`, in a row of HMMER's table of sequences
_ACCURACY_FIELD = 21  # `acc`, in a row of its table of domains
_UNANNOTATED_DISPLAY_LINES = 4  # consensus, agreement, target and posteriors

# A library searches the same batches again and again, so each record is converted for pyhmmer only once.
# The keys are the batch, the alphabet and the record's index.
_converted_sequences: WeakKeyDictionary[Records, dict[Alphabet, dict[int, Any]]] = WeakKeyDictionary()


class HmmerFinder(Finder):
    """Finds HMMER's domains in each Part of a database. Hits and domains of the type `Any` are pyhmmer's."""

    def __init__(self, query: HmmerQuery, settings: SearchSettings, aligns_reported: bool) -> None:
        """If the query has a model, the included domains are aligned; and if `aligns_reported`, the others too."""
        hmm = query.hmm
        self._hmmer_query = query
        self.settings = settings
        self._thresholds = settings.thresholds()
        self._aligns_reported = aligns_reported
        self.query = Query(query.name, hmm.accession or "", hmm.description or "", query.alphabet, hmm.M)
        null_distribution(hmm, "forward")  # a check: without STATS lines, HMMER would find nothing and say nothing
        self._cutoffs = cutoffs_of(hmm, settings.cutoffs) if settings.cutoffs else None
        overlap = min(max(_OVERLAP_RESIDUES_PER_COLUMN * hmm.M, _MIN_OVERLAP_RESIDUES), _MAX_OVERLAP_RESIDUES)
        self.pieces = Pieces(MAX_HMMSEARCH_RESIDUES - overlap, overlap, margin=int(_CUT_MARGIN_SHARE * overlap))
        cells = _UNFILTERED_CELLS_PER_PART if settings.max else _FILTERED_CELLS_PER_PART
        self.residues_per_item = cells // hmm.M
        self._filters = settings.hmmer_filters(is_like_nhmmer=False)
        self._screen = Screen(hmm, query.alphabet, self._filters.F1)
        self._per_thread = threading.local()
        self._engine: Engine | None = None
        if query.model:
            from ..windows import pinned_engine  # only here, as it loads NumPy

            self._engine = pinned_engine(query.model)

    def cancel(self) -> None:
        if self._engine:
            self._engine.cancel()

    def collector(self) -> HmmerCollector:
        return HmmerCollector(self.query, self._hmmer_query.model, self.settings, self._cutoffs)

    def do(self, part: Part) -> PartResult:
        """The hits of a Part that the thresholds may admit, whatever the size of the whole database."""
        hits = self._run_pipeline(part.records)
        domains_by_record: dict[int, list[HmmerMatch]] = {}
        sequence_rows = _table_rows(hits, "targets")
        domain_rows = _table_rows(hits, "domains")
        for hit, row in zip(hits, sequence_rows, strict=True):
            accuracies = _take_accuracies(hit, domain_rows)
            if not self._may_pass(hit, part, self._thresholds.report_sequence):
                continue
            index = int(hit.name)
            sequence_score = _sequence_score_of(hit, row, records_after=len(part.records) - index - 1)
            may_be_included = self._may_pass(hit, part, self._thresholds.include_sequence)
            domains_by_record[index] = [
                self._copy_domain(domain, accuracy, sequence_score, part, may_be_included)
                for domain, accuracy in zip(hit.domains, accuracies, strict=True)
                if self.pieces.reports(part, (domain.alignment.target_from + domain.alignment.target_to) // 2 - 1)
            ]
        return part.result(domains_by_record, tuple(pickled_number(hits, "pipeline", key) for key in _FILTER_KEYS))

    def _run_pipeline(self, records: Records) -> Any:
        """pyhmmer's hits. All that passes the filters is marked as reported, so that its tables have a row for it."""
        own = self._per_thread
        if not hasattr(own, "pipeline"):
            alphabet = easel_alphabet(self.query.alphabet)
            own.profile = with_ascii_names(self._hmmer_query.hmm).to_profile(plan7.Background(alphabet)).to_optimized()
            own.pipeline = plan7.Pipeline(alphabet, **self.settings.pipeline_options(self._filters))
        own.pipeline.clear()
        block = _sequence_block(records, self._screen.passing(records), self.query.alphabet)
        with WithoutDenormals():
            return own.pipeline.search_hmm(own.profile, block)

    def _may_pass(self, hit: Any, part: Part, threshold: Threshold) -> bool:
        """Whether a hit's record may pass a threshold on sequences, in the smallest search space that it can have."""
        if part.is_piece:
            return True  # another piece of the record may score higher
        if self._cutoffs:
            return bool(hit.score >= self._cutoffs.sequence_bits)
        records_so_far = int(hit.name) + 1
        min_search_space = self.settings.Z or records_so_far
        return threshold.admits(hit.pvalue * min_search_space, hit.score)

    def _domain_may_be_included(self, domain: Any) -> bool:
        """Whether a domain may pass the inclusion threshold, in the smallest search space that it can have."""
        if self._cutoffs:
            return bool(domain.score >= self._cutoffs.domain_bits)
        min_search_space = self.settings.domZ or 1
        return self._thresholds.include_domain.admits(domain.pvalue * min_search_space, domain.score)

    def _copy_domain(
        self, domain: Any, accuracy: float, sequence_score: SequenceScore, part: Part, hit_may_be_included: bool
    ) -> HmmerMatch:
        """The HmmerMatch for one of pyhmmer's, with our alignment of it if an output may need that."""
        path = domain.alignment
        needs_row = self._aligns_reported or (hit_may_be_included and self._domain_may_be_included(domain))
        low, high = part.start + path.target_from - 1, part.start + path.target_to
        envelope = part.start + domain.env_from, part.start + domain.env_to
        return HmmerMatch(
            place=Place("+", low, high, envelope, columns=(path.hmm_from - 1, path.hmm_to)),
            bits=domain.score,
            bias_bits=domain.bias,
            pvalue=_pvalue_of(domain),
            accuracy=accuracy,
            lines=_display_of(path),
            sequence_score=sequence_score,
            is_duplicate=not domain.reported,
            realigned=self._realign(domain) if needs_row else None,
        )

    def _realign(self, domain: Any) -> StrandDomain | None:
        """Our alignment of the residues that HMMER aligned, or None if the query has no model."""
        if not self._engine:
            return None
        import numpy as np

        from ..windows import pinned_domain

        codes = domain.alignment.target_sequence.encode().translate(self.query.alphabet.encoding, delete=b"-")
        alignment = pinned_domain(self._engine, np.frombuffer(codes, np.uint8), domain.alignment.target_from - 1)
        return alignment and replace(alignment, hmm_bits=domain.score, hmm_score=domain.score)


def _sequence_block(records: Records, indices: Sequence[int], alphabet: Alphabet) -> Any:
    """The records of these indices as a block of pyhmmer's sequences, each named by its index."""
    converted = _converted_sequences.setdefault(records, {}).setdefault(alphabet, {})
    pyhmmer_alphabet = easel_alphabet(alphabet)
    not_residues = bytes([alphabet.gap, alphabet.stop])
    for index in indices:
        if index not in converted:
            codes = records.sequence(index).tobytes()
            if not codes.lstrip(not_residues):
                codes = b""  # without filters, HMMER fails on a sequence of nothing but `*`
            converted[index] = easel.DigitalSequence(pyhmmer_alphabet, name=str(index), sequence=codes)
    return easel.DigitalSequenceBlock(pyhmmer_alphabet, [converted[index] for index in indices])


def _pvalue_of(hit_or_domain: Any) -> float:
    """The P-value as hmmsearch has it, which takes a denormal number for 0."""
    pvalue: float = hit_or_domain.pvalue
    return pvalue if pvalue >= sys.float_info.min else 0.0


def _table_rows(hits: Any, format: str) -> Iterator[list[bytes]]:
    """The fields of each row of HMMER's table of `targets` or of `domains`.

    pyhmmer gives the counts of a hit's regions, and a domain's `acc`, only in these tables.
    """
    if not len(hits):
        return iter(())
    table = io.BytesIO()
    hits.write(table, format, header=False)
    return map(bytes.split, table.getvalue().splitlines())


def _take_accuracies(hit: Any, domain_rows: Iterator[list[bytes]]) -> list[float]:
    """The `acc` of each domain of a hit, whose rows are taken from `domain_rows`. A duplicate has none, and gets 0."""
    return [float(next(domain_rows)[_ACCURACY_FIELD]) if domain.reported else 0 for domain in hit.domains]


def _sequence_score_of(hit: Any, row: list[bytes], records_after: int) -> SequenceScore:
    """The SequenceScore of a hit, given its row in the table of sequences."""
    expected, regions, clustered, overlaps, envelopes = row[_COUNT_FIELDS]
    counts = DomainCounts(float(expected), int(regions), int(clustered), int(overlaps), int(envelopes))
    return SequenceScore(hit.score, hit.bias, _pvalue_of(hit), counts, records_after)


def _display_of(path: Any) -> Display:
    """The Display of a pyhmmer alignment."""
    # pyhmmer gives the profile's annotation only as the first lines of the whole text. Each ends in a label like RF.
    width = len(path.hmm_sequence)
    annotation = []
    for line in str(path).splitlines()[:-_UNANNOTATED_DISPLAY_LINES]:
        text, _, label = line.rpartition(" ")
        annotation.append((label, text[-width:]))
    return Display(
        consensus=path.hmm_sequence,
        agreement=path.identity_sequence,
        target=path.target_sequence,
        posteriors=path.posterior_probabilities,
        annotation=tuple(annotation),
    )
