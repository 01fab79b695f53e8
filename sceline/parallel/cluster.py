"""Runs a job on the workers of a Dask cluster. This is the client's side; cluster_worker.py is the workers'."""

import itertools
import os
import pickle
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import KilledWorker

from .. import _version
from .._errors import ScelineError
from .._frozen import Frozen
from .._notes import Notes, RunNote
from ..formats.sequences.sections import Section, SectionMismatchError, can_be_sectioned, sections_of
from .cluster_worker import JobCleanupPlugin, JobPlugin, Task, check_versions, run_task, versions_and_file_size
from .jobs import Job, SequenceJob
from .sources import SequenceFile, Source, batches_of_source

# An item takes some tens of milliseconds, and the scheduler about one millisecond per task. So a task has many items.
_ITEMS_PER_SECTION = 50  # when the workers read the input themselves
_MAX_ITEMS_PER_TASK = 10  # when the client reads the input and must send it
_TASKS_PER_SIZE_STEP = 4  # those tasks start with one item, and grow by one after so many
# A small file is cut finer, so that each thread gets this many sections.
_SECTIONS_PER_THREAD = 9
_MIN_SECTION_BYTES = 4096
_PENDING_TASKS_PER_THREAD = 3
_TASKS_BETWEEN_THREAD_COUNTS = 27  # workers come and go, so their threads are counted again after so many tasks
_POLL_SECONDS = 0.01


def run_job_on_cluster[Item, Result](
    job: Job[Item, Result], items: Iterable[Item], client: Any, in_order: bool
) -> Generator[Result]:
    """The job's results, in the items' order or as they come. The latter is for slow items, which get a task each."""
    _check_workers(client, path=None)
    tasks = _in_groups(items, _MAX_ITEMS_PER_TASK if in_order else 1)
    yield from _run_tasks(job, tasks, client, file=None, notes=Notes(), in_order=in_order)


def run_sequence_job_on_cluster[Result](
    job: SequenceJob[Any, Result], source: Source, notes: Notes, client: Any
) -> Generator[Result]:
    """The job's results for all the sequences of the source, in order.

    The workers read sections of a plain FASTA file if all of them seem to have it. Any other input is read here and
    sent to them.
    """
    file = source if isinstance(source, SequenceFile) else None
    path = _path_if_maybe_fasta(file)
    shared_size = _check_workers(client, os.path.abspath(path) if path else None)
    tasks: Iterator[Task]
    if path and shared_size and can_be_sectioned(path, path):
        finer_bytes = shared_size // (_SECTIONS_PER_THREAD * _cluster_threads(client))
        section_bytes = max(min(_ITEMS_PER_SECTION * job.residues_per_item, finer_bytes), _MIN_SECTION_BYTES)
        tasks = sections_of(os.path.abspath(path), path, section_bytes)
    else:
        tasks = _in_groups(job.items_of(batches_of_source(source, notes)), _MAX_ITEMS_PER_TASK)
    yield from _run_tasks(job, tasks, client, file=file, notes=notes, in_order=True)


def _path_if_maybe_fasta(file: SequenceFile | None) -> str | None:
    """The file's path as the user gave it, unless it is standard input or is said to have another format."""
    if file is None or file.path == "-":
        return None
    if file.format and file.format.lower() != "fasta":
        return None
    return os.fspath(file.path)


def _run_tasks[Result](
    job: Job[Any, Result],
    tasks: Iterator[Task],
    client: Any,
    *,
    file: SequenceFile | None,
    notes: Notes,
    in_order: bool,
) -> Generator[Result]:
    """Yield the results of the tasks, with a few tasks per thread submitted at a time.

    Any sections are parts of `file`. Dask runs a lost worker's tasks again, and each result is taken once.
    """
    job_name = f"sceline-{uuid.uuid4().hex}"
    pending = _PendingTasks(client, job_name, file)
    try:
        _register_plugin(client, JobCleanupPlugin(job_name, client.id), job_name)
        _register_plugin(client, JobPlugin(job), job_name)
        for number in itertools.count():
            if number % _TASKS_BETWEEN_THREAD_COUNTS == 0:
                max_pending = _PENDING_TASKS_PER_THREAD * _cluster_threads(client)
            task = next(tasks, None)
            if task is None:
                break
            pending.submit(task)
            while len(pending) >= max_pending:
                yield from pending.take_results(notes, in_order)
        while len(pending) > 0:
            yield from pending.take_results(notes, in_order)
    finally:
        pending.clear()
        if client.status == "running":
            for unregister in client.unregister_worker_plugin, client.unregister_scheduler_plugin:
                with suppress(Exception):  # it may never have been registered
                    unregister(job_name)


def _register_plugin(client: Any, plugin: JobPlugin | JobCleanupPlugin, name: str) -> None:
    with _dask_errors_explained():
        client.register_plugin(plugin, name)


