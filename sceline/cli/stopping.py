"""Makes Ctrl-C and `kill` take effect at once, and leave no unfinished output behind."""

import os
import signal
import threading
import time
from types import FrameType

from .._output import remove_unfinished_outputs

_GRACE_SECONDS = 0.5  # for the main thread to unwind by itself
_SIGNAL_EXIT_BASE = 128  # a shell reports death by a signal as this plus the signal's number


class Terminated(KeyboardInterrupt):
    """Raised on SIGTERM, so that it unwinds as Ctrl-C does."""


def _raise_terminated(number: int, frame: FrameType | None) -> None:
    raise Terminated


def stop_promptly_on_signals() -> None:
    """Start a thread that ends the process soon after SIGINT or SIGTERM, if it has not ended by then.

    Python acts on a signal only between calls, and a call into HMMER or NumPy can take long.
    """
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)  # each signal's number is written there, as one byte
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _raise_terminated)

    def exit_after_signal() -> None:
        while True:
            number = os.read(reader, 1)[0]
            if number in (signal.SIGINT, signal.SIGTERM):
                break
        time.sleep(_GRACE_SECONDS)
        remove_unfinished_outputs()
        os._exit(_SIGNAL_EXIT_BASE + number)

    threading.Thread(target=exit_after_signal, daemon=True).start()
