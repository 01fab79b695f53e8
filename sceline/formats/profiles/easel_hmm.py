"""Profiles as pyhmmer reads, holds and builds them."""

import io
import math
import re
import tempfile
from functools import cache
from typing import Any

from pyhmmer import easel, plan7
from pyhmmer.errors import InvalidHMM

from ...model.alphabet import Alphabet, alphabet_named
from ..text import BINARY_MARK
from .header import check_binary_header, check_text_header, invalid, truncated
from .profile import Profile, mask_of

_BUILD_STAMPS = re.compile(rb"^(DATE|COM) .*\n", re.MULTILINE)
# A column's line ends with its MAP, consensus, RF, MM and CS annotation.
_ANNOTATION = re.compile(rb"^ *\d+(?: +\S+){4,20} +(\d+|-) \S \S (\S) \S$", re.MULTILINE)


@cache
def easel_alphabet(alphabet: Alphabet) -> Any:
    """One that is never freed: a built HMM points to its alignment's alphabet without holding on to it."""
    return getattr(easel.Alphabet, alphabet.name)()


def profile_of(hmm: Any) -> Profile:
    """The Profile of a pyhmmer HMM."""
    import numpy as np

    text = _text_of(hmm)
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


def _text_of(hmm: Any) -> bytes:
    written = io.BytesIO()
    hmm.write(written)
    return _BUILD_STAMPS.sub(b"", written.getvalue())


def hmm_in(text: bytes) -> Any:
    """The pyhmmer HMM of the HMMER3 text that a model holds."""
    label = "the model's profile"
    check_text_header(text, label)
    try:
        hmm = _text_hmm(text)
    except (ValueError, EOFError, RuntimeError) as error:
        raise invalid(label, error) from None
    if hmm is None:
        raise invalid(label, "it is cut short")
    return _if_finite(hmm, label)


def validated_hmm(data: bytes, label: str) -> Any:
    """The pyhmmer HMM of one profile: binary, or clean text."""
    is_binary = data[1:4] == BINARY_MARK
    if is_binary:
        check_binary_header(data, label)
    else:
        check_text_header(data, label)
    try:
        hmm = _binary_hmm(data, label) if is_binary else _text_hmm(data)
        if hmm is None:
            raise truncated(label)
        hmm.validate(tolerance=1e-2)
        if is_binary:
            _text_of(hmm).decode()  # its names and annotation must be text
    except InvalidHMM as error:  # whose own text fails in pyhmmer 0.12.3
        raise invalid(label, error.message) from None
    except (ValueError, EOFError, RuntimeError, MemoryError) as error:
        if is_binary and "failed to read" in str(error):
            raise truncated(label) from None
        raise invalid(label, error) from None
    return _if_finite(hmm, label)


def _text_hmm(text: bytes) -> Any:
    with plan7.HMMFile(io.BytesIO(text)) as file:
        return file.read()


def _binary_hmm(data: bytes, label: str) -> Any:
    """None if it is cut off."""
    # pyhmmer reads binary profiles only from a path, beside which it would also look for pressed files.
    with tempfile.NamedTemporaryFile(prefix="sceline-") as copy:
        copy.write(data)
        copy.flush()
        try:
            with plan7.HMMFile(copy.name, db=False) as file:
                hmm = file.read()
                file.read()  # fails on stray bytes after the profile
        except ValueError as error:
            raise ValueError(str(error).replace(copy.name, label)) from None
    if hmm is not None:
        # HMMER takes a part of the last table for all of it.
        hmm.write(whole := io.BytesIO(), binary=True)
        if len(data) < whole.tell() and data[:4] == whole.getvalue()[:4]:
            return None
    return hmm


def _if_finite(hmm: Any, label: str) -> Any:
    """HMMER's own validation lets NaN through."""
    for table in hmm.match_emissions, hmm.insert_emissions, hmm.transition_probabilities, hmm.composition:
        if table is not None and not math.isfinite(table.sum()):
            raise invalid(label, "one of its probabilities is not a number")
    return hmm