class _SubmittedTask(Frozen, eq=False):
    future: Any
    section: Section | None  # None for a task of items that the client has read


class _PendingTasks:
    """The submitted tasks whose results have not been taken, in order.

    Once a worker is found to lack the input file, sections are sent with their bytes.
    """

    def __init__(self, client: Any, job_name: str, file: SequenceFile | None) -> None:
        self._client = client
        self._job_name = job_name
        self._file = file
        self._queue: deque[_SubmittedTask] = deque()
        self._task_numbers = itertools.count()
        self._sends_bytes = False

    def __len__(self) -> int:
        return len(self._queue)

    def clear(self) -> None:
        """Drop the futures, which makes Dask forget their tasks."""
        self._queue.clear()

    def submit(self, task: Task) -> None:
        section = task if isinstance(task, Section) else None
        if section and self._sends_bytes:
            task = section.with_data()
        pickled = pickle.dumps((task, self._file))
        key = f"{self._job_name}-{next(self._task_numbers)}"
        with _dask_errors_explained():
            future = self._client.submit(run_task, self._job_name, pickled, key=key)
        self._queue.append(_SubmittedTask(future, section))

    def take_results(self, notes: Notes, in_order: bool) -> list[Any]:
        """Wait for the oldest task, or for any unless `in_order`, and return its results. Its notes go to `notes`.

        There are none if the task had to be submitted again.
        """
        if not in_order:
            self._queue.rotate(-self._wait_for_any())
        with _dask_errors_explained():
            outcome = self._queue[0].future.result()
        if isinstance(outcome, SectionMismatchError):
            self._resubmit_with_bytes(notes)
            return []
        section = self._queue.popleft().section
        if isinstance(outcome, ScelineError):
            if section:
                self._raise_input_error(section)
            raise outcome
        results, task_notes = outcome
        notes.merge(task_notes)
        return list(results)

    def _wait_for_any(self) -> int:
        """The place in the queue of the first finished task, once there is one."""
        while True:
            for index, task in enumerate(self._queue):
                if task.future.done():
                    return index
            time.sleep(_POLL_SECONDS)

    def _resubmit_with_bytes(self, notes: Notes) -> None:
        """Send every pending section again, as the worker that lacks the file may hold many of them."""
        sections = [task.section for task in self._queue if task.section]
        text = f"a worker lacks {sections[0].label} or has other bytes there, so the client sent it"
        notes.remark(RunNote.INPUT_SENT_TO_WORKERS, text)
        self._sends_bytes = True
        self._queue.clear()
        for section in sections:
            self.submit(section)

    def _raise_input_error(self, section: Section) -> None:
        """Read a failed section here, as only the client can give a fault's line number. Returns if it has no fault."""
        file = self._file
        assert file is not None
        for _ in section.batches(file.alphabet, Notes(), file.longest, file.kept_gaps, section.first_line()):
            pass


def _cluster_threads(client: Any) -> int:
    """The number of threads that the workers have now, but at least 1."""
    with _dask_errors_explained():
        return max(sum(client.nthreads().values()), 1)


def _check_workers(client: Any, path: str | None) -> int | None:
    """Wait for a worker, and refuse any whose versions are not the client's.

    Returns the size in bytes of the file at `path` if the client and every worker see the same size, and else None.
    """
    with _dask_errors_explained():
        client.wait_for_workers(1)
    client_versions, size = versions_and_file_size(path)
    with _dask_errors_explained():
        answers = client.run(versions_and_file_size, path, on_error="return")
    for address, answer in answers.items():
        if isinstance(answer, OSError):  # the worker has just left
            continue
        if isinstance(answer, BaseException):
            raise ScelineError(f"the worker at {address} cannot run sceline {_version.__version__}: {answer}")
        worker_versions, worker_size = answer
        check_versions(address, worker_versions, client_versions)
        if worker_size != size:
            size = None
    return size


def _in_groups(items: Iterable[Any], max_items: int) -> Iterator[list[Any]]:
    """Group the items into tasks. The groups start small, so that a short input is shared out too."""
    remaining = iter(items)
    for number in itertools.count():
        size = min(number // _TASKS_PER_SIZE_STEP + 1, max_items)
        group = list(itertools.islice(remaining, size))
        if not group:
            return
        yield group


@contextmanager
def _dask_errors_explained() -> Iterator[None]:
    """Turn the failures of a call into Dask into errors that say what to do.

    The block must hold nothing else: an OSError from reading the input would be taken for a lost connection.
    """
    try:
        yield
    except KilledWorker:
        raise ScelineError("several workers died on the same part of the input: give them more memory") from None
    except (OSError, CancelledError) as error:
        raise ScelineError(f"the connection to the Dask cluster was lost: {error}") from None
    except (ImportError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "deserialization" not in str(error):
            raise
        raise ScelineError(f"the scheduler and every worker need sceline {_version.__version__}: {error}") from None
