"""`sceline build`."""

import argparse
import dataclasses
import os

from .._errors import ScelineError
from .._output import open_output, refuse_overwriting
from .common import add_cpu
from .info import describe
from .terminal import note, progress_bar, status_line

SUMMARY = "build a model from a seed alignment"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="the model file to write")
    parser.add_argument("seed", help="Stockholm, aligned FASTA, A2M, A3M, Clustal, PHYLIP, ...; - for stdin")
    parser.add_argument("-n", dest="name", help="the model's name (default: the seed's ID or file name)")
    parser.add_argument("--hand", action="store_true", help="take the match columns from the seed's RF line")
    parser.add_argument("--hmm", metavar="FILE", help="keep this HMMER profile's columns and cut-offs")
    parser.add_argument("--refine", metavar="FILE", help="also learn from these unaligned homologs")
    add_cpu(parser)
    couplings = parser.add_argument_group("couplings (default: chosen by cross-validation)")
    couplings.add_argument(
        "--base-pairs", metavar="FROM", help="seed (its SS_cons), found (in its letters), both or none"
    )
    couplings.add_argument("--patterns", type=int, metavar="N", help="patterns that couple all columns")
    couplings.add_argument("--pairs", type=float, metavar="X", help="further coupled pairs, per column")
    couplings.add_argument("--penalty", type=float, metavar="X", help="on patterns and further pairs; 1 is usual")
    couplings.add_argument("--strength", type=float, metavar="X", help="a factor on all couplings; 0 for none")
    alphabet = parser.add_argument_group("alphabet (default: guessed)").add_mutually_exclusive_group()
    for name, what in {"amino": "protein", "dna": "DNA", "rna": "RNA"}.items():
        alphabet.add_argument(
            f"--{name}", dest="alphabet", action="store_const", const=name, help=f"the seed is {what}"
        )


def run(options: argparse.Namespace) -> None:
    from ..learn.build import Build, Request
    from ..learn.recipe import Recipe, fixed_choices
    from ..model.alphabet import alphabet_named
    from ..model.file import is_model_file, write_model

    seed_is_unusable = options.seed != "-" and (not os.path.exists(options.seed) or is_model_file(options.seed))
    if seed_is_unusable and os.path.isfile(options.model) and not is_model_file(options.model):
        raise ScelineError("the arguments look swapped: the model to write comes first, then the seed")
    refuse_overwriting([options.model], [options.seed, options.hmm, options.refine])
    alphabet = options.alphabet and alphabet_named(options.alphabet)
    fixed = fixed_choices(**{setting.name: getattr(options, setting.name) for setting in dataclasses.fields(Recipe)})
    request = Request(options.name, alphabet, options.hand, options.hmm, options.refine, fixed, options.cpu)
    with open_output(options.model) as stream, status_line() as show:
        job = Build(request, lambda stage, done, total: show(progress_bar(stage, done, total)))
        model = job.run(options.seed)
        write_model(model, stream)
    for line in job.notes:
        note(line)
    print(describe(model))
