"""`sceline info`."""

import argparse
import sys
from typing import TYPE_CHECKING

from .._output import open_output, refuse_overwriting

if TYPE_CHECKING:
    from ..model.family import FamilyModel

SUMMARY = "describe a model, or export its profile HMM"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`")
    parser.add_argument("--hmm-out", metavar="FILE", help="write the profile in HMMER's format; - for stdout")


def run(options: argparse.Namespace) -> None:
    from ..model.file import read_model

    model = read_model(options.model)
    if options.hmm_out in ("-", "/dev/stdout"):
        sys.stdout.buffer.write(model.profile)
        return
    if options.hmm_out:
        refuse_overwriting([options.hmm_out], [options.model])
        with open_output(options.hmm_out) as stream:
            stream.write(model.profile)
    print(describe(model))


def describe(model: "FamilyModel") -> str:
    seed = model.seed
    facts = {
        "name": model.name,
        "accession": seed.accession,
        "description": seed.description,
        "kind": model.kind,
        "alphabet": model.alphabet.name,
        "columns": model.length,
        "coupled pairs": len(model.hamiltonian.couplings.pairs),
        "seed": f"{seed.rows} rows, {seed.width} columns, checksum {seed.checksum}",
        "structure": seed.at_match_columns(seed.structure),
        "built with": ", ".join(f"{key} {value}".replace("_", " ") for key, value in model.build.items()),
    }
    return "\n".join(f"{label + ':':<15}{value}" for label, value in facts.items() if value != "")
