"""Draws alignments from the marginals, and gives the marginals themselves."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from .._errors import ScelineError
from .._frozen import replace
from .._ndarrays import Doubles
from .._notes import Notes
from ..align.aligner import note_doubts
from ..align.options import AlignOptions
from ..align.results import Aligned
from ..align.workspaces import Workspaces
from ..engine.interface import joined
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import MAX_BEAM, FamilyModel
from ..parallel.threads import ordered_map, thread_count

_VALUES_AT_ONCE = 1_000_000


def wide_workspaces(model: FamilyModel, options: AlignOptions, further: float | None = None) -> Workspaces:
    """Workspaces whose beam is `further` nats wider than usual, by default by half, to hold unlikely paths."""
    settings = options.for_engine(model)
    usual = settings.inference
    beam = min(usual.beam + (usual.beam / 2 if further is None else further), MAX_BEAM)
    inference = replace(usual, beam=beam, breadth=max(usual.breadth, 6000))
    return Workspaces(model, replace(settings, inference=inference, thermodynamics=True))


def one_by_one(batches: Iterable[Records]) -> Iterator[Records]:
    """Each record as a batch of its own."""
    return (batch.between(index, index + 1) for batch in batches for index in range(len(batch)))


def variants_of(record: Records, prefixes: list[str]) -> Records:
    """Copies of one record, named `prefix|name`. A prefix, unlike a suffix, leaves `/from-to` at the name's end."""
    count = len(prefixes)
    return Records(
        [f"{prefix}|{record.names[0]}" for prefix in prefixes], record.descriptions * count, record.accessions * count,
        np.tile(record.codes, count), np.arange(count + 1) * len(record.codes),
    )  # fmt: skip


def sample(
    model: FamilyModel,
    batches: Iterable[Records],
    options: AlignOptions,
    count: int,
    seed: int,
    cpu: int | None,
    notes: Notes,
) -> Generator[Aligned, None, None]:
    """`count` rows for each record. They depend on the seed and the record's place in the input."""
    if count < 1 or seed < 0:
        raise ScelineError("the number of samples must be 1 or more, and the seed 0 or more")
    workspaces = wide_workspaces(model, options)

    def shares(index: int, record: Records) -> Iterator[tuple[int, Records, range]]:
        step = _VALUES_AT_ONCE // (model.length + len(record.codes)) + 1
        return ((index, record, range(first, min(first + step, count))) for first in range(0, count, step))

    def draw(task: tuple[int, Records, range]) -> Aligned:
        index, record, numbers = task
        best, doubts = workspaces.align(record), Notes()
        if not numbers.start:
            note_doubts(record, best, doubts)
        paths = joined([best] * len(numbers))
        if np.any(best.pointers):
            uniforms = np.random.default_rng([seed, index, numbers.start]).random((len(numbers), model.length))
            pointers, posteriors, energy = workspaces.for_this_thread().sample(uniforms)
            paths = replace(paths, pointers=pointers, posteriors=np.ravel(posteriors), energy=energy)
        records = variants_of(record, [f"sample{number + 1}" for number in numbers])
        rows = Rows(model.alphabet, records, paths.pointers, paths.posteriors)
        return Aligned(rows, paths, np.zeros(len(numbers), bool), doubts)

    tasks = (task for pair in enumerate(one_by_one(batches)) for task in shares(*pair))
    with closing(ordered_map(draw, tasks, thread_count(cpu), workspaces.cancel)) as results:
        for aligned in results:
            notes.merge(aligned.notes)
            yield aligned


def marginals(model: FamilyModel, record: Records, options: AlignOptions, notes: Notes) -> Doubles:
    """(L, N + 1): the probability that each column holds a gap, and then that it holds each residue."""
    workspaces = Workspaces(model, options.for_engine(model))

    def solve(record: Records) -> Doubles:
        table, paths = np.zeros((model.length, len(record.codes) + 1)), workspaces.align(record)
        note_doubts(record, paths, notes)
        if not np.any(paths.pointers):
            table[:, 0] = 1
            return table
        found = workspaces.for_this_thread().snapshot()
        states = found["column"][1:], (found["pointer"] * found["matched"])[1:]
        np.add.at(table, states, found["state_probability"][1:])
        return table

    [table] = ordered_map(solve, [record], 1, workspaces.cancel)
    return table
