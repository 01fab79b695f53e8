"""The outline of `sceline build`, from a seed to a finished model. docs/learning.md has the method.

The anchored model, which is the default, takes four steps:

1. Get a profile HMM, which settles the match columns, and the seed's rows in those columns (basis.py).
2. If there are unaligned sequences, add the family's members among them as further rows (homologs.py, refinement.py).
3. Choose the recipe, that is which couplings to learn, by cross-validation on the seed's rows (validation/).
4. Learn the chain and those couplings from all the rows (anchored/), and calibrate PP.

The paper's model shares the first step, and is then learned in paper/.
"""

import itertools
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, as_dict, replace
from .._ndarrays import Doubles, Ints
from .._notes import Notes, RunNote
from .._types import StrPath
from .._version import __version__
from ..align.runner import Progress, Runner
from ..formats.dca_parameters import PottsFile, read_potts
from ..formats.profiles.profile import Profile
from ..formats.profiles.profile_library import read_profile
from ..formats.records import Records, as_records, batch_of
from ..formats.seeds.seed import Seed, UnalignedError, read_seed
from ..formats.sequences.any_format import read_batches
from ..formats.text import label_of, readable
from ..formats.wuss import annotated_pairs
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel, Inference
from ..model.hamiltonian import Hamiltonian
from ..scores.constants import constants_for, default_inference
from .anchored.recipe import NO_PAIRS, Learner, Recipe
from .basis import Basis, basis_from_columns, basis_from_profile, basis_from_seed
from .column_notes import note_poor_columns
from .examples import Examples
from .homologs import gather_homologs
from .paper.assembly import PAPER_INFERENCE, learn_paper_model
from .paper.evalue_calibration import calibrated_significance
from .paper.imported import columns_of_sites
from .quick_learner import QuickLearner
from .refinement import refine
from .request import Request
from .validation.folds import CASES, MIN_SEED_ROWS
from .validation.pp_calibration import pooled_calibration
from .validation.selection import NO_COUPLINGS, choose_recipe, is_clearly_lower, mean_error, untested_recipe
from .validation.trials import Validation


class _Choice(Frozen, eq=False):
    """The rows to learn from, and the recipe that was chosen for them."""

    examples: Examples
    recipe: Recipe
    validation: Validation | None  # None if the seed has too few rows for it

    def held_out_errors(self) -> Doubles:
        """(tested rows, CASES): the percentage of columns that the recipe got wrong in cross-validation."""
        assert self.validation
        return self.validation.trial(self.recipe).errors


