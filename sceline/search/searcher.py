"""Runs one query's search over a stream of records."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Protocol

from .._notes import Notes, RunNote
from .._types import StrPath
from ..model.alphabet import GAP_SYMBOLS, Alphabet
from ..parallel.dispatch import run_sequence_job
from ..parallel.jobs import SequenceJob
from ..parallel.sources import SequenceFile, Source
from .collector import HitCollector
from .hits import PartResult, Query, SearchResults, TargetDomain
from .parts import Part
from .settings import SearchSettings

# FASTA records of more symbols are read a piece at a time.
LONGEST_READ = 1_000_000
_RFAM_ACCESSION = re.compile(r"RF\d{5}")


class Finder(SequenceJob[Part, PartResult], Protocol):
    """Finds one query's domains in each Part of a database: ours, or HMMER's own."""

    @property
    def query(self) -> Query: ...

    def collector(self) -> HitCollector:
        """A new one, for the results of this finder."""


def database_file(
    path: StrPath, alphabet: Alphabet, format: str | None = None, kept_gaps: str = GAP_SYMBOLS
) -> SequenceFile:
    """A file as a search reads it: long records in pieces, and with gap symbols kept for the coordinates."""
    return SequenceFile(path, alphabet, longest=LONGEST_READ, format=format, kept_gaps=kept_gaps)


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
        note_cutoffs(finder.query, collector.settings, notes)
        with closing(run_sequence_job(finder, source, notes, cpu, client)) as parts:
            gather(parts, collector, show)
        yield collector.results()


def note_cutoffs(query: Query, settings: SearchSettings, notes: Notes) -> None:
    """Warn, once in a run, of a cut-off that was not set on a profile's score."""
    is_rfams = query.alphabet.is_nucleic and _RFAM_ACCESSION.match(query.accession)
    if settings.cutoffs and is_rfams and not notes.has_remark(RunNote.RFAM_CUTOFF):
        notes.remark(
            RunNote.RFAM_CUTOFF,
            f"Rfam set the {settings.cutoffs.upper()} cut-off of {query.accession} on a covariance model's score. "
            "Here it applies to the profile's, which is lower, so members may be missing: use -E to keep them",
        )


def gather(parts: Iterable[PartResult], collector: HitCollector, show: Callable[[str], None]) -> None:
    """Hand one query's results, in the order of the database, to its collector."""
    earlier: list[TargetDomain] = []
    read = 0
    for found in parts:
        collector.count(found)
        read += found.residues
        for target, domains in found.targets:
            if found.unfinished:
                earlier += domains
            else:
                collector.add(target, _once_each(earlier + domains) if earlier else domains)
                earlier = []
        residues = read + (found.targets[0][0].length if found.unfinished else 0)
        show(f"searched {collector.sequences:,} sequences, {residues:,} residues")


def _once_each(domains: list[TargetDomain]) -> list[TargetDomain]:
    """Of two that are the same domain, as neighbouring pieces saw it, the better stays."""
    kept: list[TargetDomain] = []
    for domain in sorted(domains, key=lambda each: (each.strand, each.low)):
        if not kept or not _are_one(kept[-1], domain):
            kept.append(domain)
        elif _evidence(domain) > _evidence(kept[-1]):
            kept[-1] = domain
    return kept


def _are_one(first: TargetDomain, second: TargetDomain) -> bool:
    """The first starts no later. HMMER's own domains may overlap, as in repeats."""
    if first.strand != second.strand or (first.sequence is not None and first.sequence is second.sequence):
        return False
    shared = min(first.high, second.high) - second.low
    return 2 * shared > min(first.high - first.low, second.high - second.low)


def _evidence(domain: TargetDomain) -> tuple[float, ...]:
    return (domain.bits,) if domain.sequence else (domain.aligned.hmm_bits, domain.aligned.nats)
