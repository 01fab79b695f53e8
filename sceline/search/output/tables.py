"""The hits as tables: HMMER's three, and our own."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..._frozen import as_dict, replace
from ...formats.cells import quoted
from ..hits import Hit, SearchResults, TargetDomain

TSV_COLUMNS = (
    "target", "from", "to", "strand", "score", "evalue", "energy", "hmm_score", "energy_density", "free_entropy",
    "bias", "model_from", "model_to", "target_length", "included", "converged", "description", "model",
    "model_accession",
)  # fmt: skip

# A column is a heading, a width and a format. Negative widths are flush left.
_Column = tuple[str, int, str]
_Row = tuple[Hit, Sequence[object]]
_SCORES: list[_Column] = [("E-value", 9, ".2g"), ("score", 6, ".1f"), ("bias", 5, ".1f")]
_LEAST_NAME_WIDTH, _LEAST_ACCESSION_WIDTH = 20, 10
# The dashes under these headings do not grow with their columns.
_DASHES = {"target name": 19, "name": 19, "query name": 20, "accession": 10, "  exp": 3}
_LAST_DASHES = "-" * 21


def sequence_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--tblout`, as hmmsearch or nhmmer writes them."""
    if results.is_like_nhmmer:
        yield from _nucleotide_table(results)
        return
    counts = [(heading, 3, "d") for heading in ("reg", "clu", "ov", "env", "dom", "rep", "inc")]
    columns = [*_name_columns(results), *_SCORES, *_SCORES, ("  exp", 5, ".1f"), *counts]
    banner = "--- full sequence ---- --- best 1 domain ---- --- domain number estimation ----"
    yield _banner(columns[:4], banner)
    yield from _table(columns, _sequence_rows(results))


def _sequence_rows(results: SearchResults) -> Iterator[_Row]:
    for hit in results.hits():
        best = hit.best
        reported, included = (
            sum(getattr(each, flag) for each in hit.domains) for flag in ("is_reported", "is_included")
        )
        scores = [hit.evalue, hit.bits, hit.bias_bits, best.evalue, best.bits, best.bias_bits]
        yield hit, [*_names(results, hit), *scores, *as_dict(hit.counts).values(), len(hit.domains), reported, included]


