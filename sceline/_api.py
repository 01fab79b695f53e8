"""The public Python interface: thin, typed wrappers over the private packages."""

import io
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, BinaryIO, Literal, TextIO

import numpy as np

from ._arrays import Floats, Ints
from ._errors import ScelineError, ScelineWarning
from ._output import Path, open_output
from .align.aligner import Aligner
from .align.results import Aligned
from .formats.records import Notes, Record, batches
from .formats.rows import Rows
from .formats.sequences import record_of
from .formats.writers import write_alignment
from .model.alphabet import alphabet_named
from .model.family import FamilyModel
from .model.file import read_model, write_model

if TYPE_CHECKING:
    from pyhmmer.easel import MSA, Sequence


@dataclass(frozen=True, eq=False, kw_only=True)
class Alignment:
    """One sequence aligned to a model. `Model.align` makes these."""

    name: str
    description: str
    accession: str
    sequence: str
    """The residues, in upper case and in the model's spelling."""
    row: str
    """Upper case or `-` in the model's columns, and lower case elsewhere, without padding."""
    pointers: Ints = field(repr=False)
    """Per column, the 1-based position of its residue in `sequence`, or 0 for a gap."""
    posteriors: Floats = field(repr=False)
    """Per residue, the probability that it is in its column, or in none if `row` has it in none."""
    score: float
    """The free entropy in bits: log-odds, summed over alignments."""
    energy: float
    """Minus the score of this one alignment, in nats."""
    converged: bool
    iterations: int
    _model: FamilyModel = field(repr=False)


class Model:
    """A family model. `build` and `load` make one. It never changes, and threads may share it."""

    def __init__(self, _model: FamilyModel) -> None:
        self._model = _model

    def __repr__(self) -> str:
        return f"<sceline.Model {self.name}: {self.length} {self.alphabet} columns>"

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def alphabet(self) -> str:
        """`amino`, `rna` or `dna`."""
        return self._model.alphabet.name

    @property
    def length(self) -> int:
        """The number of columns."""
        return self._model.length

    def save(self, path: Path) -> None:
        with open_output(path) as stream:
            write_model(self._model, stream)

    def align(
        self,
        sequences: "Iterable[str | tuple[str, str] | Sequence]",
        *,
        method: Literal["sce", "meanfield", "chain"] = "sce",
        exact: bool = False,
        cpu: int | None = None,
    ) -> list[Alignment]:
        """Align strings, (name, string) pairs or pyhmmer sequences, in order, as `sceline align` does."""
        if isinstance(sequences, str | bytes | os.PathLike):
            raise TypeError("align takes a collection of sequences: put a single one in a list")
        aligner = Aligner(self._model, method, exact, cpu)
        with closing(aligner.align(_records(sequences))) as results:
            found = [alignment for aligned in results for alignment in _alignments(aligned, self._model)]
        for line in aligner.notes.lines():
            warnings.warn(line, ScelineWarning, stacklevel=2)
        return found


def _records(sequences: "Iterable[str | tuple[str, str] | Sequence]") -> Iterator[Record]:
    for number, sequence in enumerate(sequences, 1):
        if isinstance(sequence, str):
            record = Record("", sequence)
        elif isinstance(sequence, tuple) and [isinstance(part, str) for part in sequence] == [True, True]:
            record = Record(*sequence)
        elif hasattr(sequence, "accession"):
            record = record_of(sequence)
        else:
            raise TypeError(f"sequence {number} is not a string, a (name, string) pair or a pyhmmer sequence")
        # As in a FASTA header, the name ends at the first blank. No field may break a line.
        name, *rest = record.name.split() or [f"seq{number}"]
        description = " ".join([*rest, *record.description.splitlines()])
        yield Record(name, record.letters, description, "_".join(record.accession.split()))


def _alignments(aligned: Aligned, model: FamilyModel) -> Iterator[Alignment]:
    records, paths, bits = aligned.rows.records, aligned.paths, aligned.bits
    letters = aligned.rows.letters().tobytes().decode()
    paths.pointers.flags.writeable = aligned.rows.posteriors.flags.writeable = False
    for k, row in enumerate(aligned.rows.unpadded()):
        span = slice(records.offsets[k], records.offsets[k + 1])
        yield Alignment(
            name=records.names[k],
            description=records.descriptions[k],
            accession=records.accessions[k],
            sequence=letters[span],
            row=row,
            pointers=paths.pointers[k],
            posteriors=aligned.rows.posteriors[span],
            score=float(bits[k]),
            energy=float(paths.energy[k]),
            converged=bool(paths.converged[k]),
            iterations=int(paths.iterations[k]),
            _model=model,
        )


def build(
    seed: "Path | MSA",
    *,
    name: str | None = None,
    alphabet: Literal["amino", "rna", "dna"] | None = None,
    hand: bool = False,
    hmm: Path | None = None,
    refine: Path | None = None,
    base_pairs: Literal["none", "seed", "found", "both"] | None = None,
    patterns: int | None = None,
    pairs: float | None = None,
    penalty: float | None = None,
    strength: float | None = None,
    cpu: int | None = None,
) -> Model:
    """Build a model from a seed file or a pyhmmer alignment, as `sceline build` does.

    A setting of the couplings that is None is chosen by cross-validation.
    """
    from pyhmmer.easel import DigitalMSA, TextMSA

    from .formats.seed import seed_of
    from .learn.build import Build, Request
    from .learn.recipe import fixed_choices

    chosen = alphabet_named(alphabet) if alphabet else None
    fixed = fixed_choices(base_pairs=base_pairs, patterns=patterns, pairs=pairs, penalty=penalty, strength=strength)
    job = Build(Request(name, chosen, hand, hmm, refine, fixed, cpu))
    if isinstance(seed, DigitalMSA):
        chosen = chosen or alphabet_named(seed.alphabet.type.lower())
        seed = seed.textize()
    if isinstance(seed, TextMSA):
        model = job.run(seed_of(seed, chosen, "the seed", "seed"))
    elif isinstance(seed, str | os.PathLike):
        model = job.run(seed)
    else:
        raise TypeError("the seed must be a path or a pyhmmer alignment")
    for line in job.notes:
        warnings.warn(line, ScelineWarning, stacklevel=2)
    return Model(model)


def load(path: Path) -> Model:
    """Read and verify a model file."""
    return Model(read_model(path))


def write(
    alignments: Iterable[Alignment],
    file: Path | BinaryIO | TextIO,
    *,
    format: Literal["stockholm", "pfam", "a2m", "afa"] = "stockholm",
    trim: bool = False,
) -> None:
    """Write alignments to one model, to a path or an open file, as `sceline align` does."""
    held = list(alignments)
    if not held:
        raise ScelineError("there are no alignments to write")
    model = held[0]._model
    if any(alignment._model is not model and alignment._model.profile != model.profile for alignment in held):
        raise ScelineError("the alignments are to different models")
    records = (Record(each.name, each.sequence, each.description, each.accession) for each in held)
    (batch,) = batches(records, model.alphabet, 2**62, Notes())
    pointers = np.array([alignment.pointers for alignment in held])
    rows = Rows(model.alphabet, batch, pointers, np.concatenate([alignment.posteriors for alignment in held]))
    text = io.BytesIO()
    write_alignment([rows], text, format, trim, model.seed.at_match_columns(model.seed.mask))
    if isinstance(file, str | os.PathLike):
        with open_output(file) as stream:
            stream.write(text.getvalue())
    elif hasattr(file, "encoding"):
        file.write(text.getvalue().decode())  # type: ignore[call-overload]
    else:
        file.write(text.getvalue())
