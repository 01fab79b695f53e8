"""The parameter files of other DCA programs: adabmDCA, bmDCA, DCAlign and plmc."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen
from .._ndarrays import Floats
from .._types import StrPath
from ..model.family import FamilyModel
from ..model.hamiltonian import MAX_SCORE, as_scores
from ..model.potts import Potts, all_pairs, blocks_of
from .text import Input, decoded, label_of, open_input

_MOST_PARAMETERS = 500_000_000
_MOST_LETTERS = 32
_LINE = re.compile(r"[ \t]*(?:J(?:[ \t]+\S+){4}|h(?:[ \t]+\S+){2})[ \t]+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*")
_FIELD_LINES = re.compile(r"^[ \t]*h.*", re.MULTILINE)
_COMMENTS = re.compile(r"^[ \t]*#.*", re.MULTILINE)


class PottsFile(Frozen, eq=False):
    """Potts parameters as another DCA program wrote them, in its own order of letters."""

    label: str
    potts: Potts
    letters: str  # in the order of the states; empty if the file only numbers them
    focus: str = ""  # plmc's focus sequence


def read_potts(path: StrPath) -> PottsFile:
    """Read the text of adabmDCA, bmDCA or DCAlign, or plmc's binary file, whichever it is."""
    label = label_of(path)
    with open_input(path) as source:
        length, q = np.frombuffer(source.start[:8].ljust(8, b"\xff"), "<i4").tolist()
        if length > 0 and 1 < q <= _MOST_LETTERS:
            found = _plmc(source, length, q, label)
        else:
            found = _text(decoded(source, label), label)
    if not all((abs(values) <= MAX_SCORE / 1e3).all() for values in (found.potts.fields, found.potts.blocks)):
        raise ScelineError(f"{label} holds a parameter that is not finite, or is beyond {MAX_SCORE / 1e3:g}")
    return found


def _check_size(length: int, q: int, label: str) -> None:
    if q > _MOST_LETTERS or length**2 * q**2 > 2 * _MOST_PARAMETERS:
        raise ScelineError(f"{label} is past the limit of {_MOST_PARAMETERS} couplings: {length} sites of {q} states")


def _plmc(source: Input, length: int, q: int, label: str) -> PottsFile:
    _check_size(length, q, label)
    data, pairs = b"".join(iter(lambda: source.read(1 << 24), b"")), all_pairs(length)
    rows = sum(np.frombuffer(data[8:16].ljust(8), "<i4").tolist())
    sizes = [40, q, 4 * rows, length, 4 * length, *[4 * length * q] * 2, *[4 * len(pairs) * q * q] * 2]
    if rows < 0 or sum(sizes) != len(data):
        raise ScelineError(f"{label} is truncated, or not in plmc's present format: its size does not fit its header")
    _, letters, _, focus, _, _, fields, _, blocks = np.split(np.frombuffer(data, np.uint8), np.cumsum(sizes[:-1]))
    potts = Potts(
        as_scores(fields.copy().view("<f4")).reshape(length, q),
        pairs,
        as_scores(blocks.copy().view("<f4")).reshape(-1, q, q),
    )
    return PottsFile(label, potts, letters.tobytes().decode("latin-1"), focus.tobytes().decode("latin-1"))


def _whole_lines(pieces: Iterable[str]) -> Iterator[str]:
    rest = ""
    for piece in pieces:
        lines, end, rest = (rest + piece).rpartition("\n")
        yield lines + end
    yield rest


def _text(pieces: Iterable[str], label: str) -> PottsFile:
    couplings, fields, line = [], [], 1
    for text in _whole_lines(pieces):
        text = _COMMENTS.sub("", text) if "#" in text else text
        own = _FIELD_LINES.findall(text) if "h" in text else []
        try:
            fields.append(_table("\n".join(own), b"h", 2))
            couplings.append(_table(_FIELD_LINES.sub("", text) if own else text, b"J", 4))
        except ValueError:
            lines = enumerate(text.split("\n"), line)
            line, wrong = next((pair for pair in lines if pair[1].strip() and not _LINE.fullmatch(pair[1])), (line, ""))
            raise ScelineError(
                f"{label}, line {line}: {wrong[:40]!r} is neither `J i j a b value` nor `h i a value`"
            ) from None
        line += text.count("\n")
        if len(keys := couplings[-1][0]):  # what is known so far, whichever of sites and states come first
            _check_size(max(int(keys.max()), 0), min(len(np.unique(half)) for half in np.hsplit(keys, 2)), label)
    (j_keys, j_values), (h_keys, h_values) = (
        map(np.concatenate, zip(*each, strict=True)) for each in (couplings, fields)
    )
    if not len(h_keys):
        raise ScelineError(f"{label} has no `h` lines: it is truncated, or not a file of Potts parameters")
    return _assembled(j_keys, j_values, h_keys, h_values, label)


