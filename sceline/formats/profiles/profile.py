"""A HMMER profile HMM."""

from __future__ import annotations

from ..._frozen import Frozen, replace
from ...model.alphabet import Alphabet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import DoubleBuffer
    from ...model.covariance import CovarianceModel

MIN_PROBABILITY = 1e-12  # stands for a probability of 0 in a logarithm


class Profile(Frozen, eq=False):
    """A profile's text, and what aligning and learning need of it. A field that the profile lacks is empty."""

    text: bytes  # HMMER3 text, without the date and command lines, which would make two builds of one seed differ
    name: str
    accession: str
    description: str
    alphabet: Alphabet
    rows: int  # the number of sequences in its seed; 1 if that is unknown
    checksum: int | None  # of its seed, as hmmbuild computes it
    emissions: DoubleBuffer  # (L, residues): the probability of each residue in each match state
    transitions: DoubleBuffer  # (L + 1, 7) probabilities in HMMER's order; row 0 leaves the begin state
    seed_columns: tuple[int, ...]  # the columns of its seed that it models, from 0
    structure: str  # its CS line
    mask: str  # its MM line
    covariance: CovarianceModel | None = None  # in a file of Infernal's, the model that the profile is the filter of

    @property
    def length(self) -> int:
        """The number of match columns, L."""
        return len(self.emissions)

    def with_map_of(self, covariance: CovarianceModel | None) -> Profile:
        """With the covariance model's map of the seed, which the filter of one without base pairs lacks."""
        if not covariance or not covariance.header.seed_columns:
            return self
        return replace(self, seed_columns=covariance.header.seed_columns, checksum=covariance.header.checksum)


def mask_from_marks(marks: str) -> str:
    """A Profile's `mask`, from the MM symbol of each column. It is empty if no column is masked."""
    return marks.replace("-", ".") if "m" in marks else ""
