"""`sceline sample`."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, BinaryIO

from .._frozen import replace
from .._notes import Notes
from .._options import record_from
from .._output import open_output
from ..align.options import AlignOptions
from . import common
from .parser import Arguments, Parser
from .terminal import file_or_stdout, print_notes

if TYPE_CHECKING:
    from ..align.results import Aligned
    from ..formats.rows import Rows

SUMMARY = "draw alignments of each sequence from its marginals"
EXAMPLE = "sceline sample -n 50 --out a2m model.h5 sequences.fa"


def add_arguments(parser: Parser) -> None:
    common.add_model_and_sequences(parser)
    parser.add_argument("-n", type=int, default=100, metavar="N", help="samples per sequence (default: 100)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="of the random numbers (default: 0)")
    output = parser.add_argument_group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    common.add_layout(output)
    output.add_argument("--sfile", metavar="FILE", help="write each sample's scores here, as TSV")
    common.add_engine(parser, with_decode=False)


def run(options: Arguments) -> None:
    from ..analysis.sampling import sample
    from ..formats.sequences.any_format import read_batches
    from ..formats.writers.every_format import write_alignment

    common.check_outputs([options.output, options.sfile], options.model, options.sequences)
    model = common.open_checked_model(options.model, options.sequences)
    layout = common.layout_of(options, model)
    engine_options = record_from(AlignOptions, vars(options))
    notes = Notes()
    batches = read_batches(options.sequences, model.alphabet, notes)
    samples = sample(model, batches, engine_options, count=options.n, seed=options.seed, cpu=options.cpu, notes=notes)
    with ExitStack() as stack:
        score_file = stack.enter_context(open_output(options.sfile)) if options.sfile else None
        output = stack.enter_context(file_or_stdout(options.output))
        stack.enter_context(closing(samples))
        write_alignment(_rows_to_write(samples, score_file), output, layout, notes)
        output.flush()
    print_notes(notes)


def _rows_to_write(samples: Iterable["Aligned"], score_file: BinaryIO | None) -> Iterator["Rows"]:
    """Yield each batch's rows, with their energies before their descriptions. On the way, write the scores."""
    from ..align.results import SCORE_HEADER

    for index, batch in enumerate(samples):
        if score_file:
            if index == 0:
                score_file.write(SCORE_HEADER)
            score_file.write(batch.score_lines())
            score_file.flush()
        records = batch.rows.records
        descriptions = [
            f"energy={energy:.3f} {description}".rstrip()
            for energy, description in zip(batch.paths.energy.tolist(), records.descriptions, strict=True)
        ]
        yield replace(batch.rows, records=replace(records, descriptions=descriptions))
