"""`sceline-cmalign`: the alignment of `sceline align`, with cmalign's command line, layout and tables."""

import itertools
import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing

from .._errors import ScelineError
from .._notes import Notes
from .._output import open_output
from .._version import __version__
from ..align.options import AlignOptions
from . import align, common, main
from .parser import Arguments, Parser
from .terminal import file_or_stdout, print_notes, status_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from ..align.printing import Table
    from ..formats.records import Records
    from ..formats.rows import Rows
    from ..formats.writers.layout import Layout
    from ..model.family import FamilyModel

_RULE = "#" + " -" * 36 + "\n"
# Pipelines read Infernal's version from the second line.
_BANNER = f"""\
# cmalign :: align sequences to a CM
# INFERNAL 1.1.4 (compatible); this is sceline {__version__}
{_RULE}"""
_EXAMPLE = "sceline-cmalign -o aligned.sto --sfile scores.txt family.cm sequences.fa"
_RESIDUES_PER_BLOCK = 1 << 20  # cmalign's block ends with the sequence that reaches so many
_NOT_IN_1_1_4 = "--quiet", "--select", "--miss", "--flanktoins", "--flankselfins"

# These tables go by the options' keys.
_REFUSED = {
    "sample": "`sceline sample` draws alignments",
    "seed": "it is for --sample, and `sceline sample` draws alignments",
    "tfile": "sceline's alignments have no parse trees",
    "regress": "it is for Infernal's own tests, and -o writes the same alignment",
}
_NEEDS = {
    "sub": ["g", "notrunc"],
    "small": ["cyk", "noprob", "nonbanded", "notrunc"],
    "mapstr": ["mapali"],
    "noss": ["mapali"],
    "flanktoins": ["flankselfins"],
    "flankselfins": ["flanktoins"],
}
_EXCLUDES = {
    "optacc": ["cyk"],
    "nonbanded": ["hbanded", "tau", "fixedtau", "maxtau"],
    "fixedtau": ["maxtau"],
    "small": ["mxsize"],
    "elfile": ["g"],
    "noss": ["mapstr"],
    "ileaved": ["outformat"],
}
_OPEN_RANGES = {
    "tau": (1e-18, 1),
    "maxtau": (0, 0.5),
    "mxsize": (0, math.inf),
    "flanktoins": (0, 0.4),
    "flankselfins": (0, 0.9),
}
# What the report says of each option that was given: a label, and a format that gets its value.
_REPORTED = {
    "o": ("saving alignment to file:", "{}"),
    "g": ("model configuration:", "global"),
    "cyk": ("alignment algorithm:", "CYK"),
    "notrunc": ("truncated sequence alignment mode:", "off"),
    "sub": ("alternative truncated seq alignment mode:", "on"),
    "mxsize": ("maximum total DP matrix size set to:", "{:.2f} Mb"),
    "tau": ("tail loss probability for HMM bands set to:", "{:g}"),
    "fixedtau": ("tighten HMM bands when necessary:", "no"),
    "maxtau": ("maximum tau allowed during band tightening:", "{:g}"),
    "nonbanded": ("using HMM bands for acceleration:", "no"),
    "small": ("small memory D&C alignment algorithm:", "on"),
    "sfile": ("saving alignment score info to file:", "{}"),
    "ifile": ("saving insert information to file:", "{}"),
    "elfile": ("saving local end information to file:", "{}"),
    "mapali": ("including alignment from file:", "{}"),
    "mapstr": ("including structure from alnment from file:", "{options.mapali}"),
    "informat": ("input sequence file format specified as:", "{}"),
    "outformat": ("output alignment format specified as:", "{}"),
    "dnaout": ("output alignment alphabet:", "DNA"),
    "noprob": ("posterior probability annotation:", "off"),
    "matchonly": ("include alignment insert columns:", "no"),
    "ileaved": ("forcing interleaved Stockholm output aln:", "yes"),
}


