"""`sceline search`: its options, and the run that it shares with `sceline-hmmsearch` (hmmsearch.py).

The options that the Python calls have too are declared in search/search_settings.py. Here are those of the report and
the other outputs. A new one of these needs `since`, and a file must be listed in `_OUTPUT_FILE_OPTIONS`.
"""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, BinaryIO

from .._errors import ScelineError
from .._notes import Notes
from .._options import record_from
from .._output import open_output
from .._version import __version__
from ..search.search_settings import SearchSettings
from . import common, garbage
from .parser import Arguments, OptionGroup, Parser
from .terminal import print_notes, progress_bar, shows_progress, status_line

if TYPE_CHECKING:
    from ..model.alphabet import Alphabet
    from ..parallel.sources import Source
    from ..search.hits import SearchResults
    from ..search.library_search import Searchable
    from ..search.output.every_output import Program
    from ..search.output.report import Style
    from ..search.searcher import Finder
    from ..search.steps import Step

SUMMARY = "find, align and score the domains of a model, or of a library, in a database"
EXAMPLE = "sceline search -E 0.001 --tsv hits.tsv model.h5 database.fa"
# An abbreviation of one of these, such as `--s`, keeps its meaning when a newer option starts in the same way.
PREFERRED = ("--scheduler",)

# The fields of SearchSettings that `sceline-hmmsearch` has.
_SHARED_SETTINGS = (
    "E", "T", "domE", "domT", "incE", "incT", "incdomE", "incdomT", "cutoffs", "Z", "domZ",
    "max", "F1", "F2", "F3", "nobias", "nonull2", "delta", "seed", "ends", "cpu",
)  # fmt: skip
_REPORT_WIDTH = 120  # characters: the default of --textw, and its minimum
# The options that name an output file, but for -o. `Outputs` knows each stream by its option's key.
_OUTPUT_FILE_OPTIONS = "alignment", "tblout", "domtblout", "pfamtblout", "tsv", "gff"
_PROTEIN_TABLE_OPTIONS = "domtblout", "pfamtblout"


def add_arguments(parser: Parser) -> None:
    add_shared_arguments(parser)
    common.add_options(parser, SearchSettings)


def add_shared_arguments(parser: Parser) -> None:
    """Add the arguments that `sceline-hmmsearch` takes too."""
    common.add_model_and_sequences(parser)
    common.add_select(parser.add_argument_group("input"))
    common.add_options(parser, SearchSettings, ["tformat"])
    _add_output_options(parser.add_argument_group("output"))
    common.add_options(parser, SearchSettings, _SHARED_SETTINGS)
    common.add_scheduler(parser.add_argument_group("stages"))


def _add_output_options(group: OptionGroup) -> None:
    group.add_argument("-o", dest="output", metavar="FILE", help="write the report here, not to stdout")
    group.add_argument("-A", dest="alignment", metavar="FILE", help="write an alignment of the included domains")
    common.add_format(group)
    group.add_argument("--tblout", metavar="FILE", help="write hmmsearch's table of sequences, or nhmmer's of hits")
    group.add_argument("--domtblout", metavar="FILE", help="write hmmsearch's table of domains")
    group.add_argument("--pfamtblout", metavar="FILE", help="write hmmsearch's table for Pfam")
    group.add_argument("--tsv", metavar="FILE", help="write a table of domains, as TSV")
    group.add_argument("--noali", action="store_true", help="leave the alignments out of the report")
    group.add_argument("--acc", action="store_true", help="prefer accessions to names in the report")
    widths = group.add_mutually_exclusive_group()
    widths.add_argument("--notextw", action="store_true", help="do not limit the length of the report's lines")
    widths.add_argument("--textw", type=int, metavar="N", help=f"limit it to this (default: {_REPORT_WIDTH})")


def run(options: Arguments) -> None:
    from ..opening.any_model import open_models
    from ..search.output.every_output import Program
    from ..workflows.search_parts import all_steps_for, finder_for

    settings = record_from(SearchSettings, vars(options))
    notes = Notes()
    program = Program(
        name="sceline search",
        version=__version__,
        files=(options.model, options.sequences),
        heading=partial(_report_heading, options),
        writes_structure=True,
    )
    search_and_write(
        options,
        program=program,
        models=open_models(options.model, notes, options.select),
        finder_for=lambda model: finder_for(model, settings),
        database_for=partial(_database, options, settings),
        notes=notes,
        steps=all_steps_for(settings, notes),
    )


