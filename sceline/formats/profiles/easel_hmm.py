"""Profiles as pyhmmer reads, holds and builds them."""

import io
import re
import tempfile
from functools import cache
from typing import Any

import numpy as np
from pyhmmer import easel, plan7
from pyhmmer.errors import InvalidHMM

from ..._errors import ScelineError
from ...model.alphabet import Alphabet, alphabet_named
from ..text import BINARY_MARK
from .header import check_binary_header, check_text_header, invalid
from .profile import Profile, mask_of

_BUILD_STAMPS = re.compile(rb"^(DATE|COM) .*\n", re.MULTILINE)
# A column's line ends with its MAP, consensus, RF, MM and CS annotation.
_ANNOTATION = re.compile(rb"^ *\d+(?: +\S+){4,20} +(\d+|-) \S \S (\S) \S$", re.MULTILINE)
_END = re.compile(rb"^[ \t]*//.*\n", re.MULTILINE)
_CONTENT = re.compile(rb"^[ \t]*[^#\s]", re.MULTILINE)  # a line that is not blank or a comment


@cache
def easel_alphabet(alphabet: Alphabet) -> Any:
    """One that is never freed: a built HMM points to its alignment's alphabet without holding on to it."""
    return getattr(easel.Alphabet, alphabet.name)()


def profile_of(hmm: Any) -> Profile:
    """The Profile of a pyhmmer HMM."""
    written = io.BytesIO()
    hmm.write(written)
    text = _BUILD_STAMPS.sub(b"", written.getvalue())
    entries = _ANNOTATION.findall(text)  # pyhmmer 0.12.3 has no map, and sees no mask in a profile from a file
    return Profile(
        text=text,
        name=hmm.name,
        accession=hmm.accession or "",
        description=hmm.description or "",
        alphabet=alphabet_named(hmm.alphabet.type.lower()),
        rows=int(hmm.nseq or 1),
        checksum=hmm.checksum,
        emissions=np.array(hmm.match_emissions, np.float64)[1:],
        transitions=np.array(hmm.transition_probabilities, np.float64),
        seed_columns=tuple(int(column) - 1 for column, _ in entries if column != b"-"),
        structure=hmm.consensus_structure or "",
        mask=mask_of(b"".join(mark for _, mark in entries).decode()),
    )


def hmm_in(text: bytes) -> Any:
    """The pyhmmer HMM of the HMMER3 text that a model holds."""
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


def validated_profile(data: bytes, label: str) -> Profile:
    """The one profile in a binary HMMER file, or in clean text."""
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
            profile_of(first).text.decode()
    except InvalidHMM as error:  # whose own text fails in pyhmmer 0.12.3
        raise invalid(label, error.message) from None
    except (ValueError, EOFError, RuntimeError, MemoryError) as error:
        raise invalid(label, str(error).replace(copy.name, label)) from None
    if first is None or _CONTENT.search(rest):
        raise ScelineError(f"{label} must hold exactly one profile: hmmfetch takes one from several")
    return profile_of(_if_finite(first, label))


def _cut_after_first(data: bytes, label: str) -> tuple[bytes, bytes]:
    """The first profile, with its header checked, and the rest, which HMMER must not read."""
    if data[1:4] == BINARY_MARK:
        check_binary_header(data, label)
        end = data.find(data[:4], 4)  # each profile starts with the same magic number
        return (data, b"") if end < 0 else (data[:end], data[end:])
    end = found.end() if (found := _END.search(data)) else len(data)
    check_text_header(data[:end], label)
    return data[:end], data[end:]


def _if_finite(hmm: Any, label: str) -> Any:
    """HMMER's own validation lets NaN through."""
    for table in hmm.match_emissions, hmm.insert_emissions, hmm.transition_probabilities, hmm.composition:
        if table is not None and not np.isfinite(np.asarray(table)).all():
            raise invalid(label, "one of its probabilities is not a number")
    return hmm
