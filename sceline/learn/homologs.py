"""Searches a file of any size for a family's members, and keeps a sample of bounded size, for `--refine`."""

import heapq
from collections.abc import Iterable
from contextlib import closing
from itertools import compress
from typing import Any, cast

import numpy as np

from .._frozen import Frozen, replace
from .._ndarrays import Bytes, Doubles, Flags
from ..align.runner import Runner
from ..formats.records import Records, as_records
from ..model.family import FamilyModel
from ..search.evidence.combined import CombinedCollector
from ..search.finder import AlignedMatch, DomainFinder
from ..search.hits import Hit, Target
from ..search.search_settings import SearchSettings
from ..search.searcher import collect_parts

# The size of the sample.
MAX_HOMOLOGS = 20_000
_MAX_SAMPLE_CELLS = 2_500_000  # rows times columns
_CELLS_PER_PART = 1_000_000  # far fewer than in a search, as most sequences may have a domain to align
# The filters are loose, so that the sample has doubtful hits too, which a refined model may include.
_SETTINGS = SearchSettings(F1=0.7, F2=0.5, F3=0.05)
_MAX_EVALUE = 0.05  # of an included domain, by itself
# For a profile of `--hmm` that has none. Those that hmmbuild measures are seldom more than a few bits from these.
_USUAL_STATS = b"STATS LOCAL MSV -9.5 0.71\nSTATS LOCAL VITERBI -10.5 0.71\nSTATS LOCAL FORWARD -4.5 0.71\n"


class Homologs(Frozen, eq=False):
    """A sample of the domains that a search found, each in its neighbourhood and on its strand."""

    sequences: list[Bytes]
    is_included: Flags
    has_repeats: bool  # some sequence of the file has several of those
    records: int  # the number of sequences in the file
    search_spaces: Doubles  # of the file, in the unit of a P-value that each sequence would get by itself

    def searched_again(self, model: FamilyModel, runner: Runner) -> "Homologs":
        """The same sample, in which those are included too that this model would include in the whole file."""
        doubtful = np.flatnonzero(~self.is_included)
        settings = replace(_SETTINGS, strand="watson" if model.alphabet.is_nucleic else None)
        sample = _search([as_records([self.sequences[row] for row in doubtful])], model, settings, runner.quiet())
        is_included = self.is_included.copy()
        for find in sample.finds:
            row = doubtful[find.target.number]
            is_included[row] |= find.pvalue * self.search_spaces[row] <= _MAX_EVALUE
        return replace(self, is_included=is_included)


class _Find(Frozen, eq=False):
    """One domain of the sample."""

    target: Target
    neighbourhood: bytes
    pvalue: float


class _Sample(CombinedCollector):
    """Keeps a uniform sample of the domains. Clear ones come first, and doubtful ones fill any room that is left."""

    def __init__(self, finder: DomainFinder) -> None:
        super().__init__(finder.scorer, finder.settings, cutoffs=None)
        self._capacity = min(MAX_HOMOLOGS, _MAX_SAMPLE_CELLS // finder.query.length)
        self._heap: list[tuple[bool, float, int, _Find]] = []  # the lowest is dropped first
        self._count = 0
        self._rng = np.random.default_rng(0)

    def add(self, target: Target, matches: list[Any]) -> None:
        """Of two domains in one place only the better counts: an RNA's reverse complement has its helices too."""
        as_on_one_strand = [replace(match, place=replace(match.place, strand="+")) for match in matches]
        super().add(target, self.without_duplicates(as_on_one_strand))

    def keep(self, hit: Hit, min_search_space: float) -> None:
        # The search space that has been counted depends on the reader's batches, and the sample must not.
        space_so_far = (hit.target.number + 1) * (hit.target.length if self.is_like_nhmmer else 1)
        for domain in hit.domains:
            find = _Find(hit.target, cast(AlignedMatch, domain.match).neighbourhood, domain.pvalue)
            is_clear = find.pvalue * space_so_far <= _MAX_EVALUE
            if not is_clear and domain.match.alignment.nats <= 0:
                continue  # our own scores take it for chance, as they do most of what the filters pass
            self._count += 1
            heapq.heappush(self._heap, (is_clear, self._rng.random(), self._count, find))
            if len(self._heap) > self._capacity:
                heapq.heappop(self._heap)

    @property
    def finds(self) -> list[_Find]:
        """In the order of the file."""
        return [find for *_, find in sorted(self._heap, key=lambda entry: entry[2])]


def gather_homologs(batches: Iterable[Records], model: FamilyModel, runner: Runner) -> Homologs:
    """Search the sequences with the model, as `sceline search` does, and sample its domains."""
    sample = _search(batches, model, _SETTINGS, runner)
    finds = sample.finds
    # A protein's P-value is of the whole sequence, which has more room for chance than a neighbourhood has.
    sizes = [find.target.length / len(find.neighbourhood) for find in finds]
    is_included = np.array([find.pvalue * sample.search_space <= _MAX_EVALUE for find in finds], bool)
    return Homologs(
        sequences=[np.frombuffer(find.neighbourhood, np.uint8) for find in finds],
        is_included=is_included,
        has_repeats=len({find.target.number for find in compress(finds, is_included)}) < int(is_included.sum()),
        records=sample.sequences,
        search_spaces=sample.search_space * np.where(sample.is_like_nhmmer, 1, sizes),
    )


def _search(batches: Iterable[Records], model: FamilyModel, settings: SearchSettings, runner: Runner) -> _Sample:
    if b"\nSTATS " not in model.profile:
        model = replace(model, profile=model.profile.replace(b"\nHMM ", b"\n" + _USUAL_STATS + b"HMM ", 1))
    finder = runner.register(DomainFinder(model, settings))
    finder.residues_per_item = _CELLS_PER_PART // model.length + 1
    with closing(_Sample(finder)) as sample, closing(runner.stream(finder.do, finder.items_of(batches))) as results:
        collect_parts(results, sample, show=lambda _: runner.progress("reading homologs", sample.sequences, 0))
    return sample