def _database(options: Arguments, settings: SearchSettings, alphabet: "Alphabet") -> "Source":
    """The sequence file to search with models of this alphabet. Refuses tables that the alphabet does not have."""
    from ..search.searcher import database_file

    for name in _PROTEIN_TABLE_OPTIONS:
        if getattr(options, name) and alphabet.is_nucleic:
            advice = "each nucleotide hit has its own row in --tblout; sceline-hmmsearch has hmmsearch's tables"
            raise ScelineError(f"--{name} is for proteins: {advice}")
    return database_file(options.sequences, settings.target_alphabet(alphabet), options.tformat)


def _report_heading(options: Arguments, results: "SearchResults") -> list[str]:
    from ..search.output.report import HEADING_RULE, labelled

    imitated_program = "nhmmer" if results.is_like_nhmmer else "hmmsearch"
    return [
        "# sceline search :: search a model with coupled columns against a sequence database",
        # Readers such as Biopython's tell from this line which sequence is the query.
        f"# {imitated_program} :: the layout of this report",
        f"# sceline {__version__}",
        HEADING_RULE,
        labelled("query model file:", options.model),
        labelled("target sequence database:", options.sequences),
        HEADING_RULE,
        "",
    ]


def search_and_write[Model: Searchable](
    options: Arguments,
    *,
    program: "Program",
    models: Generator[Model],
    finder_for: Callable[[Model], "Finder"],
    database_for: Callable[["Alphabet"], "Source"],
    notes: Notes,
    steps: Iterable["Step"] = (),
) -> None:
    """Search the database with each model, write the outputs that the options name, and print the notes.

    The keywords are what the two commands differ in. `program` is how the outputs name the command, `finder_for` makes
    the object that finds one model's hits, and `database_for` opens the sequences once the alphabet is known.
    The `steps` make the results final.
    """
    from ..formats.writers.layout import Layout
    from ..search.library_search import search_with_each_model
    from ..search.output.every_output import Outputs
    from ..search.steps import after_steps

    style = _report_style(options)
    layout = Layout(options.format)
    paths = {"report": options.output} | {name: getattr(options, name, None) for name in _OUTPUT_FILE_OPTIONS}
    common.check_outputs(list(paths.values()), options.model, options.sequences, options.scheduler)
    common.check_inputs(options.model, options.sequences)

    garbage.resume_collecting()
    with closing(models), ExitStack() as stack:
        outputs = Outputs(_open_streams(paths, stack), program, style, layout)
        client = stack.enter_context(common.dask_client(options.scheduler))
        show = stack.enter_context(status_line())
        results_by_model = search_with_each_model(
            models,
            finder_for,
            database_for,
            notes,
            cpu=options.cpu,
            client=client,
            show=show,
            show_model=_library_progress(options.model, show),
        )
        for results in stack.enter_context(closing(after_steps(results_by_model, steps))):
            if not options.output and sys.stdout.isatty():
                show("")  # or the report would start on the status line
            outputs.add(results, notes)
        outputs.finish()
    print_notes(notes)


def _report_style(options: Arguments) -> "Style":
    from ..search.output.report import Style

    if options.notextw:
        width = None
    elif options.textw is None:
        width = _REPORT_WIDTH
    elif options.textw < _REPORT_WIDTH:
        raise ScelineError(f"--textw must be at least {_REPORT_WIDTH}")
    else:
        width = options.textw
    return Style(alignments=not options.noali, width=width, accessions=options.acc)


def _open_streams(paths: dict[str, str | None], stack: ExitStack) -> dict[str, BinaryIO]:
    """Open each output that has a path, until the stack closes. A report without one goes to standard output."""
    streams: dict[str, BinaryIO] = {}
    if not paths["report"]:
        streams["report"] = sys.stdout.buffer
    for name, path in paths.items():
        # Formatting alignments for /dev/null would be most of the work of some searches.
        if path and path != os.devnull:
            streams[name] = stack.enter_context(open_output(path))
    return streams


def _library_progress(library: str, show: Callable[[str], None]) -> Callable[[int, str], None]:
    """A function that shows how many of the library's models are done, and the name of the next."""

    @cache
    def model_count() -> int:
        return _count_models(library) if shows_progress() else 0

    def show_model(done: int, name: str) -> None:
        total = model_count()
        if total:
            show(f"{progress_bar('searching', done, total)} with model {done + 1:,} of {total:,}: {name}")
        else:
            show(f"searching with model {done + 1:,}: {name}")

    return show_model


def _count_models(path: str) -> int:
    """The number of models in the file, or 0 if they cannot be counted beforehand, as in a pipe."""
    from ..formats.profiles.finding import file_with_profiles
    from ..opening.any_model import entries_of

    with suppress(ScelineError):  # the search itself reports a damaged file
        if path != "-" and os.path.isfile(file_with_profiles(path)):
            return sum(1 for _ in entries_of(path))
    return 0
