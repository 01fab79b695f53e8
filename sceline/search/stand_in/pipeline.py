"""Runs hmmsearch's pipeline on one part of a database, and copies out all that it says."""

import io
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from pyhmmer import easel, plan7

from ..._frozen import replace
from ...engine._denormals import WithoutDenormals
from ...formats.profiles.easel_hmm import easel_alphabet
from ...formats.records import Records
from ...model.alphabet import Alphabet
from ..hits import Display, DomainCounts, PartResult, Query, SequenceScore, StrandDomain, TargetDomain
from ..parts import LONGEST_FOR_HMMER, Part, cut_into_parts
from ..query import cutoffs_of, tail_of
from ..screen import Screen
from ..settings import SearchSettings
from .queries import HmmerQuery
from .ranking import HmmerCollector

if TYPE_CHECKING:
    from ..pinned import PinnedAligner

# Columns times residues in a batch: some tens of milliseconds of work.
_FILTERED_CELLS, _UNFILTERED_CELLS = 200_000_000, 10_000_000
_OVERLAP_PER_COLUMN, _LEAST_OVERLAP = 4, 2000  # residues, between the pieces of a long record
_FILTER_COUNTS = "n_past_msv", "n_past_bias", "n_past_vit", "n_past_fwd"
_COUNT_FIELDS, _ACCURACY_FIELD = slice(10, 15), 21  # in the rows of HMMER's tables
_PLAIN_LINES = 4  # of a display: consensus, agreement, target and posteriors
# A library searches the same batches again and again, so each record is handed to pyhmmer once.
_handed_over: WeakKeyDictionary[Records, dict[Alphabet, dict[int, Any]]] = WeakKeyDictionary()


