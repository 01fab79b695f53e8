"""What the jobs of jobs.py share."""

from collections.abc import Iterable, Iterator
from functools import partial

from ..formats.records import Records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Self


class PickledAsArguments:
    """Travels to a worker as the arguments that it was made with, as each process needs an engine of its own."""

    _arguments: tuple[tuple[object, ...], dict[str, object]]

    def __new__(cls, *values: object, **named: object) -> "Self":
        job = super().__new__(cls)
        job._arguments = values, named
        return job

    def __reduce__(self) -> tuple[object, ...]:
        values, named = self._arguments
        return partial(type(self), **named), values


class BatchJob(PickledAsArguments):
    """A SequenceJob whose items are batches of whole records, of about `residues_per_item`."""

    residues_per_item: int

    def items_of(self, batches: Iterable[Records]) -> Iterator[Records]:
        return (part for batch in batches for part in batch.split(self.residues_per_item))
