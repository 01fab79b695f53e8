"""Reads and writes the parameter files of other DCA programs: adabmDCA, bmDCA, DCAlign and plmc.

plmc's file is binary. The others are text, with a line `J i j a b value` for each coupling and a line `h i a value` for
each field, where i and j are sites, and a and b are states: either numbers or letters.
"""

import io
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Floats, Ints
from .._types import StrPath
from ..model.family import FamilyModel
from ..model.hamiltonian import MAX_SCORE, as_scores
from ..model.potts import Potts, all_pairs, coupling_blocks_of
from .text import Input, decode_text, label_of, open_input

_MAX_COUPLINGS = 500_000_000
_MAX_STATES = 32
_MAX_PARAMETER = MAX_SCORE / 1e3  # in absolute value
_MAX_QUOTED_CHARS = 40  # of a faulty line, in an error

# plmc's header is five int32 and five float32. The first four count the sites, states, valid rows and invalid rows.
_PLMC_HEADER_BYTES = 40
_PLMC_NUMBER_BYTES = 4
_PLMC_CHUNK_BYTES = 1 << 24

_FIELD_KEYS = 2  # i a
_COUPLING_KEYS = 4  # i j a b
_VALID_LINE = re.compile(
    r"[ \t]*(?:J(?:[ \t]+\S+){4}|h(?:[ \t]+\S+){2})[ \t]+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*"
)
_FIELD_LINES = re.compile(r"^[ \t]*h.*", re.MULTILINE)
_COMMENTS = re.compile(r"^[ \t]*#.*", re.MULTILINE)


class PottsFile(Frozen, eq=False):
    """Potts parameters as another DCA program wrote them, in its own order of letters."""

    label: str
    potts: Potts
    letters: str  # in the order of the states; empty if the file only numbers them
    focus: str = ""  # plmc's focus sequence


class _Entries(Frozen, eq=False):
    """The `h` lines, or the `J` lines, of a text file."""

    keys: Ints  # (lines, 2) or (lines, 4): the sites and states; a letter is stored as minus its ASCII code
    values: Floats


def read_potts(path: StrPath) -> PottsFile:
    """Read the text of adabmDCA, bmDCA or DCAlign, or plmc's binary file, whichever it is."""
    label = label_of(path)
    with open_input(path) as source:
        # Only plmc's header gives a small q: text gives a large one, and the padding of a short file a negative one.
        length, q = _int32_pair(source.start, index=0, padding=b"\xff")
        if length > 0 and 1 < q <= _MAX_STATES:
            file = _read_plmc(source, length, q, label)
        else:
            file = _read_text(decode_text(source, label), label)
    for values in file.potts.fields, file.potts.blocks:
        if not (abs(values) <= _MAX_PARAMETER).all():
            raise ScelineError(f"{label} holds a parameter that is not finite, or is beyond {_MAX_PARAMETER:g}")
    return file


def _int32_pair(data: bytes, index: int, padding: bytes) -> list[int]:
    """The little-endian int32 at this index and the next. Data that is too short is filled up with `padding`."""
    size = 2 * _PLMC_NUMBER_BYTES
    start = index * _PLMC_NUMBER_BYTES
    pair: list[int] = np.frombuffer(data[start : start + size].ljust(size, padding), "<i4").tolist()
    return pair


def _check_size(length: int, q: int, label: str) -> None:
    if q > _MAX_STATES or length**2 * q**2 > 2 * _MAX_COUPLINGS:
        raise ScelineError(f"{label} is past the limit of {_MAX_COUPLINGS} couplings: {length} sites of {q} states")


def _read_plmc(source: Input, length: int, q: int, label: str) -> PottsFile:
    _check_size(length, q, label)
    data = b"".join(iter(lambda: source.read(_PLMC_CHUNK_BYTES), b""))
    pairs = all_pairs(length)
    valid_rows, invalid_rows = _int32_pair(data, index=2, padding=b" ")
    rows = valid_rows + invalid_rows
    site_table_bytes = _PLMC_NUMBER_BYTES * length * q
    pair_table_bytes = _PLMC_NUMBER_BYTES * len(pairs) * q * q
    section_bytes = {  # in the order of the file
        "header": _PLMC_HEADER_BYTES,
        "letters": q,
        "row weights": _PLMC_NUMBER_BYTES * rows,
        "focus": length,
        "focus positions": _PLMC_NUMBER_BYTES * length,
        "site frequencies": site_table_bytes,
        "fields": site_table_bytes,
        "pair frequencies": pair_table_bytes,
        "couplings": pair_table_bytes,
    }
    sizes = list(section_bytes.values())
    if rows < 0 or sum(sizes) != len(data):
        raise ScelineError(f"{label} is truncated, or not in plmc's present format: its size does not fit its header")

    parts = np.split(np.frombuffer(data, np.uint8), np.cumsum(sizes[:-1]))
    sections = dict(zip(section_bytes, parts, strict=True))
    fields = as_scores(sections["fields"].copy().view("<f4")).reshape(length, q)
    blocks = as_scores(sections["couplings"].copy().view("<f4")).reshape(-1, q, q)
    letters = sections["letters"].tobytes().decode("latin-1")
    focus = sections["focus"].tobytes().decode("latin-1")
    return PottsFile(label, Potts(fields, pairs, blocks), letters, focus)


