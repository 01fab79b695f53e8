"""Making and loading models."""

import os
from typing import TYPE_CHECKING, Literal

from .._output import Path
from ..model.alphabet import alphabet_named
from ..opening.any_model import open_model
from .inputs import warn_of
from .model import Model

if TYPE_CHECKING:
    from pyhmmer.easel import MSA


def build(
    seed: "Path | MSA",
    *,
    name: str | None = None,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    select: str | None = None,
    hand: bool = False,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    informat: str | None = None,
    hmm: Path | None = None,
    refine: Path | None = None,
    base_pairs: Literal["none", "seed", "found", "both"] | None = None,
    patterns: int | None = None,
    pairs: float | None = None,
    penalty: float | None = None,
    strength: float | None = None,
    model: Literal["anchored", "paper"] | None = None,
    learner: Literal["pseudolikelihood", "boltzmann"] | None = None,
    potts: Path | None = None,
    letters: str | None = None,
    mu_int: float | None = None,
    mu_ext: float | None = None,
    cpu: int | None = None,
) -> Model:
    """Build a model from a seed file or a pyhmmer alignment, as `sceline build` does.

    A setting of the couplings that is None is chosen by cross-validation.
    """
    from pyhmmer.easel import DigitalMSA, TextMSA

    from ..formats.seeds.easel_msa import text_alignment_of
    from ..formats.seeds.seed import seed_of
    from ..learn.anchored.recipe import fixed_choices
    from ..learn.builder import Build, Request
    from ..learn.paper.assembly import PaperSettings
    from ..search.evidence.random_calibration import with_evalues

    chosen = alphabet_named(alphabet) if alphabet else None
    fixed = fixed_choices(base_pairs=base_pairs, patterns=patterns, pairs=pairs, penalty=penalty, strength=strength)
    paper = PaperSettings(learner, potts, letters, mu_int, mu_ext)
    job = Build(
        Request(name, chosen, hand, hmm, refine, fixed, cpu, select, model, paper, symfrac, fragthresh, informat)
    )
    if isinstance(seed, DigitalMSA):
        chosen = chosen or alphabet_named(seed.alphabet.type.lower())
        seed = seed.textize()
    if isinstance(seed, TextMSA):
        built = job.run(seed_of(text_alignment_of(seed, "the seed"), chosen, "the seed", "seed"))
    elif isinstance(seed, str | os.PathLike):
        built = job.run(seed)
    else:
        raise TypeError("the seed must be a path or a pyhmmer alignment")
    warn_of(job.notes)
    return Model(with_evalues(built, job.runner))


def load(path: Path, *, select: str | None = None) -> Model:
    """Read and verify a model file, or a HMMER profile. `select` is the name or accession of one in a library."""
    notes: list[str] = []
    model = open_model(path, notes, select)
    warn_of(notes)
    return Model(model)
