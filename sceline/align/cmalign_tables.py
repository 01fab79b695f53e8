"""cmalign's table of scores, and its files of inserts and of local ends."""

import math
from collections.abc import Callable
from itertools import compress, count, pairwise

from ..formats._codes import matched_spans
from ..formats.rows import Rows
from ..model.family import FamilyModel
from ..scores.bit_scores import BitScore, BitScorer
from .printing import Table
from .results import Aligned

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

SEQUENCES_PER_BLOCK = 10_000  # cmalign reads so many at a time, and gives each block a table with its own heading
_NO_COLUMN = -1  # the first and the last column of a row that fills none
_TRUNCATIONS = {(False, False): "no", (True, False): "5'", (False, True): "3'", (True, True): "5'&3'"}
# The heading and the width of each field after the index and the name.
_FIELDS = {"length": 6, "cm from": 7, "cm to": 7, "trunc": 5, "bit sc": 8, "avg pp": 6}
_COST_FIELDS = {"band calc": 9, "alignment": 9, "total": 9, "mem (Mb)": 8}
_BAND_FIELDS = {"tau": 7, "thresh1": 7, "thresh2": 7, "failover": 8}
_RUNS_HEADER = """\
# {what} of an alignment by sceline, in cmalign's format.
# The first line names the model and counts its columns. Then each sequence has a line:
#   name, length, first and last column that it fills (-1 if none)
# and for each run of such residues:
#   the column before the run (0 if none), the position of its first residue, its length
#
{name} {length}
"""


class ScoreLines:
    """Makes the lines of the score table, but for the index and the padding of the name. Threads may share it."""

    def __init__(self, scorer: BitScorer | None, *, sub: bool, nonbanded: bool, noprob: bool, verbose: bool) -> None:
        """Without a `scorer`, the scores are our own. The keywords are cmalign's options."""
        self._scorer = scorer
        self._is_sub = sub
        self._noprob = noprob
        self.fields = _FIELDS | _COST_FIELDS | (_BAND_FIELDS if verbose else {})
        # Batches are not timed by the sequence, and we have no bands.
        self._unmeasured = ["-" if nonbanded else "0.00", "0.00", "0.00", "0.00"]
        self._unmeasured += ["-"] * len(_BAND_FIELDS) if verbose else []

    def __call__(self, aligned: Aligned) -> bytes:
        rows = aligned.rows
        scores = self._scorer.scores(rows) if self._scorer else _own_scores(aligned)
        spans = pairwise(rows.records.offsets.tolist())
        matched = zip(*matched_spans(rows.pointers), strict=True)
        line = "{}" + "".join(f"  {{:>{width}}}" for width in self.fields.values()) + "\n"
        lines = []
        for name, (start, stop), (first_match, last_match), pointers, score in zip(
            rows.records.names, spans, matched, rows.pointers.tolist(), scores, strict=True
        ):
            first, last = _outer_columns(pointers)
            cuts = score.is_cut_at_start, score.is_cut_at_end
            if self._is_sub:  # cmalign then goes by the columns alone
                cuts = first > 1, 0 < last < len(pointers)
            # Flanks are left out: they are sure to be in no column, even in a row that is of no use.
            posteriors = aligned.paths.posteriors[start + max(first_match - 1, 0) : start + last_match].tolist()
            mean_pp = sum(posteriors) / max(len(posteriors), 1)
            values = stop - start, first, last, _TRUNCATIONS[cuts], f"{score.bits:.2f}"
            lines.append(line.format(name, *values, "-" if self._noprob else f"{mean_pp:.3f}", *self._unmeasured))
        return "".join(lines).encode()


def _own_scores(aligned: Aligned) -> list[BitScore]:
    """For a model without a covariance model. A row is cut where its sequence ends before the model does."""
    rows = aligned.rows
    scores = []
    for nats, pointers, length in zip(
        aligned.paths.free_entropy, rows.pointers.tolist(), rows.records.lengths(), strict=True
    ):
        if any(pointers):
            scores.append(BitScore(nats / math.log(2), 1 in pointers[1:], length in pointers[:-1]))
        else:
            scores.append(BitScore(0.0))
    return scores


