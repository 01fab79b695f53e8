"""`sceline search`: its options, and the run that it shares with `sceline-hmmsearch` (hmmsearch.py).

To add an option:

1. Declare it. One that both commands get goes in the `_add_..._options` function of its section of the help. One for
   `sceline search` alone goes in `add_arguments`, in a group with the title of its section.
2. Keep abbreviations working: declare it with `yields_prefixes=True`. If both commands get it and HMMER's hmmsearch has
   no such option, list it in `_UNLISTED_OPTIONS` in hmmsearch.py.
3. Give it an effect.
   - If it changes what is found or reported, give `SearchSettings` a field of the same name, and
     check its value in `__post_init__`. `settings_of` fills it in. That file's docstring says where to read it.
   - If it changes how the report looks, pass it on in `_report_style`.
   - If it names an output file, list it in `_OUTPUT_FILE_OPTIONS`, and write to it in search/output/every_output.py.
4. For a field of `SearchSettings`, give `Model.search` (_api/model.py) a keyword of the same name and default.
   `Library.search` then takes it too. tests/test_keywords.py checks this, and lists the options that need no keyword.
5. Test it in tests/test_cli_search.py. Describe it in docs/search.md, in the table of options and in the sentence above
   it on those that are not HMMER's. Add the keyword to docs/python.md, and a line to the top release of CHANGELOG.md.
"""

import os
import sys
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, BinaryIO

from .._errors import ScelineError
from .._notes import Notes
from .._output import open_output
from .._version import __version__
from . import common, garbage
from .parser import Arguments, OptionGroup, Parser
from .terminal import print_notes, progress_bar, shows_progress, status_line

if TYPE_CHECKING:
    from ..model.alphabet import Alphabet
    from ..parallel.sources import Source
    from ..search.hits import SearchResults
    from ..search.library_search import Model
    from ..search.output.every_output import Program
    from ..search.output.report import Style
    from ..search.search_settings import SearchSettings
    from ..search.searcher import Finder

SUMMARY = "find, align and score the domains of a model, or of a library, in a database"
EXAMPLE = "sceline search -E 0.001 --tsv hits.tsv model.h5 database.fa"
# An abbreviation of one of these, such as `--s`, keeps its meaning when a newer option starts in the same way.
PREFERRED = ("--scheduler",)

_Results = Generator["SearchResults", None, None]  # of each model in turn

_REPORT_WIDTH = 120  # characters: the default of --textw, and its minimum
# The options that name an output file, but for -o. `Outputs` knows each stream by its option's key.
_OUTPUT_FILE_OPTIONS = "alignment", "tblout", "domtblout", "pfamtblout", "tsv", "gff"
_PROTEIN_TABLE_OPTIONS = "domtblout", "pfamtblout"


def add_arguments(parser: Parser) -> None:
    add_shared_arguments(parser)
    strands = parser.add_argument_group("stages").add_mutually_exclusive_group()
    strands.add_argument(
        "--watson", dest="strand", action="store_const", const="watson", help="search only the given strand"
    )
    strands.add_argument(
        "--crick", dest="strand", action="store_const", const="crick", help="search only the other strand"
    )
    common.add_translation(parser, with_codons=False)
    annotation = parser.add_argument_group("annotation")
    meaning = "of the domains that overlap on a target, report only the one with the best E-value"
    annotation.add_argument("--best", action="store_true", help=meaning, yields_prefixes=True)
    annotation.add_argument("--gff", metavar="FILE", help="write the domains as GFF3", yields_prefixes=True)


def add_shared_arguments(parser: Parser) -> None:
    """Add the arguments that `sceline-hmmsearch` takes too."""
    common.add_model_and_sequences(parser)
    _add_input_options(parser.add_argument_group("input"))
    _add_output_options(parser.add_argument_group("output"))
    _add_threshold_options(parser.add_argument_group("thresholds"))
    _add_stage_options(parser.add_argument_group("stages"))


def _add_input_options(group: OptionGroup) -> None:
    common.add_select(group)
    group.add_argument("--tformat", metavar="FORMAT", help="check that the sequences have this format")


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


