"""What a search returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..align.results import RowScores
from .alignments import Alignment, alignments_in, columns_of_model

if TYPE_CHECKING:
    from ..search.hits import SearchResults


@dataclass(frozen=True, eq=False, kw_only=True)
class Domain:
    """One domain of a target. `Model.search` makes these."""

    target: str
    description: str
    start: int
    """The first matched residue, from 1. On the other strand it lies after `end`."""
    end: int
    strand: Literal["+", "-"]
    score: float
    """In bits, on HMMER's scale: from our evidence and HMMER's together."""
    evalue: float
    bias: float
    hmm_score: float
    """HMMER's own score of the domain in bits, or NaN if it sees none there."""
    sequence_score: float
    """Of all the domains of a protein together; for nucleotides the same as `score`."""
    sequence_evalue: float
    included: bool
    alignment: Alignment = field(repr=False)
    """Named `target/start-end`, and without flanks."""


def domains_of(results: "SearchResults") -> list[Domain]:
    """The public `Domain` of each reported domain, in the order of the tables."""
    found = list(results.domains())
    if not found:
        return []
    assert results.model
    matches = [domain.aligned for _, domain in found]
    scores = RowScores(
        free_entropy=np.array([match.free_entropy for match in matches]),
        energy=np.array([match.energy for match in matches]),
        internal_energy=np.array([match.thermodynamics[0] for match in matches]),
        entropy=np.array([match.thermodynamics[1] for match in matches]),
        converged=np.array([match.converged for match in matches]),
        iterations=np.array([match.iterations for match in matches]),
    )
    turned = np.array([domain.strand == "-" for _, domain in found])
    alignments = alignments_in(results.rows(found), scores, turned, columns_of_model(results.model))
    return [
        Domain(
            target=hit.target.name,
            description=hit.target.description,
            start=domain.span[0],
            end=domain.span[1],
            strand="+" if domain.strand == "+" else "-",
            score=domain.bits,
            evalue=domain.evalue,
            bias=domain.bias_bits,
            hmm_score=domain.aligned.hmm_score,
            sequence_score=hit.bits,
            sequence_evalue=hit.evalue,
            included=domain.is_included,
            alignment=alignment,
        )
        for (hit, domain), alignment in zip(found, alignments, strict=True)
    ]
