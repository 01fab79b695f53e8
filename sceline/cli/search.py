"""`sceline search`."""

import os
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, suppress
from functools import cache
from typing import TYPE_CHECKING

from .._errors import ScelineError
from .._notes import Notes
from .._output import open_output
from .._version import __version__
from . import common, garbage
from .parser import Arguments, Options, Parser
from .terminal import print_notes, progress_bar, shows_progress, status_line

if TYPE_CHECKING:
    from ..model.alphabet import Alphabet
    from ..parallel.sources import Source
    from ..search.hits import SearchResults
    from ..search.library_search import Model
    from ..search.output.every_output import Program
    from ..search.searcher import Finder
    from ..search.settings import SearchSettings

SUMMARY = "find, align and score the domains of a model, or of a library, in a database"
EXAMPLE = "sceline search -E 0.001 --tsv hits.tsv model.h5 database.fa"
PREFERRED = ("--scheduler",)
_LINE_WIDTH = 120
_OUTPUTS = "alignment", "tblout", "domtblout", "pfamtblout", "tsv"


def add_arguments(parser: Parser) -> None:
    strands = add_shared_arguments(parser).exclusive()
    for name, which in {"watson": "given", "crick": "other"}.items():
        meaning = f"search only the {which} strand"
        strands.add_argument(f"--{name}", dest="strand", action="store_const", const=name, help=meaning)


def add_shared_arguments(parser: Parser) -> Options:
    """Add all that `sceline-hmmsearch` takes too, and return the last group."""
    common.add_model_and_sequences(parser)
    given = parser.group("input")
    common.add_select(given)
    given.add_argument("--tformat", metavar="FORMAT", help="check that the sequences have this format")
    output = parser.group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the report here, not to stdout")
    output.add_argument("-A", dest="alignment", metavar="FILE", help="write an alignment of the included domains")
    common.add_format(output)
    output.add_argument("--tblout", metavar="FILE", help="write hmmsearch's table of sequences, or nhmmer's of hits")
    output.add_argument("--domtblout", metavar="FILE", help="write hmmsearch's table of domains")
    output.add_argument("--pfamtblout", metavar="FILE", help="write hmmsearch's table for Pfam")
    output.add_argument("--tsv", metavar="FILE", help="write a table of domains, as TSV")
    output.add_argument("--noali", action="store_true", help="leave the alignments out of the report")
    output.add_argument("--acc", action="store_true", help="prefer accessions to names in the report")
    widths = output.exclusive()
    widths.add_argument("--notextw", action="store_true", help="do not limit the length of the report's lines")
    widths.add_argument("--textw", type=int, metavar="N", help="limit it to this (default: 120)")

    thresholds = parser.group("thresholds")
    levels = {
        "-": "report sequences",
        "--dom": "report domains",
        "--inc": "include sequences",
        "--incdom": "include domains",
    }
    for prefix, what in levels.items():
        default = 0.01 if "inc" in prefix else 10
        thresholds.add_argument(
            prefix + "E", type=float, metavar="X", help=f"{what} up to this E-value (default: {default})"
        )
        thresholds.add_argument(prefix + "T", type=float, metavar="X", help=f"{what} from this score")
    cutoffs = thresholds.exclusive()
    for kind in "ga", "tc", "nc":
        meaning = f"report and include by the profile's score and its {kind.upper()} cut-offs"
        cutoffs.add_argument(f"--cut_{kind}", dest="cutoffs", action="store_const", const=kind, help=meaning)
    thresholds.add_argument("-Z", type=float, metavar="X", help="the database's sequences, or megabases of one strand")
    thresholds.add_argument("--domZ", type=float, metavar="X", help="the significant sequences, for c-Evalues")

    stages = parser.group("stages")
    stages.add_argument("--max", action="store_true", help="use no filter: align everything; slow")
    for number, name in enumerate(("ungapped", "Viterbi", "Forward"), 1):
        stages.add_argument(f"--F{number}", type=float, metavar="P", help=f"the P-value of the {name} filter")
    stages.add_argument("--nobias", action="store_true", help="do without the composition filter")
    stages.add_argument("--nonull2", action="store_true", help="do not correct scores for composition")
    stages.add_argument("--delta", type=int, default=20, metavar="N", help="residues around a candidate (default: 20)")
    stages.add_argument("--seed", type=int, metavar="N", help="of HMMER's stage; 0 for any (default: 42)")
    common.add_ends(stages)
    common.add_cpu(stages)
    common.add_scheduler(stages)
    return stages


