"""An ordered parallel map that keeps a bounded number of items in flight."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable

from .._errors import ScelineError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .jobs import Item, Result_co

_AHEAD_PER_THREAD = 3


def thread_count(requested: int | None) -> int:
    """None means the cores that this process may use. HMMER takes 0 for no workers, which is one thread."""
    if requested is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if requested < 0:
        raise ScelineError(f"the number of threads cannot be {requested}")
    return max(requested, 1)


def ordered_map(
    work: Callable[[Item], Result_co],
    items: Iterable[Item],
    threads: int,
    cancel: Callable[[], None],
    in_order: bool = True,
) -> Generator[Result_co, None, None]:
    """`cancel` must make running work end soon; it is called if the results are abandoned.

    Even one thread is a worker, which leaves the caller free to take Ctrl-C. Unless `in_order`, each result comes as
    soon as it is there.
    """
    pool, pending = _Pool(work, threads), deque[_Task]()

    def next_result() -> Any:
        task = pending[0] if in_order else pool.wait_for_any(pending)
        pending.remove(task)
        return task.result()

    try:
        for item in items:
            pending.append(pool.submit(item))
            while len(pending) > _AHEAD_PER_THREAD * threads or (not in_order and any(t.is_done for t in pending)):
                yield next_result()
        while pending:
            yield next_result()
    except BaseException:
        pool.drop_waiting()
        cancel()
        raise
    finally:
        pool.close()


class _Task:
    def __init__(self, item: Any) -> None:
        self._item, self._running = item, threading.Lock()
        self._result: Any = None
        self._error: BaseException | None = None
        self._running.acquire()

    def run(self, work: Callable[[Any], Any]) -> None:
        try:
            self._result = work(self._item)
        except BaseException as error:
            self._error = error
        self._item = None
        self._running.release()

    @property
    def is_done(self) -> bool:
        return not self._running.locked()

    def result(self) -> Any:
        self._running.acquire()
        if self._error:
            raise self._error
        return self._result


class _Pool:
    """Threads that start as items come. Importing concurrent.futures would take a quarter of a short run."""

    def __init__(self, work: Callable[[Any], Any], threads: int) -> None:
        self._work, self._most = work, threads
        self._threads: list[threading.Thread] = []
        self._waiting: deque[_Task] = deque()
        self._calls = threading.Semaphore(0)  # one for each task; a thread that then finds none ends
        self._news = threading.Event()  # that a task is done

    def submit(self, item: Any) -> _Task:
        self._waiting.append(task := _Task(item))
        self._calls.release()
        if len(self._threads) < self._most:
            thread = threading.Thread(target=self._serve, daemon=True)
            thread.start()
            self._threads.append(thread)
        return task

    def wait_for_any(self, tasks: Iterable[_Task]) -> _Task:
        while not (done := [task for task in tasks if task.is_done]):
            self._news.wait()
            self._news.clear()
        return done[0]

    def drop_waiting(self) -> None:
        self._waiting.clear()

    def close(self) -> None:
        self._calls.release(self._most)
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        while self._calls.acquire():
            try:
                task = self._waiting.popleft()
            except IndexError:
                return
            task.run(self._work)
            self._news.set()
