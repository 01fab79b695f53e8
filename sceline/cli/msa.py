"""`sceline msa`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing

from .._frozen import replace
from .._output import open_output, refuse_overwriting
from .._typing import TYPE_CHECKING
from . import common, garbage
from .parser import Arguments, Parser
from .terminal import note, progress_bar, standard_output, status_line

if TYPE_CHECKING:
    from ..formats.writers.drafts import Draft

SUMMARY = "align a family that has no seed"
EXAMPLE = "sceline msa --out afa -o aligned.afa sequences.fa"


def add_arguments(parser: Parser) -> None:
    parser.add_argument("sequences", help="FASTA or another sequence format, compressed or not; - for stdin")
    given = parser.group("input")
    given.add_argument("--informat", metavar="FORMAT", help="check that the sequences have this format")
    alphabet = given.exclusive()
    for name in "amino", "dna", "rna":
        meaning = f"the alphabet is {name} (default: told from the letters)"
        alphabet.add_argument(f"--{name}", dest="alphabet", action="store_const", const=name, help=meaning)
    output = parser.group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    common.add_layout(output)
    output.add_argument("--model-out", metavar="FILE", help="write a model of the family here")
    common.add_plot(output, "the alignment")
    running = parser.group("running")
    common.add_cpu(running)
    running.add_argument("--seed", type=int, default=0, metavar="N", help="of the random draws (default: 0)")
    common.add_scheduler(running)


def run(options: Arguments) -> None:
    from ..align.printing import TextAligner
    from ..align.runner import Runner
    from ..formats.records import Notes
    from ..formats.sequences.any_format import read_batches
    from ..formats.writers.every_format import write_alignment
    from ..formats.writers.layout import Layout
    from ..model.alphabet import AMINO, alphabet_named
    from ..parallel.dispatch import run_job
    from ..seedless.family_aligner import FamilyAligner
    from ..seedless.family_learning import learn_family, save_model
    from ..seedless.pool import Pool

    refuse_overwriting([options.output, options.model_out, options.plot], [options.sequences, options.scheduler])
    layout, notes = Layout(options.format, options.trim, options.matchonly, options.noprob, dashes=True), Notes()
    garbage.resume_collecting()
    with ExitStack() as stack:
        # Whatever can fail at once does so before the work.
        output = stack.enter_context(standard_output(options.output))
        model_file = stack.enter_context(open_output(options.model_out)) if options.model_out else None
        overview = stack.enter_context(common.overview_drawn(options.plot))
        client = stack.enter_context(common.connected(options.scheduler))
        show = stack.enter_context(status_line(not (output.isatty() and layout.format == "a2m")))
        runner = Runner(options.cpu, lambda stage, done, total: show(progress_bar(stage, done, total)))
        pool = stack.enter_context(closing(Pool(options.sequences, options.seed)))
        batches = read_batches(options.sequences, AMINO, notes, format=options.informat)
        pool.read(batches, options.alphabet and alphabet_named(options.alphabet), notes, runner.progress)
        learned = learn_family(pool, runner, notes)
        if model_file:
            save_model(learned, model_file, options.cpu, runner.progress)
        layout = replace(layout, structure=learned.structure)
        job = TextAligner(FamilyAligner(learned.family), layout, False, bool(overview))
        results = stack.enter_context(closing(run_job(job, pool.batches(), notes, options.cpu, client)))

        def rows() -> Iterator["Draft | bytes"]:
            done = 0
            for printed in results:
                if overview and printed.unformatted:
                    overview.add(printed.unformatted)
                notes.merge(printed.notes)
                runner.progress("aligning", done := done + printed.sequences, pool.count)
                yield printed.rows
            show("")

        write_alignment(rows(), output, layout, notes)
        output.flush()
    for line in notes.lines():
        note(line)
