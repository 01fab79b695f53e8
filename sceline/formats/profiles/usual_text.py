"""Reads a HMMER3 text profile without pyhmmer, whose import takes longer than most alignments.

It takes only a profile that is beyond doubt. Anything else it declines, so that HMMER's reader gives the verdict.
"""

from collections.abc import Callable

from ...model.alphabet import alphabet_named
from ...model.hamiltonian import MAX_COLUMNS
from ._nodes import parse_nodes
from .profile import Profile, mask_of

# By format, the annotation that follows MAP in each column's line.
_MARKS: dict[bytes, tuple[bytes, ...]] = dict.fromkeys([b"HMMER3/b", b"HMMER3/c", b"HMMER3/d"], (b"RF", b"CS"))
_MARKS |= {b"HMMER3/e": (b"CONS", b"RF", b"CS"), b"HMMER3/f": (b"CONS", b"RF", b"MM", b"CS")}
_STAMPS = b"DATE", b"COM"
_CUTOFFS = b"GA", b"TC", b"NC"
_STAGES = b"MSV", b"VITERBI", b"FORWARD"

Header = dict[bytes, list[bytes]]  # the words that follow each tag; the tag of a STATS line is its stage


def _is_count(word: bytes, most: int = 2**31 - 1) -> bool:
    return word.isdigit() and len(word) <= 10 and 0 < int(word) <= most


def _is_number(word: bytes) -> bool:
    return len(word) < 20 and word.removeprefix(b"-").replace(b".", b"", 1).isdigit()


def _is_positive(word: bytes) -> bool:
    return _is_number(word) and float(word) > 0


# What the one word after a tag must be.
_ONE_WORD: dict[bytes, Callable[[bytes], bool]] = {
    **dict.fromkeys([b"NAME", b"ACC"], bool),
    **dict.fromkeys([b"RF", b"MM", b"CONS", b"CS", b"MAP"], lambda word: word in (b"yes", b"no")),
    **dict.fromkeys([b"MAXL", b"NSEQ"], _is_count),
    b"LENG": lambda word: _is_count(word, MAX_COLUMNS),
    b"ALPH": lambda word: word.lower() in (b"amino", b"rna", b"dna"),
    b"EFFN": _is_positive,
    b"CKSUM": lambda word: word == b"0" or _is_count(word, 2**32 - 1),
}
_FREE_TEXT = b"DESC", b"BM", b"SM", *_STAMPS


def usual_profile(text: bytes) -> Profile | None:
    """The profile, if this UTF-8 text holds a usual one and nothing else."""
    head, found, _ = text.partition(b"\nHMM ")
    version, *lines = head.split(b"\n")
    marks = _MARKS.get(version.partition(b" ")[0])
    if not found or not marks or any(byte in head for byte in b"\0\r\v\f") or not (header := _header_of(lines)):
        return None
    flagged = {tag for tag in (b"MAP", *_MARKS[b"HMMER3/f"]) if header.get(tag) == [b"yes"]}
    alphabet = alphabet_named(header[b"ALPH"][0].lower().decode())
    second_heading = text.find(b"\n", len(head) + 1) + 1
    start = text.find(b"\n", second_heading) + 1
    if not flagged <= {b"MAP", *marks} or not text[second_heading:start].lstrip(b" ").startswith(b"m->m"):
        return None
    nodes = parse_nodes(text, start, int(header[b"LENG"][0]), alphabet.gap, len(marks))
    if not nodes or text[nodes[-1] :] != b"//\n":
        return None
    emissions, transitions, places, symbols, _ = nodes
    if b"MAP" in flagged and min(places) < 1:
        return None
    annotation = {tag: row.tobytes().decode() for tag, row in zip(marks, symbols, strict=True) if tag in flagged}
    kept = [line for line in lines if line.split()[0] not in _STAMPS]
    description = next((line.split(None, 1)[1].rstrip() for line in kept if line.split()[0] == b"DESC"), b"")
    return Profile(
        text=b"\n".join([version, *kept]) + text[len(head) :],
        name=header[b"NAME"][0].decode(),
        accession=header.get(b"ACC", [b""])[0].decode(),
        description=description.decode(),
        alphabet=alphabet,
        rows=int(header.get(b"NSEQ", [b"1"])[0]),
        checksum=int(header[b"CKSUM"][0]) if b"CKSUM" in header else None,
        emissions=emissions,
        transitions=transitions,
        seed_columns=tuple([place - 1 for place in places] if b"MAP" in flagged else []),
        structure=annotation.get(b"CS", ""),
        mask=mask_of(annotation.get(b"MM", "")),
    )


def _header_of(lines: list[bytes]) -> Header | None:
    header: Header = {}
    for line in lines:
        tag, *words = line.split() or [b""]
        if tag == b"STATS" and len(words) == 4 and words[0] == b"LOCAL" and words[1] in _STAGES:
            tag, words = words[1], words[2:]
            is_usual = _is_number(words[0]) and _is_positive(words[1])
        elif tag in _CUTOFFS:
            needed = 2 if header.get(b"ALPH", [b""])[0].lower() == b"amino" else 1
            is_usual = b"ALPH" in header and needed <= len(words) <= 2
            is_usual &= all(_is_number(word.removesuffix(b";")) for word in words)
        elif tag in _ONE_WORD:
            is_usual = len(words) == 1 and _ONE_WORD[tag](words[0])
        else:
            is_usual = tag in _FREE_TEXT and len(words) > (tag == b"COM")  # whose first word is its number
        if not is_usual or (tag in header and tag != b"COM") or any(word.startswith(b"#") for word in words[:2]):
            return None
        header[tag] = words
    has_all = {b"NAME", b"LENG", b"ALPH"} <= header.keys() and len(header.keys() & _STAGES) in (0, len(_STAGES))
    return header if has_all else None