def _read_text(pieces: Iterable[str], label: str) -> PottsFile:
    field_parts: list[_Entries] = []
    coupling_parts: list[_Entries] = []
    first_line = 1
    for text in _whole_lines(pieces):
        # Most pieces hold only `J` lines, and `in` is much faster than a regular expression.
        if "#" in text:
            text = _COMMENTS.sub("", text)
        field_lines = _FIELD_LINES.findall(text) if "h" in text else []
        coupling_text = _FIELD_LINES.sub("", text) if field_lines else text
        try:
            field_parts.append(_parse_entries("\n".join(field_lines), b"h", _FIELD_KEYS))
            coupling_parts.append(_parse_entries(coupling_text, b"J", _COUPLING_KEYS))
        except ValueError:
            raise _invalid_line_error(text, first_line, label) from None
        first_line += text.count("\n")
        _check_size_so_far(coupling_parts[-1].keys, label)
    fields = _join_entries(field_parts)
    if not len(fields.keys):
        raise ScelineError(f"{label} has no `h` lines: it is truncated, or not a file of Potts parameters")
    return _assemble(fields, _join_entries(coupling_parts), label)


def _whole_lines(pieces: Iterable[str]) -> Iterator[str]:
    """Regroup the pieces of a text so that no line spans two of them."""
    rest = ""
    for piece in pieces:
        lines, newline, rest = (rest + piece).rpartition("\n")
        yield lines + newline
    yield rest


def _parse_entries(text: str, tag: bytes, key_count: int) -> _Entries:
    """Parse lines of a tag, `key_count` keys and a value. Raises ValueError for any other line."""
    if not text.strip():
        return _Entries(np.zeros((0, key_count), np.int32), np.zeros(0, np.float32))
    layout = np.dtype([("tag", "S2"), ("keys", "S6", key_count), ("value", np.float64)])
    table = np.loadtxt(io.StringIO(text), layout, comments=None, ndmin=1)

    # (lines, keys, bytes): the ASCII codes of each key, filled up with zeros
    symbols = np.ascontiguousarray(table["keys"]).view(np.uint8).reshape(len(table), key_count, -1).astype(np.int32)
    is_digit = (symbols >= ord("0")) & (symbols <= ord("9"))
    is_number = (is_digit | (symbols == 0)).all(axis=2)
    is_one_symbol = symbols[:, :, 1] == 0
    if (table["tag"] != tag).any() or not (is_number | is_one_symbol).all():
        raise ValueError

    numbers = np.zeros(symbols.shape[:2], np.int32)
    for place in range(symbols.shape[2]):
        numbers = np.where(is_digit[:, :, place], 10 * numbers + symbols[:, :, place] - ord("0"), numbers)
    keys = np.where(is_number, numbers, -symbols[:, :, 0])
    return _Entries(keys, as_scores(table["value"].clip(-MAX_SCORE, MAX_SCORE)))


def _invalid_line_error(text: str, first_line: int, label: str) -> ScelineError:
    """The error for the first faulty line of a text that starts in line `first_line` of its file."""
    faulty_number, faulty_line = first_line, ""
    for number, line in enumerate(text.split("\n"), first_line):
        if line.strip() and not _VALID_LINE.fullmatch(line):
            faulty_number, faulty_line = number, line[:_MAX_QUOTED_CHARS]
            break
    return ScelineError(
        f"{label}, line {faulty_number}: {faulty_line!r} is neither `J i j a b value` nor `h i a value`"
    )


def _check_size_so_far(j_keys: Ints, label: str) -> None:
    """Refuse a huge model before all of it is read. The bounds hold whether sites or states come first in a line."""
    if len(j_keys):
        min_length = max(int(j_keys.max()), 0)
        min_states = min(len(np.unique(half)) for half in np.hsplit(j_keys, 2))
        _check_size(min_length, min_states, label)


def _join_entries(parts: list[_Entries]) -> _Entries:
    return _Entries(np.concatenate([part.keys for part in parts]), np.concatenate([part.values for part in parts]))


