"""The reported domains as features of GFF3."""

import itertools
from collections.abc import Iterator
from urllib.parse import quote

from ..hits import Hit, SearchResults, TargetDomain

GFF_HEADER = "##gff-version 3"
# What the specification lets stand unescaped, beside letters, digits and `_.-`.
_SAFE_IN_NAMES = ":^*$@!+?|"
_SAFE_IN_VALUES = _SAFE_IN_NAMES + " ()[]{}<>/#'\"\\`"


class Features:
    """Writes the features of one model after another, and gives each an ID that is unique in the file."""

    def __init__(self) -> None:
        self._numbers = itertools.count(1)

    def lines(self, results: SearchResults) -> Iterator[str]:
        """A line for each reported domain. They go under GFF_HEADER."""
        kind = "nucleotide_match" if results.query.alphabet.is_nucleic else "protein_match"
        for hit, domain in results.domains():
            place = domain.place
            strand = place.strand if results.is_like_nhmmer else "."  # a protein has none
            attributes = ";".join(f"{tag}={value}" for tag, value in self._attributes(results, hit, domain).items())
            feature = [_escaped_name(hit.target.name), "sceline", kind, str(place.low + 1), str(place.high)]
            yield "\t".join([*feature, f"{domain.bits:.2f}", strand, ".", attributes])

    def _attributes(self, results: SearchResults, hit: Hit, domain: TargetDomain) -> dict[str, object]:
        query = results.query
        model_from, model_to = domain.place.model_span
        attributes: dict[str, object] = {
            "ID": f"domain{next(self._numbers)}",
            "Name": _escaped_value(query.name),
            "Target": f"{_escaped_name(query.name)} {model_from} {model_to}",
        }
        if query.description.strip():
            attributes["Note"] = _escaped_value(query.description.strip())
        if query.accession.strip():
            attributes["accession"] = _escaped_value(query.accession.strip())
        attributes["evalue"] = f"{domain.evalue:.3g}"
        return attributes | domain.match.coding_facts(hit.target.length)


def _escaped_name(name: str) -> str:
    return quote(name, _SAFE_IN_NAMES, errors="surrogateescape").replace("~", "%7E")


def _escaped_value(text: str) -> str:
    return quote(text, _SAFE_IN_VALUES, errors="surrogateescape")
