"""`sceline align`."""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from .._errors import ScelineError
from .._notes import Notes
from .._output import open_output
from . import common
from .parser import Arguments, Exit, Parser
from .terminal import print_notes, standard_output, status_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..formats.rows import Rows
    from ..formats.writers.drafts import Draft
    from ..model.family import FamilyModel

SUMMARY = "align sequences to a model"
EXAMPLE = "sceline align --out a2m -o aligned.a2m model.h5 sequences.fa"
# A prefix that is unique among these means what it means to hmmalign, whatever options we add.
PREFERRED = "--mapali", "--trim", "--amino", "--dna", "--rna", "--informat", "--outformat"
_NO_SUCH_SEED = 6  # hmmalign's exit code


def add_arguments(parser: Parser) -> None:
    common.add_model_and_sequences(parser)
    given = parser.group("input")
    given.add_argument("--informat", metavar="FORMAT", help="check that the sequences have this format")
    common.add_select(given)
    alphabet = given.exclusive()
    for name in "amino", "dna", "rna":
        meaning = f"check that the model's alphabet is {name}"
        alphabet.add_argument(f"--{name}", dest="alphabet", action="store_const", const=name, help=meaning)
    given.add_argument("--both-strands", action="store_true", help="align the reverse complement if it fits better")
    output = parser.group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    common.add_layout(output)
    output.add_argument("--mapali", metavar="FILE", help="put the rows of the model's seed first")
    output.add_argument("--sfile", metavar="FILE", help="write a table of scores here, as TSV")
    common.add_plot(output, "the first sequence's posterior")
    output.add_argument("--overview", metavar="FILE", help="draw the whole alignment, as PNG, SVG or PDF")
    common.add_scheduler(common.add_engine(parser))


def run(options: Arguments, expects_plain: bool = False) -> None:
    """With `expects_plain`, a profile with no model beside it gets no note."""
    from ..align.aligner import Aligner
    from ..align.printing import TextAligner
    from ..align.results import SCORE_COLUMNS
    from ..formats.writers.every_format import write_alignment
    from ..parallel.dispatch import run_sequence_job
    from ..parallel.sources import SequenceFile, Source

    inputs = [options.model, options.sequences, options.mapali]
    common.check_outputs([options.output, options.sfile, options.plot, options.overview], *inputs, options.scheduler)
    model, notes = common.model_for(*inputs, select=options.select, expects_plain=expects_plain), Notes()
    if options.alphabet not in (None, model.alphabet.name):
        raise ScelineError(f"--{options.alphabet} was given, but the model's alphabet is {model.alphabet.name}")
    layout, seed = common.layout_of(options, model), _seed_rows(options.mapali, model)
    aligner = Aligner(model, common.engine_options(options), thermodynamics=bool(options.sfile))
    file = SequenceFile(options.sequences, model.alphabet, format=options.informat)

    with ExitStack() as stack:
        scores = stack.enter_context(open_output(options.sfile)) if options.sfile else None
        output = stack.enter_context(standard_output(options.output))
        overview = stack.enter_context(common.overview_drawn(options.overview, model.name))
        source: Source = file
        if options.plot is not None:
            from ..analysis.plots import drawing
            from ..analysis.sampling import marginals

            picture = stack.enter_context(drawing(options.plot))
            assert picture
            batches = file.batches(notes)
            first = next(batches)
            source, record = itertools.chain([first], batches), aligner.do(first.between(0, 1)).rows.records
            picture.posterior(record.names[0], marginals(model, record, common.engine_options(options), Notes()))
        client = stack.enter_context(common.connected(options.scheduler))
        # A2M rows appear as they come, and a status line would be mixed into them.
        show = stack.enter_context(status_line(not (output.isatty() and layout.format == "a2m")))
        job = TextAligner(aligner, layout, bool(scores), bool(overview))
        results = stack.enter_context(closing(run_sequence_job(job, source, notes, options.cpu, client)))

        def rows() -> Iterator[Rows | Draft | bytes]:
            done, started = 0, time.monotonic()
            for printed in results:
                if not done:
                    yield from seed
                if overview and printed.unformatted:
                    overview.add(printed.unformatted)
                if scores:
                    scores.write(("\t".join(SCORE_COLUMNS) + "\n").encode() * (not done) + printed.scores)
                done += printed.sequences
                notes.merge(printed.notes)
                show(f"aligned {done:,} sequences in {time.monotonic() - started:.0f} s")
                yield printed.rows
            show("")
            if scores:
                scores.flush()  # a full disk must show before the alignment replaces an earlier one

        write_alignment(rows(), output, layout, notes)
        output.flush()
    print_notes(notes)


def _seed_rows(path: str | None, model: FamilyModel) -> list[Rows]:
    if path is None:
        return []
    from ..formats.seeds.model_seed import read_model_seed

    if path != "-" and not os.path.exists(path):
        raise Exit(f"{path}: No such file or directory", _NO_SUCH_SEED)
    return [read_model_seed(path, model)]
