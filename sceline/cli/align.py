"""`sceline align`."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from .._errors import ScelineError
from .._output import open_output, refuse_overwriting
from .terminal import note, status_line

SUMMARY = "align sequences to a model"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`")
    parser.add_argument("sequences", help="FASTA or another sequence format, compressed or not; - for stdin")
    output = parser.add_argument_group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    output.add_argument(
        "--out",
        "--outformat",
        dest="format",
        default="stockholm",
        help="stockholm (default), pfam, a2m or afa",
    )
    output.add_argument("--trim", action="store_true", help="leave out the residues beyond the model's ends")
    output.add_argument("--sfile", metavar="FILE", help="write a table of scores here, as TSV")
    engine = parser.add_argument_group("engine")
    engine.add_argument("--cpu", type=int, metavar="N", help="threads (default: the available cores)")
    engine.add_argument(
        "--method", default="sce", help="sce (default), meanfield, or chain for no long-range couplings"
    )
    engine.add_argument("--exact", action="store_true", help="prune no path; very much slower")


def run(options: argparse.Namespace) -> None:
    from ..align.aligner import Aligner
    from ..align.results import SCORE_HEADER
    from ..formats.rows import Rows
    from ..formats.sequences import read_records
    from ..formats.text import label_of
    from ..formats.writers import format_named, write_alignment
    from ..model.file import is_model_file, read_model

    format_named(options.format)
    if is_model_file(options.sequences) and not is_model_file(options.model):
        raise ScelineError("the arguments look swapped: the model comes first, then the sequences")
    refuse_overwriting([options.output, options.sfile], [options.model, options.sequences])
    model = read_model(options.model)
    aligner = Aligner(model, options.method, options.exact, options.cpu)

    with ExitStack() as stack:
        scores = stack.enter_context(open_output(options.sfile)) if options.sfile else None
        output = stack.enter_context(open_output(options.output)) if options.output else sys.stdout.buffer
        # A2M rows appear as they come, and a status line would be mixed into them.
        show = stack.enter_context(status_line(not (output.isatty() and options.format.lower() == "a2m")))
        records = read_records(options.sequences)
        results = stack.enter_context(closing(aligner.align(records, label_of(options.sequences))))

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
