"""Reads one covariance model in the binary format of Infernal 1.1, which `cmconvert -b` and `cmpress` write."""

import struct

from ..._errors import ScelineError
from ..._frozen import Frozen
from ...model.covariance import BASES, MAX_CHILDREN, CovarianceHeader, CovarianceModel
from .listed_model import ListedState, Naming, checked_model, emission_count

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_TYPES = "D", "MP", "ML", "MR", "IL", "IR", "S", "E", "B"  # by their codes
# The bits of the flags, each of which says that an optional part is there.
_ACCESSION, _DESCRIPTION, _REFERENCE, _GA, _TC, _NC = (1 << bit for bit in range(1, 7))
_MAP, _CONSENSUS, _E_VALUES, _FILTER = 1 << 8, 1 << 9, 1 << 12, 1 << 16
_SCORES_PER_STATE = MAX_CHILDREN + BASES**2
_E_VALUE_BYTES = 4 * struct.calcsize("<dddqid")  # a tail for each of four modes of search
_MAX_STATES = 1 << 20


class _Cursor:
    """Takes little-endian values from bytes. Raises EOFError at their end."""

    def __init__(self, data: bytes) -> None:
        self._data = memoryview(data)
        self.position = 0

    def raw(self, size: int) -> memoryview:
        if size < 0:
            raise ScelineError("it gives a negative size")
        start = self.position
        self.position += size
        if self.position > len(self._data):
            raise EOFError
        return self._data[start : self.position]

    def values(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(f"<{layout}", self.raw(struct.calcsize(f"<{layout}")))

    def string(self) -> str:
        """A text that follows its size, which counts a final zero byte."""
        return bytes(self.raw(*self.values("i"))).partition(b"\0")[0].decode(errors="replace")

    def column_symbols(self, columns: int) -> str:
        """A symbol per column, between two bytes of padding."""
        return bytes(self.raw(columns + 2)[1:-1]).decode("latin-1")


class BinaryModel(Frozen, eq=False):
    """A binary model, cut into its parts. Those of the states are still bytes, as listing a library needs none."""

    naming: Naming
    header: CovarianceHeader
    state_types: memoryview
    state_nodes: memoryview
    child_counts: memoryview
    scores: memoryview
    size: int  # in bytes, up to its filter


def split_binary(data: bytes) -> BinaryModel:
    """Read the model at the start of the bytes. Raises EOFError if they end inside it."""
    cursor = _Cursor(data)
    _, flags, states, nodes, columns, _ = cursor.values("6i")  # the first is the magic number, the last the alphabet
    if not all(0 < count < _MAX_STATES for count in (states, nodes, columns)):
        raise ScelineError("its numbers of states, nodes and columns are impossible")
    state_types = cursor.raw(states)
    state_nodes = cursor.raw(4 * states)
    cursor.raw(5 * states)  # a second type, and the first child
    child_counts = cursor.raw(4 * states)
    cursor.raw(8 * states + 4 * nodes)  # the parents, and each node's first state
    node_kinds = cursor.raw(nodes)
    cursor.raw(16 * states)  # four bands on the length
    scores = cursor.raw(4 * _SCORES_PER_STATE * states)

    name = cursor.string()
    accession = cursor.string() if flags & _ACCESSION else ""
    description = cursor.string() if flags & _DESCRIPTION else ""
    reference = cursor.column_symbols(columns) if flags & _REFERENCE else ""
    consensus = cursor.column_symbols(columns) if flags & _CONSENSUS else "-" * columns
    seed_columns = tuple(column - 1 for column in cursor.values(f"{columns + 1}i")[1:]) if flags & _MAP else ()
    cursor.values("i")  # the longest hit
    cursor.string()  # the date
    cursor.string()  # the commands
    local_begin, local_end, _, _, _, _, composition_prior, local_end_bits = cursor.values("2f3d3f")
    _, _, checksum = cursor.values("ifI")  # after the seed's rows and their effective number
    background = cursor.values(f"{BASES}f")
    # Rfam sets cut-offs to two decimals, which a float32 does not hold exactly.
    ga, tc, nc = [(round(cursor.values("f")[0], 2),) if flags & flag else () for flag in (_GA, _TC, _NC)]
    cursor.values("2f" if flags & _FILTER else "")
    cursor.raw(_E_VALUE_BYTES if flags & _E_VALUES else 0)

    header = CovarianceHeader(
        tuple(node_kinds), consensus, reference, seed_columns, checksum, background,
        local_begin, local_end, local_end_bits, composition_prior, ga, tc, nc,
    )  # fmt: skip
    naming = Naming(name, accession, description, columns)
    return BinaryModel(naming, header, state_types, state_nodes, child_counts, scores, size=cursor.position)


def parse_binary(data: bytes) -> CovarianceModel:
    """Parse and check the model at the start of the bytes."""
    model = split_binary(data)
    count = len(model.state_types)
    nodes = struct.unpack(f"<{count}i", model.state_nodes)
    child_counts = struct.unpack(f"<{count}i", model.child_counts)
    all_scores = struct.iter_unpack(f"<{_SCORES_PER_STATE}f", model.scores)
    states_by_node: list[list[ListedState]] = [[] for _ in model.header.node_kinds]
    for code, node, children, scores in zip(model.state_types, nodes, child_counts, all_scores, strict=True):
        if code >= len(_STATE_TYPES) or not 0 <= node < len(states_by_node):
            raise ScelineError("a state has an unknown type or node")
        state_type = _STATE_TYPES[code]
        steps = () if state_type == "B" else scores[:children]  # a B state has its right child in that field
        letters = scores[MAX_CHILDREN:][: emission_count(state_type)]
        states_by_node[node].append((state_type, list(steps), list(letters)))
    return checked_model(model.header, states_by_node)