def domain_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--domtblout`, as hmmsearch writes them."""
    names = _name_columns(results)
    columns = [*names[:2], ("tlen", 5, "d"), *names[2:], ("qlen", 5, "d"), *_SCORES, ("#", 3, "d"), ("of", 3, "d")]
    columns += [("c-Evalue", 9, ".2g"), ("i-Evalue", 9, ".2g"), *_SCORES[1:]]
    columns += [("from", 5, "d"), ("to", 5, "d")] * 3 + [("acc", 4, ".2f")]
    banner = "--- full sequence --- -------------- this domain -------------   hmm coord   ali coord   env coord"
    yield _banner(columns[:6], " " + banner)
    yield from _table(columns, _domain_rows(results))


def _domain_rows(results: SearchResults) -> Iterator[_Row]:
    for hit in results.hits():
        reported, fields = [domain for domain in hit.domains if domain.is_reported], _names(results, hit)
        shared = [
            *fields[:2],
            hit.target.length,
            *fields[2:],
            results.query.length,
            hit.evalue,
            hit.bits,
            hit.bias_bits,
        ]
        for number, domain in enumerate(reported, 1):
            scores = [domain.conditional_evalue, domain.evalue, domain.bits, domain.bias_bits]
            yield hit, [*shared, number, len(reported), *scores, *coordinates(domain), domain.accuracy]


def _nucleotide_table(results: SearchResults) -> Iterator[str]:
    width = max(results.widths.length, 7)
    places = [(heading, width, "d") for heading in ("alifrom", "ali to", "envfrom", "env to", "sq len")]
    columns = [
        *_name_columns(results),
        ("hmmfrom", 7, "d"),
        ("hmm to", 7, "d"),
        *places,
        ("strand", 6, "^6"),
        *_SCORES,
    ]
    rows = (
        (
            hit,
            [
                *_names(results, hit),
                *coordinates(domain),
                hit.target.length,
                domain.strand,
                hit.evalue,
                hit.bits,
                hit.bias_bits,
            ],
        )
        for hit, domain in results.domains()
    )
    return _table(columns, rows)


def pfam_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--pfamtblout`: the sequences, and then their domains, each best first."""
    names, name_of = max(results.widths.table_name, _LEAST_NAME_WIDTH) + 1, results.table_name

    def title(text: str) -> list[str]:
        return [f"# {text}", "# " + "-" * len(text), "#"]

    first: list[_Column] = [("name", -names, ""), ("bits", 6, ".1f"), _SCORES[0]]
    rows: Iterable[_Row] = (
        (hit, [name_of(hit.target), hit.bits, hit.evalue, len(hit.domains), hit.counts.expected, hit.bias_bits])
        for hit in results.hits()
    )
    yield from title("Sequence scores")
    yield from _table([*first, ("n", 3, "d"), ("exp", 5, ".1f"), _SCORES[2]], rows, "description", gap=4)
    yield ""
    ranked: list[tuple[Any, int, _Row]] = []
    for hit in results.hits():
        for number, domain in enumerate((each for each in hit.domains if each.is_reported), 1):
            places = *domain.envelope, *domain.span, *coordinates(domain)[:2]
            values = [name_of(hit.target), domain.bits, domain.evalue, number, domain.bias_bits, *places]
            ranked.append((domain.rank, len(ranked), (replace(hit, domains=[]), values)))
    ends = [(f"{kind}-{end}", 6, "d") for kind in ("env", "ali", "hmm") for end in ("st", "en")]
    yield from title("Domain scores")
    rows = (row for _, _, row in sorted(ranked))
    lines = _table([*first, ("hit", 5, "d"), _SCORES[2], *ends], rows, "description", gap=5)
    # HMMER sets this heading, and its last dashes, one place further right.
    yield next(lines).replace("# name ", "#  name")
    yield next(lines).removesuffix(_LAST_DASHES) + " " + _LAST_DASHES
    yield from lines


def trailer(program: str, version: str, model_file: str, target_file: str) -> Iterator[str]:
    """Ten lines, as HMMER has. They leave out the command, the folder and the date, so that two runs compare equal."""
    facts = {
        "Program": program, "Version": version, "Pipeline mode": "SEARCH", "Query file": model_file,
        "Target file": target_file, "Option settings": "-", "Current dir": "-", "Date": "-",
    }  # fmt: skip
    yield "#"
    yield from (f"# {label + ':':<17}{' '.join(value.splitlines())}" for label, value in facts.items())
    yield "# [ok]"


def tsv_table(results: SearchResults) -> Iterator[str]:
    """The lines of `--tsv`: a header, and a row for each reported domain."""
    yield "\t".join(TSV_COLUMNS)
    for hit, domain in results.domains():
        match, target = domain.aligned, hit.target
        fields = [
            quoted(target.name), *domain.span, domain.strand, f"{domain.bits:.2f}", f"{domain.evalue:.3g}",
            f"{match.energy:.3f}", f"{match.hmm_score:.2f}", f"{match.energy / results.query.length:.4f}",
            f"{match.free_entropy:.3f}", f"{domain.bias_bits:.2f}", *coordinates(domain)[:2], target.length,
            int(domain.is_included), int(match.converged), quoted(" ".join(target.description.split())),
            quoted(results.query.name), quoted("_".join(results.query.accession.split())),
        ]  # fmt: skip
        yield "\t".join(map(str, fields))


def coordinates(domain: TargetDomain) -> tuple[int, ...]:
    """From and to, 1-based and inclusive: in the model, in the target, and of the envelope."""
    first, last = domain.columns
    return first + 1, last, *domain.span, *domain.envelope


def _names(results: SearchResults, hit: Hit) -> list[str]:
    return [results.table_name(hit.target), hit.target.accession or "-", *_query_names(results)]


def _query_names(results: SearchResults) -> tuple[str, str]:
    return results.query.name, "_".join(results.query.accession.split()) or "-"


def _name_columns(results: SearchResults) -> list[_Column]:
    least = [_LEAST_NAME_WIDTH, _LEAST_ACCESSION_WIDTH] * 2
    needed = results.widths.table_name, results.widths.accession, *map(len, _query_names(results))
    headings = "target name", "accession", "query name", "accession"
    return [(heading, -max(widths), "") for heading, *widths in zip(headings, least, needed, strict=True)]


def _banner(before: Sequence[_Column], text: str) -> str:
    return "#".ljust(sum(abs(width) + 1 for _, width, _ in before)) + text


def _table(
    columns: Sequence[_Column], rows: Iterable[_Row], last_heading: str = "description of target", gap: int = 1
) -> Iterator[str]:
    def line(cells: Sequence[str], last: str) -> str:
        padded = (cell.rjust(width).ljust(-width) for cell, (_, width, _) in zip(cells, columns, strict=True))
        return " ".join(padded) + " " * gap + last

    yield line(["# " + columns[0][0], *(heading for heading, _, _ in columns[1:])], last_heading)
    dashes = [("-" * _DASHES.get(heading, abs(width))).rjust(abs(width)) for heading, width, _ in columns]
    yield "#" + line(dashes, _LAST_DASHES)[1:]
    for hit, values in rows:
        cells = [format(value, style) for value, (_, _, style) in zip(values, columns, strict=True)]
        yield line(cells, hit.target.description or "-")