class Build:
    """One build, on the request's threads. What the user should know of it is added to the `notes`.

    Throughout, `annotated` is the (pairs, 2) model columns that the seed's SS_cons line marks as base pairs.
    """

    def __init__(self, request: Request, notes: Notes, progress: Progress | None = None) -> None:
        self._request = request
        self._notes = notes
        self._runner = Runner(request.cpu, progress)
        self._unaligned: dict[str, Iterable[Records]] = {}  # sequences to refine with, by their input's label
        # The settings and findings, which the model keeps for its summary.
        self._record: dict[str, Any] = {"version": __version__, "hand": request.hand, "fixed": sorted(request.fixed)}

    def cancel(self) -> None:
        """Make `run` raise InterruptedError soon. Any thread may call it."""
        self._runner.cancel()

    def run(self, seed: Seed | StrPath, profile: Profile | None = None) -> FamilyModel:
        """Build the model of a seed, or of the one at a path. `profile` is that of `--hmm`, if it is already read."""
        request = self._request
        if [seed, request.hmm, request.refine, request.paper.potts].count("-") > 1:
            raise ScelineError("only one input can be standard input")
        self._runner.progress("reading the seed", 0, 0)
        potts_file = None if request.paper.potts is None else read_potts(request.paper.potts)
        if request.hmm is None:
            basis = self._start_from_seed(seed, potts_file)
        else:
            basis = self._start_from_profile(request.hmm, seed, profile)
        if request.is_paper:
            return self._build_paper_model(basis, potts_file)
        return self._build_anchored_model(basis)

    def _build_anchored_model(self, basis: Basis) -> FamilyModel:
        homolog_path = self._request.refine
        if homolog_path is not None:
            self._unaligned[label_of(homolog_path)] = read_batches(homolog_path, basis.profile.alphabet, self._notes)
        annotated = self._read_base_pairs(basis)

        examples = self._add_homologs(basis, annotated) if self._unaligned else basis.examples
        choice = self._choose_recipe(examples, basis, annotated)
        if choice.validation and len(examples) > len(basis.examples):
            choice = self._drop_homologs_if_harmful(choice, basis, annotated)
        return self._fit_anchored_model(choice, basis, annotated)

    def _build_paper_model(self, basis: Basis, potts_file: PottsFile | None) -> FamilyModel:
        if not len(basis.examples):
            raise ScelineError("the paper's model needs a seed that is aligned to the profile's columns")
        if potts_file and len(potts_file.potts.fields) != basis.profile.length:
            sites = len(potts_file.potts.fields)
            raise ScelineError(
                f"{potts_file.label} has {sites} sites, but the profile has {basis.profile.length} columns"
            )
        settings = self._request.paper
        penalty = self._request.fixed.get("penalty", 1.0)
        hamiltonian, findings = learn_paper_model(basis.examples, settings, penalty, potts_file, self._runner)
        self._record |= findings | {"penalty": penalty}
        model = self._assemble_model(basis, "paper", hamiltonian, PAPER_INFERENCE)
        return replace(model, significance=calibrated_significance(model, self._runner))

    # Step 1: the match columns, and the seed's rows in them.

    def _start_from_seed(self, seed: Seed | StrPath, potts_file: PottsFile | None) -> Basis:
        """Take the match columns that hmmbuild would, or those that a file of Potts parameters is for."""
        request = self._request
        if not isinstance(seed, Seed):
            seed = self._read_seed(seed, request.alphabet)
        name = request.name or "_".join(seed.name.split()) or "seed"
        basis = basis_from_seed(
            seed,
            name,
            request.hand,
            symfrac=request.symfrac,
            fragthresh=request.fragthresh,
            limit=request.column_limit(seed.alphabet),
        )
        match_columns = np.array(basis.summary.match_columns)
        if potts_file is not None:
            return basis_from_columns(seed, name, columns_of_sites(potts_file, seed, match_columns, request.hand))
        if not request.hand:
            note_poor_columns(seed, match_columns, self._notes)
        return basis

    def _start_from_profile(self, hmm_path: StrPath, seed: Seed | StrPath, profile: Profile | None) -> Basis:
        """Keep the columns of the profile of `--hmm`. Rows that are not aligned to those are left for step 2."""
        profile = profile or read_profile(hmm_path)
        alphabet = profile.alphabet
        self._request.column_limit(alphabet).check(profile.length, label_of(hmm_path))
        self._record["hmm"] = readable(os.path.basename(hmm_path))
        seed_alphabet = seed.alphabet if isinstance(seed, Seed) else self._request.alphabet
        if seed_alphabet not in (None, alphabet):
            raise ScelineError(f"{label_of(hmm_path)} has the {alphabet.name} alphabet, which the seed must have")
        if not isinstance(seed, Seed):
            try:
                seed = self._read_seed(seed, alphabet)
            except UnalignedError as error:
                self._unaligned[error.label] = [batch_of(error.records, alphabet, self._notes, error.label)]
                return basis_from_profile(profile, seed=None, hand=False, runner=self._runner)
        basis = basis_from_profile(profile, seed, self._request.hand, self._runner)
        if not len(basis.examples):
            text = f"the columns of {seed.label} do not fit the profile's, so its rows were realigned"
            self._notes.remark(RunNote.SEED_REALIGNED, text)
            sequences = [row[row != seed.alphabet.gap] for row in np.asarray(seed.codes)]
            self._unaligned[seed.label] = [as_records(sequences)]
        return basis

    def _read_seed(self, path: StrPath, alphabet: Alphabet | None) -> Seed:
        request = self._request
        return read_seed(
            path, alphabet, hand=request.hand, select=request.select, format=request.informat, notes=self._notes
        )

    def _read_base_pairs(self, basis: Basis) -> Ints:
        """The base pairs of the seed's SS_cons line, checked against `--base-pairs`. A faulty line gives none."""
        source = self._request.fixed.get("base_pairs")
        if not basis.profile.alphabet.is_nucleic:
            if source not in (None, "none"):
                raise ScelineError("a protein model cannot have base pairs")
            return NO_PAIRS
        try:
            listed = annotated_pairs(basis.summary.structure, basis.summary.match_columns)
            pairs = np.array(listed, np.int32).reshape(-1, 2)
        except ScelineError as error:
            self._notes.remark(RunNote.STRUCTURE_UNUSED, f"the structure was not used: {error}")
            pairs = NO_PAIRS
        if source in ("seed", "both") and not len(pairs):
            raise ScelineError("base pairs cannot come from the seed: it has no balanced SS_cons line with pairs")
        return pairs

    # Step 2: further rows, from unaligned sequences.

    def _add_homologs(self, basis: Basis, annotated: Ints) -> Examples:
        """The seed's rows, followed by the members of the family that the unaligned sequences hold."""
        learner = QuickLearner(basis, annotated, self._request.fixed)
        seed = basis.examples
        first_model = learner.model_from([])
        homologs = gather_homologs(itertools.chain.from_iterable(self._unaligned.values()), first_model, self._runner)
        refined = refine(learner, first_model, homologs, self._runner)

        members = len(refined.examples) - len(seed)
        if not members:
            problem = f"no sequence in {' and '.join(self._unaligned)} is a member of the family"
            if not len(seed):
                raise ScelineError(problem)
            self._notes.remark(RunNote.NOT_REFINED, f"{problem}, so the model was not refined")
        self._record["refinement"] = {"sequences": homologs.records, "used": members, "rounds": refined.rounds}
        if homologs.has_repeats:
            self._record["refinement"]["unit"] = "domains"
        return refined.examples

    # Step 3: cross-validation.

    def _choose_recipe(self, examples: Examples, basis: Basis, annotated: Ints) -> _Choice:
        has_structure = len(annotated) > 0
        fixed = self._request.fixed
        if examples.seed_rows < MIN_SEED_ROWS:
            return _Choice(examples, untested_recipe(examples, has_structure, fixed), validation=None)
        validation = Validation(examples, annotated, basis.prior, self._runner)
        return _Choice(examples, choose_recipe(validation, examples, has_structure, fixed), validation)

    def _drop_homologs_if_harmful(self, refined: _Choice, basis: Basis, annotated: Ints) -> _Choice:
        """Go back to the seed's rows alone, if the held-out rows are then aligned clearly better."""
        unrefined = self._choose_recipe(basis.examples, basis, annotated)
        before = unrefined.held_out_errors()
        after = refined.held_out_errors()
        if not is_clearly_lower(before, after):
            return refined
        self._notes.remark(
            RunNote.NOT_REFINED,
            f"refining raised the error on the seed's held-out rows from {mean_error(before):.1f}% "
            f"to {mean_error(after):.1f}%, so the model was not refined",
        )
        self._record["refinement"] |= {"used": 0, "rounds": 0}
        return unrefined

    # Step 4: the final model.

    def _fit_anchored_model(self, choice: _Choice, basis: Basis, annotated: Ints) -> FamilyModel:
        """Learn the chosen recipe from all the rows, and calibrate PP on the held-out alignments."""
        examples = choice.examples
        if choice.validation:
            self._record["validation"] = _validation_summary(choice.validation, choice.recipe)
        self._runner.progress("fitting the model", 0, 0)
        hamiltonian = Learner(examples, annotated, basis.prior).hamiltonian(choice.recipe)
        inference = default_inference(examples.alphabet)
        if choice.validation:
            trial = choice.validation.trial(choice.recipe)
            calibration = pooled_calibration([trial], constants_for(examples.alphabet).calibration)
            inference = replace(inference, calibration=tuple(as_dict(calibration).values()))
        self._record["effective_rows"] = round(float(examples.weights.sum()), 1)
        self._record["recipe"] = as_dict(choice.recipe.simplified()) | self._request.fixed
        return self._assemble_model(basis, "anchored", hamiltonian, inference)

    def _assemble_model(self, basis: Basis, kind: str, hamiltonian: Hamiltonian, inference: Inference) -> FamilyModel:
        model = basis.model(kind, hamiltonian, inference)
        return replace(model, name=self._request.name or model.name, build=self._record)


def _validation_summary(validation: Validation, recipe: Recipe) -> dict[str, Any]:
    """For the build's record: the number of held-out rows, and each method's mean error in each of the CASES."""
    errors = {
        "hmmalign": validation.hmmalign_errors(),
        "chain": validation.trial(NO_COUPLINGS).errors,
        "sce": validation.trial(recipe).errors,
    }
    return {"rows": len(errors["sce"]), "errors": {method: _mean_by_case(table) for method, table in errors.items()}}


def _mean_by_case(errors: Doubles) -> dict[str, float]:
    return dict(zip(CASES, errors.mean(axis=0).round(2).tolist(), strict=True))
