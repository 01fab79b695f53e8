"""Making and loading models."""

import os
from typing import TYPE_CHECKING, Literal

from .._notes import Notes
from .._types import StrPath
from ..model.alphabet import alphabet_named
from ..opening.any_model import open_model
from .inputs import issue_warnings
from .model import Model

if TYPE_CHECKING:
    from pyhmmer.easel import MSA


def build(
    seed: "StrPath | MSA",
    *,
    name: str | None = None,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    select: str | None = None,
    hand: bool = False,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    informat: str | None = None,
    hmm: StrPath | None = None,
    refine: StrPath | None = None,
    base_pairs: Literal["none", "seed", "found", "both"] | None = None,
    patterns: int | None = None,
    pairs: float | None = None,
    penalty: float | None = None,
    strength: float | None = None,
    model: Literal["anchored", "paper"] | None = None,
    learner: Literal["pseudolikelihood", "boltzmann"] | None = None,
    potts: StrPath | None = None,
    letters: str | None = None,
    mu_int: float | None = None,
    mu_ext: float | None = None,
    cpu: int | None = None,
) -> Model:
    """Build a model from a seed file or a pyhmmer alignment, as `sceline build` does.

    A setting of the couplings that is None is chosen by cross-validation.
    """
    from pyhmmer.easel import DigitalMSA, TextMSA

    from ..formats.seeds.easel_msa import from_easel_msa
    from ..formats.seeds.seed import seed_from_alignment
    from ..learn.builder import Build
    from ..learn.request import request_from

    request = request_from(locals() | {"kind": model})
    seed_alphabet = request.alphabet
    notes = Notes()
    builder = Build(request, notes)
    if isinstance(seed, DigitalMSA):
        seed_alphabet = seed_alphabet or alphabet_named(seed.alphabet.type.lower())
        seed = seed.textize()
    if isinstance(seed, TextMSA):
        alignment = from_easel_msa(seed, "the seed")
        built = builder.run(
            seed_from_alignment(alignment, seed_alphabet, notes, label="the seed", fallback_name="seed")
        )
    elif isinstance(seed, str | os.PathLike):
        built = builder.run(seed)
    else:
        raise TypeError("the seed must be a path or a pyhmmer alignment")
    issue_warnings(notes)
    return Model(built)


def load(path: StrPath, *, select: str | None = None) -> Model:
    """Read and verify a model, .hmm or .cm file. `select` is the name or accession of one in a library."""
    notes = Notes()
    model = open_model(path, notes, select)
    issue_warnings(notes)
    return Model(model)
