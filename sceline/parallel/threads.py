"""An ordered parallel map that keeps a bounded number of items in flight."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable

from .._errors import ScelineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_PENDING_ITEMS_PER_THREAD = 3


def thread_count(requested: int | None) -> int:
    """The number of threads for a value of `--cpu`.

    None means the cores that this process may use. To HMMER, 0 means no worker threads, which here is one thread.
    """
    if requested is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if requested < 0:
        raise ScelineError(f"the number of threads cannot be {requested}")
    return max(requested, 1)


def ordered_map[Item, Result](
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    cancel: Callable[[], None],
    in_order: bool = True,
) -> Generator[Result]:
    """Yield `work(item)` for each item, computed on so many threads: in order, or unless `in_order` as they finish.

    `cancel` must make running work end soon; it is called after an error, or if the results are abandoned. Even a
    single thread is a separate one, which leaves the caller free to take Ctrl-C.
    """
    pool = _ThreadPool(work, threads)
    pending: deque[_Task] = deque()

    def should_take_result() -> bool:
        if len(pending) > _PENDING_ITEMS_PER_THREAD * threads:
            return True
        return not in_order and any(task.is_done for task in pending)

    def take_result() -> Any:
        task = pending[0] if in_order else pool.wait_for_any(pending)
        pending.remove(task)
        return task.result()

    try:
        for item in items:
            pending.append(pool.submit(item))
            while should_take_result():
                yield take_result()
        while pending:
            yield take_result()
    except BaseException:
        pool.drop_waiting()
        cancel()
        raise
    finally:
        pool.close()


class _Task:
    """The work on one item, and then its result or its exception: a minimal future."""

    def __init__(self, item: Any) -> None:
        self._item = item
        self._result: Any = None
        self._error: BaseException | None = None
        self._unfinished = threading.Lock()  # held until the work is done
        self._unfinished.acquire()

    def run(self, work: Callable[[Any], Any]) -> None:
        try:
            self._result = work(self._item)
        except BaseException as error:
            self._error = error
        self._item = None  # frees its memory while the result waits
        self._unfinished.release()

    @property
    def is_done(self) -> bool:
        return not self._unfinished.locked()

    def result(self) -> Any:
        """Wait for the work, and return its result or raise its exception. It can be called only once."""
        self._unfinished.acquire()
        if self._error:
            raise self._error
        return self._result


class _ThreadPool:
    """Threads that start as items come. Importing concurrent.futures would take a quarter of a short run."""

    def __init__(self, work: Callable[[Any], Any], max_threads: int) -> None:
        self._work = work
        self._max_threads = max_threads
        self._threads: list[threading.Thread] = []
        self._waiting: deque[_Task] = deque()
        # Released once for each task, and by `close` once for each thread. A thread that wakes and finds no task ends.
        self._wakeups = threading.Semaphore(0)
        self._task_finished = threading.Event()

    def submit(self, item: Any) -> _Task:
        task = _Task(item)
        self._waiting.append(task)
        self._wakeups.release()
        if len(self._threads) < self._max_threads:
            thread = threading.Thread(target=self._run_tasks, daemon=True)
            thread.start()
            self._threads.append(thread)
        return task

    def wait_for_any(self, tasks: Iterable[_Task]) -> _Task:
        """The first of these tasks that is done, once there is one."""
        while True:
            for task in tasks:
                if task.is_done:
                    return task
            self._task_finished.wait()
            self._task_finished.clear()

    def drop_waiting(self) -> None:
        """Forget the tasks that no thread has started."""
        self._waiting.clear()

    def close(self) -> None:
        """Wait for the remaining tasks, and end the threads."""
        self._wakeups.release(self._max_threads)
        for thread in self._threads:
            thread.join()

    def _run_tasks(self) -> None:
        while True:
            self._wakeups.acquire()
            try:
                task = self._waiting.popleft()
            except IndexError:
                return
            task.run(self._work)
            self._task_finished.set()
