"""What learning has HMMER do: build a profile, and align to it."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from .._errors import ScelineError
from .._ndarrays import Bytes, Doubles, Ints
from ..engine._denormals import WithoutDenormals
from ..formats.profiles.easel_hmm import easel_alphabet, hmm_in, profile_of
from ..formats.profiles.profile import Profile
from ..formats.seeds.digital import digital_alignment
from ..formats.seeds.seed import Seed
from ..model.alphabet import GAP_SYMBOLS, Alphabet
from .column_rule import USUAL_FRAGTHRESH, USUAL_SYMFRAC, occupancies, sure_columns
from .limits import ANY_MODEL, ColumnLimit

# A profile that only aligns needs no good E-values.
_HASTY_CALIBRATION: dict[str, Any] = {"EmN": 20, "EvN": 20, "EfN": 100, "EmL": 30, "EvL": 30, "EfL": 20}


@cache
def substitutions(alphabet: Alphabet) -> Doubles:
    """[a, b] = P(b | a) in a distant relative: BLOSUM62 for proteins, and even odds for bases."""
    if alphabet.is_nucleic:
        return np.full((4, 4), 0.25)
    amino = easel_alphabet(alphabet)
    every_residue = easel.TextSequence(name="residues", sequence=alphabet.residues).digitize(amino)
    builder = plan7.Builder(amino, score_matrix="BLOSUM62")
    hmm, _, _ = builder.build(every_residue, plan7.Background(amino))
    return np.asarray(profile_of(hmm).emissions)


def build_profile(
    seed: Seed,
    name: str,
    hand: bool,
    calibrated: bool = True,
    symfrac: float | None = None,
    fragthresh: float | None = None,
    limit: ColumnLimit = ANY_MODEL,
    weight: float | None = None,
) -> Profile:
    """The profile that hmmbuild makes of the seed. Unless `calibrated`, its E-values are rough, which saves time.

    `symfrac`, `fragthresh` and `weight` (its --eset) are hmmbuild's options, and None is their default. Too many
    columns are refused first.
    """
    shares = {"symfrac": symfrac, "fragthresh": fragthresh}
    settings: dict[str, Any] = {option: share for option, share in shares.items() if share is not None}
    for option, share in settings.items():
        if not 0 <= share <= 1:
            raise ScelineError(f"--{option} must be from 0 to 1, not {share:g}")
    if hand and symfrac is not None:
        raise ScelineError("--symfrac has no effect with --hand, which takes the columns that the seed marks")
    if hand and not seed.reference:
        raise ScelineError(f"{seed.label} has no #=GC RF line or A2M case to mark match columns, as --hand needs")
    alphabet = easel_alphabet(seed.alphabet)
    if hand:
        limit.check(sum(mark not in GAP_SYMBOLS for mark in seed.reference), seed.label)
    elif len(seed.rows[0]) > limit.columns:
        occupied = occupancies(seed, settings.get("fragthresh", USUAL_FRAGTHRESH))
        limit.check(sure_columns(occupied, settings.get("symfrac", USUAL_SYMFRAC)), seed.label)
    alignment = digital_alignment(seed)
    alignment.name = name
    settings |= {} if calibrated else _HASTY_CALIBRATION
    settings |= {} if weight is None else {"effective_number": weight}
    builder = plan7.Builder(alphabet, architecture="hand" if hand else "fast", **settings)
    try:
        with WithoutDenormals():
            hmm, _, _ = builder.build_msa(alignment, plan7.Background(alphabet))
    except (ValueError, RuntimeError) as error:
        hint = "; a lower --symfrac takes more columns" * (not hand and "consensus" in str(error))
        raise ScelineError(f"{seed.label}: no profile can be built: {error}{hint}") from None
    hmm.accession, hmm.description = seed.accession or None, seed.description or None
    limit.check(hmm.M, seed.label)
    return profile_of(hmm)


def hmmalign(profile: Profile, sequences: Sequence[Bytes]) -> Ints:
    """(sequences, columns): the residue, from 1, that hmmalign puts in each column, or 0 for a gap."""
    hmm, aligner = hmm_in(profile.text), plan7.TraceAligner()
    alphabet = hmm.alphabet
    named = [
        easel.DigitalSequence(alphabet, name=str(number), sequence=easel.VectorU8(codes))
        for number, codes in enumerate(sequences)
    ]
    block = easel.DigitalSequenceBlock(alphabet, named)
    with WithoutDenormals():
        traces = aligner.compute_traces(hmm, block)
    found: Any = aligner.align_traces(hmm, block, traces, all_consensus_cols=True)
    rows = np.array([np.frombuffer(row.encode(), np.uint8) for row in found.alignment])
    present = (rows != ord("-")) & (rows != ord("."))
    pointers: Ints = (present * present.cumsum(axis=1, dtype=np.int32))[:, [c == "x" for c in found.reference]]
    return pointers
