"""`sceline compare`."""

import sys

from .._errors import ScelineError
from .._notes import Notes
from . import common
from .parser import Arguments, Parser
from .terminal import file_or_stdout, print_notes

SUMMARY = "measure how two alignments of the same sequences differ"
EXAMPLE = "sceline compare --model model.h5 hmmalign.sto sceline.sto"


def add_arguments(parser: Parser) -> None:
    parser.add_argument("reference", help="an alignment, such as hmmalign's or a seed; - for stdin")
    parser.add_argument("target", help="another, with the same match columns")
    parser.add_argument("--model", metavar="FILE", help="also compare the Potts energies under this model")
    parser.add_argument("--tsv", metavar="FILE", help="write the rows here, and only their mean to stdout")
    common.add_plot(parser, "the differences")


def run(options: Arguments) -> None:
    from ..analysis.comparison import column_means, compare
    from ..analysis.plots import drawing
    from ..formats.seeds.model_rows import read_rows
    from ..formats.tsv import tsv

    inputs = [options.reference, options.target]
    common.check_outputs([options.tsv, options.plot], options.model, *inputs)
    if inputs == ["-", "-"]:
        raise ScelineError("only one input can be standard input")
    model = common.open_checked_model(options.model, *inputs) if options.model else None
    notes = Notes()
    with file_or_stdout(options.tsv) as output, drawing(options.plot) as picture:
        reference = read_rows(options.reference, model, notes)
        target = read_rows(options.target, model, notes)
        table = compare(reference, target, model, notes)
        output.write(tsv(table))
        output.flush()
        # Without --tsv, the mean is the last row of the table on standard output.
        sys.stdout.buffer.write(tsv(column_means(table), header=bool(options.tsv)))
        if picture:
            picture.comparison(table)
    print_notes(notes)
