"""Stockholm with PP, PP_cons and RF lines, laid out as by hmmalign."""

from typing import BinaryIO

import numpy as np

from .._arrays import Bytes, Ints
from .._errors import ScelineError
from .rows import Rows, posterior_symbols

_RENAMED = '# WARNING: seq names have been made unique by adding a prefix of "<seq#>|"\n'
_ROWS_PER_WRITE = 1000


def write_stockholm(
    batches: list[Rows],
    widths: Ints,
    trim: bool,
    mask: str,
    about: dict[str, str],
    line_width: int | None,
    stream: BinaryIO,
) -> None:
    given = [name for rows in batches for name in rows.records.names]
    names = _unique_names(given)
    name_width = max(map(len, names))
    names = [name.ljust(name_width) for name in names]
    features = "".join(f"#=GF {tag} {text}\n" for tag, text in about.items() if text)
    stream.write(f"# STOCKHOLM 1.0\n{_RENAMED * (len(set(given)) < len(given))}{features}\n".encode())
    accessions = [text for rows in batches for text in rows.records.accessions]
    descriptions = [text for rows in batches for text in rows.records.descriptions]
    for tag, texts in (b"AC", accessions), (b"DE", descriptions):
        if any(texts):
            for name, text in zip(names, texts, strict=True):
                if text:
                    stream.write(b"#=GS %b %b %b\n" % (name, tag, text.encode()))
            stream.write(b"\n")

    margin = max(name_width + 9, 13)
    residues = np.vstack([rows.padded(widths, trim) for rows in batches])
    posteriors = np.vstack([rows.padded_posteriors(widths, trim) for rows in batches])
    annotation = _column_annotation(batches, widths, mask)
    step = line_width or residues.shape[1]
    for start in range(0, residues.shape[1], step):
        block = slice(start, start + step)
        stream.write(b"\n" * (start > 0))
        for first in range(0, len(names), _ROWS_PER_WRITE):
            some = slice(first, first + _ROWS_PER_WRITE)
            stream.write(_row_lines(names[some], residues[some, block], posteriors[some, block], margin))
        for tag, line in annotation.items():
            stream.write((b"#=GC " + tag).ljust(margin) + line[block].tobytes() + b"\n")
    stream.write(b"//\n")


def _unique_names(names: list[str]) -> list[bytes]:
    if len(set(names)) < len(names):
        digits = len(str(len(names)))
        return [f"{index:0{digits}}|{name}".encode() for index, name in enumerate(names)]
    for name in names:
        if name.startswith(("#", "//")):
            raise ScelineError(f"Stockholm would read the name {name} as markup: rename it, or write A2M")
    return [name.encode() for name in names]


def _row_lines(names: list[bytes], residues: Bytes, posteriors: Bytes, margin: int) -> bytes:
    return b"".join(
        b"%-*b%b\n%-*b%b\n" % (margin, name, row.tobytes(), margin, b"#=GR %b PP" % name, line.tobytes())
        for name, row, line in zip(names, residues, posteriors, strict=True)
    )


def _column_annotation(batches: list[Rows], widths: Ints, mask: str) -> dict[bytes, Bytes]:
    columns = len(widths) - 1
    total, count = np.zeros(columns), np.zeros(columns)
    for rows in batches:
        total += rows.column_posteriors().sum(axis=0)
        count += (rows.pointers > 0).sum(axis=0)
    at_matches = {
        b"PP_cons": np.where(count > 0, posterior_symbols(total / count.clip(1)), ord(".")),
        b"RF": np.full(columns, ord("x")),
    }
    if mask:
        # hmmalign marks an unmasked column with a dash, but the last one with a dot.
        at_matches[b"MM"] = np.frombuffer((mask[:-1].replace(".", "-") + mask[-1]).encode(), np.uint8)
    lines = {tag: np.full(columns + widths.sum(), ord("."), np.uint8) for tag in at_matches}
    for tag, symbols in at_matches.items():
        lines[tag][np.cumsum(widths[:-1]) + np.arange(columns)] = symbols
    return lines