def _table(text: str, tag: bytes, keys: int) -> tuple[Any, Floats]:
    """The keys of each line, as numbers or as minus a letter's ASCII code, and its value."""
    if not text.strip():
        return np.zeros((0, keys), np.int32), np.zeros(0, np.float32)
    layout = np.dtype([("tag", "S2"), ("keys", "S6", keys), ("value", np.float64)])
    table = np.loadtxt(io.StringIO(text), layout, comments=None, ndmin=1)
    symbols = np.ascontiguousarray(table["keys"]).view(np.uint8).reshape(len(table), keys, -1).astype(np.int32)
    is_digit = (symbols >= ord("0")) & (symbols <= ord("9"))
    is_number, numbers = (is_digit | (symbols == 0)).all(axis=2), np.zeros(symbols.shape[:2], np.int32)
    if (table["tag"] != tag).any() or not (is_number | (symbols[:, :, 1] == 0)).all():
        raise ValueError
    for place in range(symbols.shape[2]):
        numbers = np.where(is_digit[:, :, place], 10 * numbers + symbols[:, :, place] - ord("0"), numbers)
    return np.where(is_number, numbers, -symbols[:, :, 0]), as_scores(table["value"].clip(-MAX_SCORE, MAX_SCORE))


def _assembled(j_keys: Any, j_values: Floats, h_keys: Any, h_values: Floats, label: str) -> PottsFile:
    letters = ""
    if (h_keys < 0).any():
        codes = np.unique(-np.append(h_keys[:, 1], j_keys[:, 2:]))
        letters = "".join(chr(code) if code > 0 else "?" for code in codes.tolist())
        h_keys[:, 1], j_keys[:, 2:] = np.searchsorted(codes, -h_keys[:, 1]), np.searchsorted(codes, -j_keys[:, 2:])
    else:
        # DCAlign also knows states before sites, and numbering from 1.
        if len(j_keys) and not (j_keys[:, 0] != j_keys[:, 1]).all():
            j_keys, h_keys = j_keys[:, [2, 3, 0, 1]], h_keys[:, ::-1]
        if h_keys.min() == 1:
            j_keys, h_keys = j_keys - 1, h_keys - 1
    length, q = int(h_keys[:, 0].max()) + 1, len(letters) or int(h_keys[:, 1].max()) + 1
    _check_size(length, q, label)
    i, j, a, b = j_keys.astype(np.int64).T
    complete = letters or len(np.unique(h_keys, axis=0)) == length * q
    if not complete or min(h_keys.min(), j_keys.min(initial=0)) < 0 or (j_keys >= [length, length, q, q]).any():
        raise ScelineError(f"{label} is truncated or damaged: its `h` lines do not cover its sites and states")
    if (i == j).any():
        raise ScelineError(f"{label} couples site {i[i == j][0]} with itself")
    i, j, a, b = np.where(i < j, [i, j, a, b], [j, i, b, a])
    keys, block = np.unique(i * length + j, return_inverse=True)
    fields, blocks = np.zeros((length, q), np.float32), np.zeros((len(keys), q, q), np.float32)
    fields[h_keys[:, 0], h_keys[:, 1]], blocks[block, a, b] = h_values, j_values
    if (fields[h_keys[:, 0], h_keys[:, 1]] != h_values).any() or (blocks[block, a, b] != j_values).any():
        raise ScelineError(f"{label} gives a parameter two values, or one that is not a number")
    return PottsFile(label, Potts(fields, np.column_stack(np.divmod(keys, length)).astype(np.int32), blocks), letters)


def write_potts(model: FamilyModel, stream: BinaryIO) -> None:
    """As adabmDCA 2.0 text, with letters for states. Pairs that are not coupled are left out."""
    letters = "-" + model.alphabet.residues
    both = [f"{a} {b}" for a in letters for b in letters]
    for i in range(model.length):
        partners, blocks = blocks_of(model.hamiltonian.couplings, i)
        for j, block in zip(partners.tolist(), np.roll(blocks, 1, (1, 2)).reshape(-1, len(both)).tolist(), strict=True):
            stream.write("".join(map(f"J {i} {j} {{}} {{:.9g}}\n".format, both, block)).encode())
    for i, fields in enumerate(np.roll(model.hamiltonian.chain.fields, 1, 1).tolist()):
        stream.write("".join(map(f"h {i} {{}} {{:.9g}}\n".format, letters, fields)).encode())