def parser() -> Parser:
    """The command line of `sceline-cmalign`."""
    command_line = Parser("cmalign", align.SUMMARY, _EXAMPLE, banner=_BANNER)
    common.add_model_and_sequences(command_line)
    flag = "store_true"

    group = command_line.add_argument_group("input")
    group.add_argument("--informat", metavar="FORMAT", help="check that the sequences have this format")
    common.add_select(group)
    group.add_argument("--mapali", metavar="FILE", help="put the rows of the model's seed first")
    group.add_argument("--mapstr", action=flag, help="write that seed's own structure, with its pseudoknots")
    group.add_argument("--noss", action=flag, help="that seed need not have a structure")

    group = command_line.add_argument_group("aligning and scoring")
    group.add_argument("-g", action=flag, help="score with the global model")
    group.add_argument("--notrunc", action=flag, help="score no sequence as cut off; with -g, expect whole RNAs")
    group.add_argument("--sub", action=flag, help="with -g and --notrunc, allow fragments all the same")
    group.add_argument("--optacc", action=flag, help="maximise the expected accuracy (default)")
    group.add_argument("--cyk", action=flag, help="take the single best alignment")
    common.add_cpu(group)

    group = command_line.add_argument_group("output")
    group.add_argument("-o", metavar="FILE", help="write the alignment here, and the scores to stdout")
    group.add_argument("--outformat", metavar="FORMAT", help="Stockholm (default), Pfam, AFA, A2M, Clustal or PHYLIP")
    group.add_argument("--ileaved", action=flag, help="write Stockholm in blocks, however large the input")
    group.add_argument("--dnaout", action=flag, help="write T for U")
    group.add_argument("--noprob", action=flag, help="write no PP lines")
    group.add_argument("--matchonly", action=flag, help="write only the model's columns")
    group.add_argument("--miss", action=flag, help="write ~ for the gaps at the ends of a row, unless --notrunc")
    group.add_argument("--sfile", metavar="FILE", help="write the table of scores here")
    group.add_argument("--verbose", action=flag, help="give that table the four fields on bands, which are empty")
    group.add_argument("--ifile", metavar="FILE", help="list each row's inserts here")
    group.add_argument("--elfile", metavar="FILE", help="list each row's local ends here; there are none")

    group = command_line.add_argument_group("accepted, but not needed")
    for name in "--hbanded", "--nonbanded", "--fixedtau", "--small":
        group.add_argument(name, action=flag, help="steers cmalign's bands or memory")
    for name in "--tau", "--maxtau", "--mxsize":
        group.add_argument(name, type=float, metavar="X", help="steers cmalign's bands or memory")
    for name in "--flanktoins", "--flankselfins":
        group.add_argument(name, type=float, metavar="X", help="makes flanks cheap, as they always are here")

    group = command_line.add_argument_group("refused")
    group.add_argument("--sample", action=flag, help=_REFUSED["sample"])
    group.add_argument("--seed", metavar="N", help=_REFUSED["seed"])
    for key in "tfile", "regress":
        group.add_argument(f"--{key}", metavar="FILE", help=_REFUSED[key])

    every_name = [name for option in command_line.declared for name in option.names]
    command_line.preferred = [name for name in every_name if name not in _NOT_IN_1_1_4]
    return command_line


def _given(options: Arguments) -> set[str]:
    """The keys of the options on the command line."""
    return {key for key, value in vars(options).items() if value is not None and value is not False}


def _check(options: Arguments) -> None:
    """Refuse what we cannot give, and what cmalign refuses."""

    def name(key: str) -> str:
        return f"-{key}" if len(key) == 1 else f"--{key}"

    given = _given(options)
    for key in sorted(given):
        if key in _REFUSED:
            raise ScelineError(f"{name(key)} is not supported: {_REFUSED[key]}")
    for key in sorted(given):
        if missing := [name(other) for other in _NEEDS.get(key, []) if other not in given]:
            raise ScelineError(f"{name(key)} needs {' and '.join(missing)}")
        if clashing := [name(other) for other in _EXCLUDES.get(key, []) if other in given]:
            raise ScelineError(f"{name(key)} excludes {' and '.join(clashing)}")
        if key in _OPEN_RANGES:
            low, high = _OPEN_RANGES[key]
            if not low < getattr(options, key) < high:
                raise ScelineError(f"{name(key)} must lie between {low:g} and {high:g}")
    if options.verbose and not (options.o or options.sfile):
        raise ScelineError("--verbose needs -o or --sfile, as it only widens the table of scores")


def align_as_cmalign(options: Arguments) -> None:
    """Align as `sceline align` does, and write what cmalign would."""
    from .._frozen import replace
    from ..align.aligner import Aligner
    from ..align.printing import TextAligner
    from ..formats.writers.every_format import write_alignment
    from ..parallel.dispatch import run_sequence_job
    from ..parallel.sources import SequenceFile

    started = time.monotonic()
    _check(options)
    if options.cpu is None:
        options.cpu = common.threads_from_environment("INFERNAL_NCPU")
    inputs = [options.model, options.sequences, options.mapali]
    common.check_outputs([options.o, options.sfile, options.ifile, options.elfile], *inputs)
    model = common.open_checked_model(*inputs, select=options.select)
    if not model.alphabet.is_nucleic:
        raise ScelineError(f"{model.name} is a model of a protein: use sceline-hmmalign")
    seed_rows = align.read_mapali(options.mapali, model)
    layout = _layout(options, model)
    expects_whole = options.g and options.notrunc and not options.sub
    aligner = Aligner(
        model, AlignOptions(ends="whole" if expects_whole else "auto", decode="viterbi" if options.cyk else None)
    )
    notes = Notes()

    with ExitStack() as stack:
        tables = _open_tables(options, model, seed_rows, stack)
        output = stack.enter_context(file_or_stdout(options.o))
        file = SequenceFile(options.sequences, model.alphabet, format=options.informat)
        source = file.batches(notes)
        if layout.format == "stockholm" and not options.ileaved:
            is_large, source = _exceeds_one_block(source)
            layout = replace(layout, format="pfam") if is_large else layout
        # A status line would be mixed into the score table, or into A2M rows, which appear as they come.
        streams_to_terminal = sys.stdout.isatty() and (options.o or layout.format == "a2m")
        show = stack.enter_context(status_line(wanted=not streams_to_terminal))
        job = TextAligner(aligner, layout, [table.lines_of for table in tables], with_unformatted=False)
        batches = stack.enter_context(closing(run_sequence_job(job, source, notes, options.cpu, client=None)))
        rows = align.rows_to_write(batches, seed_rows, tables=tables, overview=None, notes=notes, show=show)
        write_alignment(rows, output, layout, notes)
        output.flush()
    if options.o:
        sys.stdout.buffer.write(_time_lines(time.monotonic() - started))
    print_notes(notes)