class HmmerFinder:
    """Finds HMMER's domains in each Part of a database. It is a `searcher.Finder`."""

    def __init__(self, query: HmmerQuery, settings: SearchSettings, aligns_reported: bool) -> None:
        """With a model, the included domains are aligned; and if `aligns_reported`, the others too."""
        hmm = query.hmm
        self._given, self._settings, self._aligns_reported = query, settings, aligns_reported
        self.query = Query(query.name, hmm.accession or "", hmm.description or "", query.alphabet, hmm.M)
        tail_of(hmm, "forward")  # without STATS lines, HMMER would find nothing and say nothing
        self._cutoffs = cutoffs_of(hmm, settings.cutoffs) if settings.cutoffs else None
        self._overlap = min(max(_OVERLAP_PER_COLUMN * hmm.M, _LEAST_OVERLAP), LONGEST_FOR_HMMER // 2)
        self._filters = settings.hmmer_filters(is_like_nhmmer=False)
        self._screen, self._local = Screen(hmm, query.alphabet, self._filters["F1"]), threading.local()
        self._aligner: PinnedAligner | None = None
        if query.model:
            from .. import pinned

            self._aligner = pinned.PinnedAligner(query.model)

    def __reduce__(self) -> tuple[object, ...]:
        return HmmerFinder, (self._given, self._settings, self._aligns_reported)

    @property
    def residues_per_item(self) -> int:
        return (_UNFILTERED_CELLS if self._settings.max else _FILTERED_CELLS) // self.query.length

    def items_of(self, batches: Iterable[Records]) -> Iterator[Part]:
        return cut_into_parts(batches, self.residues_per_item, LONGEST_FOR_HMMER - self._overlap, self._overlap)

    def cancel(self) -> None:
        if self._aligner:
            self._aligner.cancel()

    def collector(self) -> HmmerCollector:
        """A new one, for the results of this finder."""
        return HmmerCollector(self.query, self._given.model, self._settings, self._cutoffs)

    def do(self, part: Part) -> PartResult:
        """The hits of a Part that the thresholds may admit, whatever the size of the whole database."""
        records, is_piece = part.records, part.is_piece
        hits = self._search(records)
        found: dict[int, list[TargetDomain]] = {0: []} if is_piece else {}
        sequence_rows, domain_rows = _table_rows(hits, "targets"), _table_rows(hits, "domains")
        for hit, row in zip(hits, sequence_rows, strict=True):
            accuracies = [float(next(domain_rows)[_ACCURACY_FIELD]) if each.reported else 0 for each in hit.domains]
            index = int(hit.name)
            if is_piece or self._admits("", hit, index + 1):
                expected, *counts = row[_COUNT_FIELDS]
                counted = DomainCounts(float(expected), *map(int, counts))
                sequence = SequenceScore(hit.score, hit.bias, _pvalue_of(hit), counted, len(records) - index - 1)
                may_be_included = is_piece or self._admits("inc", hit, index + 1)
                found[index] = [
                    self._domain(domain, accuracy, sequence, part, may_be_included)
                    for domain, accuracy in zip(hit.domains, accuracies, strict=True)
                    if self._owns(part, domain)
                ]
        targets = [(part.target(index), found[index]) for index in sorted(found)]
        state = hits.__getstate__()["pipeline"]  # pyhmmer has no other way to these
        return part.result(targets, tuple(state[name] for name in _FILTER_COUNTS))

    def _search(self, records: Records) -> Any:
        """All that passes the filters is marked as reported, so that HMMER's tables have a row for it."""
        if not hasattr(self._local, "pipeline"):
            settings, alphabet = self._settings, easel_alphabet(self.query.alphabet)
            self._local.profile = self._given.hmm.to_profile(plan7.Background(alphabet)).to_optimized()
            options: dict[str, Any] = settings.pipeline_options(self._filters)
            self._local.pipeline = plan7.Pipeline(alphabet, **options)
        self._local.pipeline.clear()
        block = _block_of(records, self._screen.passing(records), self.query.alphabet)
        with WithoutDenormals():
            return self._local.pipeline.search_hmm(self._local.profile, block)

    def _admits(self, level: str, found: Any, least_space: int) -> bool:
        """Whether a hit or a domain of pyhmmer's may pass a threshold, in a search space of at least that size."""
        is_domain = level.endswith("dom")
        if self._cutoffs:
            return bool(found.score >= self._cutoffs[1 if is_domain else 0])
        given_space = self._settings.domZ if is_domain else self._settings.Z
        return self._settings.threshold(level).admits(found.pvalue * (given_space or least_space), found.score)

    def _owns(self, part: Part, domain: Any) -> bool:
        """Near a cut, the neighbouring piece has the better view. Both keep what is near the middle of the overlap."""
        middle, margin = (domain.alignment.target_from + domain.alignment.target_to) // 2, 3 * self._overlap // 8
        is_near_start = part.start > 0 and middle < margin
        is_near_end = part.records.unfinished and middle > len(part.records.codes) - margin
        return not (is_near_start or is_near_end)

    def _domain(
        self, domain: Any, accuracy: float, sequence: SequenceScore, part: Part, may_be_included: bool
    ) -> TargetDomain:
        path = domain.alignment
        needs_row = self._aligns_reported or (may_be_included and self._admits("incdom", domain, 1))
        return TargetDomain(
            strand="+",
            low=part.start + path.target_from - 1,
            high=part.start + path.target_to,
            envelope=(part.start + domain.env_from, part.start + domain.env_to),
            columns=(path.hmm_from - 1, path.hmm_to),
            accuracy=accuracy,
            bias_bits=domain.bias,
            match=self._aligned(domain) if needs_row else None,
            display=_display_of(path),
            sequence=sequence,
            is_duplicate=not domain.reported,
            bits=domain.score,
            chance=_pvalue_of(domain),
        )

    def _aligned(self, domain: Any) -> StrandDomain | None:
        if not self._aligner:
            return None
        import numpy as np

        codes = domain.alignment.target_sequence.encode().translate(self.query.alphabet.encoding, b"-")
        match = self._aligner.align(np.frombuffer(codes, np.uint8), domain.alignment.target_from - 1)
        return replace(match, hmm_bits=domain.score, hmm_score=domain.score)


def _block_of(records: Records, indices: Sequence[int], alphabet: Alphabet) -> Any:
    """Those of the records as pyhmmer's sequences, named by their indices."""
    made = _handed_over.setdefault(records, {}).setdefault(alphabet, {})
    own, not_residues = easel_alphabet(alphabet), bytes([alphabet.gap, alphabet.stop])
    for index in indices:
        if index not in made:
            codes = records.sequence(index).tobytes()
            if not codes.lstrip(not_residues):
                codes = b""  # without filters, HMMER fails on a sequence of nothing but `*`
            made[index] = easel.DigitalSequence(own, name=str(index), sequence=codes)
    return easel.DigitalSequenceBlock(own, [made[index] for index in indices])


def _pvalue_of(found: Any) -> float:
    """Of a hit or a domain. hmmsearch takes a denormal number for 0."""
    pvalue: float = found.pvalue
    return pvalue if pvalue >= sys.float_info.min else 0.0


def _table_rows(hits: Any, format: str) -> Iterator[list[bytes]]:
    """pyhmmer gives the counts of a hit's regions, and a domain's `acc`, only in these tables."""
    if not len(hits):
        return iter(())
    table = io.BytesIO()
    hits.write(table, format, header=False)
    return map(bytes.split, table.getvalue().splitlines())


def _display_of(path: Any) -> Display:
    """pyhmmer gives the lines of the profile's annotation only as the first of a whole display."""
    size = len(path.hmm_sequence)
    annotated = str(path).splitlines()[:-_PLAIN_LINES]
    annotation = tuple((line[-2:], line[: -len(" RF")][-size:]) for line in annotated)
    return Display(
        path.hmm_sequence, path.identity_sequence, path.target_sequence, path.posterior_probabilities, annotation
    )
