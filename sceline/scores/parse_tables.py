"""A covariance model as the tables that _inside.pyx reads, in Infernal's global or local mode."""

from __future__ import annotations

from .._arrays import array_of
from .._frozen import Frozen
from ..model.covariance import (
    BASES,
    BEGL,
    BEGR,
    BIF,
    END,
    INSERT_STATES,
    MAIN_STATES,
    MATL,
    MATP,
    MATR,
    MAX_CHILDREN,
    CovarianceModel,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .._types import DoubleBuffer, IntBuffer

_CODES = BASES + 1  # the last is an unknown base


class ParseTables(Frozen, eq=False):
    """Probabilities, and odds against the background."""

    nodes: IntBuffer  # (nodes, 4): the fields of each Node
    steps: DoubleBuffer  # (states, 6): into each child
    # (states, 5, 5): of a pair of bases. A state that emits one base has it first, whichever its side.
    odds: DoubleBuffer
    local_odds: DoubleBuffer  # (nodes, 2): that a parse begins at the node's first state, and that it ends there
    local_end_bits: float  # per residue that stands in place of what a local end leaves out
    bifurcations: int


def parse_tables(covariance: CovarianceModel, is_local: bool) -> ParseTables:
    """In local mode, a parse may begin and end at inner nodes, with the probabilities that the model's header gives."""
    header, nodes = covariance.header, covariance.nodes
    kinds = header.node_kinds
    steps = covariance.transitions.tolist()
    begins = [0.0] * len(nodes)
    ends = [0.0] * len(nodes)
    if is_local:
        entries = [index for index in range(2, len(kinds)) if kinds[index] in (MATP, MATL, MATR, BIF)]
        may_end = MATP, MATL, MATR, BEGL, BEGR
        exits = [index for index, kind in enumerate(kinds) if kind in may_end and kinds[index + 1] != END]
        begins[1] = 1 - header.local_begin
        for index in entries:
            begins[index] = header.local_begin / len(entries)
        for index in exits:
            ends[index] = header.local_end / len(exits)
            state = nodes[index].first_state
            steps[state] = [each / (1 + ends[index]) for each in steps[state]]
    else:
        begins[0] = 1.0

    state_types = [state_type for kind in kinds for state_type in MAIN_STATES[kind] + INSERT_STATES[kind]]
    odds: list[float] = []
    for state_type, emissions in zip(state_types, covariance.emissions.tolist(), strict=True):
        odds += _odds(state_type, emissions, header.background)
    node_fields = [field for node in nodes for field in (node.kind, node.first_state, node.start, node.stop)]
    return ParseTables(
        nodes=array_of(node_fields, "i", (len(nodes), 4)),
        steps=array_of([each for row in steps for each in row], "d", (len(steps), MAX_CHILDREN)),
        odds=array_of(odds, "d", (len(steps), _CODES, _CODES)),
        local_odds=array_of([each for both in zip(begins, ends, strict=True) for each in both], "d", (len(nodes), 2)),
        local_end_bits=header.local_end_bits,
        bifurcations=kinds.count(BIF),
    )


def _odds(state_type: str, emissions: list[float], background: tuple[float, ...]) -> list[float]:
    """One state's table of odds, row by row. An unknown base is summed over."""
    odds = [1.0] * _CODES**2
    for a in range(BASES):
        if state_type == "MP":
            row = emissions[BASES * a : BASES * (a + 1)]
            for b in range(BASES):
                odds[_CODES * a + b] = row[b] / (background[a] * background[b])
            odds[_CODES * a + BASES] = sum(row) / background[a]
            odds[_CODES * BASES + a] = sum(emissions[a::BASES]) / background[a]
        elif state_type in ("ML", "MR", "IL", "IR"):
            odds[_CODES * a + BASES] = emissions[a] / background[a]
    return odds
