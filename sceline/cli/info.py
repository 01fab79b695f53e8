"""`sceline info`."""

from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from .._output import open_output, refuse_overwriting
from . import common
from .parser import Arguments, Parser

if TYPE_CHECKING:
    from ..model.family import FamilyModel

SUMMARY = "describe a model, export it, or draw its couplings"
EXAMPLE = "sceline info --plot couplings.png model.h5"


def add_arguments(parser: Parser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`")
    parser.add_argument("--hmm-out", metavar="FILE", help="write the profile in HMMER's format; - for stdout")
    parser.add_argument("--potts-out", metavar="FILE", help="write the fields and couplings as adabmDCA text")
    common.add_plot(parser, "the map of couplings")


def run(options: Arguments) -> None:
    from ..analysis.plots import coupling_norms, drawing
    from ..formats.dca_parameters import write_potts

    hmm_out, potts_out = ("/dev/stdout" if path == "-" else path for path in (options.hmm_out, options.potts_out))
    refuse_overwriting([hmm_out, potts_out, options.plot], [options.model])
    model = common.model_for(options.model)
    with ExitStack() as stack:
        if picture := stack.enter_context(drawing(options.plot)):
            picture.couplings(model.name, coupling_norms(model))
        if hmm_out:
            stack.enter_context(open_output(hmm_out)).write(model.profile)
        if potts_out:
            write_potts(model, stack.enter_context(open_output(potts_out)))
    if "/dev/stdout" not in (hmm_out, potts_out):
        print(describe(model))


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
        facts["refined"] = "with {used} of {sequences} sequences, in {rounds} rounds".format(**record["refinement"])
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
