"""`sceline score`."""

from .._notes import Notes
from . import common
from .parser import Arguments, Parser
from .terminal import print_notes, standard_output

SUMMARY = "give the energy of each row of an alignment, term by term"
EXAMPLE = "sceline score --training seed.sto model.h5 aligned.sto"


def add_arguments(parser: Parser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`, or a HMMER profile")
    parser.add_argument("alignment", help="an alignment to the model's columns; - for stdin")
    parser.add_argument("--training", metavar="FILE", help="also give the distance to the nearest row of this one")
    parser.add_argument("-o", "--tsv", dest="output", metavar="FILE", help="write the table here, not to stdout")


def run(options: Arguments) -> None:
    from ..analysis.energies import energy_table, nearest_table
    from ..formats.seeds.model_rows import read_rows
    from ..formats.tsv import tsv

    inputs = [options.model, options.alignment, options.training]
    common.check_outputs([options.output], *inputs)
    model = common.model_for(*inputs)
    notes = Notes()
    with standard_output(options.output) as output:
        rows = read_rows(options.alignment, model, notes)
        nearest = nearest_table(rows, read_rows(options.training, model, notes)) if options.training else {}
        output.write(tsv(energy_table(model, rows) | nearest))
    print_notes(notes)
