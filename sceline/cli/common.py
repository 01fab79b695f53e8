"""Arguments that several commands share."""

import argparse
from typing import TYPE_CHECKING

from .._errors import ScelineError

if TYPE_CHECKING:
    from ..model.family import FamilyModel


def add_model_and_sequences(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="a model file from `sceline build`")
    parser.add_argument("sequences", help="FASTA or another sequence format, compressed or not; - for stdin")


def add_format(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--out", "--outformat", dest="format", default="stockholm", help="stockholm (default), pfam, a2m or afa"
    )


def add_cpu(group: argparse._ActionsContainer) -> None:
    group.add_argument("--cpu", type=int, metavar="N", help="threads (default: the available cores)")


def model_for(options: argparse.Namespace) -> "FamilyModel":
    from ..model.file import is_model_file, read_model

    if is_model_file(options.sequences) and not is_model_file(options.model):
        raise ScelineError("the arguments look swapped: the model comes first, then the sequences")
    return read_model(options.model)
