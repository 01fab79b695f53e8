"""Parses FASTQ as a stream. pysam takes only a path, and silently skips a record whose header is damaged."""

from collections.abc import Iterable, Iterator

from ..._errors import ScelineError
from ..records import Record
from ..text import lines_of


def fastq_records(pieces: Iterable[str], label: str) -> Iterator[Record]:
    """Yield the reads of a FASTQ text, without their qualities. Residues and qualities may take several lines."""
    lines = enumerate(map(str.strip, lines_of(pieces)), 1)
    record_number = 0

    def damaged(cause: str) -> ScelineError:
        return ScelineError(f"{label}, line {line}: FASTQ record {record_number} is damaged: {cause}")

    for line, header in lines:
        while header:
            record_number += 1
            words = header[1:].split(maxsplit=1)
            if header[0] != "@" or not words:
                raise damaged("it does not start with @ and a name")

            first_line = line + 1
            residue_lines = []
            while True:
                line, text = next(lines, (line, "@"))  # the end of the input is the same fault as the next header
                if text.startswith("+"):
                    break
                if text.startswith("@"):
                    raise damaged("it has no + line")
                residue_lines.append(text)
            letters = "".join(residue_lines)

            # A line of qualities may start with @ or +, so only their number tells where they end.
            missing_qualities = len(letters)
            while missing_qualities > 0:
                numbered_line = next(lines, None)
                if numbered_line is None:
                    raise damaged("it has fewer qualities than residues")
                line, text = numbered_line
                missing_qualities -= len(text)

            # Joining files that lack a last newline puts the next header straight after the qualities.
            surplus = -missing_qualities
            header = text[-surplus:] if surplus else ""
            if header and not header.startswith("@"):
                raise damaged("its qualities and its residues differ in number")
            description = words[1] if len(words) > 1 else ""
            yield Record(words[0], letters, description, line=first_line)
