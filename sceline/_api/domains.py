"""What a search returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..align.results import RowScores
from .alignments import Alignment, alignments_from_rows, columns_of_model

if TYPE_CHECKING:
    from ..search.hits import SearchResults


@dataclass(frozen=True, eq=False, kw_only=True)
class Domain:
    """One match of a model in a sequence of the database, its target. `Model.search` makes these."""

    target: str
    """The name of the sequence."""
    description: str
    start: int
    """The first matched residue, from 1. On the `-` strand it lies after `end`."""
    end: int
    strand: Literal["+", "-"]
    score: float
    """In bits, on HMMER's scale: from our evidence and HMMER's together."""
    evalue: float
    bias: float
    """The bits taken off our own score for biased composition."""
    hmm_score: float
    """HMMER's own score of the domain in bits, or NaN if it sees none there."""
    sequence_score: float
    """The score of all the domains of a protein together, in bits; for nucleotides the same as `score`."""
    sequence_evalue: float
    included: bool
    """Whether it passes the inclusion thresholds."""
    alignment: Alignment = field(repr=False)
    """The domain aligned to the model. It is named `target/start-end`, and has no flanks."""
    frame: int = 0
    """With `translate`, that of its first codon: 1 to 3 from the target's start, or -1 to -3 from its end."""
    frameshifts: int = 0
    stops: int = 0
    """With `translate`, its inner stop codons. `alignment` has X for each."""


def domains_of(results: "SearchResults") -> list[Domain]:
    """The public `Domain` of each reported domain, in the order of the tables."""
    reported = list(results.domains())
    if not reported:
        return []
    assert results.model
    matches = [domain.match.alignment for _, domain in reported]
    scores = RowScores(*(np.array([getattr(match, name) for match in matches]) for name in RowScores.field_names))
    is_reversed = np.array([domain.place.strand == "-" for _, domain in reported])
    alignments = alignments_from_rows(results.rows(reported), scores, is_reversed, columns_of_model(results.model))
    return [
        Domain(
            target=hit.target.name,
            description=hit.target.description,
            start=domain.place.span[0],
            end=domain.place.span[1],
            strand="+" if domain.place.strand == "+" else "-",
            score=domain.bits,
            evalue=domain.evalue,
            bias=domain.bias_bits,
            hmm_score=domain.match.alignment.hmm_score,
            sequence_score=hit.bits,
            sequence_evalue=hit.evalue,
            included=domain.is_included,
            alignment=alignment,
            **domain.match.coding_facts(hit.target.length),
        )
        for (hit, domain), alignment in zip(reported, alignments, strict=True)
    ]
