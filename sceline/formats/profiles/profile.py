"""Profile HMMs, and HMMER's files of them."""

import io
import re
import tempfile
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pyhmmer import easel, plan7
from pyhmmer.errors import InvalidHMM

from ..._arrays import Doubles, Offsets
from ..._errors import ScelineError
from ..._output import Path
from ...model.alphabet import Alphabet, alphabet_named
from ...model.hamiltonian import DD, DM, II, MD, MI, MM
from ..text import BINARY_MARK, Input, decoded, label_of, open_input
from .header import check_binary_header, check_text_header, invalid

LEAST_PROBABILITY = 1e-12  # stands for a probability of 0 in a logarithm
# They would make two builds of one seed differ.
_BUILD_STAMPS = re.compile(rb"^(DATE|COM) .*\n", re.MULTILINE)
# A column's line ends with its MAP, consensus, RF, MM and CS annotation.
_ANNOTATION = re.compile(rb"^ *\d+(?: +\S+){4,20} +(\d+|-) \S \S (\S) \S$", re.MULTILINE)
_END = re.compile(rb"^[ \t]*//.*\n", re.MULTILINE)
_CONTENT = re.compile(rb"^[ \t]*[^#\s]", re.MULTILINE)  # a line that is not blank or a comment


@dataclass(frozen=True, eq=False)
class Profile:
    """A HMMER profile HMM, with its parameters as arrays."""

    hmm: Any  # a pyhmmer HMM, whose stubs lack the parameter arrays

    @property
    def alphabet(self) -> Alphabet:
        return alphabet_named(self.hmm.alphabet.type.lower())

    @property
    def length(self) -> int:
        """The number of match columns, L."""
        return int(self.hmm.M)

    @property
    def rows(self) -> int:
        """The number of sequences in its seed; 1 if that is unknown."""
        return int(self.hmm.nseq or 1)

    @property
    def emissions(self) -> Doubles:
        """(L, residues): the probability of each residue in each match state."""
        return np.array(self.hmm.match_emissions, np.float64)[1:]

    @property
    def log_odds(self) -> Doubles:
        """(L, residues): the emissions against the background, in nats. They are finite."""
        log_odds: Doubles = np.log(self.emissions.clip(LEAST_PROBABILITY) / self.alphabet.background)
        return log_odds

    @property
    def transitions(self) -> Doubles:
        """(L + 1, 7) probabilities in HMMER's order; row 0 leaves the begin state."""
        return np.array(self.hmm.transition_probabilities, np.float64)

    def tail(self, stage: str) -> tuple[float, float]:
        """The location in bits, and the slope, of the chance scores of HMMER's `msv` or `forward` stage."""
        # The named attributes of pyhmmer 0.12.3 fail for MSV.
        location, slope = np.array(self.hmm.evalue_parameters.as_vector()).reshape(3, 2)[
            {"msv": 0, "forward": 2}[stage]
        ]
        if not np.isfinite([location, slope]).all():
            raise ScelineError("a STATS line of the profile holds a value that is not a number")
        if slope <= 0:
            raise ScelineError("the profile has no STATS lines, which a search needs: hmmbuild writes them")
        return float(location), float(slope)

    def text(self) -> bytes:
        """The profile as HMMER3 text, without the date and command lines."""
        text = io.BytesIO()
        self.hmm.write(text)
        return _BUILD_STAMPS.sub(b"", text.getvalue())

    def seed_columns(self) -> Offsets:
        """The 0-based columns of its seed that the profile models; empty if it has no map."""
        entries = _ANNOTATION.findall(self.text())
        return np.array([int(column) - 1 for column, _ in entries if column != b"-"], np.int64)

    def mask(self) -> str:
        """Its MM line, or nothing. pyhmmer 0.12.3 sees none in a profile that was read from a file."""
        marks = b"".join(mark for _, mark in _ANNOTATION.findall(self.text())).decode()
        return marks.replace("-", ".") if "m" in marks else ""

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


@cache
def easel_alphabet(alphabet: Alphabet) -> Any:
    """One that is never freed: a built HMM points to its alignment's alphabet without holding on to it."""
    return getattr(easel.Alphabet, alphabet.name)()


def parse_profile(text: bytes) -> Profile:
    """Parse the HMMER3 text that a model holds."""
    label = "the model's profile"
    check_text_header(text, label)
    try:
        with plan7.HMMFile(io.BytesIO(text)) as file:
            hmm = file.read()
    except (ValueError, EOFError, RuntimeError) as error:
        raise invalid(label, error) from None
    if hmm is None:
        raise invalid(label, "it is cut short")
    return _if_finite(hmm, label)


def read_profile(path: Path) -> Profile:
    """Read the one profile in a HMMER file: text or binary, compressed or not."""
    with open_input(path) as source:
        return profile_in(b"".join(iter(lambda: source.read(1 << 20), b"")), label_of(path))


def profile_in(data: bytes, label: str) -> Profile:
    """The one profile in a HMMER file, text or binary."""
    checked, rest = _cut_after_first(data, label)
    try:
        # pyhmmer reads binary profiles only from a path, beside which it would also look for pressed files.
        with tempfile.NamedTemporaryFile(prefix="sceline-") as copy:
            copy.write(checked)
            copy.flush()
            with plan7.HMMFile(copy.name, db=False) as file:
                first = file.read()
                file.read()  # fails on stray bytes after a binary profile
        if first is not None:
            first.validate(tolerance=1e-2)
            Profile(first).text().decode()
    except InvalidHMM as error:  # whose own text fails in pyhmmer 0.12.3
        raise invalid(label, error.message) from None
    except (ValueError, EOFError, RuntimeError, MemoryError) as error:
        raise invalid(label, str(error).replace(copy.name, label)) from None
    if first is None or _CONTENT.search(rest):
        raise ScelineError(f"{label} must hold exactly one profile: hmmfetch takes one from several")
    return _if_finite(first, label)


def _cut_after_first(data: bytes, label: str) -> tuple[bytes, bytes]:
    """The first profile, with its header checked, and the rest, which HMMER must not read."""
    if data[1:4] == BINARY_MARK:
        check_binary_header(data, label)
        end = data.find(data[:4], 4)  # each profile starts with the same magic number
        return (data, b"") if end < 0 else (data[:end], data[end:])
    text = "".join(decoded(Input(io.BytesIO(data), label), label)).strip().encode() + b"\n"
    end = found.end() if (found := _END.search(text)) else len(text)
    check_text_header(text[:end], label)
    return text[:end], text[end:]


def _if_finite(hmm: Any, label: str) -> Profile:
    """HMMER's own validation lets NaN through."""
    for table in hmm.match_emissions, hmm.insert_emissions, hmm.transition_probabilities, hmm.composition:
        if table is not None and not np.isfinite(np.asarray(table)).all():
            raise invalid(label, "one of its probabilities is not a number")
    return Profile(hmm)
