"""`sceline-hmmsearch`: hmmsearch's command line and results, with our readers and our rows in `-A`.

It shares most of its options with search.py.
"""

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from .._notes import Notes
from .._options import record_from
from .._version import __version__
from ..search.search_settings import SearchSettings
from . import common, main, search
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
# The options that `hmmsearch -h` does not list: ours, and then its hidden ones. All the others are the parser's
# `preferred`, so that an abbreviation that hmmsearch accepts keeps its meaning.
_UNLISTED_OPTIONS = (
    "--select", "--out", "--outformat", "--tsv", "--delta", "--ends", "--scheduler", "--quiet",
    "--restrictdb_stkey", "--restrictdb_n", "--ssifile",
)  # fmt: skip
_GAPS_IN_SEQUENCES = "._~"  # hmmsearch reads these as it reads `*`, and refuses `-` but in an alignment
# The report's heading has a line for each of these options that was given, in this order, as hmmsearch's has.
# By the option's key: the label of the line, and the template for the value.
_HEADING_LINES = {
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
    """The command line of `sceline-hmmsearch`."""
    command_line = Parser("hmmsearch", _SUMMARY, _EXAMPLE, banner=_BANNER)
    search.add_shared_arguments(command_line)
    group = command_line.add_argument_group("a part of the database")
    group.add_argument("--restrictdb_stkey", metavar="NAME", help="start at the sequence of this name")
    group.add_argument("--restrictdb_n", type=int, metavar="N", help="search only so many sequences")
    group.add_argument("--ssifile", metavar="FILE", help="has no effect, as no index is needed")
    every_name = [name for option in command_line.declared for name in option.names]
    command_line.preferred = [name for name in every_name if name not in _UNLISTED_OPTIONS]
    return command_line


def search_as_hmmer(options: Arguments) -> None:
    """Search with HMMER's own pipeline. Our models are loaded only if `-A` or `--tsv` needs our alignments."""
    from ..search.output.every_output import Program
    from ..search.stand_in.pipeline import HmmerFinder
    from ..search.stand_in.queries import open_queries

    settings = record_from(SearchSettings, vars(options))
    notes = Notes()
    if options.cpu is None:
        options.cpu = common.threads_from_environment("HMMER_NCPU")
    needs_rows = options.alignment not in (None, os.devnull)
    needs_energies = options.tsv not in (None, os.devnull)
    description = Program(
        name="hmmsearch",
        version=_VERSION,
        files=(options.model, options.sequences),
        heading=lambda results: _report_heading(options),
        alignment_file=options.alignment,
    )
    search.search_and_write(
        options,
        program=description,
        models=open_queries(options.model, notes, options.select, with_models=needs_rows or needs_energies),
        finder_for=lambda query: HmmerFinder(query, settings, aligns_reported=needs_energies),
        database_for=partial(_database, options, notes),
        notes=notes,
    )


def _database(options: Arguments, notes: Notes, alphabet: "Alphabet") -> "Source":
    """The sequences to search: the whole file, or the part that `--restrictdb_stkey` and `--restrictdb_n` take."""
    from ..formats.records import restrict_records
    from ..formats.sequences.fasta import ALIGNED_FASTA
    from ..search.searcher import database_file

    is_aligned = (options.tformat or "").lower() in ALIGNED_FASTA
    kept_gaps = "" if is_aligned else _GAPS_IN_SEQUENCES
    file = database_file(options.sequences, alphabet, options.tformat, kept_gaps)
    if options.restrictdb_stkey is None and options.restrictdb_n is None:
        return file
    return restrict_records(file.batches(notes), options.restrictdb_stkey, options.restrictdb_n)


def _report_heading(options: Arguments) -> list[str]:
    from ..search.output.report import HEADING_RULE, labelled

    lines = [
        *_BANNER.splitlines(),
        HEADING_RULE,
        labelled("query HMM file:", options.model),
        labelled("target sequence database:", options.sequences),
    ]
    for key, (label, template) in _HEADING_LINES.items():
        value = getattr(options, key)
        if value is None or value is False:  # the option was not given; 0 is a value like any other
            continue
        if key == "seed" and value == 0:
            lines.append(labelled("random number seed:", "one-time arbitrary"))
        elif key == "cutoffs":
            lines.append(labelled(label, template.format(value.upper())))
        elif key in ("F1", "F2", "F3"):  # hmmsearch starts their "<=" before the column of the values
            lines.append(f"# {label:30}{template.format(value)}")
        else:
            lines.append(labelled(label, template.format(value)))
    return [*lines, HEADING_RULE, ""]


def program(arguments: Sequence[str]) -> None:
    """Run `sceline-hmmsearch` with these arguments. `main.main` calls it, and reports its errors."""
    main.parse_and_run(parser(), search_as_hmmer, arguments)


def run() -> NoReturn:
    """The entry point of the installed command."""
    main.run(program)
