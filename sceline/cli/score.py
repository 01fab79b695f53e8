"""`sceline score`."""

from .._notes import Notes
from . import common
from .parser import Arguments, Parser
from .terminal import file_or_stdout, print_notes

SUMMARY = "give the energy of each row of an alignment, term by term"
EXAMPLE = "sceline score --training seed.sto model.h5 aligned.sto"


def add_arguments(parser: Parser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`, or a .hmm or .cm file")
    parser.add_argument("alignment", help="an alignment to the model's columns; - for stdin")
    parser.add_argument("--training", metavar="FILE", help="also give the distance to the nearest row of this one")
    parser.add_argument("-o", "--tsv", dest="output", metavar="FILE", help="write the table here, not to stdout")


def run(options: Arguments) -> None:
    from ..analysis.energies import energy_table, nearest_table
    from ..formats.seeds.model_rows import read_rows
    from ..formats.tsv import tsv

    inputs = [options.model, options.alignment, options.training]
    common.check_outputs([options.output], *inputs)
    model = common.open_checked_model(*inputs)
    notes = Notes()
    with file_or_stdout(options.output) as output:
        rows = read_rows(options.alignment, model, notes)
        distances = {}
        if options.training:
            distances = nearest_table(rows, read_rows(options.training, model, notes))
        output.write(tsv(energy_table(model, rows) | distances))
    print_notes(notes)
