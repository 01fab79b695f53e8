"""Learns a family from unaligned sequences. `learn_family` is the outline, and docs/msa.md has the method."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import BinaryIO

import numpy as np

from .._arrays import Bytes, Flags, Ints
from .._errors import ScelineError
from .._frozen import replace
from ..align.runner import Progress, Runner
from ..formats.records import Notes, as_records
from ..formats.rows import Rows
from ..formats.seeds.seed import Seed
from ..learn.basis import from_columns
from ..learn.builder import Build, Request
from ..learn.examples import Examples, no_examples
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel
from ..model.file import write_model
from ..model.hamiltonian import MAX_COLUMNS
from ..scores.constants import usual_inference
from .family_aligner import STRANGERS, Family, FamilyAligner, doubts
from .likeness import lengths_of
from .polishing import AlignedSeed, polished
from .pool import Pool
from .scoring_models import for_members, plain_chain
from .secondary_structure import base_pairs_of, structure_line
from .seed_choice import choose_seed
from .votes import Voters

# A column of the seed is one of the model's if this share of the rows, and at least two, are supported in it.
_LEAST_OCCUPANCY = 0.03
# With a smaller core, the rows are all distant from each other, and none is left out of the model.
_LEAST_CORE = 0.3
_MEMBER_SCORE = 3.0  # nats, for a row that the model has not seen
_MOST_STRANGERS = 0.25
# The voters cost several times the model, so they are asked about the most doubtful share of a large input only.
_VOTED_SHARE, _ALWAYS_VOTED, _LEAST_DOUBT = 0.2, 500, 0.02
_PROBES = 200


@dataclass(frozen=True, eq=False)
class Learned:
    """A family, and the rows that its model was learned from."""

    family: Family
    seed: Seed

    @property
    def structure(self) -> str:
        """SS_cons for the model's columns; empty but for RNA."""
        return self.family.model.seed.at_match_columns(self.seed.structure)


def learn_family(pool: Pool, runner: Runner, notes: Notes) -> Learned:
    """From the pool's sample. If that does not look like one family, a note says so."""
    alphabet, rng = pool.alphabet, np.random.default_rng(pool.seed)
    if (usual := int(np.median(lengths_of(pool.sample)))) > MAX_COLUMNS:
        raise ScelineError(f"{pool.label} has sequences of about {usual} residues, past the limit of {MAX_COLUMNS}")
    chosen, others = choose_seed(pool.sample, alphabet, runner, rng)
    aligned = polished(chosen, alphabet, runner, rng)
    runner.progress("learning the model", 0, 0)
    pointers = aligned.pointers()[:, _match_columns(aligned)]
    members = _members(aligned, pointers, runner)
    examples = _examples(list(compress(chosen, members)), pointers[members], alphabet)
    voters = aligned.targets and Voters.of(chosen, aligned.targets, pointers, alphabet)
    learned = _learned(examples, voters, pool.name or "family", pool.label)
    most_doubt, strangers = _probed(learned.family, pool, runner)
    if aligned.core.mean() < _LEAST_CORE or aligned.core.sum() < min(len(chosen), 2):
        notes.remarks.append(f"{pool.label} does not look like one family: few of its sequences are clearly related")
    elif strangers > _MOST_STRANGERS:
        notes.remarks.append(
            f"{pool.label} does not look like one family: {strangers:.0%} of it fits the main one poorly"
        )
    return replace(learned, family=replace(learned.family, most_doubt=most_doubt))


def save_model(seed: Seed, stream: BinaryIO, cpu: int | None, progress: Progress) -> None:
    """Write the model that `build --hand` makes of these rows. Unlike the Family's own, it can search."""
    write_model(Build(Request(hand=True, cpu=cpu), progress).run(seed), stream)


def _probed(family: Family, pool: Pool, runner: Runner) -> tuple[float, float]:
    """From a few sequences: the doubt beyond which the voters are asked, and the share of strangers."""
    probes, aligner = as_records(pool.sample[:_PROBES]), FamilyAligner(replace(family, voters=None))
    batches = runner.map("", aligner.do, list(aligner.work_of([probes])))
    doubt = np.concatenate([doubts(each.rows.records, each.paths) for each in batches])
    strangers = sum(each.notes.found.get(STRANGERS, (0, ""))[0] for each in batches) / len(probes)
    voted = max(_VOTED_SHARE, _ALWAYS_VOTED / len(pool.sample))
    return max(float(np.quantile(doubt, 1 - voted)) if voted < 1 else 0, _LEAST_DOUBT), strangers


def _match_columns(aligned: AlignedSeed) -> Flags:
    filled = (aligned.pointers(only_supported=True) > 0).sum(axis=0)
    kept: Flags = filled >= max(2, _LEAST_OCCUPANCY * len(aligned.sequences))
    if kept.sum() > MAX_COLUMNS:
        return filled > np.sort(filled)[-MAX_COLUMNS - 1]
    return kept if kept.any() else aligned.pointers()[0] > 0


def _members(aligned: AlignedSeed, pointers: Ints, runner: Runner) -> Flags:
    """The core of the seed, and the other rows that a model of the core takes for members."""
    core = aligned.core & pointers.any(axis=1)
    if core.mean() < _LEAST_CORE or core.sum() < 2 or core.all():
        return np.asarray(pointers.any(axis=1))
    chain = plain_chain(_examples(list(compress(aligned.sequences, core)), pointers[core], aligned.alphabet))
    scores = np.array(runner.guide_scores(chain, aligned.alphabet, aligned.sequences))
    return core | ((scores > _MEMBER_SCORE) & pointers.any(axis=1))


def _examples(sequences: Sequence[Bytes], pointers: Ints, alphabet: Alphabet) -> Examples:
    return no_examples(alphabet, pointers.shape[1], "").plus(sequences, pointers)


def _learned(examples: Examples, voters: Voters | None, name: str, label: str) -> Learned:
    alphabet, chain, pairs = examples.alphabet, plain_chain(examples), base_pairs_of(examples)
    rows, reference = Rows(alphabet, as_records(examples.sequences), examples.pointers).padded()
    columns = np.flatnonzero([mark == "x" for mark in reference])
    structure = structure_line(pairs, columns, len(reference)) if alphabet.name == "rna" else ""
    seed = Seed(label, name, alphabet, rows, reference=reference, structure=structure)
    basis = from_columns(seed, name, columns)
    hamiltonian, inference = for_members(examples, pairs, chain), usual_inference(alphabet)
    model = FamilyModel(name, "anchored", alphabet, hamiltonian, inference, basis.profile.text, basis.summary)
    return Learned(Family(model, chain, voters), seed)
