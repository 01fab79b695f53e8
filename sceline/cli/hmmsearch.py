"""`sceline-hmmsearch`: hmmsearch's command line and results, with our readers and our rows in `-A`."""

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NoReturn

from .._errors import ScelineError
from .._notes import Notes
from .._version import __version__
from . import main, search
from .parser import Arguments, Parser

if TYPE_CHECKING:
    from ..model.alphabet import Alphabet
    from ..parallel.sources import Source

_VERSION = f"3.3.2 (compatible); this is sceline {__version__}"
# Pipelines read HMMER's version from the second line, and some count the lines.
_BANNER = f"""\
# hmmsearch :: search profile(s) against a sequence database
# HMMER {_VERSION}
# The hits and their scores are HMMER's own, through pyhmmer.
# The rows of -A are aligned by sceline.
"""
_SUMMARY = "search a database as hmmsearch does"
_EXAMPLE = "sceline-hmmsearch --cut_ga --domtblout domains.txt library.hmm proteome.fa"
# A prefix is completed to one of these only if it fits none of the options that hmmsearch lists.
_UNLISTED = (
    "--select", "--out", "--outformat", "--tsv", "--delta", "--ends", "--scheduler", "--quiet",
    "--restrictdb_stkey", "--restrictdb_n", "--ssifile",
)  # fmt: skip
_GAPS_IN_SEQUENCES = "._~"  # hmmsearch reads these as it reads `*`, and refuses `-` but in an alignment
# Per option, in hmmsearch's order: the label of its line in the report's heading, and the form of its value.
_ECHOED = {
    "output": ("output directed to file:", "{}"),
    "alignment": ("MSA of all hits saved to file:", "{}"),
    "tblout": ("per-seq hits tabular output:", "{}"),
    "domtblout": ("per-dom hits tabular output:", "{}"),
    "pfamtblout": ("pfam-style tabular hit output:", "{}"),
    "acc": ("prefer accessions over names:", "yes"),
    "noali": ("show alignments in output:", "no"),
    "notextw": ("max ASCII text line length:", "unlimited"),
    "textw": ("max ASCII text line length:", "{}"),
    "E": ("sequence reporting threshold:", "E-value <= {:g}"),
    "T": ("sequence reporting threshold:", "score >= {:g}"),
    "domE": ("domain reporting threshold:", "E-value <= {:g}"),
    "domT": ("domain reporting threshold:", "score >= {:g}"),
    "incE": ("sequence inclusion threshold:", "E-value <= {:g}"),
    "incT": ("sequence inclusion threshold:", "score >= {:g}"),
    "incdomE": ("domain inclusion threshold:", "E-value <= {:g}"),
    "incdomT": ("domain inclusion threshold:", "score >= {:g}"),
    "cutoffs": ("model-specific thresholding:", "{} cutoffs"),
    "max": ("Max sensitivity mode:", "on [all heuristic filters off]"),
    "F1": ("MSV filter P threshold:", "<= {:g}"),
    "F2": ("Vit filter P threshold:", "<= {:g}"),
    "F3": ("Fwd filter P threshold:", "<= {:g}"),
    "nobias": ("biased composition HMM filter:", "off"),
    "restrictdb_stkey": ("Restrict db to start at seq key:", "{}"),
    "restrictdb_n": ("Restrict db to # target seqs:", "{}"),
    "ssifile": ("Override ssi file to:", "{}"),
    "nonull2": ("null2 bias corrections:", "off"),
    "Z": ("sequence search space set to:", "{:.0f}"),
    "domZ": ("domain search space set to:", "{:.0f}"),
    "seed": ("random number seed set to:", "{}"),
    "tformat": ("targ <seqfile> format asserted:", "{}"),
    "cpu": ("number of worker threads:", "{}"),
}


def parser() -> Parser:
    """The command line of `sceline-hmmsearch`. A prefix means what it means to hmmsearch."""
    found = Parser("hmmsearch", _SUMMARY, _EXAMPLE, banner=_BANNER)
    search.add_shared_arguments(found)
    part = found.group("a part of the database")
    part.add_argument("--restrictdb_stkey", metavar="NAME", help="start at the sequence of this name")
    part.add_argument("--restrictdb_n", type=int, metavar="N", help="search only so many sequences")
    part.add_argument("--ssifile", metavar="FILE", help="has no effect, as no index is needed")
    found.preferred = [name for option in found.declared for name in option.names if name not in _UNLISTED]
    return found


def search_as_hmmer(options: Arguments) -> None:
    """Run the parsed command."""
    from ..formats.records import from_name_on
    from ..formats.sequences.fasta import ALIGNED_FASTA
    from ..search.output.every_output import Program
    from ..search.searcher import database_file
    from ..search.stand_in.pipeline import HmmerFinder
    from ..search.stand_in.queries import open_queries

    settings, notes = search.settings_of(options), Notes()
    if options.cpu is None and (threads := os.environ.get("HMMER_NCPU")):
        if not threads.isdecimal():
            raise ScelineError(f"HMMER_NCPU is {threads!r}: it must be a number of threads")
        options.cpu = int(threads)

    def database_for(alphabet: "Alphabet") -> "Source":
        is_aligned = (options.tformat or "").lower() in ALIGNED_FASTA
        file = database_file(options.sequences, alphabet, options.tformat, "" if is_aligned else _GAPS_IN_SEQUENCES)
        if options.restrictdb_stkey is None and options.restrictdb_n is None:
            return file
        return from_name_on(file.batches(notes), options.restrictdb_stkey, options.restrictdb_n)

    needs_rows, needs_energies = (path not in (None, os.devnull) for path in (options.alignment, options.tsv))
    files = options.model, options.sequences
    search.search_and_write(
        options,
        Program("hmmsearch", _VERSION, files, lambda results: _heading(options), options.alignment),
        open_queries(options.model, notes, options.select, with_models=needs_rows or needs_energies),
        lambda query: HmmerFinder(query, settings, aligns_reported=needs_energies),
        database_for,
        notes,
    )


def _heading(options: Arguments) -> Iterator[str]:
    from ..search.output.report import RULE, labelled

    yield from (*_BANNER.splitlines(), RULE)
    yield from (labelled("query HMM file:", options.model), labelled("target sequence database:", options.sequences))
    for name, (label, form) in _ECHOED.items():
        value = getattr(options, name)
        if value is None or value is False:
            continue
        if name == "seed" and value == 0:
            yield labelled("random number seed:", "one-time arbitrary")
        elif form.startswith("<="):
            yield f"# {label:30}{form.format(value)}"
        else:
            yield labelled(label, form.format(value.upper() if name == "cutoffs" else value))
    yield from (RULE, "")


def program(arguments: Sequence[str]) -> None:
    """What `main.main` runs."""
    main.parse_and_run(parser(), search_as_hmmer, arguments)


def run() -> NoReturn:
    """The entry point of the installed command."""
    main.run(program)
