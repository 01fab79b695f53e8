"""Making and loading models."""

import os
from typing import TYPE_CHECKING, Literal

from .._output import Path
from ..model.alphabet import alphabet_named
from ..model.file import read_model
from .inputs import warn_of
from .model import Model

if TYPE_CHECKING:
    from pyhmmer.easel import MSA


def build(
    seed: "Path | MSA",
    *,
    name: str | None = None,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    hand: bool = False,
    hmm: Path | None = None,
    refine: Path | None = None,
    base_pairs: Literal["none", "seed", "found", "both"] | None = None,
    patterns: int | None = None,
    pairs: float | None = None,
    penalty: float | None = None,
    strength: float | None = None,
    cpu: int | None = None,
) -> Model:
    """Build a model from a seed file or a pyhmmer alignment, as `sceline build` does.

    A setting of the couplings that is None is chosen by cross-validation.
    """
    from pyhmmer.easel import DigitalMSA, TextMSA

    from ..formats.seed import seed_of
    from ..learn.build import Build, Request
    from ..learn.recipe import fixed_choices

    chosen = alphabet_named(alphabet) if alphabet else None
    fixed = fixed_choices(base_pairs=base_pairs, patterns=patterns, pairs=pairs, penalty=penalty, strength=strength)
    job = Build(Request(name, chosen, hand, hmm, refine, fixed, cpu))
    if isinstance(seed, DigitalMSA):
        chosen = chosen or alphabet_named(seed.alphabet.type.lower())
        seed = seed.textize()
    if isinstance(seed, TextMSA):
        model = job.run(seed_of(seed, chosen, "the seed", "seed"))
    elif isinstance(seed, str | os.PathLike):
        model = job.run(seed)
    else:
        raise TypeError("the seed must be a path or a pyhmmer alignment")
    warn_of(job.notes)
    return Model(model)


def load(path: Path) -> Model:
    """Read and verify a model file."""
    return Model(read_model(path))
