"""The readable report, in the layout of hmmsearch's or nhmmer's."""

from collections.abc import Iterator

from ..._frozen import Frozen
from ..hits import Hit, Query, SearchResults, Target, TargetDomain
from ..matches import Display

HEADING_RULE = "# " + " ".join("-" * 36)  # the line of dashes within a report's heading

# Widths, in characters.
_MIN_NAME_WIDTH = 8
_MIN_COORDINATE_WIDTH = 6
_MIN_DESCRIPTION_WIDTH = 32  # however narrow the report is
_MIN_BLOCK_WIDTH = 40  # of an alignment, likewise
# What HMMER allows for a line of the list of hits, beside the name, the description and nhmmer's two coordinates.
_HMMSEARCH_SCORES_WIDTH = 61
_NHMMER_SCORES_WIDTH = 32
_BLOCK_BLANKS = 5  # in a line of an alignment: its indent, and those between the name, the coordinates and the block


class Style(Frozen):
    """The options of the report."""

    alignments: bool  # show the domains' alignments
    width: int | None  # the most characters in a line, or None for no limit
    accessions: bool  # show accessions in place of the names that have one


def labelled(label: str, value: str) -> str:
    """A line of a report's heading, which gives a value after its label."""
    return f"# {label:33}{' '.join(value.splitlines())}"


def report(results: SearchResults, style: Style) -> Iterator[str]:
    """The lines about one model: its hits, the domains of each hit, and the statistics."""
    query = results.query
    yield f"Query:       {query.name}  [M={query.length}]"
    if query.accession:
        yield f"Accession:   {query.accession}"
    if query.description:
        yield f"Description: {query.description}"
    yield from _hit_list(results, style)
    yield from ("", "")
    yield from _domain_annotation(results, style)
    yield from ("", "")
    yield from _statistics(results)
    yield "//"


def _shown_name(named: Query | Target, style: Style) -> str:
    return named.accession if style.accessions and named.accession else named.name


def _shown_description(target: Target, style: Style, used_width: int) -> str:
    """As much of the description as fits on a line of which so many characters are used."""
    if style.width is None:
        return target.description
    return target.description[: max(style.width - used_width, _MIN_DESCRIPTION_WIDTH)]


def _hit_list(results: SearchResults, style: Style) -> Iterator[str]:
    """The list with a line for each hit, best first."""
    widths = results.widths
    name_width = max(widths.accession_or_name if style.accessions else widths.name, _MIN_NAME_WIDTH)
    digits = max(widths.length, _MIN_COORDINATE_WIDTH)
    name_heading = "Sequence".ljust(name_width)
    name_dashes = "--------".ljust(name_width)
    if results.is_like_nhmmer:
        used_width = _NHMMER_SCORES_WIDTH + name_width + 2 * digits
        yield "Scores for complete hits:"
        yield f"    E-value  score  bias  {name_heading} {'start':>{digits}} {'end':>{digits}}  Description"
        yield f"    ------- ------ -----  {name_dashes} {'-----':>{digits}} {'-----':>{digits}}  -----------"
    else:
        used_width = _HMMSEARCH_SCORES_WIDTH + name_width
        yield "Scores for complete sequences (score includes all domains):"
        yield "   --- full sequence ---   --- best 1 domain ---    -#dom-"
        yield f"    E-value  score  bias    E-value  score  bias    exp  N  {name_heading} Description"
        yield f"    ------- ------ -----    ------- ------ -----   ---- --  {name_dashes} -----------"

    is_above_inclusion_line = True
    for hit in results.hits():
        if is_above_inclusion_line and not hit.is_included:
            is_above_inclusion_line = False
            yield "  ------ inclusion threshold ------"
        best = hit.best_domain
        name = _shown_name(hit.target, style).ljust(name_width)
        line = f"  {hit.evalue:9.2g} {hit.bits:6.1f} {hit.bias_bits:5.1f}  "
        if results.is_like_nhmmer:
            first, last = best.place.span
            line += f"{name} {first:{digits}} {last:{digits}}"
        else:
            line += f"{best.evalue:9.2g} {best.bits:6.1f} {best.bias_bits:5.1f}  "
            line += f"{hit.counts.expected:5.1f} {len(hit.reported_domains):2}  {name}"
        yield f"{line}  {_shown_description(hit.target, style, used_width)}"
    if not results.hit_count:
        yield ""
        yield "   [No hits detected that satisfy reporting thresholds]"


def _domain_annotation(results: SearchResults, style: Style) -> Iterator[str]:
    """The section that gives, for each hit, the table of its domains and their alignments."""
    title = "Annotation for each hit " if results.is_like_nhmmer else "Domain annotation for each sequence"
    yield f"{title} (and alignments):" if style.alignments else f"{title}:"
    for hit in results.hits():
        heading = f">> {_shown_name(hit.target, style)}  "
        yield heading + _shown_description(hit.target, style, used_width=len(heading))
        if not hit.reported_domains:
            yield "   [No individual domains that satisfy reporting thresholds (although complete target did)]"
            yield ""
            continue
        yield from _domain_table(hit, results)
        yield ""
        if style.alignments:
            yield from _alignments(hit, results, style)
    if not results.hit_count:
        yield ""
        yield "   [No targets detected that satisfy reporting thresholds]"


