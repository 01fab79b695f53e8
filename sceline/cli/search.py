"""`sceline search`."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain
from typing import BinaryIO

from .._errors import ScelineError
from .._frozen import replace
from .._output import open_output, refuse_overwriting
from . import garbage
from .common import add_cpu, add_ends, add_format, add_model_and_sequences, add_scheduler, connected, model_for
from .parser import Arguments, Parser
from .terminal import note, status_line

SUMMARY = "find, align and score a model's domains in a database"
EXAMPLE = "sceline search -E 0.001 --tsv hits.tsv model.h5 database.fa"


def add_arguments(parser: Parser) -> None:
    add_model_and_sequences(parser)
    output = parser.group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the report here, not to stdout")
    output.add_argument("-A", dest="alignment", metavar="FILE", help="write an alignment of the included domains")
    add_format(output)
    output.add_argument("--tblout", metavar="FILE", help="write hmmsearch's table of sequences, or nhmmer's of hits")
    output.add_argument("--domtblout", metavar="FILE", help="write hmmsearch's table of domains")
    output.add_argument("--tsv", metavar="FILE", help="write a table of domains, as TSV")
    output.add_argument("--noali", action="store_true", help="leave the alignments out of the report")
    output.add_argument("--notextw", action="store_true", help="do not limit the report's lines to 120 characters")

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
    add_ends(stages)
    strands = stages.exclusive()
    for name, which in {"watson": "given", "crick": "other"}.items():
        strands.add_argument(
            f"--{name}", dest="strand", action="store_const", const=name, help=f"search only the {which} strand"
        )
    add_cpu(stages)
    add_scheduler(stages)


def run(options: Arguments) -> None:
    from ..formats.records import Notes
    from ..formats.writers.every_format import write_alignment
    from ..formats.writers.layout import Layout
    from ..search import tables
    from ..search.report import LINE_WIDTH, report
    from ..search.searcher import database_file, search
    from ..search.settings import SearchSettings

    layout = Layout(options.format)
    settings = SearchSettings(**{name: getattr(options, name) for name in SearchSettings.__match_args__})
    paths = {name: getattr(options, name) for name in ("output", "alignment", "tblout", "domtblout", "tsv")}
    refuse_overwriting(list(paths.values()), [options.model, options.sequences])
    model, notes = model_for(options.model, options.sequences), Notes()
    if options.domtblout and model.alphabet.is_nucleic:
        raise ScelineError("--domtblout is for proteins: each nucleotide hit has its own row in --tblout")

    garbage.resume_collecting()
    with ExitStack() as stack:
        streams = {name: stack.enter_context(open_output(path)) for name, path in paths.items() if path}
        with connected(options.scheduler) as client, status_line() as show:
            searching = search(
                model,
                database_file(options.sequences, model.alphabet),
                settings,
                notes,
                options.cpu,
                client,
                lambda *done: show("searched {:,} sequences, {:,} residues".format(*done)),
            )
            results = stack.enter_context(searching)
        width = None if options.notextw else LINE_WIDTH
        lines = report(results, options.model, options.sequences, not options.noali, width)
        # Formatting the alignments would be most of the work of some searches.
        if options.output != "/dev/null":
            _write(lines, streams.get("output", sys.stdout.buffer))
        for name, table in ("tblout", tables.sequence_table), ("domtblout", tables.domain_table):
            if name in streams:
                _write(chain(table(results), tables.trailer(options.model, options.sequences)), streams[name])
        if "tsv" in streams:
            _write(tables.tsv_table(results), streams["tsv"])
        included = results.included_rows()
        if "alignment" in streams and (first := next(included, None)) is not None:
            layout = replace(layout, about=tuple(results.about().items()))
            write_alignment(chain([first], included), streams["alignment"], layout, notes)
            streams["alignment"].flush()
    for line in notes.lines():
        note(line)


def _write(lines: Iterable[str], stream: BinaryIO) -> None:
    stream.writelines(f"{line}\n".encode(errors="surrogateescape") for line in lines)
    stream.flush()  # a full disk must show before any output replaces an earlier one
