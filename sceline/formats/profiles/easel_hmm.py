"""Reads profiles as pyhmmer's HMM objects, and turns those into our Profile."""

import io
import math
import re
import tempfile
from functools import cache, reduce
from operator import getitem
from typing import Any

from pyhmmer import easel, plan7
from pyhmmer.errors import InvalidHMM

from ..._errors import ScelineError
from ...model.alphabet import Alphabet, alphabet_named
from .finding import BINARY_MAGIC_BYTES, is_binary_profile
from .header import check_binary_header, check_text_header, invalid_profile_error, truncated_profile_error
from .profile import Profile, mask_from_marks

_SUM_TOLERANCE = 1e-2  # by how much the probabilities of a distribution may miss a total of 1
_BUILD_STAMPS = re.compile(rb"^(DATE|COM) .*\n", re.MULTILINE)
# A column's line ends with its MAP, consensus, RF, MM and CS annotation. The groups are MAP and MM.
_ANNOTATION = re.compile(rb"^ *\d+(?: +\S+){4,20} +(\d+|-) \S \S (\S) \S$", re.MULTILINE)


@cache
def easel_alphabet(alphabet: Alphabet) -> Any:
    """pyhmmer's object for one of our alphabets.

    The cache keeps it alive for ever, as a built HMM points to its alignment's alphabet without holding on to it.
    """
    return getattr(easel.Alphabet, alphabet.name)()


def profile_from_hmm(hmm: Any) -> Profile:
    """Copy a pyhmmer HMM into a Profile."""
    import numpy as np

    text = _hmmer3_text(hmm)
    # These come from the text, as pyhmmer 0.12.3 has no map, and sees no mask in a profile from a file.
    annotation = _ANNOTATION.findall(text)
    seed_columns = tuple(int(column) - 1 for column, _ in annotation if column != b"-")
    mask_marks = b"".join(mark for _, mark in annotation).decode()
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
        seed_columns=seed_columns,
        structure=hmm.consensus_structure or "",
        mask=mask_from_marks(mask_marks),
    )


def _hmmer3_text(hmm: Any) -> bytes:
    """The HMM as text, without its DATE and COM lines."""
    written = io.BytesIO()
    hmm.write(written)
    return _BUILD_STAMPS.sub(b"", written.getvalue())


def parse_hmm(text: bytes) -> Any:
    """Parse the HMMER3 text that a model holds, as a pyhmmer HMM."""
    label = "the model's profile"
    check_text_header(text, label)
    try:
        hmm = _read_text_hmm(text)
    except (ValueError, EOFError, RuntimeError) as error:
        raise invalid_profile_error(label, error) from None
    if hmm is None:
        raise invalid_profile_error(label, "it is cut short")
    _check_finite(hmm, label)
    return hmm


def validated_hmm(data: bytes, label: str) -> Any:
    """Parse and validate one profile from a user's file, as a pyhmmer HMM. It is binary, or text in UTF-8."""
    is_binary = is_binary_profile(data)
    if is_binary:
        check_binary_header(data, label)
    else:
        check_text_header(data, label)
    try:
        hmm = _read_binary_hmm(data, label) if is_binary else _read_text_hmm(data)
        if hmm is None:
            raise truncated_profile_error(label)
        hmm.validate(tolerance=_SUM_TOLERANCE)
        if is_binary:
            _hmmer3_text(hmm).decode()  # its names and annotation must be text
    except InvalidHMM as error:  # str() of it fails in pyhmmer 0.12.3
        raise invalid_profile_error(label, error.message) from None
    except (ValueError, EOFError, RuntimeError, MemoryError) as error:
        if is_binary and "failed to read" in str(error):
            raise truncated_profile_error(label) from None
        raise invalid_profile_error(label, error) from None
    _check_finite(hmm, label)
    return hmm


def _read_text_hmm(text: bytes) -> Any:
    with plan7.HMMFile(io.BytesIO(text)) as file:
        return file.read()


def _read_binary_hmm(data: bytes, label: str) -> Any:
    """The pyhmmer HMM of a binary profile, or None if that is cut off."""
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
    if hmm is None or _is_cut_in_last_table(data, hmm):
        return None
    return hmm


def _is_cut_in_last_table(data: bytes, hmm: Any) -> bool:
    """Whether the HMM takes more bytes than it was read from. HMMER takes a part of the last table for all of it."""
    stream = io.BytesIO()
    hmm.write(stream, binary=True)
    rewritten = stream.getvalue()
    is_same_format = data[:BINARY_MAGIC_BYTES] == rewritten[:BINARY_MAGIC_BYTES]
    return is_same_format and len(data) < len(rewritten)


def _check_finite(hmm: Any, label: str) -> None:
    """Refuse NaN, which HMMER's own validation lets through."""
    for table in hmm.match_emissions, hmm.insert_emissions, hmm.transition_probabilities, hmm.composition:
        if table is not None and not math.isfinite(table.sum()):
            raise invalid_profile_error(label, "one of its probabilities is not a number")


def with_ascii_names(hmm: Any) -> Any:
    """A copy of a pyhmmer HMM without its own names, as pyhmmer can pickle and display only ASCII."""
    copy = hmm.copy()
    copy.name, copy.accession, copy.description = "-", None, None
    return copy


def pickled_number(owner: Any, *keys: str) -> int:
    """A number that a pyhmmer object gives only in the state that it pickles, under these nested keys.

    That is no public interface, which is why pyproject.toml bounds pyhmmer's version.
    """
    try:
        return int(reduce(getitem, keys, owner.__getstate__()))
    except KeyError, TypeError:
        problem = f"this version of pyhmmer does not give `{keys[-1]}` as sceline expects"
        raise ScelineError(f"{problem}: pip install 'pyhmmer==0.12.*'") from None
