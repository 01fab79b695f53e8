"""`sceline landscape`: the paper's ε coupling, which repels a sequence from its best alignment to find other ones."""

from collections.abc import Generator, Iterable, Sequence
from contextlib import closing

import numpy as np

from .._errors import ScelineError
from .._frozen import Frozen, replace
from .._ndarrays import joined
from .._notes import Notes
from ..align.aligner import note_convergence_and_fallback
from ..align.engine import Engine
from ..align.options import AlignOptions
from ..align.results import Aligned
from ..engine.paths import Paths
from ..formats.records import Records
from ..formats.rows import Rows
from ..formats.tsv import Table
from ..model.family import FamilyModel
from ..parallel.threads import ordered_map, thread_count
from .sampling import aligned_copies, single_records, wide_engine

_DEFAULT_EPSILONS = 0.0, 0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0
_MAX_EPSILON = 1000


class Scan(Frozen):
    """The results for one sequence: the table of `sceline landscape` and the alignments, each with a row per ε."""

    table: Table
    aligned: Aligned

    def distinct_rows(self) -> list[Rows]:
        """Each different alignment once, as the row of the first ε that finds it."""
        rows = self.aligned.rows
        _, first_indices = np.unique(rows.pointers, axis=0, return_index=True)
        return [row for index, row in enumerate(rows.in_parts(1)) if index in first_indices]


def scan(
    model: FamilyModel,
    batches: Iterable[Records],
    options: AlignOptions,
    epsilons: Sequence[float] | None,
    cpu: int | None,
    notes: Notes,
) -> Generator[Scan]:
    """Align each sequence, then again for each ε with a cost of ε nats per state shared with that alignment.

    The values are sorted, and 0 is always among them.
    """
    if epsilons is None:
        epsilons = _DEFAULT_EPSILONS
    if not all(0 <= epsilon <= _MAX_EPSILON for epsilon in epsilons):
        raise ScelineError(f"ε must be from 0 to {_MAX_EPSILON}")
    sorted_epsilons = sorted({0.0, *map(float, epsilons)})
    options = replace(options, decode=options.decode or "viterbi")  # the ground state is Viterbi's path
    # A path that leaves the ground state in every column is spared ε L, so the beam must hold paths that much worse.
    engine = wide_engine(model, options, extra_beam=sorted_epsilons[-1] * model.length)

    def scan_record(record: Records) -> Scan:
        paths = _align_at_each_epsilon(record, sorted_epsilons, model.length, engine)
        return _scan_results(model, record, sorted_epsilons, paths)

    with closing(ordered_map(scan_record, single_records(batches), thread_count(cpu), engine.cancel)) as results:
        for result in results:
            notes.merge(result.aligned.notes)
            yield result


def _align_at_each_epsilon(record: Records, epsilons: list[float], columns: int, engine: Engine) -> Paths:
    """A path for each ε. The first ε is 0, which gives the ground state that the others are repelled from."""
    paths = []
    ground_state = np.zeros(columns, np.int32)
    for epsilon in epsilons:
        engine.workspace().repel(ground_state, epsilon)
        paths.append(engine.align(record))
        ground_state = np.asarray(paths[0].pointers)[0]
    return joined(paths)


def _scan_results(model: FamilyModel, record: Records, epsilons: list[float], paths: Paths) -> Scan:
    # The record is noted once if anything went wrong at any ε.
    notes = Notes()
    summary = replace(paths, converged=np.array([all(paths.converged)]), fell_back=np.array([any(paths.fell_back)]))
    note_convergence_and_fallback(record, summary, notes)

    pointers = np.asarray(paths.pointers)
    ground_state = pointers[0]
    energies = np.asarray(paths.energy) if ground_state.any() else np.zeros(len(epsilons))  # a row of gaps has none
    table = {
        "name": record.names * len(epsilons),
        "epsilon": np.array(epsilons),
        "delta_e": (energies - energies[0]) / model.length,
        "hamming": (pointers != ground_state).mean(axis=1),
        "entropy_density": np.asarray(paths.entropy) / model.length,
        "converged": np.asarray(paths.converged),
    }
    return Scan(table, aligned_copies(model, record, [f"epsilon{epsilon:g}" for epsilon in epsilons], paths, notes))
