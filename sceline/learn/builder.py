"""Builds a model: from a seed, through refinement and cross-validation, to what the file holds."""

import dataclasses
import itertools
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Doubles, Ints
from .._errors import ScelineError
from .._frozen import as_dict, replace
from .._output import Path
from .._version import __version__
from ..align.runner import Progress, Runner
from ..formats.dca_parameters import PottsFile, read_potts
from ..formats.profiles.profile import Profile
from ..formats.profiles.profile_library import read_profile
from ..formats.records import Notes, Records, as_records, batch_of
from ..formats.seeds.seed import Seed, UnalignedError, read_seed, seed_format
from ..formats.sequences.any_format import read_batches
from ..formats.text import label_of, readable
from ..model.alphabet import Alphabet
from ..model.family import KINDS, FamilyModel, Inference
from ..model.hamiltonian import Hamiltonian
from ..scores.constants import constants_for, usual_inference
from ..scores.profile_chain import profile_hamiltonian
from .anchored.recipe import NO_PAIRS, Learner, Recipe
from .anchored.structure import annotated_pairs
from .basis import Basis, from_columns, from_profile, from_seed
from .examples import Examples
from .homologs import gather_homologs
from .limits import ColumnLimit, column_limit
from .paper.assembly import INFERENCE, PaperSettings, learn_paper_model
from .paper.imported import columns_for
from .refinement import refine
from .validation.folds import CASES, LEAST_ROWS
from .validation.pp_calibration import pooled_calibration
from .validation.selection import NO_COUPLINGS, choose_recipe, clearly_lower, overall, untested_recipe
from .validation.trials import Validation


@dataclass(frozen=True)
class Request:
    """The options of `sceline build`, checked against each other."""

    name: str | None = None
    alphabet: Alphabet | None = None
    hand: bool = False
    hmm: Path | None = None
    refine: Path | None = None
    fixed: dict[str, Any] = field(default_factory=dict)  # settings of the Recipe that are not to be chosen
    cpu: int | None = None
    select: str | None = None
    kind: str | None = None
    paper: PaperSettings = field(default_factory=PaperSettings)
    symfrac: float | None = None
    fragthresh: float | None = None
    informat: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name and readable(self.name))
        if self.name is not None and self.name.split() != [self.name]:
            raise ScelineError(f"the model's name must be one word, not {self.name!r}")
        seed_format(self.informat)
        for name, share in ("symfrac", self.symfrac), ("fragthresh", self.fragthresh):
            if share is not None and not 0 <= share <= 1:
                raise ScelineError(f"--{name} must be from 0 to 1, not {share:g}")
            if share is not None and self.hmm is not None:
                raise ScelineError(f"--{name} has no effect with --hmm, which takes the profile's columns")
        if self.kind not in (None, *KINDS):
            raise ScelineError(f"the model may be {' or '.join(KINDS)}, but not {self.kind!r}")
        if self.is_paper:
            usable = {"penalty"} if self.paper.potts is None else set()
            foreign = [*sorted(set(self.fixed) - usable), *["refine"] * (self.refine is not None)]
        else:
            foreign = [name for name, value in vars(self.paper).items() if value is not None]
        if foreign:
            wanted = "the anchored model" if self.is_paper else "--model paper"
            raise ScelineError(f"--{foreign[0].replace('_', '-')} is for {wanted}")

    @property
    def is_paper(self) -> bool:
        """Whether it asks for the paper's model, by name or by giving Potts parameters."""
        return self.kind == "paper" or (self.kind is None and self.paper.potts is not None)

    def limit(self, alphabet: Alphabet) -> ColumnLimit:
        """The most columns that such a model can have."""
        has_pairs = bool(self.fixed.get("pairs") and self.fixed.get("strength", 1))
        return column_limit(alphabet, self.is_paper and self.paper.potts is None, has_pairs)


@dataclass(frozen=True, eq=False)
class _Choice:
    examples: Examples
    recipe: Recipe
    validation: Validation | None

    def errors(self) -> Doubles:
        assert self.validation
        return self.validation.trial(self.recipe).errors


