"""The first step of a build: a profile HMM, the columns that it models, and the seed's rows in those columns."""

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._ndarrays import Ints, Offsets
from ..align.runner import Runner
from ..formats.profiles.profile import Profile
from ..formats.seeds.seed import Seed
from ..model.family import FamilyModel, Inference, SeedSummary
from ..model.hamiltonian import Hamiltonian
from ..scores.constants import usual_model
from ..scores.profile_chain import profile_hamiltonian, summary_of_profile
from .column_rule import marked_columns
from .examples import Examples, empty_examples, seed_examples
from .hmmer import build_profile
from .limits import ANY_MODEL, ColumnLimit

# A seed's own alignment is kept if the profile puts over this share of its matched residues in the same columns.
_MIN_AGREEING_SHARE = 0.7
_MAX_COMPARED_ROWS = 500


class Basis(Frozen, eq=False):
    """What a build starts from: a profile HMM, the seed's annotation, and rows aligned to the profile's columns."""

    profile: Profile
    summary: SeedSummary
    examples: Examples  # empty if the rows must be aligned first
    profile_has_other_rows: bool = False  # it was not built from the examples, and so adds to what they tell

    @property
    def prior(self) -> Profile | None:
        """The profile as a source of pseudocounts, if it was built from other rows than the examples."""
        return self.profile if self.profile_has_other_rows else None

    def model(self, kind: str, hamiltonian: Hamiltonian, inference: Inference) -> FamilyModel:
        """The model that has these scores, and this profile and seed."""
        profile = self.profile
        fields = profile.name, kind, "rows", profile.alphabet, hamiltonian, inference, profile.text, self.summary
        return FamilyModel(*fields, covariance=profile.covariance)


def basis_from_seed(
    seed: Seed,
    name: str,
    hand: bool,
    *,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    limit: ColumnLimit = ANY_MODEL,
) -> Basis:
    """Start from the profile and the match columns that hmmbuild makes of the seed, given these of its options."""
    profile = build_profile(seed, name, hand, symfrac=symfrac, fragthresh=fragthresh, limit=limit)
    return _make_basis(profile, seed, np.array(profile.seed_columns), profile_has_other_rows=False)


def basis_from_columns(seed: Seed, name: str, columns: Offsets) -> Basis:
    """Start from a new profile of these columns of the seed, counted from 0."""
    is_match = np.isin(np.arange(seed.codes.shape[1]), columns)
    marked_seed = replace(seed, reference="".join(np.where(is_match, "x", ".")))
    profile = build_profile(marked_seed, name, hand=True)
    return _make_basis(profile, seed, columns, profile_has_other_rows=False)


def basis_from_profile(profile: Profile, seed: Seed | None, hand: bool, runner: Runner) -> Basis:
    """Start from a given profile. The examples are the seed's rows if they fit its columns, and are otherwise empty."""
    if seed is not None:
        is_profiles_seed = seed.checksum == profile.checksum
        if hand:
            marked = _columns_for_hand(seed, profile.length)
            return _make_basis(profile, seed, marked, profile_has_other_rows=not is_profiles_seed)
        if is_profiles_seed and len(profile.seed_columns) == profile.length:
            return _make_basis(profile, seed, np.array(profile.seed_columns), profile_has_other_rows=False)
        columns = _find_profile_columns(seed, profile, runner)
        if columns is not None:
            return _make_basis(profile, seed, columns, profile_has_other_rows=True)
    summary = summary_of_profile(profile)
    examples = empty_examples(profile.alphabet, profile.length, summary.mask)
    return Basis(profile, summary, examples, profile_has_other_rows=True)


def _make_basis(profile: Profile, seed: Seed, columns: Offsets, profile_has_other_rows: bool) -> Basis:
    """`columns` are the seed's columns that stand for the profile's, counted from 0."""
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
    return Basis(profile, summary, examples, profile_has_other_rows)


def _columns_for_hand(seed: Seed, length: int) -> Offsets:
    """The columns that the seed marks, which must be as many as the profile's `length`."""
    columns = marked_columns(seed)
    if len(columns) != length:
        raise ScelineError(f"{seed.label} marks {len(columns)} match columns for --hand, but the profile has {length}")
    return columns


def _find_profile_columns(seed: Seed, profile: Profile, runner: Runner) -> Offsets | None:
    """The seed's column for each of the profile's, or None if the two align the rows too differently."""
    if seed.codes.shape[1] < profile.length:
        return None
    counts = _count_shared_residues(seed, profile, runner)
    columns = _best_ascending_columns(counts)
    agreeing = counts[np.arange(len(columns)), columns].sum()
    return columns if agreeing > _MIN_AGREEING_SHARE * counts.sum() else None


def _count_shared_residues(seed: Seed, profile: Profile, runner: Runner) -> Ints:
    """(profile columns, seed columns): how many residues lie in both, if some of the rows are aligned to the profile.

    A row counts only if it scores above 0.
    """
    codes = np.asarray(seed.codes)
    rows = codes[:: len(codes) // _MAX_COMPARED_ROWS + 1]
    sequences = [row[row != seed.alphabet.gap] for row in rows]
    paths = runner.align("matching columns", (usual_model(profile_hamiltonian(profile), profile.alphabet), sequences))
    counts = np.zeros((profile.length, codes.shape[1]), np.int32)
    for row, pointers, score in zip(rows, np.asarray(paths.pointers), paths.free_entropy, strict=True):
        if score > 0:
            seed_column_of_residue = np.flatnonzero(row != seed.alphabet.gap)
            matched = np.flatnonzero(pointers)
            counts[matched, seed_column_of_residue[pointers[matched] - 1]] += 1
    return counts


def _best_ascending_columns(counts: Ints) -> Offsets:
    """One column for each row of the table, each further right than the last, with the largest sum of counts."""
    best_sums = counts.astype(np.float64)  # of the choices up to each row, if that row takes each column
    for row in range(1, len(best_sums)):
        best_sums[row] += np.append(-np.inf, np.maximum.accumulate(best_sums[row - 1])[:-1])
    columns = []
    column = best_sums.shape[1]
    for sums in best_sums[::-1]:
        column = int(sums[:column].argmax())
        columns.append(column)
    return np.array(columns[::-1])
