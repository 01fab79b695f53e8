"""Writes the results of one model after another to all the outputs of a search, as hmmsearch orders them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, dropwhile
from typing import BinaryIO

from ..._frozen import Frozen, replace
from ..._notes import Notes
from ...formats.writers.layout import Layout
from ..hits import SearchResults
from . import tables
from .gff import GFF_HEADER, Features
from .report import Style, report

_HMMER_TABLES = ("tblout", "domtblout", "pfamtblout")


class Program(Frozen):
    """What the outputs say of the command that wrote them."""

    name: str
    version: str
    files: tuple[str, str]  # the paths of the models and of the database
    heading: Callable[[SearchResults], Iterable[str]]  # the report's first lines, given the first model's results
    alignment_file: str | None = None  # if the report is to say what was saved there
    writes_structure: bool = False  # whether the alignment gets SS_cons, which HMMER's lacks


class Outputs:
    """All the outputs of one search. Call `add` for each model, and then `finish`."""

    def __init__(self, streams: dict[str, BinaryIO], program: Program, style: Style, layout: Layout) -> None:
        """`streams` has those that are wanted of `report`, `alignment`, `tsv`, `gff` and HMMER's three tables.

        `style` is that of the report, and `layout` that of the alignment.
        """
        self._streams = streams
        self._program = program
        self._style = style
        self._layout = layout
        self._is_first_model = True
        self._features = Features()

    def add(self, results: SearchResults, notes: Notes) -> None:
        """Write one model's results. The tables have headings only for the first model, but Pfam's has them for all."""
        # The lines come from generators, so an output that is not wanted costs nothing.
        sequence_table = tables.sequence_table(results)
        domain_table = tables.domain_table(results)
        tsv_table = tables.tsv_rows(results)
        if self._is_first_model:
            self._is_first_model = False
            self._write("report", self._program.heading(results))
            tsv_table = chain(["\t".join(tables.tsv_columns(results))], tsv_table)
            self._write("gff", [GFF_HEADER])
        else:
            sequence_table = _without_headings(sequence_table)
            domain_table = _without_headings(domain_table)
        self._write("report", report(results, self._style))
        self._write("tblout", sequence_table)
        self._write("domtblout", domain_table)
        self._write("pfamtblout", tables.pfam_table(results))
        self._write("tsv", tsv_table)
        self._write("gff", self._features.lines(results))
        if "alignment" in self._streams:
            self._write_alignment(results, notes)
        if self._program.alignment_file:
            self._write("report", [_saved_alignment_line(results, self._program.alignment_file)])
        for stream in self._streams.values():
            stream.flush()  # several may be one pipe

    def finish(self) -> None:
        """Write the marks of a search that is complete."""
        self._write("report", ["[ok]"])
        for name in _HMMER_TABLES:
            self._write(name, tables.trailer(self._program.name, self._program.version, *self._program.files))

    def _write(self, name: str, lines: Iterable[str]) -> None:
        """Write lines to the output of this name, if it is wanted."""
        if stream := self._streams.get(name):
            stream.writelines(f"{line}\n".encode(errors="surrogateescape") for line in lines)
            stream.flush()  # a full disk must show before any output replaces an earlier one

    def _write_alignment(self, results: SearchResults, notes: Notes) -> None:
        """Write the alignment of the included domains, or nothing if there are none."""
        batches = results.included_rows()
        first_batch = next(batches, None)
        if first_batch is None:
            return
        from ...formats.writers.every_format import write_alignment
        from ...formats.wuss import model_structure

        structure = model_structure(results.model) if results.model and self._program.writes_structure else ""
        layout = replace(self._layout, about=tuple(results.stockholm_annotation().items()), structure=structure)
        write_alignment(chain([first_batch], batches), self._streams["alignment"], layout, notes)


def _saved_alignment_line(results: SearchResults, path: str) -> str:
    """The line of hmmsearch's report that says what `-A` saved."""
    count = sum(domain.is_included for hit in results.hits() for domain in hit.domains)
    if not count:
        return "# No hits satisfy inclusion thresholds; no alignment saved"
    return f"# Alignment of {count} hits satisfying inclusion thresholds saved to: {path}"


def _without_headings(table: Iterator[str]) -> Iterator[str]:
    return dropwhile(lambda line: line.startswith("#"), table)
