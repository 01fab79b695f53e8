"""`sceline build`."""

import os
from typing import TYPE_CHECKING

from .._errors import ScelineError
from .._notes import Notes
from .._output import open_output, refuse_overwriting
from . import garbage
from .common import add_cpu, add_scheduler, dask_client
from .info import describe
from .parser import Arguments, Parser
from .terminal import print_note, print_notes, progress_bar, status_line

if TYPE_CHECKING:
    from ..learn.request import Request

SUMMARY = "build a model from a seed alignment, or a library from many"
EXAMPLE = "sceline build model.h5 seed.sto"
PREFERRED = ("--amino",)


def add_arguments(parser: Parser) -> None:
    parser.add_argument("model", help="the model file to write")
    parser.add_argument("seed", help="Stockholm, aligned FASTA, A2M, A3M, Clustal, PHYLIP, ...; - for stdin")
    parser.add_argument("-n", dest="name", help="the model's name (default: the seed's ID or file name)")
    parser.add_argument("--select", metavar="NAME", help="of several seeds, take the one with this ID or accession")
    parser.add_argument("--hand", action="store_true", help="take the match columns from the seed's RF line")
    parser.add_argument("--symfrac", type=float, metavar="X", help="residues that make a match column (default: 0.5)")
    parser.add_argument("--fragthresh", type=float, metavar="X", help="a shorter row is a fragment (default: 0.5)")
    parser.add_argument("--informat", metavar="FORMAT", help="the seed's format (default: told from its content)")
    parser.add_argument("--hmm", metavar="FILE", help="keep this HMMER profile's columns and cut-offs")
    parser.add_argument("--refine", metavar="FILE", help="also learn from these unaligned homologs")
    add_cpu(parser)
    library = parser.add_argument_group("libraries")
    library.add_argument("--all", action="store_true", help="build every seed of the file, or go on with doing so")
    add_scheduler(library)
    couplings = parser.add_argument_group("couplings (default: chosen by cross-validation)")
    couplings.add_argument(
        "--base-pairs", metavar="FROM", help="seed (its SS_cons), found (in its letters), both or none"
    )
    couplings.add_argument("--patterns", type=int, metavar="N", help="patterns that couple all columns")
    couplings.add_argument("--pairs", type=float, metavar="X", help="further coupled pairs, per column")
    couplings.add_argument("--penalty", type=float, metavar="X", help="on patterns and further pairs; 1 is usual")
    couplings.add_argument("--strength", type=float, metavar="X", help="a factor on all couplings; 0 for none")
    paper = parser.add_argument_group("the paper's model")
    paper.add_argument("--model", dest="kind", metavar="KIND", help="anchored (default), or paper: a full Potts model")
    paper.add_argument("--learner", metavar="NAME", help="pseudolikelihood (default) or boltzmann")
    paper.add_argument("--potts", metavar="FILE", help="take the parameters of adabmDCA, bmDCA, DCAlign or plmc")
    paper.add_argument("--letters", metavar="ORDER", help="that file's letters, as in AUCG (default: as fits the seed)")
    paper.add_argument("--mu-int", type=float, metavar="X", help="the cost of an inner gap (default: from a grid)")
    paper.add_argument("--mu-ext", type=float, metavar="X", help="the cost of an outer gap (default: from a grid)")
    alphabet = parser.add_argument_group("alphabet (default: guessed)").add_mutually_exclusive_group()
    alphabet.add_argument("--amino", dest="alphabet", action="store_const", const="amino", help="the seed is protein")
    alphabet.add_argument("--dna", dest="alphabet", action="store_const", const="dna", help="the seed is DNA")
    alphabet.add_argument("--rna", dest="alphabet", action="store_const", const="rna", help="the seed is RNA")


def run(options: Arguments) -> None:
    from ..learn.request import request_from

    _check_files(options)
    request = request_from(vars(options))
    if options.all:
        _build_library(options, request)
    else:
        _build_one_model(options, request)


def _check_files(options: Arguments) -> None:
    """Refuse a call whose arguments look swapped, or whose model file would overwrite an input or other data."""
    from ..formats.contents import refuse_replacing_data
    from ..formats.profiles.finding import file_with_profiles
    from ..model.stored import is_model_file

    seed_is_unusable = options.seed != "-" and (not os.path.exists(options.seed) or is_model_file(options.seed))
    if seed_is_unusable and os.path.isfile(options.model) and not is_model_file(options.model):
        raise ScelineError("the arguments look swapped: the model to write comes first, then the seed")
    pressed_hmm = os.fspath(file_with_profiles(options.hmm)) if options.hmm else None
    inputs = [options.seed, options.hmm, pressed_hmm, options.refine, options.potts, options.scheduler]
    refuse_overwriting([options.model], inputs)
    refuse_replacing_data(options.model)


def _build_one_model(options: Arguments, request: "Request") -> None:
    from ..learn.builder import Build
    from ..model.file import write_model

    if options.scheduler:
        raise ScelineError("--scheduler is for --all: one seed is built on this machine")
    notes = Notes()
    with open_output(options.model) as stream, status_line() as show:
        build = Build(request, notes, lambda stage, done, total: show(progress_bar(stage, done, total)))
        model = build.run(options.seed)
        write_model(model, stream)
    print_notes(notes)
    print(describe(model))


def _build_library(options: Arguments, request: "Request") -> None:
    from ..learn.many_seeds import build_library

    garbage.resume_collecting()
    with dask_client(options.scheduler) as client, status_line() as show:

        def print_at_once(line: str) -> None:
            show("")
            print_note(line)

        notes = Notes(on_remark=print_at_once)
        tally = build_library(options.model, options.seed, request, notes, client=client, show=show)
    built = tally.seeds - len(tally.failed)
    summary = "1 model" if built == 1 else f"{built} models"
    if tally.reused:
        summary += f", {tally.reused} of them from an earlier run"
    print(f"{options.model}: {summary}")
    if tally.failed:
        raise ScelineError(f"{len(tally.failed)} of {tally.seeds} seeds could not be built (first: {tally.failed[0]})")
