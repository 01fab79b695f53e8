"""Work on a stream of records, which threads or a cluster can do alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from .._output import Path
from ..formats.records import Notes, Records
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import Alphabet

Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol[Result_co]):
    """Threads may share it, and it can be pickled. How the records are batched never shows in an output."""

    @property
    def residues_per_item(self) -> int: ...
    def work_of(self, batches: Iterable[Records]) -> Iterator[Any]: ...
    def do(self, item: Any, /) -> Result_co: ...
    def cancel(self) -> None: ...


@dataclass(frozen=True)
class SequenceFile:
    path: Path
    alphabet: Alphabet
    longest: int | None = None
    format: str | None = None
    keep_gaps: bool = False

    def batches(self, notes: Notes) -> Iterator[Records]:
        return read_batches(self.path, self.alphabet, notes, self.longest, self.format, self.keep_gaps)


Source = SequenceFile | Iterable[Records]