class Build:
    """One build. `run` returns the model, and leaves what the user should know in `notes`."""

    def __init__(self, request: Request, progress: Progress | None = None) -> None:
        self.notes: list[str] = []
        self._request, self.runner = request, Runner(request.cpu, progress)
        self._unaligned: dict[str, Iterable[Records]] = {}
        self._read = Notes()
        self._record: dict[str, Any] = {"version": __version__, "hand": request.hand, "fixed": sorted(request.fixed)}

    def run(self, seed: Seed | Path, profile: Profile | None = None) -> FamilyModel:
        """Build from a seed or its path, and from the `profile` if the request's has been read already.

        The paper's model still needs `search.evidence.random_calibration.with_evalues`.
        """
        request = self._request
        if [seed, request.hmm, request.refine, request.paper.potts].count("-") > 1:
            raise ScelineError("only one input can be standard input")
        self.runner.progress("reading the seed", 0, 0)
        file = None if request.paper.potts is None else read_potts(request.paper.potts)
        basis = self._from_seed(seed, file) if request.hmm is None else self._from_profile(request.hmm, seed, profile)
        self.notes += basis.notes
        return self._paper(basis, file) if request.is_paper else self._anchored(basis)

    def _paper(self, basis: Basis, file: PottsFile | None) -> FamilyModel:
        request = self._request
        if not len(basis.examples):
            raise ScelineError("the paper's model needs a seed that is aligned to the profile's columns")
        if file and len(file.potts.fields) != basis.profile.length:
            sites = len(file.potts.fields)
            raise ScelineError(f"{file.label} has {sites} sites, but the profile has {basis.profile.length} columns")
        penalty = request.fixed.get("penalty", 1.0)
        hamiltonian, found = learn_paper_model(basis.examples, request.paper, penalty, file, self.runner)
        self._record |= found | {"penalty": penalty}
        return self._model(basis, "paper", hamiltonian, INFERENCE)

    def _anchored(self, basis: Basis) -> FamilyModel:
        request = self._request
        if request.refine is not None:
            self._unaligned[label_of(request.refine)] = read_batches(request.refine, basis.profile.alphabet, self._read)
        annotated = self._annotated_pairs(basis)
        choice = self._choose(self._refined(basis, annotated) if self._unaligned else basis.examples, basis, annotated)
        if choice.validation and len(choice.examples) > len(basis.examples):
            unrefined = self._choose(basis.examples, basis, annotated)
            if clearly_lower(unrefined.errors(), choice.errors()):
                before, after = overall(unrefined.errors()).mean(), overall(choice.errors()).mean()
                self.notes.append(
                    f"refining raised the error on the seed's held-out rows from {before:.1f}% to {after:.1f}%, "
                    "so the model was not refined"
                )
                self._record["refinement"] |= {"used": 0, "rounds": 0}
                choice = unrefined
        return self._fitted(choice, basis, annotated)

    def _choose(self, examples: Examples, basis: Basis, annotated: Ints) -> _Choice:
        has_structure, fixed = bool(len(annotated)), self._request.fixed
        if examples.seed_rows < LEAST_ROWS:
            return _Choice(examples, untested_recipe(examples, has_structure, fixed), None)
        validation = Validation(examples, annotated, basis.prior, self.runner)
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
        self.runner.progress("fitting the model", 0, 0)
        hamiltonian = Learner(examples, annotated, basis.prior).hamiltonian(recipe)
        inference = usual_inference(examples.alphabet)
        if validation:
            calibration = pooled_calibration([validation.trial(recipe)], constants_for(examples.alphabet).calibration)
            inference = replace(inference, calibration=tuple(as_dict(calibration).values()))
        self._record["effective_rows"] = round(float(examples.weights.sum()), 1)
        self._record["recipe"] = dataclasses.asdict(recipe.simplified()) | self._request.fixed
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

    def _from_seed(self, seed: Seed | Path, file: PottsFile | None) -> Basis:
        request = self._request
        seed = seed if isinstance(seed, Seed) else self._seed_in(seed, request.alphabet)
        name = request.name or "_".join(seed.name.split()) or "seed"
        basis = from_seed(seed, name, request.hand, request.symfrac, request.fragthresh, request.limit(seed.alphabet))
        if file is None:
            return basis
        return from_columns(seed, name, columns_for(file, seed, np.array(basis.summary.match_columns), request.hand))

    def _seed_in(self, path: Path, alphabet: Alphabet | None) -> Seed:
        return read_seed(path, alphabet, self._request.hand, self._request.select, self._request.informat)

    def _from_profile(self, path: Path, seed: Seed | Path, profile: Profile | None) -> Basis:
        profile = profile or read_profile(path)
        self._request.limit(profile.alphabet).check(profile.length, label_of(path))
        self._record["hmm"] = readable(os.path.basename(path))
        given = seed.alphabet if isinstance(seed, Seed) else self._request.alphabet
        if given not in (None, profile.alphabet):
            raise ScelineError(f"{label_of(path)} has the {profile.alphabet.name} alphabet, which the seed must have")
        try:
            seed = seed if isinstance(seed, Seed) else self._seed_in(seed, profile.alphabet)
        except UnalignedError as error:
            self._unaligned[error.label] = [batch_of(error.records, profile.alphabet, self._read, error.label)]
            return from_profile(profile, None, False, self.runner)
        basis = from_profile(profile, seed, self._request.hand, self.runner)
        if not len(basis.examples):
            self.notes.append(f"the columns of {seed.label} do not fit the profile's, so its rows were realigned")
            self._unaligned[seed.label] = [as_records([row[row != seed.alphabet.gap] for row in seed.codes])]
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
            self.notes.append(f"the structure was not used: {error}")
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
        homologs = gather_homologs(records, seed.alphabet, replace(chain, distant=None), self.runner)
        refined = refine(seed, start, homologs, learn, self.runner)
        self.notes += self._read.lines()
        members = len(refined.examples) - len(seed)
        if not members:
            nothing = f"no sequence in {label} is a member of the family"
            if not len(seed):
                raise ScelineError(nothing)
            self.notes.append(f"{nothing}, so the model was not refined")
        self._record["refinement"] = {"sequences": homologs.records, "used": members, "rounds": refined.rounds}
        return refined.examples


def _mean_by_case(errors: Doubles) -> dict[str, float]:
    return dict(zip(CASES, errors.mean(axis=0).round(2).tolist(), strict=True))
