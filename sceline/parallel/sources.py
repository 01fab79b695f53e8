"""Where a job's sequences come from: a file that any worker can open, or batches that are already read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._frozen import Frozen
from .._notes import Notes
from ..formats.records import Records
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import Alphabet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import StrPath


class SequenceFile(Frozen):
    """A sequence file that a worker can open for itself. The fields are the arguments of `read_batches`."""

    path: StrPath
    alphabet: Alphabet
    longest: int | None = None  # a FASTA record of more symbols may be spread over several batches
    format: str | None = None  # the format that the file must have
    kept_gaps: str = ""  # the gap symbols that are not removed

    def batches(self, notes: Notes) -> Iterator[Records]:
        """Read the whole file in this process."""
        return read_batches(
            self.path, self.alphabet, notes, longest=self.longest, format=self.format, kept_gaps=self.kept_gaps
        )


Source = SequenceFile | Iterable[Records]


def batches_of_source(source: Source, notes: Notes) -> Iterable[Records]:
    """The sequences of either kind of source, read in this process."""
    return source.batches(notes) if isinstance(source, SequenceFile) else source
