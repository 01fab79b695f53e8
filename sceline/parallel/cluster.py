"""Runs a job on the workers of a Dask cluster."""

import asyncio
import itertools
import os
import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import pyhmmer
from distributed import KilledWorker, SchedulerPlugin, WorkerPlugin, get_worker

from .. import _version
from .._errors import ScelineError
from .._notes import Notes, RunNote
from ..formats.sequences.sections import OtherBytesError, Section, can_be_cut, sections_of
from .jobs import Item, Job, Result_co, SequenceJob
from .sources import SequenceFile, Source, batches_of_source

# An item takes some tens of milliseconds, and the scheduler about one per task.
_ITEMS_PER_SECTION = 50
_MOST_ITEMS_SENT = 10  # in one task, when the client reads the input and must send it
_GROUPS_PER_SIZE = 4  # the tasks that are sent grow by one item after so many
_TASKS_PER_THREAD = 3  # in flight at once
_TASKS_BETWEEN_COUNTS = 27  # workers come and go, so their threads are counted again after so many tasks
# A small file is cut finer, so that each thread gets this many sections, of at least so many bytes.
_SECTIONS_PER_THREAD, _LEAST_SECTION = 9, 4096
_BUILDING = threading.Lock()

Task = list[Any] | Section  # items that the client has read, or records for the worker to read
Outcome = tuple[list[Any], Notes] | ScelineError


class _Delivery(WorkerPlugin):
    """Carries the job. The scheduler hands it once to each worker, also to those that join later."""

    def __init__(self, job: Job[Any, Any]) -> None:
        self.versions, self.pickled = _versions(), pickle.dumps(job)
        self.job: Job[Any, Any] | None = None

    def opened(self, address: str) -> Job[Any, Any]:
        _check_versions(address, _versions(), self.versions)
        with _BUILDING:
            self.job = self.job or pickle.loads(self.pickled)
        assert self.job
        return self.job

    def teardown(self, worker: Any) -> None:
        if self.job:
            self.job.cancel()


class _Sweeper(SchedulerPlugin):
    """Removes a job from the scheduler and the workers if its client goes without doing so, as a killed one does."""

    def __init__(self, name: str, client: str) -> None:
        self.job_name, self.client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.remove_plugin(self.job_name)
            if self.job_name in scheduler.worker_plugins:
                self.removal = asyncio.ensure_future(scheduler.unregister_worker_plugin(None, self.job_name))


def _versions() -> dict[str, str]:
    """Of the packages whose version can show in a result."""
    return {"sceline": _version.__version__, "pyhmmer": pyhmmer.__version__}  # type: ignore[attr-defined]


def _survey(path: str | None) -> tuple[dict[str, str], int | None]:
    """Runs on each worker: its versions, and the size of the input as it sees it."""
    return _versions(), os.path.getsize(path) if path and os.path.isfile(path) else None


