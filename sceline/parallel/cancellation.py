"""Stops work that runs in compiled code, where Ctrl-C does not reach."""

import threading
from weakref import WeakSet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .jobs import Cancellable


class Cancellation:
    """Cancels a group of objects that do work, such as the engine's workspaces, including any that join later.

    It holds them by weak references, and so does not keep them alive.
    """

    def __init__(self) -> None:
        self._workers: WeakSet[Cancellable] = WeakSet()
        self._lock = threading.Lock()
        self._is_cancelled = False

    def register[Worker: Cancellable](self, worker: Worker) -> Worker:
        """Add the worker to the group and return it. Raises InterruptedError if the group is cancelled."""
        with self._lock:
            if self._is_cancelled:
                raise InterruptedError
            self._workers.add(worker)
        return worker

    def cancel(self) -> None:
        """Cancel every worker of the group, and refuse new ones. Any thread may call it."""
        with self._lock:
            self._is_cancelled = True
            for worker in self._workers:
                worker.cancel()
