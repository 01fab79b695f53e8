"""Builds the anchored model of a seed."""

import dataclasses

import numpy as np

from .._errors import ScelineError
from .._version import __version__
from ..formats.seed import Seed
from ..model.family import FamilyModel, Inference, SeedSummary
from ..model.hamiltonian import Hamiltonian
from .chain import anchored_chain
from .couplings import Columns, Recipe, learn_couplings
from .profile import build_profile
from .weights import neighbour_weights

_NUCLEIC = Recipe(pairs_per_column=0.35, search_penalty=10, penalty=2, strength=0.8)
_PROTEIN = Recipe(pairs_per_column=1.0, search_penalty=30, penalty=30, strength=0.8)
# Effective rows below which couplings do nothing or harm.
_LEAST_NUCLEIC_ROWS = 5
_LEAST_PROTEIN_ROWS = 100


def build_model(seed: Seed, name: str | None = None, hand: bool = False) -> FamilyModel:
    if name is not None and name.split() != [name]:
        raise ScelineError(f"the model's name must be one word, not {name!r}")
    name = name or "_".join(seed.name.split()) or "seed"
    profile = build_profile(seed, name, hand)
    summary = SeedSummary(
        len(seed.rows), seed.codes.shape[1], profile.checksum, tuple(profile.match_columns.tolist()),
        seed.accession, seed.description, seed.reference, seed.structure, seed.mask,
    )  # fmt: skip

    residues = seed.alphabet.gap
    letters = np.minimum(seed.codes[:, profile.match_columns], residues)
    if seed.mask:
        letters[:, [mark == "m" for mark in summary.at_match_columns(seed.mask)]] = residues
    columns = Columns(letters, neighbour_weights(letters, residues), residues)
    effective_rows = float(columns.weights.sum())
    recipe, least = (_NUCLEIC, _LEAST_NUCLEIC_ROWS) if seed.alphabet.is_nucleic else (_PROTEIN, _LEAST_PROTEIN_ROWS)
    if effective_rows < least:
        recipe = dataclasses.replace(recipe, strength=0.0)

    hamiltonian = Hamiltonian(anchored_chain(profile), learn_couplings(columns, recipe))
    record = {"version": __version__, "hand": hand, "effective_rows": round(effective_rows, 1)}
    record |= dataclasses.asdict(recipe)
    return FamilyModel(name, "anchored", seed.alphabet, hamiltonian, Inference(), profile.text, summary, record)
