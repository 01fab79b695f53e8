"""What several commands share: options, and the functions that check them and open what they name."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from .._errors import ScelineError
from .._notes import Notes, RunNote
from .._options import CPU_HELP, declarations_of
from .._output import refuse_overwriting
from ..align.options import AlignOptions
from .parser import Arguments, OptionGroup, Parser
from .terminal import print_note, print_notes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .._frozen import Frozen
    from ..analysis.overview import Overview
    from ..formats.writers.layout import Layout
    from ..model.family import FamilyModel

_CONNECT_SECONDS = 10
_READINGS: dict[str, dict[str, Any]] = {
    "bool": {"action": "store_true"},
    "int": {"type": int, "metavar": "N"},
    "float": {"type": float, "metavar": "X"},
}


def add_model_and_sequences(parser: Parser) -> None:
    """Add the two file arguments, in HMMER's order."""
    parser.add_argument("model", help="a model file from `sceline build`, or a .hmm or .cm file; - for stdin")
    parser.add_argument("sequences", help="FASTA or another sequence format, compressed or not; - for stdin")


def add_format(group: OptionGroup) -> None:
    """Add `--out`, the format of an alignment."""
    formats = "stockholm (default), pfam, a2m, afa, psiblast, clustal, clustallike, phylip, phylips or selex"
    group.add_argument("--out", "--outformat", dest="format", default="stockholm", help=formats)


def add_layout(group: OptionGroup) -> None:
    """Add the options that `layout_of` reads."""
    add_format(group)
    group.add_argument("--trim", action="store_true", help="leave out the residues beyond the model's ends")
    group.add_argument("--matchonly", action="store_true", help="write only the model's columns")
    group.add_argument("--noprob", action="store_true", help="write no PP lines")


def layout_of(options: Arguments, model: FamilyModel) -> Layout:
    """How to write an alignment to this model, from the parsed options."""
    from ..formats.writers.layout import Layout
    from ..formats.wuss import model_structure

    return Layout(
        options.format,
        trim=options.trim,
        matchonly=options.matchonly,
        noprob=options.noprob,
        mask=model.seed.at_match_columns(model.seed.mask),
        structure=model_structure(model),
    )


def add_options(parser: Parser, record: type[Frozen], names: Iterable[str] | None = None) -> None:
    """Add the flags of these fields of a record, or of all that the parser still lacks. `record_from` reads them.

    A flag that is not given has the value None or False, as the record holds the defaults.
    """
    declarations = declarations_of(record)
    added = {option.key for option in parser.declared}
    for name in names or [name for name in declarations if name not in added]:
        declaration = declarations[name]
        group = parser.add_argument_group(declaration.section)
        if isinstance(declaration.help, dict):
            group = group.add_mutually_exclusive_group()
            for flag, (value, meaning) in declaration.help.items():
                group.add_argument(flag, dest=name, action="store_const", const=value, help=meaning, **declaration.flag)
        else:
            flag = f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")
            group.add_argument(flag, help=declaration.help, **_reading_of(record, name) | declaration.flag)


def _reading_of(record: type[Frozen], name: str) -> dict[str, Any]:
    """How the flag of a field is read, by its annotation. That is text if its module postpones annotations."""
    annotation = record.__annotations__[name]
    text = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return _READINGS.get(text.removesuffix(" | None"), {})


def add_alphabet(group: OptionGroup, meaning: str) -> None:
    """Add `--amino`, `--dna` and `--rna`. The alphabet's name takes the place of {} in the `meaning`."""
    flags = group.add_mutually_exclusive_group()
    for name in "amino", "dna", "rna":
        flags.add_argument(f"--{name}", dest="alphabet", action="store_const", const=name, help=meaning.format(name))


def add_cpu(group: OptionGroup) -> None:
    """Add `--cpu`."""
    group.add_argument("--cpu", type=int, metavar="N", help=CPU_HELP)


def threads_from_environment(variable: str) -> int | None:
    """A stand-in's default for `--cpu`, from the variable that its program reads; None if that is unset or empty."""
    threads = os.environ.get(variable)
    if not threads:
        return None
    if not threads.isdecimal():
        raise ScelineError(f"{variable} is {threads!r}: it must be a number of threads")
    return int(threads)