def _outer_columns(pointers: list[int]) -> tuple[int, int]:
    """The first and the last column that a row fills, from 1."""
    first = next(compress(count(1), pointers), _NO_COLUMN)
    return first, next(compress(count(len(pointers), -1), reversed(pointers)), _NO_COLUMN)


class ScoreTable(Table):
    """The score table, for `--sfile` and for standard output. Each block waits until its longest name is known."""

    def __init__(self, lines_of: ScoreLines, headers: dict[BinaryIO, bytes]) -> None:
        super().__init__(lines_of, headers)
        self._fields = lines_of.fields
        self._waiting: list[bytes] = []
        self._written_count = 0

    def add(self, lines: bytes) -> None:
        self._waiting += lines.split(b"\n")[:-1]
        while len(self._waiting) >= SEQUENCES_PER_BLOCK:
            self._write_block()

    def finish(self) -> None:
        if self._waiting:
            self._write_block()
        super().finish()

    def _write_block(self) -> None:
        block = [line.partition(b" ") for line in self._waiting[:SEQUENCES_PER_BLOCK]]
        del self._waiting[:SEQUENCES_PER_BLOCK]
        indices = range(self._written_count + 1, self._written_count + len(block) + 1)
        self._written_count += len(block)
        index_width = max(len("idx"), len(str(self._written_count)))
        name_width = max(len("seq name"), *(len(name) for name, _, _ in block))
        text = self._heading(index_width, name_width) + b"".join(
            b"  %*d  %-*b %b\n" % (index_width, index, name_width, name, rest)
            for index, (name, _, rest) in zip(indices, block, strict=True)
        )
        super().add(text)

    def _heading(self, index_width: int, name_width: int) -> bytes:
        fields = {"idx": index_width, "seq name".ljust(name_width): name_width} | self._fields
        names = "  ".join(name.rjust(width) for name, width in fields.items())
        rules = "  ".join("-" * width for width in fields.values())
        margin = " " * names.rindex("band calc")
        over_times = [(margin + text).ljust(len(names)) for text in ("       running time (s)", "-" * 31)]
        over_times[0] = over_times[0][:-1]  # as cmalign has it
        return "".join(f"# {line}\n" for line in (*over_times, names, rules)).encode()


def insert_table(stream: BinaryIO, model: FamilyModel, seed_rows: Rows | None) -> Table:
    """The file of `--ifile`."""
    return _table_of_runs("The inserts", _insert_lines, stream, model, seed_rows)


def local_end_table(stream: BinaryIO, model: FamilyModel, seed_rows: Rows | None) -> Table:
    """The file of `--elfile`. It lists no runs: what cmalign would put in a local end is an insert here."""
    return _table_of_runs("The local ends", _span_lines, stream, model, seed_rows)


def _table_of_runs(
    what: str, lines_of: Callable[[Rows], bytes], stream: BinaryIO, model: FamilyModel, seed_rows: Rows | None
) -> Table:
    header = _RUNS_HEADER.format(what=what, name=model.name, length=model.length).encode()
    seed_lines = b"" if seed_rows is None else lines_of(seed_rows)
    return Table(lambda aligned: lines_of(aligned.rows), {stream: header + seed_lines}, b"//\n")


def _spans(rows: Rows) -> list[str]:
    """Of each row: its name, its length, and its first and last column."""
    each_row = zip(rows.records.names, rows.records.lengths(), map(_outer_columns, rows.pointers.tolist()), strict=True)
    return [f"{name} {length} {first} {last}" for name, length, (first, last) in each_row]


def _span_lines(rows: Rows) -> bytes:
    return "".join(f"{span}\n" for span in _spans(rows)).encode()


def _insert_lines(rows: Rows) -> bytes:
    words = []
    for span, pointers, inserts in zip(_spans(rows), rows.pointers.tolist(), rows.inserts.tolist(), strict=True):
        words.append(span)
        residues_before = previous_zone = 0
        for zone in compress(count(), inserts):
            residues_before += zone - previous_zone - pointers[previous_zone:zone].count(0)
            words.append(f"  {zone} {residues_before + 1} {inserts[zone]}")
            residues_before += inserts[zone]
            previous_zone = zone
        words.append("\n")
    return "".join(words).encode()
