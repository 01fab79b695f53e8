"""Profile HMMs, and all else that learning takes from pyhmmer."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pyhmmer import easel, plan7

from .._arrays import Bytes, Doubles, Ints, Offsets
from .._errors import ScelineError
from .._output import Path
from ..formats.seed import Seed
from ..formats.text import label_of, read_text
from ..model.alphabet import Alphabet, alphabet_named
from ..model.hamiltonian import DD, DM, II, MAX_COLUMNS, MD, MI, MM

# They would make two builds of one seed differ.
_BUILD_STAMPS = re.compile(rb"^(DATE|COM) .*\n", re.MULTILINE)
# A column's line ends with its MAP, consensus, RF, MM and CS annotation.
_MAP_ENTRY = re.compile(rb"^ *\d+(?: +\S+){4,20} +(\d+) \S \S \S \S$", re.MULTILINE)
# A profile that only aligns needs no good E-values.
_HASTY_CALIBRATION: dict[str, Any] = {"EmN": 20, "EvN": 20, "EfN": 100, "EmL": 30, "EvL": 30, "EfL": 20}


@dataclass(frozen=True, eq=False)
class Profile:
    hmm: Any  # a pyhmmer HMM, whose stubs lack the parameter arrays

    @property
    def alphabet(self) -> Alphabet:
        return alphabet_named(self.hmm.alphabet.type.lower())

    @property
    def length(self) -> int:
        return int(self.hmm.M)

    @property
    def rows(self) -> int:
        return int(self.hmm.nseq or 1)

    @property
    def emissions(self) -> Doubles:
        return np.array(self.hmm.match_emissions, np.float64)[1:]

    @property
    def transitions(self) -> Doubles:
        """(L + 1, 7) probabilities in HMMER's order; row 0 leaves the begin state."""
        return np.array(self.hmm.transition_probabilities, np.float64)

    def text(self) -> bytes:
        text = io.BytesIO()
        self.hmm.write(text)
        return _BUILD_STAMPS.sub(b"", text.getvalue())

    def seed_columns(self) -> Offsets:
        """The 0-based columns of its seed that the profile models; empty if it has no map."""
        return np.array([int(column) - 1 for column in _MAP_ENTRY.findall(self.text())], np.int64)

    def expected_steps(self) -> Doubles:
        """How often one sequence takes each step, in the order of Chain.transitions."""
        mm, mi, md, _, ii, dm, dd = self.transitions[1:-1].T
        matched, chance = np.empty(self.length - 1), 1 - self.transitions[0, 2]
        for column in range(self.length - 1):
            matched[column], chance = chance, chance * (1 - md[column]) + (1 - chance) * dm[column]
        steps = np.zeros((self.length - 1, 7))
        steps[:, MM], steps[:, MD], steps[:, MI] = matched * mm, matched * md, matched * mi
        steps[:, DM], steps[:, DD] = (1 - matched) * dm, (1 - matched) * dd
        steps[:, II] = matched * mi * ii / (1 - ii).clip(1e-3)
        return steps

    def hmmalign(self, sequences: Sequence[Bytes]) -> Ints:
        """The pointers of HMMER's own alignments."""
        alphabet, aligner = self.hmm.alphabet, plan7.TraceAligner()
        named = [
            easel.DigitalSequence(alphabet, name=str(number), sequence=easel.VectorU8(codes))
            for number, codes in enumerate(sequences)
        ]
        block = easel.DigitalSequenceBlock(alphabet, named)
        traces = aligner.compute_traces(self.hmm, block)
        found: Any = aligner.align_traces(self.hmm, block, traces, all_consensus_cols=True)
        rows = np.array([np.frombuffer(row.encode(), np.uint8) for row in found.alignment])
        present = (rows != ord("-")) & (rows != ord("."))
        pointers: Ints = (present * present.cumsum(axis=1, dtype=np.int32))[:, [c == "x" for c in found.reference]]
        return pointers


