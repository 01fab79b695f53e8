"""`sceline sample`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing

from .._frozen import replace
from .._notes import Notes
from .._output import open_output
from . import common
from .parser import Arguments, Parser
from .terminal import print_notes, standard_output

SUMMARY = "draw alignments of each sequence from its marginals"
EXAMPLE = "sceline sample -n 50 --out a2m model.h5 sequences.fa"


def add_arguments(parser: Parser) -> None:
    common.add_model_and_sequences(parser)
    parser.add_argument("-n", type=int, default=100, metavar="N", help="samples per sequence (default: 100)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="of the random numbers (default: 0)")
    output = parser.group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    common.add_layout(output)
    output.add_argument("--sfile", metavar="FILE", help="write each sample's scores here, as TSV")
    common.add_engine(parser, decodes=False)


def run(options: Arguments) -> None:
    from ..align.results import SCORE_COLUMNS
    from ..analysis.sampling import sample
    from ..formats.rows import Rows
    from ..formats.sequences.any_format import read_batches
    from ..formats.writers.every_format import write_alignment

    common.check_outputs([options.output, options.sfile], options.model, options.sequences)
    model, notes = common.model_for(options.model, options.sequences), Notes()
    layout, batches = common.layout_of(options, model), read_batches(options.sequences, model.alphabet, notes)
    drawn = sample(model, batches, common.engine_options(options), options.n, options.seed, options.cpu, notes)
    with ExitStack() as stack:
        scores = stack.enter_context(open_output(options.sfile)) if options.sfile else None
        output = stack.enter_context(standard_output(options.output))

        def rows() -> Iterator[Rows]:
            for number, aligned in enumerate(stack.enter_context(closing(drawn))):
                if scores:
                    scores.write(("\t".join(SCORE_COLUMNS) + "\n").encode() * (not number) + aligned.score_lines())
                    scores.flush()
                records = aligned.rows.records
                pairs = zip(aligned.paths.energy.tolist(), records.descriptions, strict=True)
                descriptions = [f"energy={energy:.3f} {text}".rstrip() for energy, text in pairs]
                yield replace(aligned.rows, records=replace(records, descriptions=descriptions))

        write_alignment(rows(), output, layout, notes)
        output.flush()
    print_notes(notes)