def _add_threshold_options(group: OptionGroup) -> None:
    """These have no `default` here, as SearchSettings must tell which were given. It holds the defaults."""
    group.add_argument("-E", type=float, metavar="X", help="report sequences up to this E-value (default: 10)")
    group.add_argument("-T", type=float, metavar="X", help="report sequences from this score")
    group.add_argument("--domE", type=float, metavar="X", help="report domains up to this E-value (default: 10)")
    group.add_argument("--domT", type=float, metavar="X", help="report domains from this score")
    group.add_argument("--incE", type=float, metavar="X", help="include sequences up to this E-value (default: 0.01)")
    group.add_argument("--incT", type=float, metavar="X", help="include sequences from this score")
    group.add_argument("--incdomE", type=float, metavar="X", help="include domains up to this E-value (default: 0.01)")
    group.add_argument("--incdomT", type=float, metavar="X", help="include domains from this score")
    cutoffs = group.add_mutually_exclusive_group()
    for name in "--cut_ga", "--cut_tc", "--cut_nc":
        kind = name.removeprefix("--cut_")
        meaning = f"report and include by the profile's score and its {kind.upper()} cut-offs"
        cutoffs.add_argument(name, dest="cutoffs", action="store_const", const=kind, help=meaning)
    group.add_argument("-Z", type=float, metavar="X", help="the database's sequences, or megabases of one strand")
    group.add_argument("--domZ", type=float, metavar="X", help="the significant sequences, for c-Evalues")


def _add_stage_options(group: OptionGroup) -> None:
    group.add_argument("--max", action="store_true", help="use no filter: align everything; slow")
    group.add_argument("--F1", type=float, metavar="P", help="the P-value of the ungapped filter")
    group.add_argument("--F2", type=float, metavar="P", help="the P-value of the Viterbi filter")
    group.add_argument("--F3", type=float, metavar="P", help="the P-value of the Forward filter")
    group.add_argument("--nobias", action="store_true", help="do without the composition filter")
    group.add_argument("--nonull2", action="store_true", help="do not correct scores for composition")
    group.add_argument("--delta", type=int, default=20, metavar="N", help="residues around a candidate (default: 20)")
    group.add_argument("--seed", type=int, metavar="N", help="of HMMER's stage; 0 for any (default: 42)")
    common.add_ends(group)
    common.add_cpu(group)
    common.add_scheduler(group)


def run(options: Arguments) -> None:
    from ..coding.search_steps import final_results, finder_for
    from ..opening.any_model import open_models
    from ..search.output.every_output import Program

    settings = settings_of(options)
    notes = Notes()
    program = Program(
        name="sceline search",
        version=__version__,
        files=(options.model, options.sequences),
        heading=partial(_report_heading, options),
    )
    search_and_write(
        options,
        program=program,
        models=open_models(options.model, notes, options.select),
        finder_for=lambda model: finder_for(model, settings),
        database_for=partial(_database, options, settings),
        notes=notes,
        finish=lambda results_by_model: final_results(results_by_model, settings, notes),
    )


def settings_of(options: Arguments) -> "SearchSettings":
    """Fill each field of SearchSettings from the option of the same name, if the command has it and it is not None."""
    from ..search.search_settings import SearchSettings

    values = {name: getattr(options, name, None) for name in SearchSettings.field_names}
    return SearchSettings(**{name: value for name, value in values.items() if value is not None})


def _database(options: Arguments, settings: "SearchSettings", alphabet: "Alphabet") -> "Source":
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


def search_and_write(
    options: Arguments,
    *,
    program: "Program",
    models: Generator["Model", None, None],
    finder_for: Callable[["Model"], "Finder"],
    database_for: Callable[["Alphabet"], "Source"],
    notes: Notes,
    finish: Callable[[_Results], _Results] = lambda results_by_model: results_by_model,
) -> None:
    """Search the database with each model, write the outputs that the options name, and print the notes.

    The keywords are what the two commands differ in. `program` is how the outputs name the command, `finder_for` makes
    the object that finds one model's hits, and `database_for` opens the sequences once the alphabet is known.
    `finish` makes the results final.
    """
    from ..formats.writers.layout import Layout
    from ..search.library_search import search_with_each_model
    from ..search.output.every_output import Outputs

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
        for results in stack.enter_context(closing(finish(results_by_model))):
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
