"""Runs a job where the caller asks: on `cpu` threads of this process, or on the workers of a Dask `client`."""

from collections.abc import Generator, Iterable

from .._notes import Notes
from .sources import Source, batches_of_source
from .threads import ordered_map, thread_count

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .jobs import Job, SequenceJob


def run_job[Item, Result](
    job: Job[Item, Result], items: Iterable[Item], cpu: int | None, client: Any, in_order: bool = True
) -> Generator[Result]:
    """The job's result for each item: in the items' order, or unless `in_order` as they come.

    It runs on the cluster of the Dask `client` if there is one, and else on `cpu` threads; None is for all the cores.
    """
    threads = thread_count(cpu)
    if client is None:
        return ordered_map(job.do, items, threads, cancel=job.cancel, in_order=in_order)
    from .cluster import run_job_on_cluster

    return run_job_on_cluster(job, items, client, in_order)


def run_sequence_job[Result](
    job: SequenceJob[Any, Result], source: Source, notes: Notes, cpu: int | None, client: Any
) -> Generator[Result]:
    """The job's results for all the sequences of the source, in order. `cpu` and `client` are as for `run_job`.

    A cluster's workers read their own parts of a file if they can.
    """
    threads = thread_count(cpu)
    if client is None:
        items = job.items_of(batches_of_source(source, notes))
        return ordered_map(job.do, items, threads, cancel=job.cancel)
    from .cluster import run_sequence_job_on_cluster

    return run_sequence_job_on_cluster(job, source, notes, client)
