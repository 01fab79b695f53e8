"""A covariance model as the tables that _inside.pyx reads, in Infernal's global or local mode."""

from __future__ import annotations

import math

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

# The codes after those of the bases: of a base beyond the end of a sequence that is cut off, and of any ambiguous one.
UNSEEN, AMBIGUOUS = BASES, BASES + 1
_CODES = BASES + 2


class ParseTables(Frozen, eq=False):
    """Probabilities, and odds against the background."""

    nodes: IntBuffer  # (nodes, 4): the fields of each Node
    steps: DoubleBuffer  # (states, 6): into each child
    # (states, 6, 6): of a pair of bases. A state that emits one base has it first, whichever its side.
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
    """One state's table of odds, row by row."""
    if state_type == "MP":
        rows = [
            _with_unknown(
                [emissions[BASES * a + b] / (background[a] * background[b]) for b in range(BASES)], background
            )
            for a in range(BASES)
        ]
        columns = [_with_unknown(list(column), background) for column in zip(*rows, strict=True)]
        return [each for row in zip(*columns, strict=True) for each in row]
    if state_type in ("ML", "MR", "IL", "IR"):
        odds = _with_unknown([emissions[a] / background[a] for a in range(BASES)], background)
        return [each for each in odds for _ in range(_CODES)]
    return [1.0] * _CODES**2


def _with_unknown(odds: list[float], background: tuple[float, ...]) -> list[float]:
    """The odds of the four bases, and then their mean for UNSEEN. AMBIGUOUS gets their mean score, as in Infernal."""
    return [*odds, math.sumprod(odds, background), math.prod(map(pow, odds, background, strict=True))]