@cache
def _easel_alphabet(alphabet: Alphabet) -> Any:
    """One that is never freed: a built HMM points to its alignment's alphabet without holding on to it."""
    return getattr(easel.Alphabet, alphabet.name)()


@cache
def background(alphabet: Alphabet) -> Doubles:
    frequencies = np.array(plan7.Background(_easel_alphabet(alphabet)).residue_frequencies, np.float64)
    frequencies /= frequencies.sum()
    return frequencies


@cache
def substitutions(alphabet: Alphabet) -> Doubles:
    """[a, b] = P(b | a) in a distant relative: BLOSUM62 for proteins, and even odds for bases."""
    if alphabet.is_nucleic:
        return np.full((4, 4), 0.25)
    amino = _easel_alphabet(alphabet)
    every_residue = easel.TextSequence(name="residues", sequence=alphabet.residues).digitize(amino)
    builder = plan7.Builder(amino, score_matrix="BLOSUM62")
    return Profile(builder.build(every_residue, plan7.Background(amino))[0]).emissions


def build_profile(seed: Seed, name: str, hand: bool, calibrated: bool = True) -> Profile:
    """As hmmbuild does."""
    if hand and not seed.reference:
        raise ScelineError(f"{seed.label} has no #=GC RF line or A2M case to mark match columns, as --hand needs")
    alphabet = _easel_alphabet(seed.alphabet)
    alignment = _digital_alignment(seed)
    alignment.name = name
    builder = plan7.Builder(
        alphabet, architecture="hand" if hand else "fast", **{} if calibrated else _HASTY_CALIBRATION
    )
    try:
        hmm, _, _ = builder.build_msa(alignment, plan7.Background(alphabet))
    except (ValueError, RuntimeError) as error:
        raise ScelineError(f"{seed.label}: no profile can be built: {error}") from None
    hmm.accession, hmm.description = seed.accession or None, seed.description or None
    return _within_limits(hmm, seed.label)


def read_profile(path: Path) -> Profile:
    """The one profile in a HMMER file, text or binary."""
    label = label_of(path)
    try:
        with plan7.HMMFile(path if _is_binary(path) else io.BytesIO("".join(read_text(path)).encode())) as file:
            first, second = file.read(), file.read()
    except ScelineError:
        raise
    except (ValueError, EOFError, RuntimeError) as error:
        raise ScelineError(f"{label} is not a valid HMMER profile: {error}") from None
    if first is None or second is not None:
        raise ScelineError(f"{label} must hold exactly one profile: hmmfetch takes one from several")
    try:
        first.validate(tolerance=1e-2)
    except ValueError as error:
        raise ScelineError(f"{label} is not a valid HMMER profile: {error}") from None
    return _within_limits(first, label)


def _is_binary(path: Path) -> bool:
    if path == "-":
        return False
    with open(path, "rb") as stream:
        return stream.read(4)[1:] == b"\xed\xed\xe8"


def _within_limits(hmm: Any, label: str) -> Profile:
    if hmm.M > MAX_COLUMNS:
        raise ScelineError(f"{label} has {hmm.M} match columns, past the limit of {MAX_COLUMNS}")
    return Profile(hmm)


def checksum_of(seed: Seed) -> int:
    """What HMMER records as CKSUM."""
    return int(_digital_alignment(seed).checksum())


def _digital_alignment(seed: Seed) -> Any:
    """By way of Stockholm, the only way to hand pyhmmer cut-offs. Rows are numbered, as names may repeat."""
    lines = ["# STOCKHOLM 1.0"]
    lines += [f"#=GF {tag} {values}" for tag, values in seed.cutoffs]
    lines += [f"{number} {row}" for number, row in enumerate(seed.rows)]
    annotation = {"RF": seed.reference, "SS_cons": seed.structure, "MM": seed.mask}
    lines += [f"#=GC {tag} {line.replace(' ', '.')}" for tag, line in annotation.items() if line]
    text = "\n".join([*lines, "//\n"]).encode()
    with easel.MSAFile(io.BytesIO(text), "stockholm", digital=True, alphabet=_easel_alphabet(seed.alphabet)) as file:
        return file.read()
