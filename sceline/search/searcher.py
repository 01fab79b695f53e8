"""Runs a search over a stream of records."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from .._output import Path
from ..formats.records import Notes
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..parallel.dispatch import run_job
from ..parallel.jobs import SequenceFile, Source
from .collector import HitCollector
from .finder import DomainFinder, PartResult
from .hits import SearchResults, TargetDomain
from .settings import SearchSettings

# FASTA records of more symbols are read a piece at a time.
LONGEST_READ = 1_000_000
_RFAM_ACCESSION = re.compile(r"RF\d{5}")


def database_file(path: Path, alphabet: Alphabet, format: str | None = None) -> SequenceFile:
    """A file as a search reads it: long records in pieces, and with gap symbols kept for the coordinates."""
    return SequenceFile(path, alphabet, longest=LONGEST_READ, format=format, keep_gaps=True)


@contextmanager
def search(
    model: FamilyModel,
    source: Source,
    settings: SearchSettings,
    notes: Notes,
    cpu: int | None = None,
    client: Any = None,
    show: Callable[[str], None] = lambda text: None,
) -> Iterator[SearchResults]:
    """Search the source on `cpu` threads or a Dask `client`. The results can be read only inside the context.

    `show` is given a line on the progress.
    """
    finder = DomainFinder(model, settings)
    note_cutoffs(model, settings, notes)
    with closing(HitCollector(finder.scorer, settings, finder.cutoffs)) as collector:
        with closing(run_job(finder, source, notes, cpu, client)) as parts:
            gather(parts, collector, show)
        yield collector.results()


def note_cutoffs(model: FamilyModel, settings: SearchSettings, notes: Notes) -> None:
    """Warn, once in a run, of a cut-off that was not set on a profile's score."""
    is_rfams = model.alphabet.is_nucleic and _RFAM_ACCESSION.match(model.seed.accession)
    if settings.cutoffs and is_rfams and not any(remark.startswith("Rfam set") for remark in notes.remarks):
        notes.remarks.append(
            f"Rfam set the {settings.cutoffs.upper()} cut-off of {model.seed.accession} on a covariance model's score. "
            "Here it applies to the profile's, which is lower, so members may be missing: use -E to keep them"
        )


def gather(parts: Iterable[PartResult], collector: HitCollector, show: Callable[[str], None]) -> None:
    """Hand one model's results, in the order of the database, to its collector."""
    earlier: list[TargetDomain] = []
    read = 0
    for found in parts:
        collector.count(found.sequences, found.residues)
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
    """Of two that overlap, from neighbouring pieces, the better stays."""
    kept: list[TargetDomain] = []
    for domain in sorted(domains, key=lambda each: (each.strand, each.low)):
        if not kept or kept[-1].strand != domain.strand or kept[-1].high <= domain.low:
            kept.append(domain)
        elif (domain.match.hmm_bits, domain.match.nats) > (kept[-1].match.hmm_bits, kept[-1].match.nats):
            kept[-1] = domain
    return kept
