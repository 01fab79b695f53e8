"""`sceline align`."""

import itertools
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing

from .._errors import ScelineError
from .._frozen import replace
from .._notes import Notes
from .._options import record_from
from .._output import open_output
from ..align.options import AlignOptions
from ..workflows.translation import Translation
from . import common
from .parser import Arguments, ErrorWithExitCode, Parser
from .terminal import file_or_stdout, print_notes, status_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..align.printing import AlignedText, Table
    from ..align.results import Aligned
    from ..analysis.overview import Overview
    from ..formats.records import Records
    from ..formats.rows import Rows
    from ..formats.writers.drafts import Draft
    from ..model.family import FamilyModel
    from ..parallel.jobs import SequenceJob

SUMMARY = "align sequences to a model"
EXAMPLE = "sceline align --out a2m -o aligned.a2m model.h5 sequences.fa"
# A prefix that is unique among these means what it means to hmmalign, whatever options we add.
PREFERRED = "--mapali", "--trim", "--amino", "--dna", "--rna", "--informat", "--outformat"
_EXIT_NO_MAPALI_FILE = 6  # hmmalign's and cmalign's exit code if the file of --mapali is missing


def add_arguments(parser: Parser) -> None:
    add_shared_arguments(parser)
    common.add_options(parser, Translation)


def add_shared_arguments(parser: Parser) -> None:
    """Add the arguments that `sceline-hmmalign` takes too."""
    common.add_model_and_sequences(parser)
    inputs = parser.add_argument_group("input")
    inputs.add_argument("--informat", metavar="FORMAT", help="check that the sequences have this format")
    common.add_select(inputs)
    common.add_alphabet(inputs, "check that the model's alphabet is {}")
    common.add_options(parser, AlignOptions, ["both_strands"])
    output = parser.add_argument_group("output")
    output.add_argument("-o", dest="output", metavar="FILE", help="write the alignment here, not to stdout")
    common.add_layout(output)
    output.add_argument("--mapali", metavar="FILE", help="put the rows of the model's seed first")
    output.add_argument("--sfile", metavar="FILE", help="write a table of scores here, as TSV")
    common.add_plot(output, "the first sequence's posterior")
    output.add_argument("--overview", metavar="FILE", help="draw the whole alignment, as PNG, SVG or PDF")
    engine = common.add_engine(parser)
    common.add_scheduler(engine)


def run(options: Arguments, is_hmmalign: bool = False) -> None:
    """`sceline-hmmalign` sets `is_hmmalign`: it writes no SS_cons, and no note on a profile with no model beside it."""
    from ..align.printing import Table, TextAligner
    from ..align.results import SCORE_HEADER, Aligned
    from ..formats.writers.every_format import write_alignment
    from ..formats.writers.layout import codon_layout
    from ..model.alphabet import DNA
    from ..parallel.dispatch import run_sequence_job
    from ..parallel.sources import SequenceFile, Source

    if getattr(options, "codons", False) and options.mapali:
        raise ScelineError("--codons excludes --mapali, as the seed's rows have no codons")
    translation = record_from(Translation, vars(options))
    inputs = [options.model, options.sequences, options.mapali]
    common.check_outputs([options.output, options.sfile, options.plot, options.overview], *inputs, options.scheduler)
    model = common.open_checked_model(*inputs, select=options.select, expects_plain=is_hmmalign)
    describes_input = translation.translate and options.alphabet != "amino"  # as it does for `msa`
    if options.alphabet not in (None, model.alphabet.name) and not describes_input:
        raise ScelineError(f"--{options.alphabet} was given, but the model's alphabet is {model.alphabet.name}")
    layout = common.layout_of(options, model)
    structure = layout.structure  # the picture has it even if the text does not
    if is_hmmalign:
        layout = replace(layout, structure="")
    if translation.codons:
        layout = codon_layout(layout)
    seed_rows = read_mapali(options.mapali, model)
    aligner = translation.aligner(model, record_from(AlignOptions, vars(options)), thermodynamics=bool(options.sfile))
    file = SequenceFile(options.sequences, DNA if translation.translate else model.alphabet, format=options.informat)
    notes = Notes()

    with ExitStack() as stack:
        tables = []
        if options.sfile:
            tables.append(Table(Aligned.score_lines, {stack.enter_context(open_output(options.sfile)): SCORE_HEADER}))
        output = stack.enter_context(file_or_stdout(options.output))
        overview = stack.enter_context(common.drawing_overview(options.overview, model.name, structure))
        source: Source = file
        if options.plot is not None:
            source = _plot_first_sequence(file.batches(notes), options, model, aligner, stack)
        client = stack.enter_context(common.dask_client(options.scheduler))
        # A2M rows appear as they come, and a status line would be mixed into them.
        streams_to_terminal = output.isatty() and layout.format == "a2m"
        show = stack.enter_context(status_line(wanted=not streams_to_terminal))
        job = TextAligner(aligner, layout, [table.lines_of for table in tables], with_unformatted=bool(overview))
        batches = stack.enter_context(closing(run_sequence_job(job, source, notes, options.cpu, client)))
        rows = rows_to_write(batches, seed_rows, tables=tables, overview=overview, notes=notes, show=show)
        write_alignment(rows, output, layout, notes)
        output.flush()
    translation.finish_notes(notes, layout)
    print_notes(notes)


def read_mapali(path: str | None, model: FamilyModel) -> Rows | None:
    """The rows of the model's seed in the file of `--mapali`; None without that option."""
    if path is None:
        return None
    from ..formats.seeds.model_seed import read_model_seed

    if path != "-" and not os.path.exists(path):
        raise ErrorWithExitCode(f"{path}: No such file or directory", _EXIT_NO_MAPALI_FILE)
    return read_model_seed(path, model)


def _plot_first_sequence(
    batches: Iterator[Records],
    options: Arguments,
    model: FamilyModel,
    aligner: SequenceJob[Records, Aligned],
    stack: ExitStack,
) -> Iterator[Records]:
    """Draw the first sequence's posterior for `--plot`, which is saved when the stack closes.

    Returns all the batches again, the first included, as the input may be a pipe.
    """
    from ..analysis.plots import drawing
    from ..analysis.sampling import marginals

    picture = stack.enter_context(drawing(options.plot))
    assert picture
    first_batch = next(batches)
    record = aligner.do(first_batch.between(0, 1)).rows.records  # on the strand that the alignment will show
    picture.posterior(record.names[0], marginals(model, record, record_from(AlignOptions, vars(options)), Notes()))
    return itertools.chain([first_batch], batches)


def rows_to_write(
    batches: Iterable[AlignedText],
    seed_rows: Rows | None,
    *,
    tables: list[Table],
    overview: Overview | None,
    notes: Notes,
    show: Callable[[str], None],
) -> Iterator[Rows | Draft | bytes]:
    """Yield the seed's rows and then each batch's. On the way, feed the other outputs and show the progress."""
    sequences_done = 0
    started = time.monotonic()
    for batch in batches:
        if sequences_done == 0 and seed_rows is not None:
            yield seed_rows
            if overview:
                overview.add(seed_rows)
                overview.seed_rows = len(seed_rows)
        if overview and batch.unformatted:
            overview.add(batch.unformatted)
        for table, lines in zip(tables, batch.table_lines, strict=True):
            table.add(lines)
        sequences_done += batch.sequence_count
        notes.merge(batch.notes)
        show(f"aligned {sequences_done:,} sequences in {time.monotonic() - started:.0f} s")
        yield batch.rows
    show("")
    for table in tables:
        table.finish()
