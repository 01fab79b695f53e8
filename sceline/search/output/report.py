"""The readable report, in the layout of hmmsearch's or nhmmer's."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._version import __version__
from ...formats._row_text import posterior_symbols
from ...model.family import FamilyModel
from ..hits import Hit, SearchResults, TargetDomain
from .tables import accuracy, coordinates

LINE_WIDTH = 120
_RULE = "# " + " ".join("-" * 36)
_NO_HITS = "   [No {} detected that satisfy reporting thresholds]"
_LEAST_BLOCK = 40


class Style(NamedTuple):
    """The options of the report."""

    alignments: bool  # of the domains
    width: int | None  # of its lines, at most
    accessions: bool  # in place of the names that have one


def heading(banner: str, is_like_nhmmer: bool, model_file: str, target_file: str) -> Iterator[str]:
    """The lines that start a report: the `banner` of a stand-in for hmmsearch, or else our own."""
    if banner:
        yield from banner.splitlines()
    else:
        yield "# sceline search :: search a model with coupled columns against a sequence database"
        # Readers such as Biopython's tell from this line which sequence is the query.
        yield f"# {'nhmmer' if is_like_nhmmer else 'hmmsearch'} :: the layout of this report"
        yield f"# sceline {__version__}"
    yield _RULE
    yield f"# {'query HMM file:' if banner else 'query model file:':33}{' '.join(model_file.splitlines())}"
    yield f"# target sequence database:        {' '.join(target_file.splitlines())}"
    yield from (_RULE, "")


def report(results: SearchResults, style: Style) -> Iterator[str]:
    """The lines about one model. After the last model comes `[ok]`."""
    model, is_like_nhmmer, width = results.model, results.is_like_nhmmer, style.width
    yield f"Query:       {model.name}  [M={model.length}]"
    facts = {"Accession:  ": model.seed.accession, "Description:": model.seed.description}
    yield from (f"{label} {value}" for label, value in facts.items() if value)
    yield from _ranking(results, style)
    yield from ("", "")
    title = "Annotation for each hit " if is_like_nhmmer else "Domain annotation for each sequence"
    yield title + " (and alignments)" * style.alignments + ":"
    for hit in results.hits():
        name = _name_of(hit, style)
        yield f">> {name}  {hit.target.description}"[: width and max(width, len(name) + 5)]
        yield from _annotation(hit, results, style)
    if not results.count:
        yield from ("", _NO_HITS.format("targets"))
    yield from ("", "", "Internal pipeline statistics summary:", "-" * 37)
    yield f"Query model(s):              {1:15}  ({model.length} nodes)"
    yield f"Target sequences:            {results.sequences:15}  ({results.residues} residues searched)"
    if is_like_nhmmer:
        yield f"Total number of hits:        {results.count:15}"
    else:
        yield f"Initial search space (Z):    {results.space:15.0f}"
        yield f"Domain search space  (domZ): {results.domain_space:15.0f}"
    yield "//"


def _name_of(hit: Hit, style: Style) -> str:
    return (style.accessions and hit.target.accession) or hit.target.name


def _ranking(results: SearchResults, style: Style) -> Iterator[str]:
    names = max(results.widths.name, results.widths.accession * style.accessions, 8)
    places, width = max(results.widths.length, 6), style.width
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
            line += f"{best.evalue:9.2g} {best.bits:6.1f} {best.bias_bits:5.1f}  {len(hit.domains):5.1f} "
            line += f"{sum(domain.is_reported for domain in hit.domains):2}  {name}"
        yield f"{line}  {hit.target.description[: width and max(width - len(line) - 2, 1)]}".rstrip()
    if not results.count:
        yield from ("", _NO_HITS.format("hits"))


def _annotation(hit: Hit, results: SearchResults, style: Style) -> Iterator[str]:
    reported, model = [domain for domain in hit.domains if domain.is_reported], results.model
    is_like_nhmmer, query = results.is_like_nhmmer, (style.accessions and model.seed.accession) or model.name
    if not reported:
        yield from ("   [No individual domains that satisfy reporting thresholds (although model did)]", "")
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
            for first, last, end in zip(places[::2], places[1::2], (model.length, length, length), strict=True)
        )
        scores = (
            f"{'?!'[domain.is_included]} {domain.bits:6.1f} {domain.bias_bits:5.1f} {domain.conditional_evalue:9.2g}"
        )
        if is_like_nhmmer:
            yield f" {scores} {ranges} {length:9} {accuracy(domain):4.2f}"
        else:
            yield f" {number:3} {scores} {domain.evalue:9.2g} {ranges} {accuracy(domain):4.2f}"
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
            yield from _alignment(query, _name_of(hit, style), domain, model, style.width)


def _alignment(query: str, name: str, domain: TargetDomain, model: FamilyModel, width: int | None) -> Iterator[str]:
    consensus, middle, target, confidence = _paired_lines(domain, model)
    (column, *_, residue, _, _, _), step = coordinates(domain), 1 if domain.strand == "+" else -1
    names, digits = max(len(name), len(query)), len(str(max(model.length, domain.high)))
    block = max(width - names - 2 * digits - 5, _LEAST_BLOCK) if width else len(target)
    margin = " " * (names + digits + 4)
    for start in range(0, len(target), block):
        some = slice(start, start + block)
        columns, residues = len(consensus[some].replace(".", "")), len(target[some].replace("-", ""))
        ends = [(column, column + columns - 1), (residue, residue + step * (residues - 1))]
        (a, b), (c, d) = (pair if count else ("-", "-") for pair, count in zip(ends, (columns, residues), strict=True))
        yield f"  {query:>{names}} {a:>{digits}} {consensus[some]} {b}"
        yield margin + middle[some]
        yield f"  {name:>{names}} {c:>{digits}} {target[some]} {d}"
        yield from (f"{margin}{confidence[some]} PP", "")
        column, residue = column + columns, residue + step * residues


@lru_cache(1)
def _agreements(model: FamilyModel) -> tuple[str, list[str]]:
    """Each column's best residue, and its mark for each code: that residue, + for one that it favours, or a blank."""
    alphabet, fields = model.alphabet, (model.hamiltonian.guide or model.hamiltonian.chain).fields[:, :-1]
    best, lower = fields.argmax(axis=1), np.frombuffer(alphabet.decoding.lower(), np.uint8)
    marks = np.where(fields @ alphabet.shares[:, :-1].T > 0, ord("+"), ord(" ")).astype(np.uint8)
    marks[np.arange(model.length), best] = lower[best]
    return lower[best].tobytes().decode(), [row.tobytes().decode() for row in marks]


def _paired_lines(domain: TargetDomain, model: FamilyModel) -> tuple[str, str, str, str]:
    """The model's best residues, their agreement with the target, the target, and its PP."""
    match, (best, marks) = domain.match, _agreements(model)
    codes, pointers = match.codes.tobytes(), match.pointers.tolist()
    letters = codes.translate(model.alphabet.decoding).decode()
    posteriors = posterior_symbols(match.posteriors).tobytes().decode()
    places, taken = [], 0  # four symbols each
    for column in range(*match.columns):
        if not pointers[column]:
            places.append(best[column] + " -.")
            continue
        residue = pointers[column] - 1
        if residue > taken:
            places += [f". {letters[k].lower()}{posteriors[k]}" for k in range(taken, residue)]
        places.append(f"{best[column]}{marks[column][codes[residue]]}{letters[residue]}{posteriors[residue]}")
        taken = residue + 1
    text = "".join(places)
    return text[0::4], text[1::4], text[2::4], text[3::4]
