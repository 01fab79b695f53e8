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


def add_arguments(parser: Parser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`, or a library")
    common.add_select(parser)
    parser.add_argument("--hmm-out", metavar="FILE", help="write the profile in HMMER's format; - for stdout")
    parser.add_argument("--potts-out", metavar="FILE", help="write the fields and couplings as adabmDCA text")
    common.add_plot(parser, "the map of couplings")


def run(options: Arguments) -> None:
    from ..opening.any_model import entries_of, models_of

    hmm_out, potts_out = ("/dev/stdout" if path == "-" else path for path in (options.hmm_out, options.potts_out))
    common.check_outputs([hmm_out, potts_out, options.plot], options.model)
    is_quiet, notes = "/dev/stdout" in (hmm_out, potts_out), Notes()
    with ExitStack() as stack:
        entries = stack.enter_context(closing(entries_of(options.model, options.select, notes)))
        first, *second = islice(entries, 2)
        if second and (potts_out or options.plot is not None):
            raise ScelineError(f"{options.model} is a library: --select takes the model to draw or export")
        profiles = stack.enter_context(open_output(hmm_out)) if hmm_out else None
        if second:
            _list(chain([first], second, entries), profiles, is_quiet)
        else:
            [model] = models_of([first], options.model, notes)
            if profiles:
                profiles.write(model.profile)
            _export(model, options.plot, potts_out)
    print_notes(notes)
    if not second and not is_quiet:
        print(describe(model))


def _export(model: "FamilyModel", plot: str | None, potts_out: str | None) -> None:
    from ..analysis.plots import coupling_norms, drawing
    from ..formats.dca_parameters import write_potts

    with drawing(plot) as picture:
        if picture:
            picture.couplings(model.name, coupling_norms(model))
        if potts_out:
            with open_output(potts_out) as stream:
                write_potts(model, stream)


def _list(entries: Iterable["Entry"], profiles: BinaryIO | None, is_quiet: bool) -> None:
    from ..model.family import FamilyModel

    for number, entry in enumerate(entries):
        if profiles:
            profiles.write(found.profile if isinstance(found := entry.load(), FamilyModel) else found.text)
        if not is_quiet:
            print(_listed(entry.about, with_heading=not number))


def _listed(about: dict[str, Any], with_heading: bool) -> str:
    layout = "{name:24} {accession:12} {alphabet:8} {columns:>7}  {description}"
    line = layout.format_map({key: value or "-" for key, value in about.items()})
    return (layout.format_map({key: key for key in about} | {"name": "# name"}) + "\n") * with_heading + line


def describe(model: "FamilyModel") -> str:
    """The summary that `info` and `build` print."""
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
    # The record of the build is free-form, and a model is good without it.
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        facts |= _build_facts(model.build)
    return "\n".join(f"{label + ':':<15}{value}" for label, value in facts.items() if value != "")


def _build_facts(record: dict[str, Any]) -> dict[str, str]:
    def options(fixed: bool) -> str:
        settings = [item for item in record["recipe"].items() if (item[0] in record["fixed"]) == fixed]
        return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings)

    facts = {
        "built by": f"sceline {record['version']}, from {record['effective_rows']:.0f} effective rows",
        "profile": record.get("hmm", ""),
    }
    if "paper" in record:
        return facts | _paper_facts(record["paper"])
    if "refinement" in record:
        used, sequences, rounds = (record["refinement"][key] for key in ("used", "sequences", "rounds"))
        facts["refined"] = f"with {used} of {sequences} sequences, in {rounds} round{'' if rounds == 1 else 's'}"
    facts |= {"fixed": options(True), "chosen": options(False)}
    if "validation" not in record:
        return facts | {"validation": "none: too few aligned rows to hold any out"}
    lines = [f"% of columns wrong in {record['validation']['rows']} held-out rows of the seed"]
    errors = record["validation"]["errors"]
    lines.append(" " * 8 + "".join(f"{case:>10}" for case in errors["sce"]))
    lines += [f"{method:<8}" + "".join(f"{error:10.1f}" for error in row.values()) for method, row in errors.items()]
    return facts | {"validation": ("\n" + " " * 15).join(lines)}


def _paper_facts(record: dict[str, Any]) -> dict[str, str]:
    imported = record["learner"] == "imported"
    facts = {"potts model": f"imported, with the letters {record['letters']}" if imported else record["learner"]}
    if "one_site" in record:
        facts["reproduced"] = "Pearson r {one_site:.3f} for one site, {two_site:.3f} for two".format(**record)
    facts["gap costs"] = "--mu-int {mu_int:g} --mu-ext {mu_ext:g}".format(**record)
    return facts | {"realigned": "{hamming:.1%} of columns changed in {rows} rows of the seed".format(**record)}
