"""The readable report, in the layout of hmmsearch's or nhmmer's."""

from collections.abc import Iterator

from ..._frozen import Frozen
from ..hits import Display, Hit, SearchResults, TargetDomain
from .tables import coordinates

RULE = "# " + " ".join("-" * 36)
_NO_HITS = "   [No {} detected that satisfy reporting thresholds]"
_LEAST_BLOCK, _LEAST_DESCRIPTION = 40, 32  # symbols of a line, however narrow the report is
_FILTERS = ("MSV", "F1"), ("bias", "F1"), ("Vit", "F2"), ("Fwd", "F3")  # and the option that sets each one's P-value


class Style(Frozen):
    """The options of the report."""

    alignments: bool  # of the domains
    width: int | None  # of its lines, at most
    accessions: bool  # in place of the names that have one


def labelled(label: str, value: str) -> str:
    """A line of a report's heading."""
    return f"# {label:33}{' '.join(value.splitlines())}"


def report(results: SearchResults, style: Style) -> Iterator[str]:
    """The lines about one model. After the last model comes `[ok]`."""
    query, is_like_nhmmer = results.query, results.is_like_nhmmer
    yield f"Query:       {query.name}  [M={query.length}]"
    facts = {"Accession:  ": query.accession, "Description:": query.description}
    yield from (f"{label} {value}" for label, value in facts.items() if value)
    yield from _ranking(results, style)
    yield from ("", "")
    title = "Annotation for each hit " if is_like_nhmmer else "Domain annotation for each sequence"
    yield title + " (and alignments)" * style.alignments + ":"
    for hit in results.hits():
        name = _name_of(hit, style)
        yield f">> {name}  {_description(hit, style, taken=len(name) + 5)}"
        yield from _annotation(hit, results, style)
    if not results.count:
        yield from ("", _NO_HITS.format("targets"))
    yield from ("", "", "Internal pipeline statistics summary:", "-" * 37)
    yield from _statistics(results)
    yield "//"


def _statistics(results: SearchResults) -> Iterator[str]:
    settings, sequences = results.settings, results.sequences
    yield f"Query model(s):              {1:15}  ({results.query.length} nodes)"
    yield f"Target sequences:            {sequences:15}  ({results.residues} residues searched)"
    if results.is_like_nhmmer:
        yield f"Total number of hits:        {results.count:15}"
        return
    limits = settings.hmmer_filters(is_like_nhmmer=False)
    for passed, (name, option) in zip(results.passed, _FILTERS, strict=False):
        label, limit = f"Passed {name} filter:", limits[option]
        yield f"{label:29}{passed:15}  ({passed / sequences:.6g}); expected {limit * sequences:.1f} ({limit:.6g})"
    origin = "as set by --Z on cmdline" if settings.Z else "actual number of targets"
    yield f"Initial search space (Z):    {results.space:15.0f}  [{origin}]"
    origin = "as set by --domZ on cmdline" if settings.domZ else "number of targets reported over threshold"
    yield f"Domain search space  (domZ): {results.domain_space:15.0f}  [{origin}]"


def _description(hit: Hit, style: Style, taken: int) -> str:
    """As much as fits a line of which so many places are `taken`."""
    return hit.target.description[: style.width and max(style.width - taken, _LEAST_DESCRIPTION)]


def _name_of(hit: Hit, style: Style) -> str:
    return (style.accessions and hit.target.accession) or hit.target.name


def _ranking(results: SearchResults, style: Style) -> Iterator[str]:
    names = max(results.widths.shown if style.accessions else results.widths.name, 8)
    places = max(results.widths.length, 6)
    if results.is_like_nhmmer:
        yield "Scores for complete hits:"
        yield f"    E-value  score  bias  {'Sequence':{names}} {'start':>{places}} {'end':>{places}}  Description"
        yield f"    ------- ------ -----  {'-' * 8:{names}} {'-----':>{places}} {'-----':>{places}}  -----------"
    else:
        yield "Scores for complete sequences (score includes all domains):"
        yield "   --- full sequence ---   --- best 1 domain ---    -#dom-"
        yield f"    E-value  score  bias    E-value  score  bias    exp  N  {'Sequence':{names}} Description"
        yield f"    ------- ------ -----    ------- ------ -----   ---- --  {'-' * 8:{names}} -----------"
    all_included = True
    for hit in results.hits():
        if all_included and not hit.is_included:
            all_included = False
            yield "  ------ inclusion threshold ------"
        best, name = hit.best, _name_of(hit, style).ljust(names)
        line = f"  {hit.evalue:9.2g} {hit.bits:6.1f} {hit.bias_bits:5.1f}  "
        if results.is_like_nhmmer:
            line += f"{name} {best.span[0]:{places}} {best.span[1]:{places}}"
        else:
            line += f"{best.evalue:9.2g} {best.bits:6.1f} {best.bias_bits:5.1f}  {hit.counts.expected:5.1f} "
            line += f"{sum(domain.is_reported for domain in hit.domains):2}  {name}"
        yield f"{line}  {_description(hit, style, taken=names + (2 * places + 32 if results.is_like_nhmmer else 61))}"
    if not results.count:
        yield from ("", _NO_HITS.format("hits"))


