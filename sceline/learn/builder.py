"""Builds a model: from a seed, through refinement and cross-validation, to what the file holds."""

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
from ..model.alphabet import Alphabet
from ..model.family import FamilyModel, Inference
from ..model.hamiltonian import Hamiltonian
from ..scores.constants import constants_for, usual_inference
from ..scores.profile_chain import profile_hamiltonian
from .anchored.recipe import NO_PAIRS, Learner, Recipe
from .anchored.structure import annotated_pairs
from .basis import Basis, from_columns, from_profile, from_seed
from .column_notes import note_poor_columns
from .examples import Examples
from .homologs import gather_homologs
from .paper.assembly import INFERENCE, learn_paper_model
from .paper.evalue_calibration import calibrated_significance
from .paper.imported import columns_for
from .refinement import refine
from .request import Request
from .validation.folds import CASES, LEAST_ROWS
from .validation.pp_calibration import pooled_calibration
from .validation.selection import NO_COUPLINGS, choose_recipe, clearly_lower, overall, untested_recipe
from .validation.trials import Validation


class _Choice(Frozen, eq=False):
    examples: Examples
    recipe: Recipe
    validation: Validation | None

    def errors(self) -> Doubles:
        assert self.validation
        return self.validation.trial(self.recipe).errors


class Build:
    """One build, on the request's threads. What the user should know of it is added to the `notes`."""

    def __init__(self, request: Request, notes: Notes, progress: Progress | None = None) -> None:
        self._request, self._notes, self._runner = request, notes, Runner(request.cpu, progress)
        self._unaligned: dict[str, Iterable[Records]] = {}  # sequences to refine with, by their input's label
        self._record: dict[str, Any] = {"version": __version__, "hand": request.hand, "fixed": sorted(request.fixed)}

    def cancel(self) -> None:
        """Make `run` raise InterruptedError soon. Any thread may call it."""
        self._runner.cancel()

    def run(self, seed: Seed | StrPath, profile: Profile | None = None) -> FamilyModel:
        """The finished model of a seed, or of the one at a path. `profile` is the request's, if it is already read."""
        request = self._request
        if [seed, request.hmm, request.refine, request.paper.potts].count("-") > 1:
            raise ScelineError("only one input can be standard input")
        self._runner.progress("reading the seed", 0, 0)
        file = None if request.paper.potts is None else read_potts(request.paper.potts)
        basis = self._from_seed(seed, file) if request.hmm is None else self._from_profile(request.hmm, seed, profile)
        return self._paper(basis, file) if request.is_paper else self._anchored(basis)

    def _paper(self, basis: Basis, file: PottsFile | None) -> FamilyModel:
        request = self._request
        if not len(basis.examples):
            raise ScelineError("the paper's model needs a seed that is aligned to the profile's columns")
        if file and len(file.potts.fields) != basis.profile.length:
            sites = len(file.potts.fields)
            raise ScelineError(f"{file.label} has {sites} sites, but the profile has {basis.profile.length} columns")
        penalty = request.fixed.get("penalty", 1.0)
        hamiltonian, found = learn_paper_model(basis.examples, request.paper, penalty, file, self._runner)
        self._record |= found | {"penalty": penalty}
        model = self._model(basis, "paper", hamiltonian, INFERENCE)
        return replace(model, significance=calibrated_significance(model, self._runner))

    def _anchored(self, basis: Basis) -> FamilyModel:
        request = self._request
        if request.refine is not None:
            self._unaligned[label_of(request.refine)] = read_batches(
                request.refine, basis.profile.alphabet, self._notes
            )
        annotated = self._annotated_pairs(basis)
        choice = self._choose(self._refined(basis, annotated) if self._unaligned else basis.examples, basis, annotated)
        if choice.validation and len(choice.examples) > len(basis.examples):
            unrefined = self._choose(basis.examples, basis, annotated)
            if clearly_lower(unrefined.errors(), choice.errors()):
                before, after = overall(unrefined.errors()).mean(), overall(choice.errors()).mean()
                self._notes.remark(
                    RunNote.NOT_REFINED,
                    f"refining raised the error on the seed's held-out rows from {before:.1f}% to {after:.1f}%, "
                    "so the model was not refined",
                )
                self._record["refinement"] |= {"used": 0, "rounds": 0}
                choice = unrefined
        return self._fitted(choice, basis, annotated)

    def _choose(self, examples: Examples, basis: Basis, annotated: Ints) -> _Choice:
        has_structure, fixed = bool(len(annotated)), self._request.fixed
        if examples.seed_rows < LEAST_ROWS:
            return _Choice(examples, untested_recipe(examples, has_structure, fixed), None)
        validation = Validation(examples, annotated, basis.prior, self._runner)
        return _Choice(examples, choose_recipe(validation, examples, has_structure, fixed), validation)

    def _fitted(self, choice: _Choice, basis: Basis, annotated: Ints) -> FamilyModel:
        examples, recipe, validation = choice.examples, choice.recipe, choice.validation
        if validation:
            errors = {"hmmalign": validation.hmmalign_errors(), "chain": validation.trial(NO_COUPLINGS).errors}
            errors["sce"] = choice.errors()
            self._record["validation"] = {
                "rows": len(errors["sce"]),
                "errors": {method: _mean_by_case(table) for method, table in errors.items()},
            }
        self._runner.progress("fitting the model", 0, 0)
        hamiltonian = Learner(examples, annotated, basis.prior).hamiltonian(recipe)
        inference = usual_inference(examples.alphabet)
        if validation:
            calibration = pooled_calibration([validation.trial(recipe)], constants_for(examples.alphabet).calibration)
            inference = replace(inference, calibration=tuple(as_dict(calibration).values()))
        self._record["effective_rows"] = round(float(examples.weights.sum()), 1)
        self._record["recipe"] = as_dict(recipe.simplified()) | self._request.fixed
        return self._model(basis, "anchored", hamiltonian, inference)

    def _model(self, basis: Basis, kind: str, hamiltonian: Hamiltonian, inference: Inference) -> FamilyModel:
        return FamilyModel(
            name=self._request.name or basis.profile.name,
            kind=kind,
            alphabet=basis.profile.alphabet,
            hamiltonian=hamiltonian,
            inference=inference,
            profile=basis.profile.text,
            seed=basis.summary,
            build=self._record,
        )

    def _from_seed(self, seed: Seed | StrPath, file: PottsFile | None) -> Basis:
        request = self._request
        seed = seed if isinstance(seed, Seed) else self._seed_in(seed, request.alphabet)
        name = request.name or "_".join(seed.name.split()) or "seed"
        basis = from_seed(
            seed,
            name,
            request.hand,
            symfrac=request.symfrac,
            fragthresh=request.fragthresh,
            limit=request.limit(seed.alphabet),
        )
        match_columns = np.array(basis.summary.match_columns)
        if file is None:
            if not request.hand:
                note_poor_columns(seed, match_columns, self._notes)
            return basis
        return from_columns(seed, name, columns_for(file, seed, match_columns, request.hand))

    def _seed_in(self, path: StrPath, alphabet: Alphabet | None) -> Seed:
        request = self._request
        return read_seed(
            path, alphabet, hand=request.hand, select=request.select, format=request.informat, notes=self._notes
        )

    def _from_profile(self, path: StrPath, seed: Seed | StrPath, profile: Profile | None) -> Basis:
        profile = profile or read_profile(path)
        self._request.limit(profile.alphabet).check(profile.length, label_of(path))
        self._record["hmm"] = readable(os.path.basename(path))
        given = seed.alphabet if isinstance(seed, Seed) else self._request.alphabet
        if given not in (None, profile.alphabet):
            raise ScelineError(f"{label_of(path)} has the {profile.alphabet.name} alphabet, which the seed must have")
        try:
            seed = seed if isinstance(seed, Seed) else self._seed_in(seed, profile.alphabet)
        except UnalignedError as error:
            self._unaligned[error.label] = [batch_of(error.records, profile.alphabet, self._notes, error.label)]
            return from_profile(profile, None, False, self._runner)
        basis = from_profile(profile, seed, self._request.hand, self._runner)
        if not len(basis.examples):
            text = f"the columns of {seed.label} do not fit the profile's, so its rows were realigned"
            self._notes.remark(RunNote.SEED_REALIGNED, text)
            sequences = [row[row != seed.alphabet.gap] for row in np.asarray(seed.codes)]
            self._unaligned[seed.label] = [as_records(sequences)]
        return basis

    def _annotated_pairs(self, basis: Basis) -> Ints:
        source, pairs = self._request.fixed.get("base_pairs"), NO_PAIRS
        if not basis.profile.alphabet.is_nucleic:
            if source not in (None, "none"):
                raise ScelineError("a protein model cannot have base pairs")
            return pairs
        try:
            pairs = annotated_pairs(basis.summary.structure, basis.summary.match_columns)
        except ScelineError as error:
            self._notes.remark(RunNote.STRUCTURE_UNUSED, f"the structure was not used: {error}")
        if source in ("seed", "both") and not len(pairs):
            raise ScelineError("base pairs cannot come from the seed: it has no balanced SS_cons line with pairs")
        return pairs

    def _refined(self, basis: Basis, annotated: Ints) -> Examples:
        def learn(examples: Examples) -> Hamiltonian:
            recipe = untested_recipe(examples, bool(len(annotated)), self._request.fixed)
            # Patterns would pull a homolog towards one subfamily's gaps, and the next patterns would learn that.
            return Learner(examples, annotated, basis.prior).hamiltonian(replace(recipe, patterns=0, pairs=0.0))

        seed, label = basis.examples, " and ".join(self._unaligned)
        start = chain = profile_hamiltonian(basis.profile)
        if len(seed):
            start, chain = learn(seed), Learner(seed, annotated, basis.prior).hamiltonian(NO_COUPLINGS)
        records = itertools.chain.from_iterable(self._unaligned.values())
        homologs = gather_homologs(records, seed.alphabet, replace(chain, distant=None), self._runner)
        refined = refine(seed, start, homologs, learn, self._runner)
        members = len(refined.examples) - len(seed)
        if not members:
            nothing = f"no sequence in {label} is a member of the family"
            if not len(seed):
                raise ScelineError(nothing)
            self._notes.remark(RunNote.NOT_REFINED, f"{nothing}, so the model was not refined")
        self._record["refinement"] = {"sequences": homologs.records, "used": members, "rounds": refined.rounds}
        return refined.examples


def _mean_by_case(errors: Doubles) -> dict[str, float]:
    return dict(zip(CASES, errors.mean(axis=0).round(2).tolist(), strict=True))
