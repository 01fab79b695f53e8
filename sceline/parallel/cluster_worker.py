"""The code that runs on a Dask cluster's workers and on its scheduler. cluster.py is the client's side."""

import asyncio
import os
import pickle
import threading
from typing import Any

import pyhmmer
from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from .. import _version
from .._errors import ScelineError
from .._notes import Notes
from ..formats.sequences.sections import Section
from .jobs import Job

Task = list[Any] | Section  # items that the client has read, or a section of a FASTA file for the worker to read
TaskOutcome = tuple[list[Any], Notes] | ScelineError  # each item's result and the notes on reading; or what went wrong

_UNPICKLING_LOCK = threading.Lock()  # so that the threads of a worker share one copy of a job


class JobPlugin(WorkerPlugin):
    """Holds a job on a worker. The scheduler sends a plugin once to each worker, also to those that join later."""

    def __init__(self, job: Job[Any, Any]) -> None:
        self._client_versions = package_versions()
        self._pickled_job = pickle.dumps(job)
        self._job: Job[Any, Any] | None = None

    def job(self, worker_address: str) -> Job[Any, Any]:
        """The job, which is unpickled on first use. Raises if this worker's versions are not the client's."""
        check_versions(worker_address, package_versions(), self._client_versions)
        with _UNPICKLING_LOCK:
            if self._job is None:
                self._job = pickle.loads(self._pickled_job)
        assert self._job
        return self._job

    def teardown(self, worker: Any) -> None:
        """Dask calls this when the plugin is unregistered."""
        if self._job:
            self._job.cancel()


class JobCleanupPlugin(SchedulerPlugin):
    """Removes a job's plugins from the scheduler and the workers if its client leaves first, as a killed one does."""

    def __init__(self, job_name: str, client_id: str) -> None:
        self._job_name = job_name
        self._client_id = client_id

    def remove_client(self, scheduler: Any, client: str) -> None:
        """Dask calls this whenever a client disconnects."""
        if client == self._client_id:
            scheduler.remove_plugin(self._job_name)
            if self._job_name in scheduler.worker_plugins:
                self._removal = asyncio.ensure_future(scheduler.unregister_worker_plugin(None, self._job_name))


def package_versions() -> dict[str, str]:
    """The versions, in this process, of the packages that can change a result."""
    return {"sceline": _version.__version__, "pyhmmer": pyhmmer.__version__}  # type: ignore[attr-defined]


def versions_and_file_size(path: str | None) -> tuple[dict[str, str], int | None]:
    """This process's `package_versions`, and the size in bytes of the file as it sees it: None if it sees none."""
    size = os.path.getsize(path) if path and os.path.isfile(path) else None
    return package_versions(), size


def check_versions(worker_address: str, worker_versions: dict[str, str], client_versions: dict[str, str]) -> None:
    """Refuse a worker whose `package_versions` are not the client's."""
    for package, wanted in client_versions.items():
        found = worker_versions.get(package)
        if found != wanted:
            raise ScelineError(
                f"the worker at {worker_address} has {package} {found}, not {wanted}: install one version everywhere"
            )


def run_task(job_name: str, pickled: bytes) -> TaskOutcome:
    """Do the items of one task on this worker.

    `pickled` holds the Task, and the SequenceFile that a Section is part of. They come pickled because Dask would
    search a list for tasks of its own.
    """
    worker = get_worker()
    notes = Notes()
    try:
        job = worker.plugins[job_name].job(worker.address)  # type: ignore[attr-defined]
        task, file = pickle.loads(pickled)
        if isinstance(task, Section):
            items = job.items_of(task.batches(file.alphabet, notes, file.longest, file.kept_gaps))
        else:
            items = task
        return [job.do(item) for item in items], notes
    except ScelineError as error:
        return error  # if it were raised, Dask would also log it as a fault of the worker