def _check_versions(address: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    for package, version in ours.items():
        if (other := theirs.get(package)) != version:
            raise ScelineError(
                f"the worker at {address} has {package} {other}, not {version}: install one version everywhere"
            )


def _work(name: str, pickled: bytes) -> Outcome:
    """The task comes pickled, because Dask would search a list for tasks of its own."""
    worker, notes = get_worker(), Notes()
    try:
        job = worker.plugins[name].opened(worker.address)  # type: ignore[attr-defined]
        task, file = pickle.loads(pickled)
        if isinstance(task, Section):
            task = job.items_of(task.batches(file.alphabet, notes, file.longest, file.kept_gaps))
        return list(map(job.do, task)), notes
    except ScelineError as error:
        return error  # raised, it would also be logged as a fault of the worker


def run_job_on_cluster(
    job: Job[Item, Result_co], items: Iterable[Item], client: Any, in_order: bool
) -> Generator[Result_co, None, None]:
    """The job's results, in the items' order or as they come. The latter is for slow items, which get a task each."""
    _check_workers(client, None)
    tasks = _in_groups(items, _MOST_ITEMS_SENT if in_order else 1)
    yield from _run(job, tasks, client, file=None, notes=Notes(), in_order=in_order)


def run_sequence_job_on_cluster(
    job: SequenceJob[Any, Result_co], source: Source, notes: Notes, client: Any
) -> Generator[Result_co, None, None]:
    """The workers read sections of a plain FASTA file if all seem to have it. Any other input is read here and sent."""
    file = source if isinstance(source, SequenceFile) else None
    may_be_cut = file is not None and file.path != "-" and (file.format or "fasta").lower() == "fasta"
    label = os.fspath(file.path) if file and may_be_cut else None
    size = _check_workers(client, label and os.path.abspath(label))
    tasks: Iterator[Task]
    if label and size and can_be_cut(label, label):
        share = size // (_SECTIONS_PER_THREAD * max(_threads(client), 1))
        section_bytes = max(min(_ITEMS_PER_SECTION * job.residues_per_item, share), _LEAST_SECTION)
        tasks = sections_of(os.path.abspath(label), label, section_bytes)
    else:
        tasks = _in_groups(job.items_of(batches_of_source(source, notes)), _MOST_ITEMS_SENT)
    yield from _run(job, tasks, client, file=file, notes=notes, in_order=True)


def _run(
    job: Job[Any, Result_co],
    tasks: Iterator[Task],
    client: Any,
    *,
    file: SequenceFile | None,
    notes: Notes,
    in_order: bool,
) -> Generator[Result_co, None, None]:
    """Dask runs a lost worker's tasks again, and each result is taken once. `file` is what the sections are of."""
    name = f"sceline-{uuid.uuid4().hex}"
    pending = _Pending(client, name, file)
    try:
        _asking(client.register_plugin, _Sweeper(name, client.id), name)
        _asking(client.register_plugin, _Delivery(job), name)
        for number in itertools.count():
            if number % _TASKS_BETWEEN_COUNTS == 0:
                room = _TASKS_PER_THREAD * max(_threads(client), 1)
            if (task := next(tasks, None)) is not None:
                pending.submit(task)
            while pending.tasks and (task is None or len(pending.tasks) >= room):
                if not in_order:
                    pending.put_a_finished_one_first()
                yield from pending.take_first(notes)
            if task is None:
                return
    finally:
        pending.tasks.clear()
        if client.status == "running":
            for unregister in client.unregister_worker_plugin, client.unregister_scheduler_plugin:
                with suppress(Exception):  # it may never have been registered
                    unregister(name)


class _Pending:
    """The tasks in flight, in order. Once a worker is found to lack the file, sections go with their bytes."""

    def __init__(self, client: Any, name: str, file: SequenceFile | None) -> None:
        self.tasks: deque[tuple[Section | None, Any]] = deque()  # each with its future
        self._client, self._name, self._file = client, name, file
        self._numbers, self._sends_bytes = itertools.count(), False

    def submit(self, task: Task) -> None:
        section = task if isinstance(task, Section) else None
        pickled = pickle.dumps((section.with_data() if section and self._sends_bytes else task, self._file))
        key = f"{self._name}-{next(self._numbers)}"
        self.tasks.append((section, _asking(self._client.submit, _work, self._name, pickled, key=key)))

    def put_a_finished_one_first(self) -> None:
        while not (finished := [number for number, (_, future) in enumerate(self.tasks) if future.done()]):
            time.sleep(0.01)
        self.tasks.rotate(-finished[0])

    def take_first(self, notes: Notes) -> list[Any]:
        if isinstance(outcome := _asking(self.tasks[0][1].result), OtherBytesError):
            sections = [section for section, _ in self.tasks if section]
            text = f"a worker lacks {sections[0].label} or has other bytes there, so the client sent it"
            notes.remark(RunNote.INPUT_SENT_TO_WORKERS, text)
            self._sends_bytes = True
            self.tasks.clear()
            for again in sections:  # all at once, as the same worker may hold many of them
                self.submit(again)
            return []
        section, _ = self.tasks.popleft()
        if isinstance(outcome, ScelineError):
            if section and (file := self._file):  # only the client can tell the line of a fault in the input
                deque(section.batches(file.alphabet, Notes(), file.longest, file.kept_gaps, section.first_line()), 0)
            raise outcome
        results: list[Any] = outcome[0]
        notes.merge(outcome[1])
        return results


def _threads(client: Any) -> int:
    return sum(_asking(client.nthreads).values())


def _check_workers(client: Any, path: str | None) -> int | None:
    """Wait for a worker, and refuse any with other versions. Returns the file's size if it has that on all of them."""
    _asking(client.wait_for_workers, 1)
    versions, size = _survey(path)
    for address, answer in _asking(client.run, _survey, path, on_error="return").items():
        if isinstance(answer, OSError):  # it has just gone
            continue
        if isinstance(answer, BaseException):
            raise ScelineError(f"the worker at {address} cannot run sceline {_version.__version__}: {answer}")
        _check_versions(address, answer[0], versions)
        size = size if answer[1] == size else None
    return size


def _in_groups(items: Iterable[Any], most_items: int) -> Iterator[list[Any]]:
    """The groups start small, so that a short input is shared out too."""
    remaining = iter(items)
    for number in itertools.count():
        group = list(itertools.islice(remaining, min(number // _GROUPS_PER_SIZE + 1, most_items)))
        if not group:
            return
        yield group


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