def _domain_table(hit: Hit, results: SearchResults) -> Iterator[str]:
    """The table with a line for each reported domain of one hit."""
    if results.is_like_nhmmer:
        yield "    score  bias    Evalue hmmfrom  hmm to    alifrom  ali to    envfrom  env to       sq len  acc"
        yield "   ------ ----- --------- ------- -------    ------- -------    ------- -------    --------- ----"
    else:
        yield "   #    score  bias  c-Evalue  i-Evalue hmmfrom  hmm to    alifrom  ali to    envfrom  env to     acc"
        yield " ---   ------ ----- --------- --------- ------- -------    ------- -------    ------- -------    ----"
    length = hit.target.length
    for number, domain in enumerate(hit.reported_domains, 1):
        inclusion_mark = "!" if domain.is_included else "?"
        scores = f"{inclusion_mark} {domain.bits:6.1f} {domain.bias_bits:5.1f} {domain.conditional_evalue:9.2g}"
        in_model = _marked_span(domain.place.model_span, results.query.length)
        spans = f"{in_model} {_marked_span(domain.place.span, length)} {_marked_span(domain.place.envelope, length)}"
        if results.is_like_nhmmer:
            yield f" {scores} {spans} {length:9} {domain.accuracy:4.2f}"
        else:
            yield f" {number:3} {scores} {domain.evalue:9.2g} {spans} {domain.accuracy:4.2f}"


def _marked_span(span: tuple[int, int], length: int) -> str:
    """From and to, and a mark for each: a bracket if it is the end of a model or target of that length, else a dot."""
    first, last = span
    start_mark = "[" if first == 1 else "."
    end_mark = "]" if last == length else "."
    return f"{first:7} {last:7} {start_mark}{end_mark}"


def _alignments(hit: Hit, results: SearchResults, style: Style) -> Iterator[str]:
    """The alignments of the reported domains of one hit."""
    query_name = _shown_name(results.query, style)
    target_name = _shown_name(hit.target, style)
    yield "  Alignment:" if results.is_like_nhmmer else "  Alignments for each domain:"
    for number, domain in enumerate(hit.reported_domains, 1):
        score = f"score: {domain.bits:.1f} bits"
        if results.is_like_nhmmer:
            yield f"  {score}"
        else:
            yield f"  == domain {number}  {score};  conditional E-value: {domain.conditional_evalue:.2g}"
        yield from _alignment_blocks(query_name, target_name, domain, domain.match.display(results.model), style.width)


def _alignment_blocks(
    query_name: str, target_name: str, domain: TargetDomain, display: Display, line_width: int | None
) -> Iterator[str]:
    """One domain's alignment, in blocks that fit the lines. The rows of the model and target have coordinates."""
    column, last_column = domain.place.model_span  # `column` and `residue` are the first of each block in turn
    residue = 0  # an index of the domain's
    name_width = max(len(target_name), len(query_name))
    digits = len(str(max(last_column, *domain.place.span)))
    if line_width is None:
        block_width = len(display.target)
    else:
        block_width = max(line_width - name_width - 2 * digits - _BLOCK_BLANKS, _MIN_BLOCK_WIDTH)
    indent = f"  {'':{name_width}} {'':{digits}} "

    def row(name: str, first: int | str, text: str, last: int | str) -> str:
        return f"  {name:>{name_width}} {first:>{digits}} {text} {last:<{digits}}"

    for start in range(0, len(display.target), block_width):
        block = slice(start, start + block_width)
        consensus = display.consensus[block]
        target = display.target[block]
        column_count = len(consensus) - consensus.count(".")
        residue_count = len(target) - target.count("-")
        for label, line in display.annotation:
            yield f"{indent}{line[block]} {label}"
        yield row(query_name, column, consensus, column + column_count - 1)
        yield indent + display.agreement[block]
        if residue_count:
            first, last = domain.match.span_of_residues(residue, residue + residue_count - 1)
            yield row(target_name, first, target, last)
        else:
            yield row(target_name, "-", target, "-")
        yield f"{indent}{display.posteriors[block]} PP"
        yield ""
        column += column_count
        residue += residue_count


def _statistics(results: SearchResults) -> Iterator[str]:
    """The summary of what was searched, and of what passed the filters."""
    settings = results.settings
    sequences = results.sequences
    yield "Internal pipeline statistics summary:"
    yield "-------------------------------------"
    yield f"Query model(s):              {1:15}  ({results.query.length} nodes)"
    yield f"Target sequences:            {sequences:15}  ({results.residues} residues searched)"
    if results.is_like_nhmmer:
        yield f"Total number of hits:        {results.hit_count:15}"
        return
    if results.filter_counts:
        filters = settings.hmmer_filters(is_like_nhmmer=False)
        pvalues = {"MSV": filters.F1, "bias": filters.F1, "Vit": filters.F2, "Fwd": filters.F3}
        for (name, pvalue), passed in zip(pvalues.items(), results.filter_counts, strict=True):
            label = f"Passed {name} filter:"
            yield f"{label:29}{passed:15}  ({passed / sequences:.6g}); expected {pvalue * sequences:.1f} ({pvalue:.6g})"
    origin = "as set by --Z on cmdline" if settings.Z else "actual number of targets"
    yield f"Initial search space (Z):    {results.search_space:15.0f}  [{origin}]"
    origin = "as set by --domZ on cmdline" if settings.domZ else "number of targets reported over threshold"
    yield f"Domain search space  (domZ): {results.domain_search_space:15.0f}  [{origin}]"
