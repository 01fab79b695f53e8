"""Where a build starts: a profile, the columns that it models, and rows aligned to them."""

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._ndarrays import Ints, Offsets
from ..align.runner import Runner
from ..formats.profiles.profile import Profile
from ..formats.seeds.seed import Seed
from ..model.family import SeedSummary
from ..scores.profile_chain import profile_hamiltonian, summary_of_profile
from .examples import Examples, no_examples, seed_examples
from .hmmer import build_profile
from .limits import ANY_MODEL, ColumnLimit

# An alignment is taken as it is if this share of the residues that the profile matches lie in fitting columns.
_AGREEMENT = 0.7
_MOST_VOTERS = 500


class Basis(Frozen, eq=False):
    """What a build starts from: a profile HMM, the seed's annotation, and rows aligned to the profile's columns."""

    profile: Profile
    summary: SeedSummary
    examples: Examples  # empty if the rows must be aligned first
    is_foreign: bool = False  # the profile was built from other rows, and so knows more than they do

    @property
    def prior(self) -> Profile | None:
        """The profile, if it knows of rows that the examples lack."""
        return self.profile if self.is_foreign else None


def from_seed(
    seed: Seed,
    name: str,
    hand: bool,
    *,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    limit: ColumnLimit = ANY_MODEL,
) -> Basis:
    """With the profile and the match columns that hmmbuild makes of the seed, given these of its options."""
    profile = build_profile(seed, name, hand, symfrac=symfrac, fragthresh=fragthresh, limit=limit)
    return _with_columns(profile, seed, np.array(profile.seed_columns), False)


def from_columns(seed: Seed, name: str, columns: Offsets) -> Basis:
    """With a profile of these columns of the seed, counted from 0."""
    reference = "".join(np.where(np.isin(np.arange(seed.codes.shape[1]), columns), "x", "."))
    return _with_columns(build_profile(replace(seed, reference=reference), name, True), seed, columns, False)


def from_profile(profile: Profile, seed: Seed | None, hand: bool, runner: Runner) -> Basis:
    """Keep the profile's columns, and the seed's own alignment where it fits them."""
    if seed is not None:
        if hand:
            return _with_columns(profile, seed, _marked_columns(seed, profile.length), not _made(seed, profile))
        if _made(seed, profile) and len(profile.seed_columns) == profile.length:
            return _with_columns(profile, seed, np.array(profile.seed_columns), False)
        if (columns := _fitting_columns(seed, profile, runner)) is not None:
            return _with_columns(profile, seed, columns, True)
    summary = summary_of_profile(profile)
    examples = no_examples(profile.alphabet, profile.length, summary.mask)
    return Basis(profile, summary, examples, is_foreign=True)


def _made(seed: Seed, profile: Profile) -> bool:
    return seed.checksum == profile.checksum


def _with_columns(profile: Profile, seed: Seed, columns: Offsets, is_foreign: bool) -> Basis:
    summary = SeedSummary(
        rows=len(seed.rows),
        width=seed.codes.shape[1],
        checksum=seed.checksum,
        match_columns=tuple(columns.tolist()),
        accession=profile.accession or seed.accession,
        description=profile.description or seed.description,
        reference=seed.reference,
        structure=seed.structure,
        mask=seed.mask,
    )
    examples = seed_examples(seed, columns)
    if not len(examples):
        raise ScelineError(f"{seed.label} has no residues in the match columns")
    return Basis(profile, summary, examples, is_foreign)


def _marked_columns(seed: Seed, length: int) -> Offsets:
    columns = np.flatnonzero([mark not in "-._~" for mark in seed.reference])
    if len(columns) != length:
        raise ScelineError(f"{seed.label} marks {len(columns)} match columns for --hand, but the profile has {length}")
    return columns


def _fitting_columns(seed: Seed, profile: Profile, runner: Runner) -> Offsets | None:
    """Align some rows to the profile; each residue then votes for its seed column being its profile column."""
    codes = np.asarray(seed.codes)
    width, voters = codes.shape[1], codes[:: len(codes) // _MOST_VOTERS + 1]
    if width < profile.length:
        return None
    places = [np.flatnonzero(row != seed.alphabet.gap) for row in voters]
    sequences = [row[place] for row, place in zip(voters, places, strict=True)]
    paths = runner.align_many("matching columns", profile_hamiltonian(profile), profile.alphabet, sequences)
    votes = np.zeros((profile.length, width), np.int32)
    for place, pointers, score in zip(places, np.asarray(paths.pointers), paths.free_entropy, strict=True):
        votes[np.flatnonzero(pointers), place[pointers[pointers > 0] - 1]] += score > 0
    columns = _best_ascending(votes)
    return columns if votes[np.arange(len(columns)), columns].sum() > _AGREEMENT * votes.sum() else None


def _best_ascending(votes: Ints) -> Offsets:
    """One entry per row, each further right than the last, with the largest sum."""
    best = votes.astype(np.float64)
    for row in range(1, len(best)):
        best[row] += np.append(-np.inf, np.maximum.accumulate(best[row - 1])[:-1])
    columns = [best.shape[1]]
    for totals in best[::-1]:
        columns.append(int(totals[: columns[-1]].argmax()))
    return np.array(columns[:0:-1])
