"""Runs a search over a stream of records."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from .._output import Path
from ..align.jobs import SequenceFile, Source, run_job
from ..formats.records import Notes
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from .finder import Finder, Found
from .hits import Findings, Located
from .judge import Judge
from .settings import SearchSettings

# FASTA records of more symbols are read a piece at a time.
LONGEST_READ = 1_000_000
_RFAM_ACCESSION = re.compile(r"RF\d{5}")


def database_file(path: Path, alphabet: Alphabet) -> SequenceFile:
    return SequenceFile(path, alphabet, longest=LONGEST_READ, keep_gaps=True)


@contextmanager
def search(
    model: FamilyModel,
    source: Source,
    settings: SearchSettings,
    notes: Notes,
    cpu: int | None = None,
    client: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Findings]:
    """The findings can be read inside the context. `progress` is told the sequences and residues done."""
    finder = Finder(model, settings)
    if settings.cutoffs and model.alphabet.is_nucleic and _RFAM_ACCESSION.match(model.seed.accession):
        notes.remarks.append(
            f"Rfam set the {settings.cutoffs.upper()} cut-off of {model.seed.accession} on a covariance model's score. "
            "Here it applies to the profile's, which is lower, so members may be missing: use -E to keep them"
        )
    with closing(Judge(finder.scorer, settings, finder.cutoffs)) as judge:
        with closing(run_job(finder, source, notes, cpu, client)) as results:
            _gather(results, judge, progress)
        yield judge.findings()


def _gather(results: Iterable[Found], judge: Judge, progress: Callable[[int, int], None] | None) -> None:
    earlier: list[Located] = []
    read = 0
    for found in results:
        judge.count(found.sequences, found.residues)
        read += found.residues
        for target, domains in found.targets:
            if found.unfinished:
                earlier += domains
            else:
                judge.add(target, _once_each(earlier + domains) if earlier else domains)
                earlier = []
        if progress:
            progress(judge.sequences, read + (found.targets[0][0].length if found.unfinished else 0))


def _once_each(domains: list[Located]) -> list[Located]:
    """Of two that overlap, from neighbouring pieces, the better stays."""
    kept: list[Located] = []
    for domain in sorted(domains, key=lambda each: (each.strand, each.low)):
        if not kept or kept[-1].strand != domain.strand or kept[-1].high <= domain.low:
            kept.append(domain)
        elif (domain.placed.hmm_bits, domain.placed.nats) > (kept[-1].placed.hmm_bits, kept[-1].placed.nats):
            kept[-1] = domain
    return kept
