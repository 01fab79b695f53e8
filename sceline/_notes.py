"""Notes: what the user should know of a run that still succeeds.

Whoever starts a run makes one `Notes` and passes it down. The command line prints its lines on standard error, and the
Python interface issues them as warnings. Code asks about a note by its kind, never by its wording.
"""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from itertools import compress, zip_longest


class SequenceNote(Enum):
    """What can be true of any number of sequences. Each value completes the sentence "3 sequences ..."."""

    # Reading
    NO_RESIDUES = "had no residues stored in the file"
    HARD_CLIPPED = "had hard-clipped ends, which the file does not hold"
    ANNOTATION_ONLY = "held only HH-suite's annotation, which was left out"
    DITTO_DOTS = 'had dots, which were read as "same as the first row"'
    GAPS_REMOVED = "had gap symbols or digits, which were removed"
    GAPS_SKIPPED = "had gap symbols or digits, which were skipped; coordinates count the gap symbols"
    LIKE_NUCLEOTIDES = "looked like DNA or RNA, but the model is of a protein: `sceline` takes that with --translate"
    # Aligning to a model
    FURTHER_COPY = "had a further copy of the domain: `sceline search -A` gives a row per copy"
    BETTER_ON_OTHER_STRAND = "fit better on the other strand, which `sceline align --both-strands` also tries"
    UNRELATED_TO_MODEL = "scored as unrelated sequence does, and got low PP in the model's columns"
    NOT_CONVERGED = "did not converge"
    FELL_BACK_TO_VITERBI = "had per-column maxima that are not a path, and fell back to Viterbi"
    # Aligning without a seed
    REVERSE_COMPLEMENTED = "fitted the other strand, and were reverse complemented"
    UNRELATED_TO_FAMILY = "showed no clear likeness to the main family"
    # Reading coding DNA
    FRAMESHIFT = "had a frameshift"
    INNER_STOP = "had an inner stop codon"
    STOP_IN_CODON_ROW = "had a stop codon, which codon models refuse: --matchonly leaves it out"
    # Comparing alignments
    ONLY_IN_TARGET = "of the target had no partner with the same name and residues"
    ONLY_IN_REFERENCE = "of the reference had no partner"
    # Writing
    NAME_LIKE_MARKUP = "had a name that starts with # or //, which now starts with %23 or %2F/"
    SAME_PHYLIP_NAME = "had the name of an earlier one, once cut to PHYLIP's 10 bytes"


class RunNote(Enum):
    """What can be true of a file, a model or the whole run. The code that notices it gives the wording."""

    TRAILING_BYTES = auto()
    DOUBTFUL_ENCODING = auto()
    DITTO_DOTS = auto()
    NO_COUPLINGS = auto()
    POOR_MATCH_COLUMNS = auto()
    SEED_REALIGNED = auto()
    STRUCTURE_UNUSED = auto()
    NOT_REFINED = auto()
    SEED_NOT_BUILT = auto()
    RFAM_CUTOFF = auto()
    NOT_ONE_FAMILY = auto()
    OTHER_GENETIC_CODE = auto()
    SHARED_PADDING = auto()
    WAITING_FOR_CLUSTER = auto()
    INPUT_SENT_TO_WORKERS = auto()


class Tally(Enum):
    """What is counted over a whole run, as a list of numbers, to decide on a note at its end."""

    INNER_CODONS = auto()  # each of the 64, within the aligned parts of genes


class Notes:
    """Collects the notes of a run. Each is told once; for a SequenceNote, with a count and the first sequence."""

    def __init__(self, on_remark: Callable[[str], None] | None = None) -> None:
        """A long run can give `on_remark`, which then gets the text of each new remark at once."""
        self._on_remark = on_remark
        self._remarks: dict[str, RunNote] = {}  # by their text, in the order in which they came
        self._counts: dict[SequenceNote, int] = {}
        self._first_names: dict[SequenceNote, str] = {}
        self._last_names: dict[SequenceNote, str] = {}
        self._tallies: dict[Tally, list[int]] = {}

    def remark(self, kind: RunNote, text: str) -> None:
        """Add a note on the run, unless one with this text is there."""
        if text in self._remarks:
            return
        self._remarks[text] = kind
        if self._on_remark:
            self._on_remark(text)

    def has_remark(self, kind: RunNote) -> bool:
        """Whether there is a note of this kind on the run."""
        return kind in self._remarks.values()

    def add(self, kind: SequenceNote, name: str, count: int = 1) -> None:
        """Count so many further sequences of this kind. `name` is that of the first of them."""
        self._counts[kind] = self.count(kind) + count
        self._first_names.setdefault(kind, name)
        self._last_names[kind] = name

    def add_flagged(self, kind: SequenceNote, names: Iterable[str], flags: Iterable[object]) -> None:
        """Count the sequences of a batch whose flags are true."""
        flagged = list(compress(names, flags))
        if flagged:
            self.add(kind, flagged[0], len(flagged))

    def count(self, kind: SequenceNote) -> int:
        """The number of sequences of this kind so far."""
        return self._counts.get(kind, 0)

    def last_name(self, kind: SequenceNote) -> str | None:
        """The name that `add` was last given for this kind."""
        return self._last_names.get(kind)

    def add_to_tally(self, kind: Tally, counts: list[int]) -> None:
        """Add these counts to those so far, place by place."""
        self._tallies[kind] = [sum(pair) for pair in zip_longest(self.tally(kind), counts, fillvalue=0)]

    def tally(self, kind: Tally) -> list[int]:
        """The counts so far, or an empty list."""
        return self._tallies.get(kind, [])

    def discard(self, kind: SequenceNote) -> None:
        """Forget the sequences of this kind."""
        for table in self._counts, self._first_names, self._last_names:
            table.pop(kind, None)

    def merge(self, later: "Notes") -> None:
        """Add the notes on a later part of the input."""
        for text, run_kind in later._remarks.items():
            self.remark(run_kind, text)
        for kind, count in later._counts.items():
            self.add(kind, later._first_names[kind], count)
        for tally, counts in later._tallies.items():
            self.add_to_tally(tally, counts)

    def merge_about(self, subject: str, other: "Notes") -> None:
        """Add the remarks of a run within this one, such as the build of one seed of many, each after its subject."""
        for text, kind in other._remarks.items():
            self.remark(kind, f"{subject}: {text}")

    def lines(self) -> list[str]:
        """The remarks, and then a line for each kind of sequence, in an order that does not depend on the batches."""
        lines = list(self._remarks)
        for kind in sorted(self._counts, key=lambda kind: kind.value):
            count, name = self._counts[kind], self._first_names[kind]
            if count == 1:
                lines.append(f"1 sequence {kind.value} ({name})")
            else:
                lines.append(f"{count} sequences {kind.value} (first: {name})")
        return lines
