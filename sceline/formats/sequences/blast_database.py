"""The sequences of a BLAST database of version 4, which HMMER reads as the format `ncbi`."""

import os
from collections.abc import Iterator

from pyhmmer import easel

from ..._errors import ScelineError
from ..._types import StrPath
from ..records import Record, header_of


def blast_records(path: StrPath) -> Iterator[Record]:
    """Yield the sequences of the database. `path` is its name, without the suffix of any of its files."""
    label = os.fspath(path)
    try:
        with easel.SequenceFile(label, format="ncbi") as file:
            for sequence in file:
                name, description, accession = header_of(sequence, label)
                yield Record(name, sequence.sequence, description, accession)
    except FileNotFoundError, EOFError, ValueError, RuntimeError:
        advice = "`makeblastdb -blastdb_version 4` makes one, and `blastdbcmd -entry all` gives any as FASTA"
        raise ScelineError(f"{label} is not an intact BLAST database of version 4: {advice}") from None
