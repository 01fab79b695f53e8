"""An ordered parallel map that keeps a bounded number of items in flight."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from .._errors import ScelineError

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(requested: int | None) -> int:
    """None means the cores that this process may use. HMMER takes 0 for no workers, which is one thread."""
    if requested is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if requested < 0:
        raise ScelineError(f"the number of threads cannot be {requested}")
    return max(requested, 1)


def ordered_map(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int, cancel: Callable[[], None]
) -> Generator[Result, None, None]:
    """`cancel` must make running work end soon; it is called if the results are abandoned.

    Even one thread is a worker, which leaves the caller free to take Ctrl-C.
    """
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            cancel()
            raise