def run(options: Arguments) -> None:
    from ..opening.any_model import open_models
    from ..search.finder import DomainFinder
    from ..search.output.every_output import Program
    from ..search.output.report import RULE, labelled
    from ..search.searcher import database_file

    settings, notes = settings_of(options), Notes()

    def database_for(alphabet: "Alphabet") -> "Source":
        for name in "domtblout", "pfamtblout":
            if getattr(options, name) and alphabet.is_nucleic:
                advice = "each nucleotide hit has its own row in --tblout; sceline-hmmsearch has hmmsearch's tables"
                raise ScelineError(f"--{name} is for proteins: {advice}")
        return database_file(options.sequences, alphabet, options.tformat)

    def heading(results: "SearchResults") -> Iterator[str]:
        yield "# sceline search :: search a model with coupled columns against a sequence database"
        # Readers such as Biopython's tell from this line which sequence is the query.
        yield f"# {'nhmmer' if results.is_like_nhmmer else 'hmmsearch'} :: the layout of this report"
        yield from (f"# sceline {__version__}", RULE, labelled("query model file:", options.model))
        yield from (labelled("target sequence database:", options.sequences), RULE, "")

    program = Program("sceline search", __version__, (options.model, options.sequences), heading)
    models = open_models(options.model, notes, options.select)
    search_and_write(options, program, models, lambda model: DomainFinder(model, settings), database_for, notes)


def settings_of(options: Arguments) -> "SearchSettings":
    """The SearchSettings among the parsed options."""
    from ..search.settings import SearchSettings

    given = {name: getattr(options, name, None) for name in SearchSettings.field_names}
    return SearchSettings(**{name: value for name, value in given.items() if value is not None})


def search_and_write(
    options: Arguments,
    program: "Program",
    models: Generator["Model", None, None],
    finder_for: Callable[["Model"], "Finder"],
    database_for: Callable[["Alphabet"], "Source"],
    notes: Notes,
) -> None:
    """Search with each model, write the outputs that the options name, and print the notes."""
    from ..formats.writers.layout import Layout
    from ..search.library_search import search_each
    from ..search.output.every_output import Outputs
    from ..search.output.report import Style

    if options.textw is not None and options.textw < _LINE_WIDTH:
        raise ScelineError(f"--textw must be at least {_LINE_WIDTH}")
    width = None if options.notextw else options.textw or _LINE_WIDTH
    layout, style = Layout(options.format), Style(alignments=not options.noali, width=width, accessions=options.acc)
    paths = {"report": options.output} | {name: getattr(options, name) for name in _OUTPUTS}
    common.check_outputs(list(paths.values()), options.model, options.sequences, options.scheduler)
    common.check_inputs(options.model, options.sequences)

    garbage.resume_collecting()
    with closing(models), ExitStack() as stack:
        # Formatting the alignments for nobody would be most of the work of some searches.
        wanted = {name: path for name, path in paths.items() if path and path != os.devnull}
        streams = {name: stack.enter_context(open_output(path)) for name, path in wanted.items()}
        outputs = Outputs(
            streams if options.output else {"report": sys.stdout.buffer} | streams, program, style, layout
        )
        client, show = stack.enter_context(common.connected(options.scheduler)), stack.enter_context(status_line())
        total = cache(lambda: _count_of_models(options.model) if shows_progress() else 0)

        def show_model(done: int, name: str) -> None:
            of_total = f" of {total():,}" if total() else ""
            bar = progress_bar("searching", done, total()) if total() else "searching"
            show(f"{bar} with model {done + 1:,}{of_total}: {name}")

        found = search_each(models, finder_for, database_for, notes, options.cpu, client, show, show_model)
        for results in stack.enter_context(closing(found)):
            if not options.output and sys.stdout.isatty():
                show("")
            outputs.add(results, notes)
        outputs.finish()
    print_notes(notes)


def _count_of_models(path: str) -> int:
    """0 if they cannot be counted beforehand, as in a pipe. The search itself reports a damaged file."""
    from ..formats.profiles.finding import file_with_profiles
    from ..opening.any_model import entries_of

    with suppress(ScelineError):
        if path != "-" and os.path.isfile(file_with_profiles(path)):
            return sum(1 for _ in entries_of(path))
    return 0
