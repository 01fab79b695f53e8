"""Learns a family from the sample of a large input. `learn_family` is the outline, and docs/msa.md has the method."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Bytes, Flags, Ints
from ...align.runner import Runner
from ...formats.records import as_records
from ...learn.examples import aligned_examples
from ..match_columns import MOST_MODEL_COLUMNS, main_columns
from ..pairs.likeness import lengths_of
from ..placed import joined, pointers_of
from ..pool import Pool
from ..progressive.aligned_seed import AlignedSeed, align_seed
from .family_aligner import Family, FamilyAligner, doubts
from .scoring_models import members_model, plain_chain
from .seed_choice import choose_seed
from .votes import Voters

_MEMBER_SCORE = 3.0  # nats, for a row that the model has not seen
# The voters cost several times the model, so they are asked about the most doubtful share of a large input only.
_VOTED_SHARE, _ALWAYS_VOTED, _LEAST_DOUBT = 0.15, 500, 0.02
_PROBES = 200  # sequences that tell how doubtful that is
# Beside the seed, so many sequences stand for the family, with so many residues at most.
_FURTHER_ROWS, _FURTHER_RESIDUES = 1500, 450_000


class FamilyFit(Frozen, eq=False):
    """A family, its seed, and some of its sequences on its strand: the seed's first."""

    family: Family
    seed: AlignedSeed
    representatives: list[Bytes]


def learn_family(pool: Pool, runner: Runner) -> FamilyFit:
    """From the pool's sample."""
    rng = np.random.default_rng(pool.seed)
    chosen, others = choose_seed(pool.sample, pool.copies, pool.alphabet, runner, rng)
    seed = align_seed(chosen, pool.alphabet, runner, rng, with_profiles=True)
    kept = main_columns(seed)
    voters = Voters(pool.alphabet, seed.side, seed.columns_among(kept), int(kept.sum()))
    family = Family(voters, seed.column_posteriors(kept), seed.core | (not seed.has_a_core), seed.unrelated)
    if voters.width <= MOST_MODEL_COLUMNS:
        runner.progress("learning the model", 0, 0)
        pointers = pointers_of(voters.columns, seed.offsets, voters.width)
        members = _members(seed, pointers, runner)
        examples = aligned_examples(list(compress(chosen, members)), pointers[members], pool.alphabet)
        chain = plain_chain(examples)
        family = replace(family, model=members_model(examples, chain, pool.name), chain=chain)
        family = replace(family, vote_threshold=_vote_threshold(family, pool.sample, runner))
    further = others[:_FURTHER_ROWS]
    return FamilyFit(family, seed, [*chosen, *compress(further, np.cumsum(lengths_of(further)) <= _FURTHER_RESIDUES)])


def _members(seed: AlignedSeed, pointers: Ints, runner: Runner) -> Flags:
    """The core of the seed, and the other rows that a model of the core takes for members."""
    has_column = np.asarray(pointers.any(axis=1))
    core = seed.core & has_column
    if not seed.has_a_core or core.sum() < 2 or core.all():
        return has_column
    chain = plain_chain(aligned_examples(list(compress(seed.sequences, core)), pointers[core], seed.alphabet))
    scores = np.array(runner.guide_scores(chain, seed.alphabet, seed.sequences))
    return core | ((scores > _MEMBER_SCORE) & has_column)


def _vote_threshold(family: Family, sample: Sequence[Bytes], runner: Runner) -> float:
    voted = max(_VOTED_SHARE, _ALWAYS_VOTED / len(sample))
    if voted >= 1:
        return _LEAST_DOUBT
    aligner = FamilyAligner(family)
    batches = runner.map("", aligner.by_model, list(aligner.items_of([as_records(sample[:_PROBES])])))
    return max(float(np.quantile(doubts(joined(batches)), 1 - voted)), _LEAST_DOUBT)
