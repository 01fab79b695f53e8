"""`sceline msa`."""

from collections.abc import Iterable
from contextlib import ExitStack

from .._notes import Notes
from .._options import record_from
from .._output import open_output, refuse_overwriting
from ..workflows.translation import Translation
from . import common, garbage
from .parser import Arguments, Parser
from .terminal import file_or_stdout, print_notes, progress_bar, status_line

SUMMARY = "align a family that has no seed"
EXAMPLE = "sceline msa --out afa -o aligned.afa sequences.fa"


def add_arguments(parser: Parser) -> None:
    parser.add_argument("sequences", help="FASTA or another sequence format, compressed or not; - for stdin")
    inputs = parser.add_argument_group("input")
    inputs.add_argument("--informat", metavar="FORMAT", help="check that the sequences have this format")
    common.add_alphabet(inputs, "the alphabet is {} (default: told from the letters)")
    output = parser.add_argument_group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    common.add_layout(output)
    meaning = "write only the columns whose mean PP is at least P, for a tree builder"
    output.add_argument("--mask", type=float, metavar="P", help=meaning)
    output.add_argument("--model-out", metavar="FILE", help="write a model of the family here, and keep to its columns")
    common.add_plot(output, "the alignment")
    common.add_options(parser, Translation)
    running = parser.add_argument_group("running")
    common.add_cpu(running)
    running.add_argument("--seed", type=int, default=0, metavar="N", help="of the random draws (default: 0)")
    common.add_scheduler(running)


def run(options: Arguments) -> None:
    from ..formats.rows import Rows
    from ..formats.sequences.any_format import read_batches
    from ..formats.writers.every_format import write_alignment
    from ..formats.writers.layout import Layout, codon_layout, msa_layout
    from ..formats.writers.masking import check_mask, masked
    from ..model.alphabet import AMINO, alphabet_named
    from ..seedless.msa_pipeline import MsaRequest

    refuse_overwriting([options.output, options.model_out, options.plot], [options.sequences, options.scheduler])
    layout = Layout(options.format, trim=options.trim, matchonly=options.matchonly, noprob=options.noprob)
    translation = record_from(Translation, vars(options))
    if options.codons:
        layout = codon_layout(layout)
    notes = Notes()
    if options.mask is not None:
        check_mask(options.mask)
    garbage.resume_collecting()
    with ExitStack() as stack:
        # Whatever can fail at once does so before the work.
        output = stack.enter_context(file_or_stdout(options.output))
        model_file = stack.enter_context(open_output(options.model_out)) if options.model_out else None
        overview = stack.enter_context(common.drawing_overview(options.plot))
        client = stack.enter_context(common.dask_client(options.scheduler))
        show = stack.enter_context(status_line())
        request = MsaRequest(
            path=options.sequences,
            alphabet=alphabet_named(options.alphabet) if options.alphabet else None,
            seed=options.seed,
            model_file=model_file,
            cpu=options.cpu,
            client=client,
            progress=lambda stage, done, total: show(progress_bar(stage, done, total)),
        )
        # The alphabet may not be known yet, and the amino one has a code for every letter.
        sequences = read_batches(options.sequences, AMINO, notes, format=options.informat)
        family = stack.enter_context(translation.aligned_family(sequences, request, notes))
        show("")
        shows_structure = overview or layout.format in ("stockholm", "pfam")  # finding it takes time
        layout = msa_layout(layout, family.structure if shows_structure else "")
        batches: Iterable[Rows] = family.rows()
        if options.mask is not None:
            batches, layout = masked(family.rows, layout, options.mask)
        if overview:
            overview.name = family.name
            overview.structure = layout.structure
            batches = overview.add_each(batches)
        write_alignment(batches, output, layout, notes)
        output.flush()
    translation.finish_notes(notes, layout)
    print_notes(notes)
