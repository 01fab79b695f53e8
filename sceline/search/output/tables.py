"""The hits as tables: HMMER's three, and our own."""

from collections.abc import Iterator, Sequence
from operator import itemgetter

from ..._frozen import Frozen
from ...formats.cells import escape_cell
from ..hits import Hit, SearchResults, TargetDomain

_TSV_COLUMNS = (
    "target", "from", "to", "strand", "score", "evalue", "energy", "hmm_score", "energy_density", "free_entropy",
    "bias", "model_from", "model_to", "target_length", "included", "converged", "description", "model",
    "model_accession",
)  # fmt: skip
_TRANSLATED_TSV_COLUMNS = (*_TSV_COLUMNS, "frame", "frameshifts", "stops")

# Widths, in characters.
_MIN_NAME_WIDTH = 20
_MIN_ACCESSION_WIDTH = 10
_MIN_NHMMER_COORDINATE_WIDTH = 7
_DESCRIPTION_DASHES = "-" * 21


class _Column(Frozen):
    """A column of one of HMMER's tables."""

    heading: str
    width: int  # a longer value is not cut
    format: str = ""  # of the values, as for `format`
    is_flush_left: bool = False
    dashes: int | None = None  # under the heading, if they do not fill the width. They are flush right.

    def padded(self, text: str) -> str:
        return text.ljust(self.width) if self.is_flush_left else text.rjust(self.width)


_EVALUE = _Column("E-value", 9, ".2g")
_SCORE = _Column("score", 6, ".1f")
_BIAS = _Column("bias", 5, ".1f")


class _Table:
    """The layout of one of HMMER's tables: columns of fixed widths, and after so many blanks the description."""

    def __init__(
        self, columns: Sequence[_Column], description_heading: str = "description of target", blanks: int = 1
    ) -> None:
        self._columns = columns
        self._description_heading = description_heading
        self._blanks = " " * blanks

    def heading(self) -> str:
        """The comment line with the columns' headings."""
        headings = [column.heading for column in self._columns]
        headings[0] = f"# {headings[0]}"
        cells = [column.padded(heading) for column, heading in zip(self._columns, headings, strict=True)]
        return self._line(cells, self._description_heading)

    def dashes(self) -> str:
        """The comment line of dashes under the headings."""
        cells = []
        for column in self._columns:
            count = column.dashes or column.width
            cells.append(("-" * count).rjust(column.width))
        return "#" + self._line(cells, _DESCRIPTION_DASHES)[1:]

    def row(self, values: Sequence[object], description: str) -> str:
        """The line that has these values, one for each column."""
        pairs = zip(self._columns, values, strict=True)
        return self._line([column.padded(format(value, column.format)) for column, value in pairs], description or "-")

    def _line(self, cells: list[str], description: str) -> str:
        return " ".join(cells) + self._blanks + description


