"""Work on a stream of records, which threads or a cluster can do alike."""

from collections.abc import Iterable, Iterator

from .._frozen import Frozen
from .._output import Path
from .._typing import Any, Protocol, TypeVar
from ..formats.records import Notes, Records
from ..formats.sequences.any_format import read_batches
from ..model.alphabet import Alphabet

Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol[Result_co]):
    """Work on a stream of records, cut into items. Threads may share a job, and it can be pickled for a cluster.

    How the records are batched must never show in an output.
    """

    @property
    def residues_per_item(self) -> int:
        """About how many residues make some tens of milliseconds of work."""

    def work_of(self, batches: Iterable[Records]) -> Iterator[Any]:
        """Cut the batches of a reader into items."""

    def do(self, item: Any, /) -> Result_co:
        """The result of one item. Several threads may call it at once."""

    def cancel(self) -> None:
        """Make running and later calls of `do` end soon. Any thread may call it."""


class SequenceFile(Frozen):
    """An input that a worker can open for itself: the arguments of `read_batches`."""

    path: Path
    alphabet: Alphabet
    longest: int | None = None
    format: str | None = None
    kept_gaps: str = ""

    def batches(self, notes: Notes) -> Iterator[Records]:
        """Read the whole file in this process."""
        return read_batches(self.path, self.alphabet, notes, self.longest, self.format, self.kept_gaps)


Source = SequenceFile | Iterable[Records]
