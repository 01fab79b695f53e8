"""The SS_cons and RF lines of cmalign, with a symbol for each of a model's columns."""

import math
import os

from .._errors import ScelineError
from ..formats.wuss import annotated_pairs, model_structure, structure_at, structure_line
from ..model.alphabet import RNA
from ..model.covariance import BASES, MATL, MATP, MATR, CovarianceModel
from ..model.family import FamilyModel

# The consensus is in upper case from these scores.
_CONSERVED_BASE_BITS = 1.0
_CONSERVED_PAIR_BITS = 3.0


def nested_structure(model: FamilyModel) -> str:
    """SS_cons without pseudoknots, which a covariance model never has."""
    if model.covariance:
        return structure_line(model.covariance.pairs, model.length)
    nested = "".join("." if mark.isalpha() else mark for mark in model_structure(model))
    return structure_at(nested, range(model.length))


def mapped_structure(path: str, model: FamilyModel) -> str:
    """SS_cons for `--mapstr`, in the own symbols of the model's seed. A base that loses its partner gets a dot."""
    from ..formats.seeds.model_seed import mapped_columns
    from ..formats.seeds.seed import read_seed

    if not os.path.isfile(path):
        raise ScelineError("--mapstr reads the seed twice, so --mapali must name a file, not a pipe")
    seed = read_seed(path, model.alphabet)
    columns = mapped_columns(seed, model)
    if not seed.structure or columns is None:
        raise ScelineError(f"{seed.label} has no SS_cons line for --mapstr")
    symbols, kept = list(seed.structure), set(columns)
    for i, j in annotated_pairs(seed.structure, range(len(symbols))):
        if not kept >= {i, j}:
            symbols[i] = symbols[j] = "."
    return "".join(symbols[column] for column in columns)


def reference_line(model: FamilyModel) -> str:
    """RF: the seed's, if a covariance model keeps it, and else the consensus."""
    if model.covariance:
        return model.covariance.header.reference or _consensus(model.covariance)
    from ..formats.profiles.any_profile import parse_profile

    return "".join(
        _best_base(column, RNA.background.tolist()) for column in parse_profile(model.profile).emissions.tolist()
    )


def _consensus(covariance: CovarianceModel) -> str:
    """The consensus by the file's rounded scores, as cmalign finds it.

    Near a tie it differs from the file's own letters, and esl-alimerge refuses alignments whose RF lines differ.
    """
    letters = [""] * covariance.length
    background = list(covariance.header.background)
    pair_background = [left * right for left in background for right in background]
    emissions = covariance.emissions
    for node in covariance.nodes:
        if node.kind in (MATL, MATR):
            letters[max(node.left, node.right)] = _best_base(emissions[node.first_state].tolist()[:BASES], background)
        elif node.kind == MATP:
            best, bits = _best(emissions[node.first_state].tolist(), pair_background)
            pair = RNA.residues[best // BASES] + RNA.residues[best % BASES]
            letters[node.left], letters[node.right] = list(pair if bits >= _CONSERVED_PAIR_BITS else pair.lower())
    return "".join(letters)


def _best_base(probabilities: list[float], background: list[float]) -> str:
    best, bits = _best(probabilities, background)
    return RNA.residues[best] if bits >= _CONSERVED_BASE_BITS else RNA.residues[best].lower()


def _best(probabilities: list[float], background: list[float]) -> tuple[int, float]:
    """The first of the emissions with the highest score, and that score in bits."""
    odds = [probability / chance for probability, chance in zip(probabilities, background, strict=True)]
    highest = max(odds)
    return odds.index(highest), math.log2(highest / sum(probabilities)) if highest else -math.inf
