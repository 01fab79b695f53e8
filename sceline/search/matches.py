"""What a finder reports of a domain. Each finder has its own kind of `Match`, and makes it whole."""

import math
from typing import Protocol

from .._frozen import Frozen
from .._types import ByteBuffer, FloatBuffer, IntBuffer
from ..model.family import FamilyModel


class StrandDomain(Frozen):
    """Our alignment of a domain, in the coordinates of the strand and piece that were searched, without gap symbols.

    Ranges are 0-based and half-open. Scores are in nats, but for HMMER's, which are in bits.
    """

    start: int  # the residues from its first match to its last
    stop: int
    columns: tuple[int, int]  # the columns from its first match to its last
    codes: ByteBuffer  # of its residues
    pointers: IntBuffer  # per column of the model: its residue in `codes`, from 1, or 0 for a gap
    posteriors: FloatBuffer  # per residue
    free_entropy: float
    energy: float
    converged: bool
    iterations: int
    internal_energy: float
    entropy: float
    # If only HMMER sees a domain here, these three keep their defaults.
    envelope_margins: tuple[int, int] = (0, 0)  # the further residues of its envelope, before and after
    nats: float = -math.inf  # our score: the log-odds, less `bias`
    bias: float = 0.0  # what its composition took off our score
    # HMMER's scores of this domain and of the whole sequence, or minus infinity where it found none.
    hmm_bits: float = -math.inf
    hmm_sequence_bits: float = -math.inf
    # Only for the outputs: `hmm_bits`, or else HMMER's score of the domain and δ residues around it, without filters.
    hmm_score: float = math.nan
    cm_bits: float = math.nan  # Infernal's score, only with a covariance model and a threshold in bits

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.stop


class Display(Frozen):
    """The lines that show a domain's alignment in the report. All have one length."""

    consensus: str  # with a dot at each inserted residue
    agreement: str  # the letter where the target has the consensus, and + where its residue scores above 0
    target: str  # with a dash at each deleted column
    posteriors: str
    annotation: tuple[tuple[str, str], ...] = ()  # of the profile's columns: a label such as RF, and its line


class Place(Frozen):
    """Where a domain lies in its whole record, and in the model. With `--translate`, positions count bases."""

    strand: str  # + or -
    low: int  # its residues, 0-based and half-open, counted along the record as it is in the file
    high: int
    envelope: tuple[int, int]  # from and to, counted as in `span`
    columns: tuple[int, int]  # 0-based and half-open

    @property
    def span(self) -> tuple[int, int]:
        """From and to in the target: 1-based and inclusive, and descending on the `-` strand."""
        return (self.low + 1, self.high) if self.strand == "+" else (self.high, self.low + 1)

    @property
    def model_span(self) -> tuple[int, int]:
        """From and to in the model: 1-based and inclusive."""
        start, stop = self.columns
        return start + 1, stop

    def step_in(self, positions: int) -> int:
        """The position, counted as in `span`, that lies so many further along the strand than its first."""
        start, _ = self.span
        return start + positions if self.strand == "+" else start - positions


class Match(Protocol):
    """All that the outputs may ask of any finder's domain."""

    @property
    def place(self) -> Place: ...

    @property
    def alignment(self) -> StrandDomain: ...

    def span_of_residues(self, first: int, last: int) -> tuple[int, int]:
        """From and to in the target, as in `Place.span`, of the domain's residues with these indices."""

    def coding_facts(self, target_length: int) -> dict[str, int]:
        """Its `frame`, `frameshifts` and `stops`, as every output names them; nothing without `--translate`."""

    def display(self, model: FamilyModel | None) -> Display:
        """Its lines in the report. `model` is the one that the search aligned with, if it did."""
