"""Draws random alignments of a sequence, for `sceline sample`, and gives its marginals as a table."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._ndarrays import Doubles, joined
from .._notes import Notes
from ..align.aligner import note_convergence_and_fallback
from ..align.engine import Engine
from ..align.options import AlignOptions
from ..align.results import Aligned
from ..engine.paths import Paths
from ..formats.records import Records
from ..formats.rows import Rows
from ..model.family import MAX_BEAM, FamilyModel
from ..parallel.threads import ordered_map, thread_count

_VALUES_PER_TASK = 1_000_000  # the pointers and posteriors of a task's samples


class _Task(Frozen, eq=False):
    """Some of the samples of one record."""

    record_number: int  # in the input, from 0
    record: Records
    sample_numbers: range  # from 0


def sample(
    model: FamilyModel,
    batches: Iterable[Records],
    options: AlignOptions,
    count: int,
    seed: int,
    cpu: int | None,
    notes: Notes,
) -> Generator[Aligned]:
    """Draw `count` alignments of each record. They depend on the random seed and on the record's place in the input."""
    if count < 1 or seed < 0:
        raise ScelineError("the number of samples must be 1 or more, and the seed 0 or more")
    engine = wide_engine(model, options)

    def tasks() -> Iterator[_Task]:
        for record_number, record in enumerate(single_records(batches)):
            step = _VALUES_PER_TASK // (model.length + len(record.codes)) + 1
            for first in range(0, count, step):
                yield _Task(record_number, record, range(first, min(first + step, count)))

    def draw(task: _Task) -> Aligned:
        return _draw_samples(model, task, seed, engine)

    with closing(ordered_map(draw, tasks(), thread_count(cpu), engine.cancel)) as results:
        for aligned in results:
            notes.merge(aligned.notes)
            yield aligned


def _draw_samples(model: FamilyModel, task: _Task, seed: int, engine: Engine) -> Aligned:
    """Align the task's record on this thread, and draw paths from the chain that this leaves in the workspace."""
    numbers = task.sample_numbers
    best = engine.align(task.record)
    notes = Notes()
    if numbers.start == 0:  # a record is noted once, however many tasks it has
        note_convergence_and_fallback(task.record, best, notes)
    paths = joined([best] * len(numbers))
    if np.any(best.pointers):
        rng = np.random.default_rng([seed, task.record_number, numbers.start])
        pointers, posteriors, energy = engine.workspace().sample(rng.random((len(numbers), model.length)))
        paths = replace(paths, pointers=pointers, posteriors=np.ravel(posteriors), energy=energy)
    return aligned_copies(model, task.record, [f"sample{number + 1}" for number in numbers], paths, notes)


def marginals(model: FamilyModel, record: Records, options: AlignOptions, notes: Notes) -> Doubles:
    """(L, N + 1): the probability that each column holds a gap, and then that it holds each residue."""
    engine = options.engine(model, "full beam")

    def solve(record: Records) -> Doubles:
        table = np.zeros((model.length, len(record.codes) + 1))
        paths = engine.align(record)
        note_convergence_and_fallback(record, paths, notes)
        if not np.any(paths.pointers):
            table[:, 0] = 1
            return table
        lattice = engine.workspace().snapshot()
        pointers = np.where(lattice["matched"], lattice["pointer"], 0)
        # The first state is the lattice's root, which lies in no column.
        np.add.at(table, (lattice["column"][1:], pointers[1:]), lattice["state_probability"][1:])
        return table

    [table] = ordered_map(solve, [record], 1, engine.cancel)  # which lets Ctrl-C stop the engine
    return table


def wide_engine(model: FamilyModel, options: AlignOptions, extra_beam: float | None = None) -> Engine:
    """An Engine whose lattices hold unlikely paths too. Its beam is `extra_beam` nats wider, by default by half."""
    beam = options.beam(model)
    if extra_beam is None:
        extra_beam = beam / 2
    return options.engine(model, "sample", beam=min(beam + extra_beam, MAX_BEAM))


def single_records(batches: Iterable[Records]) -> Iterator[Records]:
    """Each record as a batch of its own."""
    return (batch.between(index, index + 1) for batch in batches for index in range(len(batch)))


def aligned_copies(model: FamilyModel, record: Records, prefixes: list[str], paths: Paths, notes: Notes) -> Aligned:
    """A row of one record for each path, named `prefix|name`. Unlike a suffix, that leaves `/from-to` at the end."""
    count = len(prefixes)
    names = [f"{prefix}|{record.names[0]}" for prefix in prefixes]
    codes, offsets = np.tile(record.codes, count), np.arange(count + 1) * len(record.codes)
    records = Records(names, record.descriptions * count, record.accessions * count, codes, offsets)
    rows = Rows(model.alphabet, records, paths.pointers, paths.posteriors)
    return Aligned(rows, paths, is_reversed=np.zeros(count, bool), notes=notes)
