"""The profile stage: pyhmmer says where domains may be."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from .._frozen import Frozen
from .._ndarrays import Bytes
from ..engine._denormals import WithoutDenormals
from ..formats.profiles.easel_hmm import easel_alphabet
from ..formats.records import Records
from .query import QueryProfile, cutoffs_of, tail_of
from .screen import Screen
from .settings import SearchSettings

# A candidate with a lower P-value is taken to be a domain.
_SURE = 1e-5
# With a lower one than this, it keeps its place in a search without filters, whatever our own scan makes of it.
_PLAUSIBLE = 1e-2
_UNFILTERED: dict[str, Any] = {"F1": 1.0, "F2": 1.0, "F3": 1.0, "bias_filter": False}


class Candidate(Frozen):
    """A place where HMMER, or our own scan, sees a domain.

    Residues and columns are 0-based, half-open ranges, and the residues are counted along the strand searched.
    """

    start: int
    stop: int
    first_column: int
    last_column: int
    bits: float = -math.inf  # HMMER's score of the domain, and of its whole sequence
    sequence_bits: float = -math.inf
    is_sure: bool = False
    is_plausible: bool = False


class ProfileStage:
    """Runs HMMER's pipeline to find candidate domains. Not thread-safe: make one per thread."""

    def __init__(self, profile: QueryProfile, settings: SearchSettings) -> None:
        self._alphabet, self._hmm = easel_alphabet(profile.alphabet), profile.hmm.copy()
        self._is_like_nhmmer, self._stop = profile.alphabet.is_nucleic, profile.alphabet.stop
        location, slope = tail_of(profile.hmm, "forward")
        self._sure_bits, self._plausible_bits = (location - math.log(each) / slope for each in (_SURE, _PLAUSIBLE))
        filters = settings.filters(profile.alphabet, profile.length)
        if settings.cutoffs:  # what they admit must keep its place
            self._sure_bits = min(self._sure_bits, *cutoffs_of(profile.hmm, settings.cutoffs))
        options = settings.pipeline_options(filters)
        self._optimized = self._hmm.to_profile(plan7.Background(self._alphabet)).to_optimized()
        self._options = options
        self._screen = None
        if self._is_like_nhmmer:
            strands = settings.strands(profile.alphabet)
            strand: Any = {"+": "watson", "-": "crick"}.get(strands)
            # Without a window, the pipeline would use the profile's for its first batch and its own afterwards.
            window = profile.window
            self._pipeline: Any = plan7.LongTargetsPipeline(
                self._alphabet, strand=strand, window_length=window, **options
            )
        else:
            self._pipeline = plan7.Pipeline(self._alphabet, **options)
            self._screen = Screen(profile.hmm, profile.alphabet, filters["F1"])

    @cached_property
    def _unfiltered(self) -> Any:
        return plan7.Pipeline(self._alphabet, **self._options | _UNFILTERED)

    def candidates(self, records: Records) -> dict[tuple[int, str], list[Candidate]]:
        """The candidates of a batch, by the record's index and the strand, `+` or `-`."""
        found: dict[tuple[int, str], list[Candidate]] = defaultdict(list)
        codes, offsets = np.asarray(records.codes), np.asarray(records.offsets)
        lengths = np.diff(offsets)
        passed = np.array(self._screen.passing(records) if self._screen else range(len(records)), np.intp)
        passed = passed[lengths[passed] > 0]
        bounds = zip(passed.tolist(), offsets[passed].tolist(), offsets[passed + 1].tolist(), strict=True)
        sequences = {index: codes[start:stop] for index, start, stop in bounds}
        # Without filters, HMMER fails on a sequence of nothing but `*`.
        wanted = {index: own for index, own in sequences.items() if own[0] < self._stop or own.min() < self._stop}
        if not wanted:
            return found
        for hit in self._hits(self._pipeline, self._hmm if self._is_like_nhmmer else self._optimized, wanted):
            index = int(hit.name)
            for domain in [] if hit.duplicate else hit.domains:
                path, strand = domain.alignment, "+"
                start, stop = path.target_from - 1, path.target_to
                if self._is_like_nhmmer and domain.strand == "-":
                    strand, start, stop = "-", int(lengths[index]) - start - 1, int(lengths[index]) - stop + 1
                bits = hit.score if self._is_like_nhmmer else domain.score
                found[index, strand].append(
                    Candidate(
                        start,
                        stop,
                        path.hmm_from - 1,
                        path.hmm_to,
                        bits,
                        hit.score,
                        bits >= self._sure_bits,
                        bits > self._plausible_bits,
                    )
                )
        return found

    def bits(self, codes: Bytes) -> float:
        """HMMER's score in bits of the best domain in these residues, without filters; NaN if it finds none."""
        hits = self._hits(self._unfiltered, self._optimized, {0: codes})
        return max((domain.score for hit in hits for domain in hit.domains), default=math.nan)

    def _hits(self, pipeline: Any, query: Any, sequences: dict[int, Bytes]) -> Any:
        alphabet = self._alphabet
        named = [easel.DigitalSequence(alphabet, name=str(key), sequence=own.data) for key, own in sequences.items()]
        pipeline.clear()
        with WithoutDenormals():
            return pipeline.search_hmm(query, easel.DigitalSequenceBlock(alphabet, named))