def add_engine(parser: Parser, with_decode: bool = True) -> OptionGroup:
    """Add the group of options that make the AlignOptions, with or without `--decode`, and return the group."""
    group = parser.add_argument_group("engine")
    add_cpu(group)
    left_out = ["both_strands"] if with_decode else ["both_strands", "decode"]
    add_options(parser, AlignOptions, [name for name in AlignOptions.field_names if name not in left_out])
    return group


def add_select(group: OptionGroup) -> None:
    """Add `--select`."""
    group.add_argument("--select", metavar="NAME", help="of a library, take the model with this name or accession")


def check_inputs(model_path: str, *other_inputs: str | None) -> None:
    """Refuse a call that reads standard input twice, or that has the model and the next file swapped."""
    from ..formats.profiles.finding import starts_like_a_model

    if [model_path, *other_inputs].count("-") > 1:
        raise ScelineError("only one input can be standard input")
    next_path = other_inputs[0] if other_inputs else None
    if next_path and starts_like_a_model(next_path) and not starts_like_a_model(model_path) and model_path != "-":
        raise ScelineError("the arguments look swapped: the model comes first, then the sequences")


def check_outputs(outputs: list[str | None], model_path: str | None, *other_inputs: str | None) -> None:
    """Refuse an output that would overwrite another output, an input, or a file that opening the model reads."""
    if any(outputs):
        from ..opening.any_model import files_of_model

        refuse_overwriting(outputs, [*files_of_model(model_path), *other_inputs])


def open_checked_model(
    model_path: str, *other_inputs: str | None, select: str | None = None, expects_plain: bool = False
) -> FamilyModel:
    """Call `check_inputs`, open the model as `open_model` does with these keywords, and print the notes on it."""
    from ..opening.any_model import open_model

    check_inputs(model_path, *other_inputs)
    notes = Notes()
    model = open_model(model_path, notes, select=select, expects_plain=expects_plain)
    print_notes(notes)
    return model


def add_plot(group: OptionGroup, subject: str) -> None:
    """Add `--plot`. The `subject` of the picture completes its help text."""
    group.add_argument("--plot", metavar="FILE", help=f"draw {subject}, as PNG, SVG or PDF")


@contextmanager
def drawing_overview(path: str | None, title: str = "", structure: str = "") -> Iterator[Overview | None]:
    """Gives an Overview to add an alignment's rows to, and draws it if the block succeeds. Gives None for no path."""
    if path is None:
        yield None
        return
    from ..analysis.overview import Overview
    from ..analysis.plots import drawing

    with drawing(path) as picture:
        assert picture
        overview = Overview(title, structure)
        yield overview
        picture.alignment(overview)


def add_scheduler(group: OptionGroup) -> None:
    """Add `--scheduler`, whose value is for `dask_client`."""
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster there, or in this scheduler file"
    )


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """Gives a client of the Dask scheduler at this address, or in this scheduler file. Gives None for no address."""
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
        resolved = scheduler_address(address, notes)
        while True:
            # In two steps, so that a client that fails can be closed. The garbage collector would do so at any moment,
            # and hang if the next client holds Dask's lock just then.
            client: Any = Client.__new__(Client)
            try:
                client.__init__(resolved, timeout=_CONNECT_SECONDS, set_as_default=False)
                break
            except (OSError, ValueError, ImportError) as error:
                with suppress(AttributeError):  # it failed before it had anything to close
                    client.close()
                # The file may have been a killed scheduler's, which a new one has since replaced.
                tried = resolved
                resolved = scheduler_address(address, notes)
                if resolved == tried:
                    raise ScelineError(f"no Dask scheduler can be reached at {address}: {error}") from None
        with client:
            if not client.nthreads():
                text = f"the scheduler at {address} has no workers yet: waiting for one"
                notes.remark(RunNote.WAITING_FOR_CLUSTER, text)
            yield client
    finally:
        logging.disable(logging.NOTSET)
