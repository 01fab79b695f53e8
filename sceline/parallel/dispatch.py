"""Runs a job where the caller asks: on this process's threads, or on a cluster."""

from collections.abc import Generator

from .._typing import Any
from ..formats.records import Notes
from .jobs import Job, Result_co, SequenceFile, Source
from .threads import ordered_map, thread_count


def run_job(
    job: Job[Result_co], source: Source, notes: Notes, cpu: int | None = None, client: Any = None, in_order: bool = True
) -> Generator[Result_co, None, None]:
    """Results from this process's threads, or from the workers of a Dask client: in input order, or as they come."""
    threads = thread_count(cpu)
    if client is not None:
        from .cluster import run_on_cluster

        return run_on_cluster(job, source, notes, client, in_order)
    batches = source.batches(notes) if isinstance(source, SequenceFile) else source
    return ordered_map(job.do, job.work_of(batches), threads, job.cancel, in_order)
