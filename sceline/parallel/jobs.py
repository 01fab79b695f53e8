"""The interfaces of work that threads or a cluster can do alike."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from ..formats.records import Records


class Cancellable(Protocol):
    """An object, such as a Workspace, whose work raises InterruptedError soon after any thread cancels it."""

    def cancel(self) -> None: ...


class Job[Item, Result](Protocol):
    """The same work on each of many items. Threads may share a job, and it can be pickled for a cluster."""

    def do(self, item: Item, /) -> Result:
        """The result of one item. Several threads may call it at once."""

    def cancel(self) -> None:
        """Make running and later calls of `do` end soon. Any thread may call it."""


class SequenceJob[Item, Result](Job[Item, Result], Protocol):
    """A Job on sequences, which cuts a reader's batches into items. The output must not depend on those batches."""

    @property
    def residues_per_item(self) -> int:
        """About how many residues make some tens of milliseconds of work."""

    def items_of(self, batches: Iterable[Records]) -> Iterator[Item]:
        """Cut the batches of a reader into items."""
