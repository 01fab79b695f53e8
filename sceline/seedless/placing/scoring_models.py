"""The models of a family: one tells members from other sequences, one aligns members, and one is for the user."""

from typing import BinaryIO

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Ints
from ..._notes import Notes
from ...align.runner import Progress
from ...formats.records import as_records
from ...formats.rows import Rows
from ...formats.seeds.seed import Seed
from ...learn.anchored.recipe import NO_PAIRS, Learner, Recipe
from ...learn.examples import Examples
from ...learn.hmmer import build_profile
from ...learn.validation.selection import NO_COUPLINGS, USUAL_PATTERNS
from ...model.alphabet import Alphabet
from ...model.family import FamilyModel, Inference, SeedSummary
from ...model.hamiltonian import FLANKED, FLUSH, Hamiltonian, as_scores
from ...scores.constants import usual_inference
from ..secondary_structure import base_pairs_of

MOST_MODEL_CELLS = 20_000_000  # residues times columns. A longer sequence is aligned without the model.
_ROWS_FOR_PATTERNS = 20
# At full strength, the patterns of a seed with clear subfamilies pull a distant sequence into the wrong one.
_STRENGTH = 0.5
# In nats: a flank beyond the model's own end; the end of a fragment; and an end that leaves both columns and residues
# out, which costs so much more for each of those columns.
_FLANK, _FRAGMENT, _PARTIAL, _PER_COLUMN = 2.0, 4.0, 14.0, 0.05


def _inference_for(alphabet: Alphabet) -> Inference:
    """For proteins a narrow lattice. It is several times quicker, and leaves the patterns less room to go astray."""
    usual = usual_inference(alphabet)
    return usual if alphabet.is_nucleic else replace(usual, beam=5.0, breadth=12)


def plain_chain(examples: Examples) -> Hamiltonian:
    """The model without couplings. Its scores are log-odds."""
    return Learner(examples, NO_PAIRS).hamiltonian(NO_COUPLINGS)


def members_model(examples: Examples, chain: Hamiltonian, name: str) -> FamilyModel:
    """The model that aligns members. `chain` is the examples' `plain_chain`."""
    # Every model has a profile HMM, but this one's is never used. So it is made in haste, from one row.
    profile = build_profile(_as_seed(examples.take(np.arange(1)), name, ""), name, hand=True, calibrated=False)
    summary = SeedSummary(len(examples), examples.length, 0, tuple(range(examples.length)))
    hamiltonian, alphabet = _for_members(examples, base_pairs_of(examples), chain), examples.alphabet
    return FamilyModel(name, "anchored", alphabet, hamiltonian, _inference_for(alphabet), profile.text, summary)


def save_model(
    examples: Examples, name: str, structure: str, stream: BinaryIO, cpu: int | None, progress: Progress
) -> None:
    """Write the model that `build --hand` makes of the rows. Unlike the members' model, it can search."""
    from ...learn.builder import Build
    from ...learn.request import Request
    from ...model.file import write_model

    # The base pairs were found in these rows, so cross-validation on them could not judge the pairs.
    fixed = {"base_pairs": "seed"} if "<" in structure else {}
    seed = _as_seed(examples, name, structure)
    write_model(Build(Request(hand=True, fixed=fixed, cpu=cpu), Notes(), progress).run(seed), stream)


def _as_seed(examples: Examples, name: str, structure: str) -> Seed:
    """Without the flanks, since a few long ones would make it many times as wide."""
    rows, reference = Rows(examples.alphabet, as_records(examples.sequences), examples.pointers).padded()
    inner, marks = slice(reference.index("x"), reference.rindex("x") + 1), iter(structure)
    line = structure and "".join(next(marks) if mark == "x" else "." for mark in reference[inner])
    return Seed(name, name, examples.alphabet, [row[inner] for row in rows], reference=reference[inner], structure=line)


def _for_members(examples: Examples, base_pairs: Ints, chain: Hamiltonian) -> Hamiltonian:
    """The model with couplings, for sequences that are taken to belong: it aligns them as far as they go.

    Its ends are not charged what couplings gain on random sequence, so its scores are no log-odds.
    """
    if examples.alphabet.is_nucleic:  # where patterns gain nothing
        recipe = Recipe("seed" if len(base_pairs) else "none")
    else:
        recipe = Recipe(patterns=USUAL_PATTERNS * (len(examples) >= _ROWS_FOR_PATTERNS), strength=_STRENGTH)
    bare, whole = Learner(examples, base_pairs).bare(recipe), chain.with_ends("whole")
    # Columns that few rows fill are not missed at an end.
    filled = examples.weights @ (examples.pointers > 0) / examples.weights.sum()
    ends = []
    for shares in filled, filled[::-1]:
        lacking = np.cumsum(shares) - shares
        costs = np.empty((examples.length, 2))
        costs[:, FLUSH] = np.minimum(lacking, _FRAGMENT)
        costs[:, FLANKED] = _FLANK + np.minimum(2 * lacking, _PARTIAL - _FLANK) + _PER_COLUMN * lacking
        ends.append(-costs)
    own = replace(
        whole.chain, fields=bare.chain.fields, begin=as_scores(ends[0]), end=as_scores(ends[1][::-1]), reach=0
    )
    return replace(whole, chain=own, couplings=bare.couplings, distant=None)
