"""Makes Ctrl-C and `kill` take effect at once, and leave no unfinished output behind."""

import os
import signal
import threading
import time
from types import FrameType

from .._output import remove_drafts

_GRACE_SECONDS = 0.5


class Terminated(KeyboardInterrupt):
    """Raised on SIGTERM, so that it unwinds as Ctrl-C does."""

    pass


def _terminate(number: int, frame: FrameType | None) -> None:
    raise Terminated


def stop_promptly_on_signals() -> None:
    """Python acts on a signal only between calls, and a call into HMMER or NumPy can take long."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _terminate)

    def watch() -> None:
        while (number := os.read(reader, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(_GRACE_SECONDS)
        remove_drafts()
        os._exit(128 + number)

    threading.Thread(target=watch, daemon=True).start()