def _annotation(hit: Hit, results: SearchResults, style: Style) -> Iterator[str]:
    reported, query = [domain for domain in hit.domains if domain.is_reported], results.query
    is_like_nhmmer, query_name = results.is_like_nhmmer, (style.accessions and query.accession) or query.name
    if not reported:
        yield from ("   [No individual domains that satisfy reporting thresholds (although complete target did)]", "")
        return
    if is_like_nhmmer:
        yield "    score  bias    Evalue hmmfrom  hmm to    alifrom  ali to    envfrom  env to       sq len  acc"
        yield "   ------ ----- --------- ------- -------    ------- -------    ------- -------    --------- ----"
    else:
        yield "   #    score  bias  c-Evalue  i-Evalue hmmfrom  hmm to    alifrom  ali to    envfrom  env to     acc"
        yield " ---   ------ ----- --------- --------- ------- -------    ------- -------    ------- -------    ----"
    for number, domain in enumerate(reported, 1):
        places, length = coordinates(domain), hit.target.length
        ranges = " ".join(
            f"{first:7} {last:7} {'.['[first == 1]}{'.]'[last == end]}"
            for first, last, end in zip(places[::2], places[1::2], (query.length, length, length), strict=True)
        )
        scores = (
            f"{'?!'[domain.is_included]} {domain.bits:6.1f} {domain.bias_bits:5.1f} {domain.conditional_evalue:9.2g}"
        )
        if is_like_nhmmer:
            yield f" {scores} {ranges} {length:9} {domain.accuracy:4.2f}"
        else:
            yield f" {number:3} {scores} {domain.evalue:9.2g} {ranges} {domain.accuracy:4.2f}"
    yield ""
    if style.alignments:
        yield "  Alignment:" if is_like_nhmmer else "  Alignments for each domain:"
        for number, domain in enumerate(reported, 1):
            score = f"score: {domain.bits:.1f} bits"
            yield (
                f"  {score}"
                if is_like_nhmmer
                else f"  == domain {number}  {score};  conditional E-value: {domain.conditional_evalue:.2g}"
            )
            yield from _alignment(query_name, _name_of(hit, style), domain, _display(domain, results), style.width)


def _display(domain: TargetDomain, results: SearchResults) -> Display:
    if domain.display:
        return domain.display
    from .display import display_of

    assert results.model
    return display_of(domain.aligned, results.model)


def _alignment(query: str, name: str, domain: TargetDomain, display: Display, width: int | None) -> Iterator[str]:
    column, last_column, residue, last_residue, _, _ = coordinates(domain)
    step = 1 if domain.strand == "+" else -1
    names, digits = max(len(name), len(query)), len(str(max(last_column, residue, last_residue)))
    block = max(width - names - 2 * digits - 5, _LEAST_BLOCK) if width else len(display.target)
    margin = " " * (names + digits + 4)
    for start in range(0, len(display.target), block):
        some = slice(start, start + block)
        consensus, target = display.consensus[some], display.target[some]
        columns, residues = len(consensus.replace(".", "")), len(target.replace("-", ""))
        yield from (f"{margin}{line[some]} {label}" for label, line in display.annotation)
        yield f"  {query:>{names}} {column:>{digits}} {consensus} {column + columns - 1:<{digits}}"
        yield margin + display.agreement[some]
        if residues:
            yield f"  {name:>{names}} {residue:>{digits}} {target} {residue + step * (residues - 1):<{digits}}"
        else:
            yield f"  {name:>{names}} {'-':>{digits}} {target} {'-':>{digits}}"
        yield from (f"{margin}{display.posteriors[some]} PP", "")
        column, residue = column + columns, residue + step * residues
