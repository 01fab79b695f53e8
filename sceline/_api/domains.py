"""What a search returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..align.results import Aligned
from ..engine.interface import Paths
from ..formats.records import Notes
from .alignments import Alignment, alignments_of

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
    rows, match = results.rows(found), [domain.aligned for _, domain in found]
    assert rows.posteriors is not None and results.model
    paths = Paths(
        pointers=rows.pointers,
        posteriors=rows.posteriors,
        free_entropy=np.array([each.free_entropy for each in match]),
        energy=np.array([each.energy for each in match]),
        converged=np.array([each.converged for each in match]),
        iterations=np.array([each.iterations for each in match]),
        fell_back=np.zeros(len(match), bool),
        membership=np.ones(len(match)),
        internal_energy=np.array([each.thermodynamics[0] for each in match]),
        entropy=np.array([each.thermodynamics[1] for each in match]),
        scored_from=np.zeros(len(match), np.int32),
        scored_to=np.zeros(len(match), np.int32),
    )
    aligned = Aligned(rows, paths, np.array([domain.strand == "-" for _, domain in found]), Notes())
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
        for (hit, domain), alignment in zip(found, alignments_of(aligned, results.model), strict=True)
    ]
