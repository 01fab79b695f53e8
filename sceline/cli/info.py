"""`sceline info`."""

from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, BinaryIO

from .._errors import ScelineError
from .._notes import Notes
from .._output import open_output
from . import common
from .parser import Arguments, Parser
from .terminal import print_notes

if TYPE_CHECKING:
    from ..model.family import FamilyModel
    from ..opening.any_model import Entry

SUMMARY = "describe a model, export it, or draw its couplings; or list a library"
EXAMPLE = "sceline info --plot couplings.png model.h5"

_STDOUT_PATH = "/dev/stdout"
_LISTING_LINE = "{name:24} {accession:12} {alphabet:8} {columns:>7}  {description}"
_LISTING_HEADER = _LISTING_LINE.format(
    name="# name", accession="accession", alphabet="alphabet", columns="columns", description="description"
)
_LABEL_WIDTH = 15  # characters before each value of the summary


def add_arguments(parser: Parser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`, a .hmm or .cm file, or a library")
    common.add_select(parser)
    parser.add_argument("--hmm-out", metavar="FILE", help="write the profile in HMMER's format; - for stdout")
    parser.add_argument("--potts-out", metavar="FILE", help="write the fields and couplings as adabmDCA text")
    common.add_plot(parser, "the map of couplings")


def run(options: Arguments) -> None:
    from ..opening.any_model import entries_of, models_of

    hmm_out = _STDOUT_PATH if options.hmm_out == "-" else options.hmm_out
    potts_out = _STDOUT_PATH if options.potts_out == "-" else options.potts_out
    common.check_outputs([hmm_out, potts_out, options.plot], options.model)
    exports_to_stdout = _STDOUT_PATH in (hmm_out, potts_out)  # then nothing else is printed there
    notes = Notes()
    with ExitStack() as stack:
        entries = stack.enter_context(closing(entries_of(options.model, options.select, notes)))
        first_entries = list(islice(entries, 2))
        is_library = len(first_entries) > 1
        if is_library and (potts_out or options.plot is not None):
            raise ScelineError(f"{options.model} is a library: --select takes the model to draw or export")
        hmm_file = stack.enter_context(open_output(hmm_out)) if hmm_out else None
        if is_library:
            _list_library(chain(first_entries, entries), hmm_file, prints_listing=not exports_to_stdout)
        else:
            [model] = models_of(first_entries, options.model, notes)
            if hmm_file:
                hmm_file.write(model.profile)
            _export_couplings(model, options.plot, potts_out)
    print_notes(notes)
    if not is_library and not exports_to_stdout:
        print(describe(model))


def _export_couplings(model: "FamilyModel", plot: str | None, potts_out: str | None) -> None:
    from ..analysis.plots import coupling_norms, drawing
    from ..formats.dca_parameters import write_potts

    with drawing(plot) as picture:
        if picture:
            picture.couplings(model.name, coupling_norms(model))
        if potts_out:
            with open_output(potts_out) as stream:
                write_potts(model, stream)


def _list_library(entries: Iterable["Entry"], hmm_file: BinaryIO | None, prints_listing: bool) -> None:
    """Print a line on each model or profile, and write its profile HMM to the file if there is one."""
    from ..model.family import FamilyModel

    for index, entry in enumerate(entries):
        if hmm_file:
            loaded = entry.load()
            hmm_file.write(loaded.profile if isinstance(loaded, FamilyModel) else loaded.text)
        if prints_listing:
            line = _LISTING_LINE.format_map({key: value or "-" for key, value in entry.about.items()})
            if index == 0:
                print(_LISTING_HEADER)
            print(line)


def describe(model: "FamilyModel") -> str:
    """The summary of a model that `info` and `build` print."""
    seed, couplings = model.seed, model.hamiltonian.couplings
    patterns = 0 if couplings.patterns is None else couplings.patterns.shape[-1]
    facts = {
        "name": model.name,
        "accession": seed.accession,
        "description": seed.description,
        "kind": model.kind,
        "alphabet": model.alphabet.name,
        "columns": model.length,
        "seed": f"{seed.rows} rows, {seed.width} columns, checksum {seed.checksum}" if seed.rows else "",
        "structure": seed.at_match_columns(seed.structure),
        "couplings": f"{len(couplings.pairs)} pairs, {patterns} patterns",
    }
    if model.covariance:
        header = model.covariance.header
        cutoffs = {"GA": header.ga, "TC": header.tc, "NC": header.nc}
        facts["scores from"] = "a covariance model" if model.source == "covariance" else ""
        facts["cut-offs"] = ", ".join(f"{name} {bits[0]:g}" for name, bits in cutoffs.items() if bits)
    # The record of the build is free-form, and a model is good without it.
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        facts |= _build_facts(model.build)
    return "\n".join(f"{label + ':':<{_LABEL_WIDTH}}{value}" for label, value in facts.items() if value != "")


def _build_facts(record: dict[str, Any]) -> dict[str, str]:
    """The lines of the summary that come from the model's record of its build, by their labels."""
    facts = {
        "built by": f"sceline {record['version']}, from {record['effective_rows']:.0f} effective rows",
        "profile": record.get("hmm", ""),
    }
    if "paper" in record:
        return facts | _paper_facts(record["paper"])
    if "refinement" in record:
        refinement = record["refinement"]
        rounds = f"{refinement['rounds']} {'round' if refinement['rounds'] == 1 else 'rounds'}"
        used = f"{refinement['used']} {refinement.get('unit', '')}".strip()
        facts["refined"] = f"with {used} of {refinement['sequences']} sequences, in {rounds}"
    recipe = record["recipe"]
    facts["fixed"] = _as_options({name: value for name, value in recipe.items() if name in record["fixed"]})
    facts["chosen"] = _as_options({name: value for name, value in recipe.items() if name not in record["fixed"]})
    if "validation" in record:
        facts["validation"] = _validation_table(record["validation"])
    else:
        facts["validation"] = "none: too few aligned rows to hold any out"
    return facts


def _as_options(settings: dict[str, Any]) -> str:
    """The settings as options of `sceline build`, such as `--base-pairs none --patterns 4`."""
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())


def _validation_table(validation: dict[str, Any]) -> str:
    """The cross-validation errors, with a row per method and a column per test case, indented to follow a label."""
    errors = validation["errors"]
    lines = [
        f"% of columns wrong in {validation['rows']} held-out rows of the seed",
        f"{'':<8}" + "".join(f"{case:>10}" for case in errors["sce"]),
    ]
    for method, error_by_case in errors.items():
        lines.append(f"{method:<8}" + "".join(f"{error:10.1f}" for error in error_by_case.values()))
    return ("\n" + " " * _LABEL_WIDTH).join(lines)


def _paper_facts(record: dict[str, Any]) -> dict[str, str]:
    """The lines of the summary that only the paper's kind of model has, by their labels."""
    is_imported = record["learner"] == "imported"
    facts = {"potts model": f"imported, with the letters {record['letters']}" if is_imported else record["learner"]}
    if "one_site" in record:
        facts["reproduced"] = "Pearson r {one_site:.3f} for one site, {two_site:.3f} for two".format(**record)
    facts["gap costs"] = "--mu-int {mu_int:g} --mu-ext {mu_ext:g}".format(**record)
    facts["realigned"] = "{hamming:.1%} of columns changed in {rows} rows of the seed".format(**record)
    return facts
