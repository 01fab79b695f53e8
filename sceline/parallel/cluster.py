"""Runs a job on the workers of a Dask cluster."""

import itertools
import os
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import KilledWorker, WorkerPlugin, get_worker

from .. import _version
from .._errors import ScelineError
from ..formats.records import Notes
from ..formats.sequences.sections import Section, fingerprint
from .jobs import Job, Result_co, SequenceFile, Source

# An item takes some tens of milliseconds, and the scheduler about one per task.
_ITEMS_PER_SECTION = 50
_MOST_ITEMS_SENT = 10  # in one task, when the client reads the input and must send it
_TASKS_PER_THREAD = 3  # in flight at once
_TASKS_BETWEEN_COUNTS = 27  # workers come and go, so their threads are counted again after so many tasks
# A small file is cut finer, so that each thread gets this many sections, of at least so many bytes.
_SECTIONS_PER_THREAD, _LEAST_SECTION = 9, 4096
_BUILDING = threading.Lock()


class _Delivery(WorkerPlugin):
    """Carries the job. The scheduler hands it once to each worker, also to those that join later."""

    def __init__(self, job: Job[Any]) -> None:
        self.version, self.pickled = _version.__version__, pickle.dumps(job)
        self.job: Job[Any] | None = None

    def opened(self, address: str) -> Job[Any]:
        _check_version(address, _version.__version__, self.version)
        with _BUILDING:
            self.job = self.job or pickle.loads(self.pickled)
        assert self.job
        return self.job

    def teardown(self, worker: Any) -> None:
        if self.job:
            self.job.cancel()


def _look(path: str | None) -> tuple[str, str | None]:
    """Runs on each worker: its version of sceline, and the fingerprint of the input as it sees it."""
    return _version.__version__, path and fingerprint(path)


def _check_version(address: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise ScelineError(f"the worker at {address} has sceline {theirs}, not {ours}: install one version everywhere")


def _work(name: str, pickled: bytes) -> tuple[list[Any], Notes] | ScelineError:
    """The task comes pickled, because Dask would search a list for tasks of its own."""
    worker, notes = get_worker(), Notes()
    try:
        job = worker.plugins[name].opened(worker.address)  # type: ignore[attr-defined]
        if isinstance(task := pickle.loads(pickled), list):
            return list(map(job.do, task)), notes
        section, file = task
        batches = section.batches(file.alphabet, notes, file.longest, file.keep_gaps)
        return list(map(job.do, job.work_of(batches))), notes
    except ScelineError as error:
        return error  # raised, it would also be logged as a fault of the worker


def run_on_cluster(job: Job[Result_co], source: Source, notes: Notes, client: Any) -> Generator[Result_co, None, None]:
    """The job's results in input order. Dask runs a lost worker's tasks again, and each result is taken once."""
    name, pending = f"sceline-{uuid.uuid4().hex}", deque[Any]()
    try:
        _asking(client.wait_for_workers, 1)
        tasks = _tasks(job, source, notes, client)
        _asking(client.register_plugin, _Delivery(job), name)
        for number in itertools.count():
            if number % _TASKS_BETWEEN_COUNTS == 0:
                room = _TASKS_PER_THREAD * max(_threads(client), 1)
            if (task := next(tasks, None)) is not None:
                pending.append(_asking(client.submit, _work, name, pickle.dumps(task), key=f"{name}-{number}"))
            while pending and (task is None or len(pending) >= room):
                outcome = _asking(pending.popleft().result)
                if isinstance(outcome, ScelineError):
                    raise outcome
                notes.merge(outcome[1])
                yield from outcome[0]
            if task is None:
                return
    finally:
        pending.clear()
        if client.status == "running":
            with suppress(Exception):  # it may never have been registered
                client.unregister_worker_plugin(name)


def _threads(client: Any) -> int:
    return sum(_asking(client.nthreads).values())


def _tasks(job: Job[Any], source: Source, notes: Notes, client: Any) -> Iterator[Any]:
    """Sections of a file for the workers to read, if they all can; or else lists of items that the client has read."""
    path = os.path.abspath(source.path) if isinstance(source, SequenceFile) and source.path != "-" else None
    seen = path and fingerprint(path)
    for address, answer in _asking(client.run, _look, path, on_error="return").items():
        if isinstance(answer, OSError):  # it has just gone
            continue
        if isinstance(answer, BaseException):
            raise ScelineError(f"the worker at {address} cannot run sceline {_version.__version__}: {answer}")
        _check_version(address, answer[0], _version.__version__)
        seen = seen if answer[1] == seen else None
    if path and seen and isinstance(source, SequenceFile) and (source.format or "fasta").lower() == "fasta":
        size, label = os.path.getsize(path), os.fspath(source.path)
        share = size // (_SECTIONS_PER_THREAD * max(_threads(client), 1))
        step = max(min(_ITEMS_PER_SECTION * job.residues_per_item, share), _LEAST_SECTION)
        return ((Section(path, label, seen, start, min(start + step, size)), source) for start in range(0, size, step))
    items = job.work_of(source.batches(notes) if isinstance(source, SequenceFile) else source)
    # Tasks start small, so that a short input is shared out too.
    groups = (list(itertools.islice(items, min(count // 4 + 1, _MOST_ITEMS_SENT))) for count in itertools.count())
    return itertools.takewhile(bool, groups)


def _asking(call: Any, *arguments: Any, **options: Any) -> Any:
    """Call into Dask, and turn its failures into errors that say what to do."""
    try:
        return call(*arguments, **options)
    except KilledWorker:
        raise ScelineError("several workers died on the same part of the input: give them more memory") from None
    except (OSError, CancelledError) as error:
        raise ScelineError(f"the connection to the Dask cluster was lost: {error}") from None
    except (ImportError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "deserialization" not in str(error):
            raise
        raise ScelineError(f"the scheduler and every worker need sceline {_version.__version__}: {error}") from None
