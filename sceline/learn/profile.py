"""The profile HMM of a seed, built by pyhmmer as hmmbuild builds it."""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from .._arrays import Doubles, Offsets
from .._errors import ScelineError
from ..formats.seed import Seed
from ..model.alphabet import GAP_SYMBOLS, Alphabet
from ..model.hamiltonian import MAX_COLUMNS

# They would make two builds of one seed differ.
_BUILD_STAMPS = re.compile(rb"^(DATE|COM) .*\n", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Profile:
    text: bytes
    checksum: int
    match_columns: Offsets
    weights: Doubles  # relative, per row of the seed
    log_odds: Doubles  # (L, residues)
    transitions: Doubles  # (L + 1, 7) probabilities in HMMER's order; row 0 leaves the begin state


def easel_alphabet(alphabet: Alphabet) -> easel.Alphabet:
    return {"amino": easel.Alphabet.amino, "rna": easel.Alphabet.rna, "dna": easel.Alphabet.dna}[alphabet.name]()


def build_profile(seed: Seed, name: str, hand: bool) -> Profile:
    if hand and not seed.reference:
        raise ScelineError(f"{seed.label} has no #=GC RF line or A2M case to mark match columns, as --hand needs")
    alphabet = easel_alphabet(seed.alphabet)
    alignment = _digital_alignment(seed, alphabet)
    alignment.name = name
    checksum = alignment.checksum()  # the builder changes the alignment
    background = plan7.Background(alphabet)
    builder = plan7.Builder(alphabet, architecture="hand" if hand else "fast")
    hmm: Any  # pyhmmer's stubs lack the parameter arrays
    try:
        hmm, _, _ = builder.build_msa(alignment, background)
    except (ValueError, RuntimeError) as error:
        raise ScelineError(f"{seed.label}: no profile can be built: {error}") from None
    if hmm.M > MAX_COLUMNS:
        raise ScelineError(f"{seed.label} has {hmm.M} match columns, past the limit of {MAX_COLUMNS}")
    hmm.accession, hmm.description = seed.accession or None, seed.description or None
    text = io.BytesIO()
    hmm.write(text)
    assert alignment.reference
    emissions = np.array(hmm.match_emissions, np.float64)[1:]
    return Profile(
        text=_BUILD_STAMPS.sub(b"", text.getvalue()),
        checksum=checksum,
        match_columns=np.flatnonzero([mark not in GAP_SYMBOLS for mark in alignment.reference]),
        weights=np.array(alignment.sequence_weights, np.float64),
        log_odds=np.log(emissions / np.array(background.residue_frequencies)),
        transitions=np.array(hmm.transition_probabilities, np.float64),
    )


def _digital_alignment(seed: Seed, alphabet: easel.Alphabet) -> easel.DigitalMSA:
    """By way of Stockholm, the only way to hand pyhmmer cut-offs. Rows are numbered, as names may repeat."""
    lines = ["# STOCKHOLM 1.0"]
    lines += [f"#=GF {tag} {values}" for tag, values in seed.cutoffs]
    lines += [f"{number} {row}" for number, row in enumerate(seed.rows)]
    annotation = {"RF": seed.reference, "SS_cons": seed.structure, "MM": seed.mask}
    lines += [f"#=GC {tag} {line.replace(' ', '.')}" for tag, line in annotation.items() if line]
    text = "\n".join([*lines, "//\n"]).encode()
    with easel.MSAFile(io.BytesIO(text), "stockholm", digital=True, alphabet=alphabet) as file:
        alignment = file.read()
    assert isinstance(alignment, easel.DigitalMSA)
    return alignment