def sequence_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--tblout`, as hmmsearch or nhmmer writes them."""
    return _nhmmer_hit_table(results) if results.is_like_nhmmer else _hmmsearch_sequence_table(results)


def _hmmsearch_sequence_table(results: SearchResults) -> Iterator[str]:
    name_columns = [*_target_columns(results), *_query_columns(results)]
    table = _Table([
        *name_columns,
        _EVALUE, _SCORE, _BIAS,  # of the sequence
        _EVALUE, _SCORE, _BIAS,  # of its best domain
        _Column("exp", 5, ".1f", dashes=3),
        *(_Column(heading, 3, "d") for heading in ("reg", "clu", "ov", "env", "dom", "rep", "inc")),
    ])  # fmt: skip
    yield _banner(name_columns, "--- full sequence ---- --- best 1 domain ---- --- domain number estimation ----")
    yield table.heading()
    yield table.dashes()
    query_names = _query_names(results)
    for hit in results.hits():
        best = hit.best_domain
        counts = hit.counts
        included = sum(domain.is_included for domain in hit.domains)
        values = [
            *_target_names(results, hit), *query_names,
            hit.evalue, hit.bits, hit.bias_bits,
            best.evalue, best.bits, best.bias_bits,
            counts.expected, counts.regions, counts.clustered, counts.overlaps, counts.envelopes,
            len(hit.domains), len(hit.reported_domains), included,
        ]  # fmt: skip
        yield table.row(values, hit.target.description)


def _nhmmer_hit_table(results: SearchResults) -> Iterator[str]:
    digits = max(results.widths.length, _MIN_NHMMER_COORDINATE_WIDTH)
    table = _Table([
        *_target_columns(results), *_query_columns(results),
        _Column("hmmfrom", 7, "d"), _Column("hmm to", 7, "d"),
        *(_Column(heading, digits, "d") for heading in ("alifrom", "ali to", "envfrom", "env to", "sq len")),
        _Column("strand", 6, "^6"),
        _EVALUE, _SCORE, _BIAS,
    ])  # fmt: skip
    yield table.heading()
    yield table.dashes()
    query_names = _query_names(results)
    for hit, domain in results.domains():
        values = [
            *_target_names(results, hit), *query_names,
            *domain.place.model_span,
            *domain.place.span, *domain.place.envelope, hit.target.length,
            domain.place.strand,
            hit.evalue, hit.bits, hit.bias_bits,
        ]  # fmt: skip
        yield table.row(values, hit.target.description)


def domain_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--domtblout`, as hmmsearch writes them."""
    name_columns = [
        *_target_columns(results), _Column("tlen", 5, "d"),
        *_query_columns(results), _Column("qlen", 5, "d"),
    ]  # fmt: skip
    span = [_Column("from", 5, "d"), _Column("to", 5, "d")]
    table = _Table([
        *name_columns,
        _EVALUE, _SCORE, _BIAS,  # of the sequence
        _Column("#", 3, "d"), _Column("of", 3, "d"),
        _Column("c-Evalue", 9, ".2g"), _Column("i-Evalue", 9, ".2g"), _SCORE, _BIAS,  # of the domain
        *span, *span, *span,  # in the model, in the target, and of the envelope
        _Column("acc", 4, ".2f"),
    ])  # fmt: skip
    titles = " --- full sequence --- -------------- this domain -------------   hmm coord   ali coord   env coord"
    yield _banner(name_columns, titles)
    yield table.heading()
    yield table.dashes()
    query_names = _query_names(results)
    for hit in results.hits():
        target_names = _target_names(results, hit)
        reported = hit.reported_domains
        for number, domain in enumerate(reported, 1):
            values = [
                *target_names, hit.target.length,
                *query_names, results.query.length,
                hit.evalue, hit.bits, hit.bias_bits,
                number, len(reported),
                domain.conditional_evalue, domain.evalue, domain.bits, domain.bias_bits,
                *domain.place.model_span, *domain.place.span, *domain.place.envelope,
                domain.accuracy,
            ]  # fmt: skip
            yield table.row(values, hit.target.description)


def pfam_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--pfamtblout`: the sequences, and then their domains, each best first."""
    name_width = max(results.widths.table_name, _MIN_NAME_WIDTH) + 1
    first_columns = [_Column("name", name_width, is_flush_left=True, dashes=19), _Column("bits", 6, ".1f"), _EVALUE]
    yield from _pfam_title("Sequence scores")
    yield from _pfam_sequence_table(results, first_columns)
    yield ""
    yield from _pfam_title("Domain scores")
    yield from _pfam_domain_table(results, first_columns)


def _pfam_title(text: str) -> list[str]:
    return [f"# {text}", "# " + "-" * len(text), "#"]


def _pfam_sequence_table(results: SearchResults, first_columns: list[_Column]) -> Iterator[str]:
    table = _Table([*first_columns, _Column("n", 3, "d"), _Column("exp", 5, ".1f"), _BIAS], "description", blanks=4)
    yield table.heading()
    yield table.dashes()
    for hit in results.hits():
        name = results.table_name(hit.target)
        values = [name, hit.bits, hit.evalue, len(hit.domains), hit.counts.expected, hit.bias_bits]
        yield table.row(values, hit.target.description)


def _pfam_domain_table(results: SearchResults, first_columns: list[_Column]) -> Iterator[str]:
    spans = [_Column(heading, 6, "d") for heading in ("env-st", "env-en", "ali-st", "ali-en", "hmm-st", "hmm-en")]
    table = _Table([*first_columns, _Column("hit", 5, "d"), _BIAS, *spans], "description", blanks=5)
    # HMMER sets the first heading, and the last dashes, one place further right.
    yield table.heading().replace("# name ", "#  name")
    yield table.dashes().removesuffix(_DESCRIPTION_DASHES) + " " + _DESCRIPTION_DASHES
    keyed_rows = []
    for hit in results.hits():
        name = results.table_name(hit.target)
        for number, domain in enumerate(hit.reported_domains, 1):
            values = [
                name, domain.bits, domain.evalue, number, domain.bias_bits,
                *domain.place.envelope, *domain.place.span, *domain.place.model_span,
            ]  # fmt: skip
            key = results.sort_key(hit.target, domain.bits, domain.pvalue)
            keyed_rows.append((key, table.row(values, hit.target.description)))
    for _, row in sorted(keyed_rows, key=itemgetter(0)):
        yield row


