"""Learns a family from the sample of a large input. `learn_family` is the outline, and docs/msa.md has the method."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..._frozen import Frozen, replace
from ..._ndarrays import Bytes, Flags, Ints
from ...align.runner import Runner
from ...formats.pointers import pointers_from_columns
from ...formats.records import as_records
from ...learn.examples import aligned_examples
from ..match_columns import MAX_MODEL_COLUMNS, main_columns
from ..pairs.likeness import lengths_of
from ..placed import concatenate_batches
from ..progressive.aligned_seed import AlignedSeed, align_seed
from ..sampled_input import SampledInput
from .family_aligner import Family, FamilyAligner, misaligned_shares
from .scoring_models import model_for_members, model_without_couplings
from .seed_choice import choose_seed
from .votes import Voters

_MIN_SCORE_TO_LEARN_FROM = 3.0  # nats, against a model that has not seen the sequence
# Voting costs several times what the model does, so only this share of a large input, the least sure, is voted on.
_VOTED_SHARE = 0.15
_MIN_VOTED_SEQUENCES = 500  # of the sample; the share rises to reach them
_MIN_VOTE_THRESHOLD = 0.02  # the expected share of misaligned residues up to which no member needs votes
_SEQUENCES_TO_SET_THRESHOLD = 200
# Beside the seed, so many further sequences represent the family.
_MAX_FURTHER_SEQUENCES = 1500
_MAX_FURTHER_RESIDUES = 450_000


class FamilyFit(Frozen, eq=False):
    """What is learned from the sample of a large input."""

    family: Family  # all that it takes to align a sequence to the main columns
    seed: AlignedSeed
    representatives: list[Bytes]  # the seed's sequences and then some others, all on the family's strand


def learn_family(source: SampledInput, runner: Runner) -> FamilyFit:
    """Choose a seed from the sample, align it, find its main columns, and unless they are too many learn a model."""
    rng = np.random.default_rng(source.random_seed)
    chosen, others = choose_seed(source.sample, source.copies, source.alphabet, runner, rng)
    seed = align_seed(chosen, source.alphabet, runner, rng, keep_profiles=True)
    is_main = main_columns(seed)
    family = Family(
        voters=Voters(source.alphabet, seed.prepared, seed.columns_among(is_main), width=int(is_main.sum())),
        column_posteriors=seed.column_posteriors(is_main),
        seed_in_family=seed.in_family,
        seed_is_unrelated=seed.is_unrelated,
    )
    if family.voters.width <= MAX_MODEL_COLUMNS:
        family = _with_models(family, seed, runner)
        family = replace(family, vote_threshold=_vote_threshold(family, source.sample, runner))
    further = others[:_MAX_FURTHER_SEQUENCES]
    is_within_limit = np.cumsum(lengths_of(further)) <= _MAX_FURTHER_RESIDUES
    return FamilyFit(family, seed, representatives=[*chosen, *compress(further, is_within_limit)])


def _with_models(family: Family, seed: AlignedSeed, runner: Runner) -> Family:
    """The family with its two models, which are learned from the members among the seed's rows."""
    runner.progress("learning the model", 0, 0)
    pointers = pointers_from_columns(family.voters.columns, seed.offsets, family.voters.width)
    is_example = _rows_to_learn_from(seed, pointers, runner)
    examples = aligned_examples(list(compress(seed.sequences, is_example)), pointers[is_example], seed.alphabet)
    chain = model_without_couplings(examples)
    return replace(family, model=model_for_members(examples, chain), chain=chain)


def _rows_to_learn_from(seed: AlignedSeed, pointers: Ints, runner: Runner) -> Flags:
    """The seed's main family, and the other rows that a model of it takes for members. Each needs a main column."""
    has_column = np.asarray(pointers.any(axis=1))
    is_trusted = seed.in_main_family & has_column
    if not seed.has_main_family or is_trusted.sum() < 2 or is_trusted.all():
        return has_column
    examples = aligned_examples(list(compress(seed.sequences, is_trusted)), pointers[is_trusted], seed.alphabet)
    scores = np.array(runner.guide_scores(model_without_couplings(examples), seed.sequences))
    return is_trusted | ((scores > _MIN_SCORE_TO_LEARN_FROM) & has_column)


def _vote_threshold(family: Family, sample: Sequence[Bytes], runner: Runner) -> float:
    """The `Family.vote_threshold` that the wanted share of the input exceeds, judged by aligning some of the sample."""
    voted_share = max(_VOTED_SHARE, _MIN_VOTED_SEQUENCES / len(sample))
    if voted_share >= 1:
        return _MIN_VOTE_THRESHOLD
    aligner = FamilyAligner(family)
    items = list(aligner.items_of([as_records(sample[:_SEQUENCES_TO_SET_THRESHOLD])]))
    aligned = concatenate_batches(runner.map("", aligner.align_by_model, items))
    return max(float(np.quantile(misaligned_shares(aligned), 1 - voted_share)), _MIN_VOTE_THRESHOLD)
