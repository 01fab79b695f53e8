"""Runs one query's search over a stream of records."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from .._frozen import replace
from .._notes import Notes, RunNote
from .._types import StrPath
from ..formats.records import Records
from ..model.alphabet import GAP_SYMBOLS, Alphabet
from ..parallel.dispatch import run_sequence_job
from ..parallel.job_bases import PickledAsArguments
from ..parallel.sources import SequenceFile, Source
from .collector import HitCollector
from .hits import PartResult, Query, SearchResults
from .matches import Match
from .parts import Part, Pieces, cut_into_parts
from .search_settings import SearchSettings

# FASTA records of more symbols are read a piece at a time.
MAX_SYMBOLS_PER_READ = 1_000_000
_RFAM_ACCESSION = re.compile(r"RF\d{5}")


class Finder(PickledAsArguments, ABC):
    """Finds one query's domains in each Part of a database. It is a `parallel.jobs.SequenceJob`."""

    query: Query
    settings: SearchSettings
    pieces: Pieces  # of a long record
    residues_per_item: int

    def items_of(self, batches: Iterable[Records]) -> Iterator[Part]:
        return cut_into_parts(batches, self.residues_per_item, self.pieces)

    @abstractmethod
    def do(self, part: Part) -> PartResult: ...

    @abstractmethod
    def cancel(self) -> None: ...

    @abstractmethod
    def collector(self) -> HitCollector:
        """A new collector for the results of this finder."""


def database_file(
    path: StrPath, alphabet: Alphabet, format: str | None = None, kept_gaps: str = GAP_SYMBOLS
) -> SequenceFile:
    """A file as a search reads it: long records in pieces, and with gap symbols kept for the coordinates."""
    return SequenceFile(path, alphabet, longest=MAX_SYMBOLS_PER_READ, format=format, kept_gaps=kept_gaps)


@contextmanager
def search(
    finder: Finder,
    source: Source,
    notes: Notes,
    cpu: int | None = None,
    client: Any = None,
    show: Callable[[str], None] = lambda text: None,
) -> Iterator[SearchResults]:
    """Search the source on `cpu` threads or a Dask `client`. The results can be read only inside the context.

    `show` is given a line on the progress.
    """
    with closing(finder.collector()) as collector:
        warn_of_rfam_cutoff(finder.query, collector.settings, notes)
        with closing(run_sequence_job(finder, source, notes, cpu, client)) as parts:
            collect_parts(parts, collector, show)
        yield collector.results()


def warn_of_rfam_cutoff(query: Query, settings: SearchSettings, notes: Notes) -> None:
    """Warn, once in a run, if the cut-off in use is Rfam's, which was not set on a profile's score."""
    is_from_rfam = query.alphabet.is_nucleic and not query.has_covariance and _RFAM_ACCESSION.match(query.accession)
    if settings.cutoffs and is_from_rfam and not notes.has_remark(RunNote.RFAM_CUTOFF):
        notes.remark(
            RunNote.RFAM_CUTOFF,
            f"Rfam set the {settings.cutoffs.upper()} cut-off of {query.accession} on a covariance model's score. "
            "Here it applies to the profile's, which is lower, so members may be missing: use -E, or its .cm file",
        )


def collect_parts(parts: Iterable[PartResult], collector: HitCollector, show: Callable[[str], None]) -> None:
    """Hand one query's results, in the order of the database, to its collector, a whole target at a time.

    `show` is given a line on the progress.
    """
    from_earlier_pieces: list[Match] = []
    finished_residues = 0  # of the records that have been searched to their end
    for part in parts:
        earlier_records = collector.sequences
        collector.count(part)
        finished_residues += part.residues
        searched_residues = finished_residues
        for target, matches in part.targets:
            target = replace(target, number=earlier_records + target.number)
            if part.unfinished:
                from_earlier_pieces += matches
                searched_residues += target.length
            elif from_earlier_pieces:
                collector.add(target, collector.without_duplicates(from_earlier_pieces + matches))
                from_earlier_pieces = []
            else:
                collector.add(target, matches)
        show(f"searched {collector.sequences:,} sequences, {searched_residues:,} residues")
