"""The Inside algorithm of a covariance model as Durbin et al. (1998, chapter 10) give it: every parse, and no bands."""

import math
from functools import cache

from sceline.model.covariance import BEGL, BEGR, BIF, END, INSERT_STATES, MAIN_STATES, MATL, MATP, MATR


def inside_bits(model, bases, is_local):
    """The best score of any stretch of the bases, which are numbers from 0 to 3."""
    header, nodes = model.header, model.nodes
    kinds = header.node_kinds
    states = [(number, name) for number, kind in enumerate(kinds) for name in MAIN_STATES[kind] + INSERT_STATES[kind]]
    transitions, emissions, background = model.transitions.tolist(), model.emissions.tolist(), header.background
    exits = [
        nodes[number].first_state
        for number, kind in enumerate(kinds)
        if is_local and kind in (MATP, MATL, MATR, BEGL, BEGR) and kinds[number + 1] != END
    ]

    def right_branch(number):
        middle = nodes[number + 1].stop
        return next(node for node in nodes[number:] if node.kind == BEGR and node.start == middle)

    @cache
    def odds(state, i, j):
        number, name = states[state]
        if name == "E":
            return float(i == j)
        if name == "B":
            left, right = nodes[number + 1].first_state, right_branch(number).first_state
            return sum(odds(left, i, k) * odds(right, k, j) for k in range(i, j + 1))
        emitted = [i] * (name in ("MP", "ML", "IL")) + [j - 1] * (name in ("MP", "MR", "IR"))
        if len(emitted) > j - i:
            return 0.0
        emission = 1.0
        if emitted:
            index = 4 * bases[i] + bases[j - 1] if name == "MP" else bases[emitted[0]]
            emission = emissions[state][index] / math.prod(background[bases[place]] for place in emitted)
        i, j = i + (name in ("MP", "ML", "IL")), j - (name in ("MP", "MR", "IR"))
        first_child = max(state, nodes[number].first_state + len(MAIN_STATES[kinds[number]]))
        stop = nodes[number + 1].first_state + len(MAIN_STATES[kinds[number + 1]])
        below = sum(transitions[state][k] * odds(child, i, j) for k, child in enumerate(range(first_child, stop)))
        if state in exits:
            end = header.local_end / len(exits)
            below = below / (1 + end) + end * 2 ** (header.local_end_bits * (j - i))
        return emission * below

    begins = {0: 1.0}
    if is_local:
        entries = [node.first_state for node in nodes[2:] if node.kind in (MATP, MATL, MATR, BIF)]
        begins = dict.fromkeys(entries, header.local_begin / len(entries))
        begins[nodes[1].first_state] = 1 - header.local_begin
    stretches = [(i, j) for j in range(len(bases) + 1) for i in range(j)]
    return math.log2(max(begin * odds(state, i, j) for state, begin in begins.items() for i, j in stretches))
