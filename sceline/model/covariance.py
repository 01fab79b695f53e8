"""Infernal's covariance model (CM): a tree of nodes, each with a few states.

The nodes are in preorder, with a bifurcation's left branch first. So a node's child is the next node, and the kinds of
the nodes say all there is to say about the states and their links. The states are numbered in the same order.
"""

import math
from functools import cached_property
from itertools import pairwise

from .._arrays import is_within
from .._errors import ScelineError
from .._frozen import Frozen
from .hamiltonian import MAX_COLUMNS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import FloatBuffer

# The kinds of node, numbered as in Infernal's binary files. MATP is a base pair, and MATL and MATR are one column.
NODE_NAMES = "BIF", "MATP", "MATL", "MATR", "BEGL", "BEGR", "ROOT", "END"
BIF, MATP, MATL, MATR, BEGL, BEGR, ROOT, END = range(len(NODE_NAMES))
# By kind of node: the states of which a parse takes exactly one, and the insert states that may follow it.
MAIN_STATES = ("B",), ("MP", "ML", "MR", "D"), ("ML", "D"), ("MR", "D"), ("S",), ("S",), ("S",), ("E",)
INSERT_STATES = (), ("IL", "IR"), ("IL",), ("IR",), (), ("IL",), ("IL", "IR"), ()

BASES = 4
MAX_CHILDREN = 6
NO_COLUMN = -1
_MAX_PROBABILITY = 1.01  # a text file rounds its scores


class Node(Frozen):
    """A node's place in the model. Columns count from 0."""

    kind: int
    first_state: int
    # The columns of the node and of all below it are range(start, stop).
    start: int
    stop: int

    @property
    def left(self) -> int:
        """The column that it emits on the left, or NO_COLUMN."""
        return self.start if self.kind in (MATP, MATL) else NO_COLUMN

    @property
    def right(self) -> int:
        """The column that it emits on the right, or NO_COLUMN."""
        return self.stop - 1 if self.kind in (MATP, MATR) else NO_COLUMN


class CovarianceHeader(Frozen):
    """All of a covariance model but its states' tables. file.py checks stored values against these annotations."""

    node_kinds: tuple[int, ...]
    consensus: str  # a letter per column, in upper case where it is conserved
    reference: str  # the seed's RF symbol of each column, or empty
    seed_columns: tuple[int, ...]  # the seed's column for each, from 0; or empty
    checksum: int  # of the seed, as cmbuild computes it; or 0
    background: tuple[float, ...]  # the probability of each base
    local_begin: float  # the probability that a local parse starts below the first node
    local_end: float  # the probability that it leaves out what lies below some node
    local_end_bits: float  # the score of each residue that stands there instead
    composition_prior: float  # the odds of "null3": that a hit is random, with its own composition
    # Rfam's gathering, trusted and noise cut-offs in bits. Each has one value, or none.
    ga: tuple[float, ...] = ()
    tc: tuple[float, ...] = ()
    nc: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(self.background) != BASES or not all(0 < share < 1 for share in self.background):
            raise ScelineError("its background is not four probabilities")
        if not all(0 <= value <= 1 for value in (self.local_begin, self.local_end, self.composition_prior)):
            raise ScelineError("PBEGIN, PEND and N3OMEGA must be from 0 to 1")
        if not all(map(math.isfinite, (self.local_end_bits, *self.ga, *self.tc, *self.nc))):
            raise ScelineError("ELSELF and the cut-offs must be finite")
        if self.local_end_bits > 0:
            raise ScelineError("ELSELF must not be above 0")


class CovarianceModel(Frozen, eq=False):
    """A covariance model in its global form, as probabilities."""

    header: CovarianceHeader
    # (states, 6): into each child. Those are the node's insert states, from the state itself on if it is one of them,
    # and then the main states of the next node.
    transitions: "FloatBuffer"
    emissions: "FloatBuffer"  # (states, 16): of each pair of bases, left base first; or of each base, and then zeros

    def __post_init__(self) -> None:
        states = self.nodes[-1].first_state + 1
        for table, width in (self.transitions, MAX_CHILDREN), (self.emissions, BASES**2):
            if table.shape != (states, width):
                raise ScelineError("its states do not fit its nodes")
            if not is_within(table, _MAX_PROBABILITY) or min(memoryview(table.tobytes()).cast("f")) < 0:
                raise ScelineError("it has a probability that is not from 0 to 1")
        seed_columns = self.header.seed_columns
        if len(seed_columns) not in (0, self.length) or any(a >= b for a, b in pairwise((-1, *seed_columns))):
            raise ScelineError("its map of the seed does not ascend")
        for line in self.header.consensus, self.header.reference or self.header.consensus:
            if len(line) != self.length or not line.isascii() or not line.isprintable() or " " in line:
                raise ScelineError("its annotation does not fit its columns")

    @cached_property
    def nodes(self) -> list[Node]:
        """The nodes, in preorder."""
        return nodes_of(self.header.node_kinds)

    @property
    def length(self) -> int:
        """The number of consensus columns."""
        return self.nodes[0].stop

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The two columns of each base pair, from 0."""
        return [(node.left, node.right) for node in self.nodes if node.kind == MATP]


def nodes_of(kinds: tuple[int, ...]) -> list[Node]:
    """Give each node its states and columns. Raises unless the kinds are the preorder of a whole tree."""
    widths = _subtree_widths(kinds)
    if not 1 <= widths[0] <= MAX_COLUMNS:
        raise ScelineError(f"it must have 1 to {MAX_COLUMNS} columns")
    nodes = []
    right_starts: list[int] = []  # of the right branches that are still to come
    first_state = start = 0
    for index, kind in enumerate(kinds):
        if kind == BEGR:
            start = right_starts.pop()
        nodes.append(Node(kind, first_state, start, start + widths[index]))
        first_state += len(MAIN_STATES[kind]) + len(INSERT_STATES[kind])
        if kind == BIF:
            right_starts.append(start + widths[index + 1])
        elif kind in (MATP, MATL):
            start += 1
    return nodes


def _subtree_widths(kinds: tuple[int, ...]) -> list[int]:
    """The number of columns of each node and all below it."""
    widths = []
    subtrees: list[tuple[int, int]] = []  # the kind and the width of each whole subtree after the present node
    for kind in reversed(kinds):
        tops = [top_kind for top_kind, _ in subtrees[-2:]]
        if kind == END:
            width = 0
        elif kind == BIF and tops == [BEGR, BEGL]:
            width = subtrees.pop()[1] + subtrees.pop()[1]
        elif kind in (MATP, MATL, MATR, BEGL, BEGR, ROOT) and tops and tops[-1] not in (BEGL, BEGR, ROOT):
            width = subtrees.pop()[1] + {MATP: 2, MATL: 1, MATR: 1}.get(kind, 0)
        else:
            raise ScelineError("its nodes do not form a tree")
        subtrees.append((kind, width))
        widths.append(width)
    if [kind for kind, _ in subtrees] != [ROOT]:
        raise ScelineError("its nodes do not form a tree")
    return widths[::-1]