def _layout(options: Arguments, model: FamilyModel) -> Layout:
    from ..align.cmalign_columns import mapped_structure, nested_structure, reference_line
    from ..formats.writers.layout import Layout
    from ..model.alphabet import DNA, RNA

    return Layout(
        options.outformat or "stockholm",
        matchonly=options.matchonly,
        noprob=options.noprob,
        about=(("AU", f"sceline {__version__}"),),
        structure=mapped_structure(options.mapali, model) if options.mapstr else nested_structure(model),
        as_cmalign=True,
        reference=reference_line(model),
        alphabet=DNA if options.dnaout else RNA,
        marks_missing=options.miss and not options.notrunc,
    )


def _exceeds_one_block(batches: Iterator[Records]) -> tuple[bool, Iterator[Records]]:
    """Whether cmalign would read the input in several blocks, and so write Pfam format. Returns all the batches too."""
    from ..align.cmalign_tables import SEQUENCES_PER_BLOCK

    seen = []
    sequences = residues = 0
    for batch in batches:
        seen.append(batch)
        for length in batch.lengths():
            if sequences >= SEQUENCES_PER_BLOCK or residues >= _RESIDUES_PER_BLOCK:
                return True, itertools.chain(seen, batches)
            sequences += 1
            residues += length
    return False, iter(seen)


def _open_tables(options: Arguments, model: FamilyModel, seed_rows: Rows | None, stack: ExitStack) -> list[Table]:
    """The tables that the options ask for. Their files are complete once the stack closes."""
    from ..align.cmalign_tables import ScoreLines, ScoreTable, insert_table, local_end_table
    from ..scores.bit_scores import BitScorer

    tables: list[Table] = []
    score_headers = {}
    if options.o:
        score_headers[sys.stdout.buffer] = _report_heading(options, model)
    if options.sfile:
        score_headers[stack.enter_context(open_output(options.sfile))] = b""
    if score_headers:
        scorer = None
        if model.covariance:
            allows_truncation = options.sub or not options.notrunc
            scorer = BitScorer(model.covariance, is_local=not options.g, allows_truncation=allows_truncation)
        lines = ScoreLines(
            scorer, sub=options.sub, nonbanded=options.nonbanded, noprob=options.noprob, verbose=options.verbose
        )
        tables.append(ScoreTable(lines, score_headers))
    for path, table_of in (options.ifile, insert_table), (options.elfile, local_end_table):
        if path:
            tables.append(table_of(stack.enter_context(open_output(path)), model, seed_rows))
    return tables


def _report_heading(options: Arguments, model: FamilyModel) -> bytes:
    """What standard output shows before the scores."""
    from ..parallel.threads import thread_count

    lines = [("CM file:", options.model), ("sequence file:", options.sequences), ("CM name:", model.name)]
    given = _given(options)
    for key, (label, style) in _REPORTED.items():
        if key in given:
            lines.append((label, style.format(getattr(options, key), options=options)))
    threads = thread_count(None) if options.cpu is None else f"{options.cpu} [--cpu]"
    lines.append(("number of worker threads:", threads))
    text = "".join(f"# {label:45}{value}\n" for label, value in lines)
    return (_BANNER + text + _RULE).encode(errors="surrogateescape")  # a file's name keeps its bytes


def _time_lines(elapsed: float) -> bytes:
    """The end of the report."""

    def clock(seconds: float) -> str:
        minutes, hundredths = divmod(round(seconds * 100), 6000)
        return f"{minutes // 60:02}:{minutes % 60:02}:{hundredths / 100:05.2f}"

    user, system, *_ = os.times()
    return f"#\n# CPU time: {user:.2f}u {system:.2f}s {clock(user + system)} Elapsed: {clock(elapsed)}\n".encode()


def program(arguments: Sequence[str]) -> None:
    """Run `sceline-cmalign` with these arguments. `main.main` calls it, and reports its errors."""
    main.parse_and_run(parser(), align_as_cmalign, arguments)


def run() -> NoReturn:
    """The entry point of the installed command."""
    main.run(program)
