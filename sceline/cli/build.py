"""`sceline build`."""

import argparse
import os

from .._errors import ScelineError
from .._output import open_output, refuse_overwriting
from .info import describe

SUMMARY = "build a model from a seed alignment"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="the model file to write")
    parser.add_argument("seed", help="Stockholm, aligned FASTA, A2M, A3M, Clustal, PHYLIP, ...; - for stdin")
    parser.add_argument("-n", dest="name", help="the model's name (default: the seed's ID or file name)")
    parser.add_argument("--hand", action="store_true", help="take the match columns from the seed's RF line")
    alphabet = parser.add_argument_group("alphabet (default: guessed)").add_mutually_exclusive_group()
    for name, what in {"amino": "protein", "dna": "DNA", "rna": "RNA"}.items():
        alphabet.add_argument(
            f"--{name}", dest="alphabet", action="store_const", const=name, help=f"the seed is {what}"
        )


def run(options: argparse.Namespace) -> None:
    from ..formats.seed import read_seed
    from ..learn.build import build_model
    from ..model.alphabet import alphabet_named
    from ..model.file import is_model_file, write_model

    seed_is_unusable = options.seed != "-" and (not os.path.exists(options.seed) or is_model_file(options.seed))
    if seed_is_unusable and os.path.isfile(options.model) and not is_model_file(options.model):
        raise ScelineError("the arguments look swapped: the model to write comes first, then the seed")
    refuse_overwriting([options.model], [options.seed])
    seed = read_seed(options.seed, options.alphabet and alphabet_named(options.alphabet), options.hand)
    with open_output(options.model) as stream:
        model = build_model(seed, options.name, options.hand)
        write_model(model, stream)
    print(describe(model))
