"""Aligns a stretch whose ends are given: its first and its last residue each fill a column."""

import math

import numpy as np

from .._frozen import replace
from .._ndarrays import Bytes
from ..align.engine import Engine
from ..formats.records import as_records
from ..model.family import FamilyModel
from ..model.hamiltonian import FLANKED, Chain, Hamiltonian
from .hits import StrandDomain

_FORBIDDEN_NATS = -1e4  # a score that no path takes


class PinnedAligner:
    """Aligns a domain that must keep the extent that HMMER gave it. Threads may share it."""

    def __init__(self, model: FamilyModel) -> None:
        pinned = replace(model, hamiltonian=_without_flanks(model.hamiltonian))
        self._engine = Engine(pinned, "thermodynamics")

    def align(self, codes: Bytes, start: int) -> StrandDomain:
        """The domain of all these residues, which lie from `start` on. Our score of it, `nats`, is minus infinity."""
        paths = self._engine.align(as_records([codes]))
        pointers = np.asarray(paths.pointers)[0]
        matched_columns = pointers.nonzero()[0]
        return StrandDomain(
            start=start,
            stop=start + len(codes),
            columns=(int(matched_columns[0]), int(matched_columns[-1]) + 1),
            envelope_margins=(0, 0),
            codes=codes,
            pointers=pointers,
            posteriors=np.asarray(paths.posteriors),
            nats=-math.inf,
            free_entropy=float(paths.free_entropy[0]),
            bias=0.0,
            energy=float(paths.energy[0]),
            converged=bool(paths.converged[0]),
            iterations=int(paths.iterations[0]),
            internal_energy=float(paths.internal_energy[0]),
            entropy=float(paths.entropy[0]),
        )

    def cancel(self) -> None:
        """Make running and later alignments raise InterruptedError. Any thread may call it."""
        self._engine.cancel()


def _without_flanks(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The Hamiltonian that forbids residues before the first match and after the last."""

    def pin(chain: Chain) -> Chain:
        begin, end = np.array(chain.begin), np.array(chain.end)
        begin[:, FLANKED] = end[:, FLANKED] = _FORBIDDEN_NATS
        return replace(chain, begin=begin, end=end)

    if hamiltonian.ends:
        hamiltonian = hamiltonian.with_ends("local")  # HMMER often stops a few columns short of the model's end
    guide = pin(hamiltonian.guide) if hamiltonian.guide else None
    return replace(hamiltonian, chain=pin(hamiltonian.chain), guide=guide)
