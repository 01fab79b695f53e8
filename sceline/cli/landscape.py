"""`sceline landscape`."""

from contextlib import ExitStack, closing

from .._notes import Notes
from .._options import record_from
from .._output import open_output
from ..align.options import AlignOptions, numbers
from . import common
from .parser import Arguments, Parser
from .terminal import file_or_stdout, print_notes, status_line

SUMMARY = "repel each sequence from its best alignment: the epsilon-coupling scan"
EXAMPLE = "sceline landscape --epsilons 0.5,1,2 --plot landscape.png model.h5 sequences.fa"


def add_arguments(parser: Parser) -> None:
    common.add_model_and_sequences(parser)
    meaning = "the repulsions, in nats per column (default: ten from 0 to 4)"
    parser.add_argument("--epsilons", type=numbers, metavar="X,X,...", help=meaning)
    output = parser.add_argument_group("output")
    output.add_argument("-o", "--tsv", dest="output", metavar="FILE", help="write the table here, not to stdout")
    output.add_argument("-A", dest="alignment", metavar="FILE", help="write the different alignments found")
    common.add_layout(output)
    common.add_plot(output, "the curves")
    common.add_engine(parser)


def run(options: Arguments) -> None:
    from ..analysis.epsilon_scan import scan
    from ..analysis.plots import drawing
    from ..formats.sequences.any_format import read_batches
    from ..formats.tsv import concatenate_tables, tsv
    from ..formats.writers.every_format import write_alignment

    common.check_outputs([options.output, options.alignment, options.plot], options.model, options.sequences)
    model = common.open_checked_model(options.model, options.sequences)
    layout = common.layout_of(options, model)
    engine_options = record_from(AlignOptions, vars(options))
    notes = Notes()
    batches = read_batches(options.sequences, model.alphabet, notes)
    scans = scan(model, batches, engine_options, epsilons=options.epsilons, cpu=options.cpu, notes=notes)
    with ExitStack() as stack:
        output = stack.enter_context(file_or_stdout(options.output))
        alignment_file = stack.enter_context(open_output(options.alignment)) if options.alignment else None
        picture = stack.enter_context(drawing(options.plot))
        tables = []
        rows = []
        with status_line() as show, closing(scans):
            for sequence_scan in scans:
                tables.append(sequence_scan.table)
                if alignment_file:
                    rows += sequence_scan.distinct_rows()
                show(f"scanned {len(tables):,} sequences")
        table = concatenate_tables(tables)
        output.write(tsv(table))
        output.flush()
        if alignment_file:
            write_alignment(rows, alignment_file, layout, notes)
            alignment_file.flush()
        if picture:
            picture.landscape(table)
    print_notes(notes)
