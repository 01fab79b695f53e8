"""`sceline search`."""

import os
import sys
from contextlib import ExitStack, closing

from .._errors import ScelineError
from .._output import open_output
from . import common, garbage
from .parser import Arguments, Options, Parser
from .terminal import note, status_line

SUMMARY = "find, align and score the domains of a model, or of a library, in a database"
EXAMPLE = "sceline search -E 0.001 --tsv hits.tsv model.h5 database.fa"
PREFERRED = ("--scheduler",)
_LINE_WIDTH = 120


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
    widths.add_argument("--textw", type=int, default=_LINE_WIDTH, metavar="N", help="limit it to this (default: 120)")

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
    stages.add_argument("--seed", type=int, default=42, metavar="N", help="of HMMER's stage; 0 for any (default: 42)")
    common.add_ends(stages)
    common.add_cpu(stages)
    common.add_scheduler(stages)
    return stages


def run(options: Arguments, banner: str = "") -> None:
    """With a `banner`, it stands in for hmmsearch."""
    from ..formats.records import Notes
    from ..formats.writers.layout import Layout
    from ..model.alphabet import Alphabet
    from ..opening.any_model import open_models
    from ..parallel.jobs import SequenceFile
    from ..search.library_search import search_each
    from ..search.output.every_output import Outputs
    from ..search.output.report import Style
    from ..search.searcher import database_file
    from ..search.settings import SearchSettings

    if options.textw < _LINE_WIDTH:
        raise ScelineError(f"--textw must be at least {_LINE_WIDTH}")
    layout, style = (
        Layout(options.format),
        Style(not options.noali, None if options.notextw else options.textw, options.acc),
    )
    given = {name: value for name, value in vars(options).items() if name in SearchSettings.__match_args__}
    settings, files = SearchSettings(**given, as_hmmsearch=bool(banner)), (options.model, options.sequences)
    paths = {"report": options.output}
    paths |= {name: getattr(options, name) for name in ("alignment", "tblout", "domtblout", "pfamtblout", "tsv")}
    common.check_outputs(list(paths.values()), *files, options.scheduler)
    common.check_inputs(*files)
    notes, model_notes = Notes(), list[str]()

    def database_for(alphabet: Alphabet) -> SequenceFile:
        for name in "domtblout", "pfamtblout":
            if paths[name] and settings.is_like_nhmmer(alphabet):
                advice = "each nucleotide hit has its own row in --tblout; sceline-hmmsearch has hmmsearch's tables"
                raise ScelineError(f"--{name} is for proteins: {advice}")
        return database_file(options.sequences, alphabet, options.tformat)

    garbage.resume_collecting()
    with ExitStack() as stack:
        # Formatting the alignments for nobody would be most of the work of some searches.
        streams = {
            name: stack.enter_context(open_output(path)) for name, path in paths.items() if path and path != os.devnull
        }
        outputs = Outputs(
            streams if options.output else {"report": sys.stdout.buffer} | streams, files, banner, style, layout
        )
        models = stack.enter_context(closing(open_models(options.model, model_notes, options.select)))
        client, show = stack.enter_context(common.connected(options.scheduler)), stack.enter_context(status_line())
        found = search_each(models, database_for, settings, notes, options.cpu, client, show)
        for results in stack.enter_context(closing(found)):
            if not options.output and sys.stdout.isatty():
                show("")
            outputs.add(results, notes)
        outputs.finish()
    for line in model_notes + notes.lines():
        note(line)
