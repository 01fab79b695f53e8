"""A covariance model as its file lists it, and the checks that turn that into a CovarianceModel."""

from ..._arrays import array_of
from ..._errors import ScelineError
from ..._frozen import Frozen
from ...model.covariance import (
    BASES,
    BIF,
    END,
    INSERT_STATES,
    MAIN_STATES,
    MAX_CHILDREN,
    NODE_NAMES,
    CovarianceHeader,
    CovarianceModel,
    nodes_of,
)

_EMISSION_COUNTS = {"MP": BASES**2, "ML": BASES, "MR": BASES, "IL": BASES, "IR": BASES}
_SUM_TOLERANCE = 0.02  # for scores with three decimals, and models that were edited by hand

ListedState = tuple[str, list[float], list[float]]  # its type, and the probabilities of its transitions and emissions


class Naming(Frozen):
    """What a library lists of a covariance model."""

    name: str
    accession: str
    description: str
    columns: int


def emission_count(state_type: str) -> int:
    """The number of emission probabilities of a state of this type."""
    return _EMISSION_COUNTS.get(state_type, 0)


def checked_model(header: CovarianceHeader, states_by_node: list[list[ListedState]]) -> CovarianceModel:
    """The model with these states, which must be those that its nodes call for."""
    kinds = header.node_kinds
    nodes_of(kinds)
    transitions: list[float] = []
    emissions: list[float] = []
    for index, (kind, states) in enumerate(zip(kinds, states_by_node, strict=True)):
        state_types = MAIN_STATES[kind] + INSERT_STATES[kind]
        if tuple(state_type for state_type, _, _ in states) != state_types:
            raise ScelineError(f"node {index} does not have the states of a {NODE_NAMES[kind]}")
        for place, (state_type, steps, letters) in enumerate(states):
            inserts_ahead = min(len(INSERT_STATES[kind]), len(states) - place)
            children = 0 if kind in (BIF, END) else inserts_ahead + len(MAIN_STATES[kinds[index + 1]])
            if len(steps) != children or len(letters) != emission_count(state_type):
                raise ScelineError(f"the {state_type} state of node {index} has too many or too few scores")
            if not (_sums_to_one(steps) and _sums_to_one(letters)):
                raise ScelineError(f"the probabilities of the {state_type} state of node {index} do not sum to 1")
            transitions += steps + [0.0] * (MAX_CHILDREN - len(steps))
            emissions += letters + [0.0] * (BASES**2 - len(letters))
    count = len(transitions) // MAX_CHILDREN
    return CovarianceModel(
        header, array_of(transitions, "f", (count, MAX_CHILDREN)), array_of(emissions, "f", (count, BASES**2))
    )


def _sums_to_one(probabilities: list[float]) -> bool:
    return not probabilities or abs(sum(probabilities) - 1) < _SUM_TOLERANCE
