"""Writes the results of one model after another to all the outputs of a search, as hmmsearch orders them."""

from collections.abc import Callable, Iterable
from itertools import chain, dropwhile, islice
from typing import BinaryIO

from ..._frozen import Frozen, replace
from ..._notes import Notes
from ...formats.writers.layout import Layout
from ..hits import SearchResults
from . import tables
from .report import Style, report

_HMMER_TABLES = {"tblout": tables.sequence_table, "domtblout": tables.domain_table, "pfamtblout": tables.pfam_table}


class Program(Frozen):
    """What the outputs say of the command that wrote them."""

    name: str
    version: str
    files: tuple[str, str]  # of the models, and of the database
    heading: Callable[[SearchResults], Iterable[str]]  # of the report, given the first model's results
    alignment_file: str | None = None  # if the report is to say what was saved there


class Outputs:
    """`streams` has those that are wanted of `report`, `alignment`, `tsv` and the tables, by their options' names."""

    def __init__(self, streams: dict[str, BinaryIO], program: Program, style: Style, layout: Layout) -> None:
        self._streams, self._program, self._style, self._layout = streams, program, style, layout
        self._is_first = True

    def add(self, results: SearchResults, notes: Notes) -> None:
        """Only the first model's rows get the headings of the tables, but in the Pfam table."""
        is_first, self._is_first = self._is_first, False
        if is_first:
            self._write("report", self._program.heading(results))
        self._write("report", report(results, self._style))
        for name, table in _HMMER_TABLES.items():
            lines = table(results)
            self._write(name, lines if is_first or name == "pfamtblout" else dropwhile(_is_heading, lines))
        self._write("tsv", islice(tables.tsv_table(results), not is_first, None))
        included = results.included_rows()
        if "alignment" in self._streams and (first := next(included, None)) is not None:
            from ...formats.writers.every_format import write_alignment

            layout = replace(self._layout, about=tuple(results.about().items()))
            write_alignment(chain([first], included), self._streams["alignment"], layout, notes)
        if self._program.alignment_file:
            self._write("report", [_saved(results, self._program.alignment_file)])
        for stream in self._streams.values():
            stream.flush()  # several may be one pipe

    def finish(self) -> None:
        """Write the marks of a search that is complete."""
        self._write("report", ["[ok]"])
        for name in _HMMER_TABLES:
            self._write(name, tables.trailer(self._program.name, self._program.version, *self._program.files))

    def _write(self, name: str, lines: Iterable[str]) -> None:
        if stream := self._streams.get(name):
            stream.writelines(f"{line}\n".encode(errors="surrogateescape") for line in lines)
            stream.flush()  # a full disk must show before any output replaces an earlier one


def _saved(results: SearchResults, path: str) -> str:
    count = sum(domain.is_included for hit in results.hits() for domain in hit.domains)
    if not count:
        return "# No hits satisfy inclusion thresholds; no alignment saved"
    return f"# Alignment of {count} hits satisfying inclusion thresholds saved to: {path}"


def _is_heading(line: str) -> bool:
    return line.startswith("#")