def _assemble(fields: _Entries, couplings: _Entries, label: str) -> PottsFile:
    """Bring the keys to sites and states that count from 0, check that they are complete, and fill the arrays."""
    h_keys, j_keys = fields.keys, couplings.keys
    states_are_letters = (h_keys < 0).any()
    if states_are_letters:
        letters = _number_letters(h_keys, j_keys)
        q = len(letters)
    else:
        letters = ""
        h_keys, j_keys = _standard_numbering(h_keys, j_keys)
        q = int(h_keys[:, 1].max()) + 1
    length = int(h_keys[:, 0].max()) + 1
    _check_size(length, q, label)

    is_complete = states_are_letters or len(np.unique(h_keys, axis=0)) == length * q
    has_negative_key = min(h_keys.min(), j_keys.min(initial=0)) < 0
    if not is_complete or has_negative_key or (j_keys >= [length, length, q, q]).any():
        raise ScelineError(f"{label} is truncated or damaged: its `h` lines do not cover its sites and states")
    potts = _fill_potts(_Entries(h_keys, fields.values), _Entries(j_keys, couplings.values), length, q, label)
    return PottsFile(label, potts, letters)


def _number_letters(h_keys: Ints, j_keys: Ints) -> str:
    """Replace each state, in place, by the rank of its letter in ASCII order. Returns the letters in that order."""
    codes = np.unique(-np.append(h_keys[:, 1], j_keys[:, 2:]))
    h_keys[:, 1] = np.searchsorted(codes, -h_keys[:, 1])
    j_keys[:, 2:] = np.searchsorted(codes, -j_keys[:, 2:])
    return "".join(chr(code) if code > 0 else "?" for code in codes.tolist())


def _standard_numbering(h_keys: Ints, j_keys: Ints) -> tuple[Ints, Ints]:
    """The keys with sites before states, counted from 0. DCAlign also knows the other order, and counting from 1."""
    states_come_first = (j_keys[:, 0] == j_keys[:, 1]).any()  # as no site is coupled with itself
    if states_come_first:
        h_keys = h_keys[:, ::-1]
        j_keys = np.roll(j_keys, 2, axis=1)
    if h_keys.min() == 1:
        return h_keys - 1, j_keys - 1
    return h_keys, j_keys


def _fill_potts(fields: _Entries, couplings: _Entries, length: int, q: int, label: str) -> Potts:
    """The model with these parameters, and zero for all others. Only pairs that have a `J` line get a block."""
    i, j, a, b = couplings.keys.astype(np.int64).T
    if (i == j).any():
        raise ScelineError(f"{label} couples site {i[i == j][0]} with itself")
    i, j, a, b = np.where(i < j, [i, j, a, b], [j, i, b, a])
    pair_codes, pair_index = np.unique(i * length + j, return_inverse=True)
    pairs = np.column_stack(np.divmod(pair_codes, length)).astype(np.int32)
    blocks = np.zeros((len(pairs), q, q), np.float32)
    blocks[pair_index, a, b] = couplings.values

    sites, states = fields.keys.T
    h = np.zeros((length, q), np.float32)
    h[sites, states] = fields.values

    # A value does not read back if a later line overwrote it, or if it is NaN.
    if (h[sites, states] != fields.values).any() or (blocks[pair_index, a, b] != couplings.values).any():
        raise ScelineError(f"{label} gives a parameter two values, or one that is not a number")
    return Potts(h, pairs, blocks)


def write_potts(model: FamilyModel, stream: BinaryIO) -> None:
    """Write the couplings and fields as adabmDCA 2.0 text, with letters for states. Uncoupled pairs are left out."""
    letters = "-" + model.alphabet.residues  # the gap is our last state and adabmDCA's first, hence the rolls
    letter_pairs = [f"{a} {b}" for a in letters for b in letters]
    for i in range(model.length):
        partners, blocks = coupling_blocks_of(model.hamiltonian.couplings, i)
        flat_blocks = np.roll(blocks, 1, axis=(1, 2)).reshape(-1, len(letter_pairs))
        for j, block in zip(partners.tolist(), flat_blocks.tolist(), strict=True):
            _write_entries(stream, f"J {i} {j}", letter_pairs, block)
    for i, fields in enumerate(np.roll(model.hamiltonian.chain.fields, 1, axis=1).tolist()):
        _write_entries(stream, f"h {i}", letters, fields)


def _write_entries(stream: BinaryIO, prefix: str, states: Iterable[str], values: list[float]) -> None:
    """Write a line for each value, with the nine digits that restore a float32 exactly."""
    line = prefix + " {} {:.9g}\n"
    stream.write("".join(map(line.format, states, values, strict=True)).encode())
