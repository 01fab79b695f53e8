"""Learns a family from unaligned sequences. `learn_family` is the outline, and docs/msa.md has the method."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import BinaryIO

import numpy as np

from .._arrays import Bytes, Doubles, Flags, Ints
from .._errors import ScelineError
from .._frozen import replace
from ..align.results import Aligned
from ..align.runner import Progress, Runner
from ..formats.records import Notes, as_records
from ..formats.rows import Rows
from ..formats.seeds.seed import Seed
from ..learn.builder import Build, Request
from ..learn.examples import Examples, aligned_examples
from ..learn.hmmer import build_profile
from ..model.family import FamilyModel, SeedSummary
from ..model.file import write_model
from ..model.hamiltonian import MAX_COLUMNS
from .family_aligner import STRANGERS, Family, FamilyAligner, doubts
from .likeness import lengths_of
from .match_columns import ColumnChange, seed_columns
from .polishing import AlignedSeed, polished
from .pool import Pool
from .scoring_models import for_members, inference_for, plain_chain
from .secondary_structure import base_pairs_of, structure_line
from .seed_choice import choose_seed
from .votes import Voters

# With a smaller core, the rows are all distant from each other, and none is left out of the model.
_LEAST_CORE = 0.3
_MEMBER_SCORE = 3.0  # nats, for a row that the model has not seen
_MOST_STRANGERS = 0.25
# The voters cost several times the model, so they are asked about the most doubtful share of a large input only.
_VOTED_SHARE, _ALWAYS_VOTED, _LEAST_DOUBT = 0.2, 500, 0.02
# Each round learns from further sequences, and others that are never learned from judge it.
_MOST_ROUNDS, _ROWS_PER_ROUND, _RESIDUES_PER_ROUND = 3, 500, 150_000
_JUDGES, _LEAST_JUDGES = 200, 20
_LEAST_GAIN = 0.03  # nats per residue


@dataclass(frozen=True, eq=False)
class Learned:
    """A family, and the rows that its model was learned from."""

    family: Family
    examples: Examples

    @property
    def structure(self) -> str:
        """SS_cons for the model's columns; empty but for RNA."""
        summary = self.family.model.seed
        return summary.at_match_columns(summary.structure)