def trailer(program: str, version: str, model_file: str, target_file: str) -> Iterator[str]:
    """The ten comment lines that end each of HMMER's tables.

    They leave out the command, the folder and the date, so that two runs compare equal.
    """
    facts = {
        "Program": program,
        "Version": version,
        "Pipeline mode": "SEARCH",
        "Query file": model_file,
        "Target file": target_file,
        "Option settings": "-",
        "Current dir": "-",
        "Date": "-",
    }
    yield "#"
    for label, value in facts.items():
        yield f"# {label + ':':<17}{' '.join(value.splitlines())}"
    yield "# [ok]"


def tsv_columns(results: SearchResults) -> tuple[str, ...]:
    """The names of the columns of `--tsv`."""
    return _TRANSLATED_TSV_COLUMNS if results.settings.translate else _TSV_COLUMNS


def tsv_rows(results: SearchResults) -> Iterator[str]:
    """The lines of `--tsv` after its header: one for each reported domain."""
    for hit, domain in results.domains():
        fields = _tsv_fields(results, hit, domain) | domain.match.coding_facts(hit.target.length)
        yield "\t".join([str(fields[column]) for column in tsv_columns(results)])


def _tsv_fields(results: SearchResults, hit: Hit, domain: TargetDomain) -> dict[str, object]:
    """One domain's value in each of the _TSV_COLUMNS."""
    alignment = domain.match.alignment
    target_from, target_to = domain.place.span
    model_from, model_to = domain.place.model_span
    return {
        "target": escape_cell(hit.target.name),
        "from": target_from,
        "to": target_to,
        "strand": domain.place.strand,
        "score": f"{domain.bits:.2f}",
        "evalue": f"{domain.evalue:.3g}",
        "energy": f"{alignment.energy:.3f}",
        "hmm_score": f"{alignment.hmm_score:.2f}",
        "energy_density": f"{alignment.energy / results.query.length:.4f}",
        "free_entropy": f"{alignment.free_entropy:.3f}",
        "bias": f"{domain.bias_bits:.2f}",
        "model_from": model_from,
        "model_to": model_to,
        "target_length": hit.target.length,
        "included": int(domain.is_included),
        "converged": int(alignment.converged),
        "description": escape_cell(" ".join(hit.target.description.split())),
        "model": escape_cell(results.query.name),
        "model_accession": escape_cell("_".join(results.query.accession.split())),
    }


def _target_names(results: SearchResults, hit: Hit) -> tuple[str, str]:
    """The target's name and accession, as HMMER's tables have them."""
    return results.table_name(hit.target), hit.target.accession or "-"


def _query_names(results: SearchResults) -> tuple[str, str]:
    """The query's name and accession, as HMMER's tables have them."""
    return results.query.name, "_".join(results.query.accession.split()) or "-"


def _target_columns(results: SearchResults) -> list[_Column]:
    name_width = max(results.widths.table_name, _MIN_NAME_WIDTH)
    name_column = _Column("target name", name_width, is_flush_left=True, dashes=19)
    return [name_column, _accession_column(results.widths.accession)]


def _query_columns(results: SearchResults) -> list[_Column]:
    name, accession = _query_names(results)
    name_column = _Column("query name", max(len(name), _MIN_NAME_WIDTH), is_flush_left=True, dashes=20)
    return [name_column, _accession_column(len(accession))]


def _accession_column(longest_accession: int) -> _Column:
    return _Column("accession", max(longest_accession, _MIN_ACCESSION_WIDTH), is_flush_left=True, dashes=10)


def _banner(skipped_columns: Sequence[_Column], titles: str) -> str:
    """The comment line above the headings, whose titles of groups of columns start after the skipped columns."""
    return "#".ljust(sum(column.width + 1 for column in skipped_columns)) + titles
