"""Runs a search over a stream of records."""

from collections.abc import Callable, Iterable
from contextlib import closing

from ..align.threads import ordered_map, thread_count
from ..formats.records import Records
from ..model.family import FamilyModel
from .finder import Finder, Found
from .hits import Findings, Judge, Located
from .parts import cut_into_parts
from .settings import SearchSettings

# FASTA records of more symbols are read a piece at a time.
LONGEST_READ = 1_000_000
# Columns times residues in a batch: some tens of milliseconds of work.
_FILTERED_CELLS = 60_000_000
_UNFILTERED_CELLS = 200_000


def search(
    model: FamilyModel,
    batches: Iterable[Records],
    settings: SearchSettings,
    cpu: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Findings:
    """`progress` is told the sequences and residues done."""
    finder = Finder(model, settings)
    residues = (_UNFILTERED_CELLS if settings.max else _FILTERED_CELLS) // model.length
    parts = cut_into_parts(batches, residues, finder.step, finder.overlap)
    with closing(ordered_map(finder.find, parts, thread_count(cpu), finder.cancel)) as results:
        return _gathered(results, Judge(model, settings, finder.cutoffs), progress)


def _gathered(results: Iterable[Found], judge: Judge, progress: Callable[[int, int], None] | None) -> Findings:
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
    return judge.findings()


def _once_each(domains: list[Located]) -> list[Located]:
    """Of two that overlap, from neighbouring pieces, the better stays."""
    kept: list[Located] = []
    for domain in sorted(domains, key=lambda each: (each.strand, each.low)):
        if not kept or kept[-1].strand != domain.strand or kept[-1].high <= domain.low:
            kept.append(domain)
        elif domain.bits > kept[-1].bits:
            kept[-1] = domain
    return kept
