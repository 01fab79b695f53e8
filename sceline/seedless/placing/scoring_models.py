"""The models of a family: one tells members from other sequences, one aligns members, and one is for the user."""

import numpy as np

from ..._frozen import replace
from ..._ndarrays import Doubles, Ints
from ..._notes import Notes
from ...align.runner import Progress
from ...formats.seeds.seed import Seed
from ...learn.anchored.recipe import NO_PAIRS, Learner, Recipe
from ...learn.anchored.structure import find_helices
from ...learn.examples import Examples, as_seed
from ...learn.validation.selection import DEFAULT_PATTERNS, MIN_ROWS_FOR_HELICES, NO_COUPLINGS
from ...model.family import FamilyModel, ScoringModel
from ...model.hamiltonian import FLANKED, FLUSH, Hamiltonian, as_scores
from ...scores.constants import NUCLEIC, usual_model

MAX_MODEL_CELLS = 20_000_000  # residues times columns. A longer sequence is aligned without the model.
_MIN_ROWS_FOR_PATTERNS = 20
# At full strength, the patterns of a seed with clear subfamilies pull a distant sequence into the wrong one.
_PATTERN_STRENGTH = 0.5
# Proteins get a narrow lattice. It is several times quicker, and leaves the patterns less room to go astray.
_PROTEIN_BEAM = 5.0
_PROTEIN_BREADTH = 12
# The costs of a member's ends, in nats.
_MAX_FRAGMENT_COST = 4.0  # for an end that leaves columns out, but no residues
_FLANK_COST = 2.0  # for a flank beyond the model's own end
_MAX_PARTIAL_COST = 14.0  # for an end that leaves both columns and residues out
_PARTIAL_COST_PER_COLUMN = 0.05  # on top of that, without a limit


def base_pairs_of(examples: Examples) -> Ints:
    """(pairs, 2): the paired columns of the helices that aligned RNAs show, best first. Too few rows show none."""
    if examples.alphabet.name != "rna" or examples.weights.sum() < MIN_ROWS_FOR_HELICES:
        return NO_PAIRS
    return find_helices(examples, NO_PAIRS, NUCLEIC.base_pairs)


def model_without_couplings(examples: Examples) -> ScoringModel:
    """The plain chain of the examples. Its scores are log-odds, so it tells members from other sequences."""
    return usual_model(Learner(examples, NO_PAIRS).hamiltonian(NO_COUPLINGS), examples.alphabet)


def model_for_members(examples: Examples, chain: ScoringModel) -> ScoringModel:
    """The model that aligns members. `chain` is the examples' `model_without_couplings`."""
    hamiltonian = _hamiltonian_for_members(examples, base_pairs_of(examples), chain.hamiltonian)
    inference = chain.inference
    if not examples.alphabet.is_nucleic:
        inference = replace(inference, beam=_PROTEIN_BEAM, breadth=_PROTEIN_BREADTH)
    return ScoringModel(examples.alphabet, hamiltonian, inference)


def model_for_user(examples: Examples, name: str, structure: str, cpu: int | None, progress: Progress) -> FamilyModel:
    """The model that `build --hand` makes of the rows. Unlike the model for members, it can search."""
    from ...learn.builder import Build
    from ...learn.request import Request

    # The base pairs were found in these rows, so cross-validation on them could not judge the pairs.
    fixed = {"base_pairs": "seed"} if "<" in structure else {}
    seed = _seed_without_flanks(examples, name, structure)
    return Build(Request(hand=True, fixed=fixed, cpu=cpu), Notes(), progress).run(seed)


def _seed_without_flanks(examples: Examples, name: str, structure: str) -> Seed:
    """The examples as a seed alignment with an RF line. `structure` is SS_cons for the match columns, or empty.

    The flanks are left out, since a few long ones would make the seed many times as wide.
    """
    seed = as_seed(examples, name)
    between_flanks = slice(seed.reference.index("x"), seed.reference.rindex("x") + 1)
    reference = seed.reference[between_flanks]
    if structure:
        symbols = iter(structure)
        structure = "".join(next(symbols) if mark == "x" else "." for mark in reference)
    return replace(seed, rows=[row[between_flanks] for row in seed.rows], reference=reference, structure=structure)


def _hamiltonian_for_members(examples: Examples, base_pairs: Ints, chain: Hamiltonian) -> Hamiltonian:
    """The model with couplings, for sequences that are taken to belong: it aligns them as far as they go.

    Its ends are not charged what couplings gain on random sequence, so its scores are no log-odds.
    """
    coupled = Learner(examples, base_pairs).bare(_recipe_for(examples, base_pairs))
    whole = chain.with_ends("whole")
    is_occupied = examples.pointers > 0
    occupancy = examples.weights @ is_occupied / examples.weights.sum()
    members_chain = replace(
        whole.chain,
        fields=coupled.chain.fields,
        begin=as_scores(-_costs_of_beginning(occupancy)),
        end=as_scores(-_costs_of_beginning(occupancy[::-1])[::-1]),
        reach=0,
    )
    return replace(whole, chain=members_chain, couplings=coupled.couplings, distant=None)


def _recipe_for(examples: Examples, base_pairs: Ints) -> Recipe:
    """Which couplings to learn: patterns for proteins, and base pairs for nucleotides, where patterns gain nothing."""
    if examples.alphabet.is_nucleic:
        return Recipe(base_pairs="seed" if len(base_pairs) else "none")
    patterns = DEFAULT_PATTERNS if len(examples) >= _MIN_ROWS_FOR_PATTERNS else 0
    return Recipe(patterns=patterns, strength=_PATTERN_STRENGTH)


def _costs_of_beginning(occupancy: Doubles) -> Doubles:
    """(columns, 2): the nats for beginning at each column, without a flank and with one.

    `occupancy` is the share of the rows in each column. A skipped column counts as that much, so that those that few
    rows occupy are not missed. Each costs 1 nat without a flank and 2 with one, up to the limits.
    """
    skipped = np.cumsum(occupancy) - occupancy
    costs = np.empty((len(occupancy), 2))
    costs[:, FLUSH] = np.minimum(skipped, _MAX_FRAGMENT_COST)
    limited = _FLANK_COST + np.minimum(2 * skipped, _MAX_PARTIAL_COST - _FLANK_COST)
    costs[:, FLANKED] = limited + _PARTIAL_COST_PER_COLUMN * skipped
    return costs
