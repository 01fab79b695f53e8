"""The profile stage: pyhmmer says where domains may be."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from .._frozen import Frozen
from .._ndarrays import Bytes
from ..engine._processor import WithoutDenormals
from ..formats.profiles.easel_hmm import easel_alphabet
from ..formats.records import Records
from .query import QueryProfile, cutoffs_of, null_distribution
from .screen import Screen
from .search_settings import SearchSettings

CONFIDENT_PVALUE = 1e-5
_PLAUSIBLE_PVALUE = 1e-2
_NO_FILTERS: dict[str, Any] = {"F1": 1.0, "F2": 1.0, "F3": 1.0, "bias_filter": False}


class Candidate(Frozen, eq=False):
    """A place where HMMER, or our own scan, sees a domain.

    Residues and columns are 0-based, half-open ranges, and the residues are counted along the strand searched.
    """

    start: int
    stop: int
    column_start: int
    column_stop: int
    # HMMER's scores of the domain and of its whole sequence; minus infinity if the candidate is not one of HMMER's.
    bits: float = -math.inf
    sequence_bits: float = -math.inf
    # HMMER's P-value is under CONFIDENT_PVALUE, or its score passes a cut-off in use. It is taken to be a domain.
    is_confident: bool = False
    # HMMER's P-value is under _PLAUSIBLE_PVALUE. With `--max` it keeps its place, whatever our own scan makes of it.
    is_plausible: bool = False

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.stop

    @property
    def columns(self) -> tuple[int, int]:
        return self.column_start, self.column_stop


class ProfileStage:
    """Runs HMMER's pipeline to find candidate domains: nhmmer's for nucleotides, and hmmsearch's for proteins.

    Not thread-safe: make one per thread.
    """

    def __init__(self, profile: QueryProfile, settings: SearchSettings) -> None:
        self._alphabet = easel_alphabet(profile.alphabet)
        self._stop_code = profile.alphabet.stop
        self._is_like_nhmmer = profile.alphabet.is_nucleic
        self._hmm = profile.hmm.copy()
        self._optimized_profile = self._hmm.to_profile(plan7.Background(self._alphabet)).to_optimized()

        location, slope = null_distribution(profile.hmm, "forward")
        self._confident_bits = location - math.log(CONFIDENT_PVALUE) / slope
        self._plausible_bits = location - math.log(_PLAUSIBLE_PVALUE) / slope
        if settings.cutoffs:  # what they admit must keep its place
            cutoffs = cutoffs_of(profile.hmm, settings.cutoffs)
            self._confident_bits = min(self._confident_bits, cutoffs.sequence_bits, cutoffs.domain_bits)

        filters = settings.filters(profile.alphabet, profile.length)
        self._options = settings.pipeline_options(filters)
        self._screen = None
        if self._is_like_nhmmer:
            strand: Any = None if settings.strand == "both" else settings.strand
            # Without a window, the pipeline would use the profile's for its first batch and its own afterwards.
            self._pipeline: Any = plan7.LongTargetsPipeline(
                self._alphabet, strand=strand, window_length=profile.window, **self._options
            )
        else:
            self._pipeline = plan7.Pipeline(self._alphabet, **self._options)
            self._screen = Screen(profile.hmm, profile.alphabet, filters.F1)

    @cached_property
    def _unfiltered_pipeline(self) -> Any:
        return plan7.Pipeline(self._alphabet, **(self._options | _NO_FILTERS))

    def candidates(self, records: Records) -> dict[tuple[int, str], list[Candidate]]:
        """The candidates of a batch, by the record's index and the strand, `+` or `-`. Any other key gives []."""
        found: dict[tuple[int, str], list[Candidate]] = defaultdict(list)
        sequences = self._sequences_to_search(records)
        if not sequences:
            return found
        query = self._hmm if self._is_like_nhmmer else self._optimized_profile
        for hit in self._run_pipeline(self._pipeline, query, sequences):
            if hit.duplicate:
                continue
            index = int(hit.name)
            for domain in hit.domains:
                strand = "-" if self._is_like_nhmmer and domain.strand == "-" else "+"
                found[index, strand].append(self._candidate_of(hit, domain, strand, len(sequences[index])))
        return found

    def unfiltered_bits(self, codes: Bytes) -> float:
        """HMMER's score in bits of the best domain in these residues, without filters; NaN if it finds none."""
        hits = self._run_pipeline(self._unfiltered_pipeline, self._optimized_profile, {0: codes.tobytes()})
        return max((domain.score for hit in hits for domain in hit.domains), default=math.nan)

    def _sequences_to_search(self, records: Records) -> dict[int, bytes]:
        """The codes of the records that pass the screen and have a residue, by their indices."""
        codes = records.codes.tobytes()
        offsets = np.asarray(records.offsets).data  # which gives plain integers, and quickly
        stop = bytes([self._stop_code])
        sequences = {}
        for index in self._screen.passing(records) if self._screen else range(len(records)):
            sequence = codes[offsets[index] : offsets[index + 1]]
            if sequence.lstrip(stop):  # without filters, HMMER fails on a sequence of nothing but `*`
                sequences[index] = sequence
        return sequences

    def _candidate_of(self, hit: Any, domain: Any, strand: str, target_length: int) -> Candidate:
        """The Candidate for a domain of a pyhmmer hit."""
        alignment = domain.alignment
        if strand == "+":
            start, stop = alignment.target_from - 1, alignment.target_to
        else:  # HMMER counts along the given strand, so `target_from` is the higher
            start, stop = target_length - alignment.target_from, target_length - alignment.target_to + 1
        bits = hit.score if self._is_like_nhmmer else domain.score
        return Candidate(
            start=start,
            stop=stop,
            column_start=alignment.hmm_from - 1,
            column_stop=alignment.hmm_to,
            bits=bits,
            sequence_bits=hit.score,
            is_confident=bits >= self._confident_bits,
            is_plausible=bits > self._plausible_bits,
        )

    def _run_pipeline(self, pipeline: Any, query: Any, sequences: dict[int, bytes]) -> Any:
        """pyhmmer's hits in these sequences. The name of each hit is its sequence's key."""
        alphabet = self._alphabet
        named = [easel.DigitalSequence(alphabet, name=str(key), sequence=own) for key, own in sequences.items()]
        pipeline.clear()
        with WithoutDenormals():
            return pipeline.search_hmm(query, easel.DigitalSequenceBlock(alphabet, named))
