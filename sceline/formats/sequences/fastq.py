"""FASTQ, read as a stream. pysam takes only a path, and silently skips a record whose header is damaged."""

from collections.abc import Iterable, Iterator

from ..._errors import ScelineError
from ..records import Record
from ..text import lines_of


def fastq_records(pieces: Iterable[str], label: str) -> Iterator[Record]:
    """The reads in the pieces of a FASTQ text, without their qualities. Either may be wrapped over several lines."""
    lines, number = enumerate(map(str.strip, lines_of(pieces)), 1), 0

    def damaged(cause: str) -> ScelineError:
        return ScelineError(f"{label}, line {line}: FASTQ record {number} is damaged: {cause}")

    for line, header in lines:
        while header:
            number, first, letters = number + 1, line + 1, []
            words = header[1:].split(maxsplit=1)
            if header[0] != "@" or not words:
                raise damaged("it does not start with @ and a name")
            line, text = next(lines, (line, "@"))
            while not text.startswith("+"):
                if text.startswith("@"):
                    raise damaged("it has no + line")
                letters.append(text)
                line, text = next(lines, (line, "@"))
            missing = sum(map(len, letters))
            while missing > 0:
                if not (found := next(lines, None)):
                    raise damaged("it has fewer qualities than residues")
                line, text = found
                missing -= len(text)
            # Joining files that lack a last newline puts a header straight after the qualities.
            header = text[missing:] if missing else ""
            if header and not header.startswith("@"):
                raise damaged("its qualities and its residues differ in number")
            yield Record(words[0], "".join(letters), words[1] if len(words) > 1 else "", "", first)
