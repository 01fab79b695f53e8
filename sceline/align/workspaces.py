"""The engine's workspaces for one model: one per thread, all of which can be cancelled at once."""

import os
import threading
from dataclasses import replace

from .._errors import ScelineError
from ..engine._iteration import Workspace
from ..engine._potentials import Potentials
from ..engine.settings import Settings
from ..model.family import FamilyModel
from ..model.potts import for_iteration


def portable_is_forced() -> bool:
    choice = os.environ.get("SCELINE_SIMD", "")
    if choice not in ("", "auto", "portable"):
        raise ScelineError(f"SCELINE_SIMD is {choice!r}: it may be auto or portable")
    return choice == "portable"


class Workspaces:
    def __init__(self, model: FamilyModel, settings: Settings) -> None:
        # The calibration of PP was fitted at the model's own β.
        is_usual = settings.inference.betas[-1] == model.inference.betas[-1]
        self._settings = replace(settings, portable=portable_is_forced(), calibrated=is_usual)
        self._potentials = Potentials(for_iteration(model.hamiltonian), model.alphabet)
        self._by_thread: dict[int, Workspace] = {}
        self._cancelled = False

    def for_this_thread(self) -> Workspace:
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = Workspace(self._potentials, self._settings)
        if self._cancelled:
            raise InterruptedError
        return self._by_thread[thread]

    def cancel(self) -> None:
        self._cancelled = True
        for workspace in list(self._by_thread.values()):
            workspace.cancel()
