"""The ε coupling: repel a sequence from its best alignment, and see where it goes."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._notes import Notes
from ..align.aligner import note_doubts
from ..align.options import AlignOptions
from ..align.results import Aligned
from ..engine.interface import joined
from ..formats.records import Records
from ..formats.rows import Rows
from ..formats.tsv import Table
from ..model.family import FamilyModel
from ..parallel.threads import ordered_map, thread_count
from .comparison import differences
from .sampling import one_by_one, variants_of, wide_workspaces

EPSILONS = 0.0, 0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0
_MOST_EPSILON = 1000


class Scan(Frozen):
    """The results for one sequence: the table of `sceline landscape` and the alignments, each with a row per ε."""

    table: Table
    aligned: Aligned

    def distinct_rows(self) -> list[Rows]:
        """Each alignment at the first ε that finds it."""
        rows, firsts = self.aligned.rows, np.unique(self.aligned.rows.pointers, axis=0, return_index=True)[1]
        return [row for index, row in enumerate(rows.in_parts(1)) if index in firsts]


def scan(
    model: FamilyModel,
    batches: Iterable[Records],
    options: AlignOptions,
    epsilons: Sequence[float] | None,
    cpu: int | None,
    notes: Notes,
) -> Generator[Scan, None, None]:
    """Align each sequence, then again for each ε with a cost of ε nats per state shared with that alignment.

    The values are sorted, and 0 is always among them.
    """
    if not all(0 <= epsilon <= _MOST_EPSILON for epsilon in epsilons or ()):
        raise ScelineError(f"ε must be from 0 to {_MOST_EPSILON}")
    levels = sorted({0.0, *map(float, EPSILONS if epsilons is None else epsilons)})
    # The ground state is Viterbi's. A path that leaves it in every column is spared ε L.
    options = replace(options, decode=options.decode or "viterbi")
    workspaces = wide_workspaces(model, options, levels[-1] * model.length)

    def explore(record: Records) -> Scan:
        found, ground = [], np.zeros(model.length, np.int32)
        for epsilon in levels:
            workspaces.for_this_thread().repel(ground, epsilon)
            found.append(workspaces.align(record))
            ground = np.asarray(found[0].pointers)[0]
        paths, doubts = joined(found), Notes()
        records = variants_of(record, [f"epsilon{epsilon:g}" for epsilon in levels])
        overall = np.array([[all(paths.converged)], [any(paths.fell_back)]])
        note_doubts(record, replace(paths, converged=overall[0], fell_back=overall[1]), doubts)
        energies = np.asarray(paths.energy) if ground.any() else np.zeros(len(levels))
        table = {
            "name": record.names * len(levels),
            "epsilon": np.array(levels),
            "delta_e": (energies - energies[0]) / model.length,
            "hamming": differences(np.tile(ground, (len(levels), 1)), np.asarray(paths.pointers))["hamming"],
            "entropy_density": np.asarray(paths.entropy) / model.length,
            "converged": np.asarray(paths.converged),
        }
        rows = Rows(model.alphabet, records, paths.pointers, paths.posteriors)
        return Scan(table, Aligned(rows, paths, np.zeros(len(levels), bool), doubts))

    with closing(ordered_map(explore, one_by_one(batches), thread_count(cpu), workspaces.cancel)) as results:
        for result in results:
            notes.merge(result.aligned.notes)
            yield result
