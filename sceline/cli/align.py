"""`sceline align`."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from .._output import open_output, refuse_overwriting
from .common import add_cpu, add_format, add_model_and_sequences, model_for
from .terminal import note, status_line

SUMMARY = "align sequences to a model"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_and_sequences(parser)
    output = parser.add_argument_group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    add_format(output)
    output.add_argument("--trim", action="store_true", help="leave out the residues beyond the model's ends")
    output.add_argument("--sfile", metavar="FILE", help="write a table of scores here, as TSV")
    engine = parser.add_argument_group("engine")
    add_cpu(engine)
    engine.add_argument(
        "--method", default="sce", help="sce (default), meanfield, or chain for no long-range couplings"
    )
    engine.add_argument("--exact", action="store_true", help="prune no path; very much slower")


def run(options: argparse.Namespace) -> None:
    from ..align.aligner import Aligner
    from ..align.results import SCORE_HEADER
    from ..formats.rows import Rows
    from ..formats.sequences import read_batches
    from ..formats.writers import format_named, write_alignment

    format_named(options.format)
    refuse_overwriting([options.output, options.sfile], [options.model, options.sequences])
    model = model_for(options)
    aligner = Aligner(model, options.method, options.exact, options.cpu)

    with ExitStack() as stack:
        scores = stack.enter_context(open_output(options.sfile)) if options.sfile else None
        output = stack.enter_context(open_output(options.output)) if options.output else sys.stdout.buffer
        # A2M rows appear as they come, and a status line would be mixed into them.
        show = stack.enter_context(status_line(not (output.isatty() and options.format.lower() == "a2m")))
        results = stack.enter_context(
            closing(aligner.align(read_batches(options.sequences, model.alphabet, aligner.notes)))
        )

        def rows() -> Iterator[Rows]:
            done, started = 0, time.monotonic()
            for aligned in results:
                if scores:
                    scores.write(SCORE_HEADER * (done == 0) + aligned.score_lines())
                done += len(aligned.rows.records)
                show(f"aligned {done:,} sequences in {time.monotonic() - started:.0f} s")
                yield aligned.rows
            show("")
            if scores:
                scores.flush()  # a full disk must show before the alignment replaces an earlier one

        write_alignment(rows(), output, options.format, options.trim, model.seed.at_match_columns(model.seed.mask))
        output.flush()
    for line in aligner.notes.lines():
        note(line)