def learn_family(pool: Pool, runner: Runner, notes: Notes) -> Learned:
    """From the pool's sample. If that does not look like one family, a note says so."""
    rng = np.random.default_rng(pool.seed)
    if (usual := int(np.median(lengths_of(pool.sample)))) > MAX_COLUMNS:
        raise ScelineError(f"{pool.label} has sequences of about {usual} residues, past the limit of {MAX_COLUMNS}")
    chosen, others = choose_seed(pool.sample, pool.alphabet, runner, rng)
    aligned = polished(chosen, pool.alphabet, runner, rng)
    runner.progress("learning the model", 0, 0)
    pointers = aligned.pointers()[:, seed_columns(aligned)]
    members = _members(aligned, pointers, runner)
    examples = aligned_examples(list(compress(chosen, members)), pointers[members], pool.alphabet)
    voters = None
    if aligned.targets:
        voters = Voters(pool.alphabet, as_records(chosen), aligned.targets, pointers, aligned.chance)
    learned = _learned(examples, voters, pool)

    step = max(min(_ROWS_PER_ROUND, _RESIDUES_PER_ROUND // usual), _LEAST_JUDGES)
    probes = _aligned(replace(learned.family, voters=None), pool.sample[: min(_JUDGES, step)], runner)
    learned = replace(learned, family=replace(learned.family, most_doubt=_most_doubt(probes, len(pool.sample))))
    if complaint := _complaint(aligned.core, probes):
        notes.remarks.append(f"{pool.label} does not look like one family: {complaint}")
    return _improved(learned, others, step, pool, runner)


def save_model(learned: Learned, stream: BinaryIO, cpu: int | None, progress: Progress) -> None:
    """Write the model that `build --hand` makes of its rows. Unlike the Family's own, it can search."""
    seed = _as_seed(learned.examples, learned.family.model.name, learned.structure)
    # The rows were aligned with these base pairs, so cross-validation on them could not judge the pairs.
    fixed = {"base_pairs": "seed"} if "<" in seed.structure else {}
    write_model(Build(Request(hand=True, fixed=fixed, cpu=cpu), progress).run(seed), stream)


def _members(aligned: AlignedSeed, pointers: Ints, runner: Runner) -> Flags:
    """The core of the seed, and the other rows that a model of the core takes for members."""
    core = aligned.core & pointers.any(axis=1)
    if core.mean() < _LEAST_CORE or core.sum() < 2 or core.all():
        return np.asarray(pointers.any(axis=1))
    chain = plain_chain(aligned_examples(list(compress(aligned.sequences, core)), pointers[core], aligned.alphabet))
    scores = np.array(runner.guide_scores(chain, aligned.alphabet, aligned.sequences))
    return core | ((scores > _MEMBER_SCORE) & pointers.any(axis=1))


def _most_doubt(probes: list[Aligned], count: int) -> float:
    doubt = np.concatenate([doubts(each.rows.records, each.paths) for each in probes])
    voted = max(_VOTED_SHARE, _ALWAYS_VOTED / count)
    return max(float(np.quantile(doubt, 1 - voted)) if voted < 1 else 0, _LEAST_DOUBT)


def _complaint(core: Flags, probes: list[Aligned]) -> str:
    """Why the input may not be one family, if it may not."""
    if core.mean() < _LEAST_CORE or core.sum() < min(len(core), 2):
        return "few of its sequences are clearly related"
    strangers = sum(each.notes.found.get(STRANGERS, (0, ""))[0] for each in probes)
    share = strangers / sum(len(each.rows) for each in probes)
    return f"about {share:.0%} of its sequences do not fit the main one" if share > _MOST_STRANGERS else ""


def _improved(learned: Learned, others: Sequence[Bytes], step: int, pool: Pool, runner: Runner) -> Learned:
    """Learn from `step` more of the other sequences, and revise the columns, while held-out ones gain by that."""
    count = min(_JUDGES, len(others) // 2)
    judges, rest = others[:count], others[count:]
    if count < _LEAST_JUDGES:
        return learned

    def scores(family: Family, sequences: Sequence[Bytes]) -> Doubles:
        return np.array(runner.guide_scores(family.chain, pool.alphabet, sequences))

    for number, first in enumerate(range(0, len(rest), step)[:_MOST_ROUNDS], 1):
        family, some = learned.family, rest[first : first + step]
        if not (some := list(compress(some, scores(family, some) > _MEMBER_SCORE))):
            break
        batches = _aligned(family, some, runner, f"improving the model, round {number}")
        sequences = [np.asarray(each.rows.records.sequence(row)) for each in batches for row in range(len(each.rows))]
        grown = learned.examples.plus(sequences, np.vstack([each.paths.pointers for each in batches]))
        change = ColumnChange.for_rows(grown)
        voters = family.voters and replace(family.voters, pointers=change.applied(family.voters.pointers))
        revised = aligned_examples(grown.sequences, change.applied(grown.pointers), pool.alphabet)
        tried = _learned(revised, voters, pool, family.most_doubt)
        gain = (scores(tried.family, judges).clip(0) - scores(family, judges).clip(0)).sum() / lengths_of(judges).sum()
        learned = tried if gain > 0 else learned
        if gain < _LEAST_GAIN:
            break
    return learned


def _aligned(family: Family, sequences: Sequence[Bytes], runner: Runner, stage: str = "") -> list[Aligned]:
    aligner = FamilyAligner(family)
    return runner.map(stage, aligner.do, list(aligner.work_of([as_records(sequences)])))


def _learned(examples: Examples, voters: Voters | None, pool: Pool, most_doubt: float = 1.0) -> Learned:
    alphabet, chain, pairs = examples.alphabet, plain_chain(examples), base_pairs_of(examples)
    # Every model has a profile HMM, but this one's is never used. So it is made in haste, from one row.
    seed = _as_seed(examples.take(np.arange(1)), pool.name, "")
    profile = build_profile(seed, pool.name, hand=True, calibrated=False)
    structure = structure_line(pairs, examples.length) if alphabet.name == "rna" else ""
    summary = SeedSummary(len(examples), examples.length, 0, tuple(range(examples.length)), structure=structure)
    hamiltonian = for_members(examples, pairs, chain)
    model = FamilyModel(pool.name, "anchored", alphabet, hamiltonian, inference_for(alphabet), profile.text, summary)
    return Learned(Family(model, chain, voters, most_doubt), examples)


def _as_seed(examples: Examples, name: str, structure: str) -> Seed:
    """Without the flanks, since a few long ones would make it many times as wide."""
    rows, reference = Rows(examples.alphabet, as_records(examples.sequences), examples.pointers).padded()
    inner, marks = slice(reference.index("x"), reference.rindex("x") + 1), iter(structure)
    line = structure and "".join(next(marks) if mark == "x" else "." for mark in reference[inner])
    return Seed(name, name, examples.alphabet, [row[inner] for row in rows], reference=reference[inner], structure=line)
