"""Arguments that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import ScelineError
from .._notes import Notes, RunNote
from .._output import refuse_overwriting
from .parser import Arguments, Options, Parser
from .terminal import print_note, print_notes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..align.options import AlignOptions
    from ..analysis.overview import Overview
    from ..formats.writers.layout import Layout
    from ..model.family import FamilyModel

_CONNECT_SECONDS = 10


def add_model_and_sequences(parser: Parser) -> None:
    """Add the two file arguments, in HMMER's order."""
    parser.add_argument("model", help="a model file from `sceline build`, or a HMMER profile; - for stdin")
    parser.add_argument("sequences", help="FASTA or another sequence format, compressed or not; - for stdin")


def add_format(group: Options) -> None:
    """Add `--out`, the format of an alignment."""
    formats = "stockholm (default), pfam, a2m, afa, psiblast, clustal, clustallike, phylip, phylips or selex"
    group.add_argument("--out", "--outformat", dest="format", default="stockholm", help=formats)


def add_layout(group: Options) -> None:
    """Add the options that `layout_of` reads."""
    add_format(group)
    group.add_argument("--trim", action="store_true", help="leave out the residues beyond the model's ends")
    group.add_argument("--matchonly", action="store_true", help="write only the model's columns")
    group.add_argument("--noprob", action="store_true", help="write no PP lines")


def layout_of(options: Arguments, model: FamilyModel) -> Layout:
    """How to write an alignment to this model, from the parsed options."""
    from ..formats.writers.layout import Layout

    mask = model.seed.at_match_columns(model.seed.mask)
    return Layout(options.format, options.trim, options.matchonly, options.noprob, mask)


def add_cpu(group: Options) -> None:
    """Add `--cpu`."""
    group.add_argument("--cpu", type=int, metavar="N", help="threads (default: the available cores)")


def add_ends(group: Options) -> None:
    """Add `--ends`."""
    meaning = "auto (default) follows the evidence; whole expects whole domains; local is as free as HMMER"
    group.add_argument("--ends", default="auto", metavar="MODE", help=meaning)


def numbers(text: str) -> list[float]:
    """Parse an option's list of numbers, separated by commas or blanks."""
    return [float(word) for word in text.replace(",", " ").split()]


def add_engine(parser: Parser, decodes: bool = True) -> Options:
    """Add the group of options that `engine_options` reads, and return it. `--decode` is among them if `decodes`."""
    group = parser.group("engine")
    add_cpu(group)
    add_ends(group)
    group.add_argument("--method", default="sce", help="sce (default), meanfield, or chain for no long-range couplings")
    group.add_argument("--exact", action="store_true", help="prune no path; very much slower")
    group.add_argument("--beta", type=float, metavar="X", help="the inverse temperature (default: the model's)")
    group.add_argument("--anneal", type=numbers, metavar="X,X,...", help="the values that lead up to it")
    group.add_argument("--damping", type=float, metavar="X", help="the share of the old fields kept at first")
    if decodes:
        group.add_argument("--decode", metavar="NAME", help="viterbi, nucleation, marginal or mea")
    return group


def engine_options(options: Arguments) -> AlignOptions:
    """The AlignOptions among the parsed options."""
    from ..align.options import AlignOptions

    return AlignOptions(**{name: value for name, value in vars(options).items() if name in AlignOptions.field_names})


def add_select(group: Options) -> None:
    """Add `--select`."""
    group.add_argument("--select", metavar="NAME", help="of a library, take the model with this name or accession")


def check_inputs(path: str, *others: str | None) -> None:
    """Refuse a call whose model, at `path`, and other input files cannot be what was meant."""
    from ..formats.profiles.finding import starts_like_a_model

    if [path, *others].count("-") > 1:
        raise ScelineError("only one input can be standard input")
    if others and others[0] and starts_like_a_model(others[0]) and not starts_like_a_model(path) and path != "-":
        raise ScelineError("the arguments look swapped: the model comes first, then the sequences")


def check_outputs(outputs: list[str | None], model: str | None, *others: str | None) -> None:
    """Refuse an output that would replace another, or an input: also a file of the `model` that was not named."""
    if any(outputs):
        from ..opening.any_model import files_of_model

        refuse_overwriting(outputs, [*files_of_model(model), *others])


def model_for(path: str, *others: str | None, select: str | None = None, expects_plain: bool = False) -> FamilyModel:
    """Open the model, and print its notes. `others` are the command's other input files, to check the call."""
    from ..opening.any_model import open_model

    check_inputs(path, *others)
    notes = Notes()
    model = open_model(path, notes, select, expects_plain)
    print_notes(notes)
    return model


def add_plot(group: Options, what: str) -> None:
    """Add `--plot`; `what` completes its help text."""
    group.add_argument("--plot", metavar="FILE", help=f"draw {what}, as PNG, SVG or PDF")


@contextmanager
def overview_drawn(path: str | None, title: str = "") -> Iterator[Overview | None]:
    """An Overview to add rows to, which is drawn to the path if the block succeeds; None for no path."""
    if path is None:
        yield None
        return
    from ..analysis.overview import Overview
    from ..analysis.plots import drawing

    with drawing(path) as picture:
        assert picture
        yield (overview := Overview(title))
        picture.alignment(overview)


def add_scheduler(group: Options) -> None:
    """Add `--scheduler`, whose value is for `connected`."""
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster there, or in this scheduler file"
    )


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at this address or in this scheduler file; None for no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ScelineError("a cluster needs Dask's package `distributed`: pip install distributed") from None
    import logging

    from ..parallel.scheduler_file import scheduler_address

    notes = Notes(on_remark=print_note)
    logging.disable()  # Dask would log what we report in one line
    try:
        client, found = None, scheduler_address(address, notes)
        while client is None:
            try:
                client = Client(found, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
            except (OSError, ValueError, ImportError) as error:
                # The file may have been a killed scheduler's, which a new one has since replaced.
                tried, found = found, scheduler_address(address, notes)
                if found == tried:
                    raise ScelineError(f"no Dask scheduler can be reached at {address}: {error}") from None
        with client:
            if not client.nthreads():  # type: ignore[no-untyped-call]
                text = f"the scheduler at {address} has no workers yet: waiting for one"
                notes.remark(RunNote.WAITING_FOR_CLUSTER, text)
            yield client
    finally:
        logging.disable(logging.NOTSET)
