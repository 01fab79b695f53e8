"""What a build needs from HMMER: hmmbuild, hmmalign and the substitution probabilities."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from .._errors import ScelineError
from .._ndarrays import Bytes, Doubles, Ints
from ..engine._processor import WithoutDenormals
from ..formats.profiles.easel_hmm import easel_alphabet, parse_hmm, profile_from_hmm
from ..formats.profiles.profile import Profile
from ..formats.seeds.digital import digital_alignment
from ..formats.seeds.seed import Seed
from ..model.alphabet import Alphabet
from .column_rule import DEFAULT_FRAGTHRESH, DEFAULT_SYMFRAC, count_match_columns, marked_columns, occupancies
from .examples import residue_numbers
from .limits import ANY_MODEL, ColumnLimit

# Fewer and shorter random sequences than hmmbuild's default. A profile that only aligns needs no good E-values.
_ROUGH_CALIBRATION: dict[str, Any] = {"EmN": 20, "EvN": 20, "EfN": 100, "EmL": 30, "EvL": 30, "EfL": 20}


@cache
def substitutions(alphabet: Alphabet) -> Doubles:
    """The table [a, b] of the probability that a distant relative has residue b in place of a.

    It is from BLOSUM62 for proteins, and uniform for bases.
    """
    if alphabet.is_nucleic:
        bases = len(alphabet.residues)
        return np.full((bases, bases), 1 / bases)
    # The profile of a single sequence has these probabilities as its emissions.
    amino = easel_alphabet(alphabet)
    every_residue = easel.TextSequence(name="residues", sequence=alphabet.residues).digitize(amino)
    builder = plan7.Builder(amino, score_matrix="BLOSUM62")
    hmm, _, _ = builder.build(every_residue, plan7.Background(amino))
    return np.asarray(profile_from_hmm(hmm).emissions)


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
    column_options = {"symfrac": symfrac, "fragthresh": fragthresh}
    settings: dict[str, Any] = {option: value for option, value in column_options.items() if value is not None}
    _check_column_options(seed, hand, settings)
    _check_column_count(seed, hand, settings, limit)
    if not calibrated:
        settings |= _ROUGH_CALIBRATION
    if weight is not None:
        settings["effective_number"] = weight

    alphabet = easel_alphabet(seed.alphabet)
    alignment = digital_alignment(seed)
    alignment.name = name
    builder = plan7.Builder(alphabet, architecture="hand" if hand else "fast", **settings)
    try:
        with WithoutDenormals():
            hmm, _, _ = builder.build_msa(alignment, plan7.Background(alphabet))
    except (ValueError, RuntimeError) as error:
        message = f"{seed.label}: no profile can be built: {error}"
        if not hand and "consensus" in str(error):
            message += "; a lower --symfrac takes more columns"
        raise ScelineError(message) from None
    hmm.accession = seed.accession or None
    hmm.description = seed.description or None
    limit.check(hmm.M, seed.label)
    return profile_from_hmm(hmm)


def _check_column_options(seed: Seed, hand: bool, given: dict[str, float]) -> None:
    """`given` holds the values of --symfrac and --fragthresh, if those were given."""
    if hand and "symfrac" in given:
        raise ScelineError("--symfrac has no effect with --hand, which takes the columns that the seed marks")
    if hand and not seed.reference:
        raise ScelineError(f"{seed.label} has no #=GC RF line or A2M case to mark match columns, as --hand needs")


def _check_column_count(seed: Seed, hand: bool, given: dict[str, float], limit: ColumnLimit) -> None:
    """Refuse a seed that will surely get too many match columns, before hmmbuild spends time on it."""
    if hand:
        limit.check(len(marked_columns(seed)), seed.label)
    elif len(seed.rows[0]) > limit.columns:
        shares = occupancies(seed, given.get("fragthresh", DEFAULT_FRAGTHRESH))
        limit.check(count_match_columns(shares, given.get("symfrac", DEFAULT_SYMFRAC)), seed.label)


def hmmalign(profile: Profile, sequences: Sequence[Bytes]) -> Ints:
    """(sequences, columns): the residue, from 1, that hmmalign puts in each column, or 0 for a gap."""
    hmm = parse_hmm(profile.text)
    aligner = plan7.TraceAligner()
    alphabet = hmm.alphabet
    named = [
        easel.DigitalSequence(alphabet, name=str(number), sequence=easel.VectorU8(codes))
        for number, codes in enumerate(sequences)
    ]
    block = easel.DigitalSequenceBlock(alphabet, named)
    with WithoutDenormals():
        traces = aligner.compute_traces(hmm, block)
    msa: Any = aligner.align_traces(hmm, block, traces, all_consensus_cols=True)
    symbols = np.array([np.frombuffer(row.encode(), np.uint8) for row in msa.alignment])
    has_residue = (symbols != ord("-")) & (symbols != ord("."))
    is_match_column = [mark == "x" for mark in msa.reference]
    return residue_numbers(has_residue)[:, is_match_column]
