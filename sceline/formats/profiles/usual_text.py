"""Reads a HMMER3 text profile without pyhmmer, whose import takes longer than most alignments.

It takes only a profile that is laid out as HMMER writes it, and is plainly valid. For any other it returns None, and
the caller turns to HMMER's reader, from which every error therefore comes.
"""

from ...model.alphabet import alphabet_named
from ...model.hamiltonian import MAX_COLUMNS
from ._nodes import parse_nodes
from .profile import Profile, mask_from_marks

# By the format's version, the one-letter annotation that follows MAP in each column's line.
_MARKS_BY_VERSION = {
    b"HMMER3/b": (b"RF", b"CS"),
    b"HMMER3/c": (b"RF", b"CS"),
    b"HMMER3/d": (b"RF", b"CS"),
    b"HMMER3/e": (b"CONS", b"RF", b"CS"),
    b"HMMER3/f": (b"CONS", b"RF", b"MM", b"CS"),
}
_YES_NO_TAGS = b"MAP", b"CONS", b"RF", b"MM", b"CS"  # each says whether the columns have that annotation
_BUILD_STAMP_TAGS = b"DATE", b"COM"
_FREE_TEXT_TAGS = b"DESC", b"BM", b"SM", b"DATE"
_CUTOFF_TAGS = b"GA", b"TC", b"NC"
_REQUIRED_TAGS = {b"NAME", b"LENG", b"ALPH"}
_STATS_STAGES = b"MSV", b"VITERBI", b"FORWARD"

_MAX_INT32 = 2**31 - 1
_MAX_UINT32 = 2**32 - 1
_MAX_COUNT_DIGITS = 10
_MAX_NUMBER_CHARS = 19

Header = dict[bytes, list[bytes]]  # the words that follow each tag; the tag of a STATS line is its stage


def usual_profile(text: bytes) -> Profile | None:
    """Parse UTF-8 text that holds one ordinary profile and nothing else. Returns None for any other text."""
    head, table_heading, _ = text.partition(b"\nHMM ")
    version_line, *lines = head.split(b"\n")
    mark_tags = _MARKS_BY_VERSION.get(version_line.partition(b" ")[0])
    if not table_heading or not mark_tags or any(byte in head for byte in b"\0\r\v\f"):
        return None
    header = _parse_header(lines)
    if header is None:
        return None
    present = {tag for tag in _YES_NO_TAGS if header.get(tag) == [b"yes"]}
    if not present <= {b"MAP", *mark_tags}:
        return None

    # The table has two lines of headings: the residues after HMM, and then the transitions.
    second_heading = text.find(b"\n", len(head) + 1) + 1
    table_start = text.find(b"\n", second_heading) + 1
    if not text[second_heading:table_start].lstrip(b" ").startswith(b"m->m"):
        return None
    alphabet = alphabet_named(header[b"ALPH"][0].lower().decode())
    length = int(header[b"LENG"][0])
    nodes = parse_nodes(text, table_start, columns=length, residues=len(alphabet.residues), marks=len(mark_tags))
    if nodes is None:
        return None
    emissions, transitions, column_map, marks, table_end = nodes
    has_map = b"MAP" in present
    if text[table_end:] != b"//\n" or (has_map and min(column_map) < 1):
        return None

    annotation = {tag: row.tobytes().decode() for tag, row in zip(mark_tags, marks, strict=True) if tag in present}
    kept_lines = [line for line in lines if line.split()[0] not in _BUILD_STAMP_TAGS]
    return Profile(
        text=b"\n".join([version_line, *kept_lines]) + text[len(head) :],
        name=header[b"NAME"][0].decode(),
        accession=header[b"ACC"][0].decode() if b"ACC" in header else "",
        description=_description(lines),
        alphabet=alphabet,
        rows=int(header[b"NSEQ"][0]) if b"NSEQ" in header else 1,
        checksum=int(header[b"CKSUM"][0]) if b"CKSUM" in header else None,
        emissions=emissions,
        transitions=transitions,
        seed_columns=tuple([column - 1 for column in column_map]) if has_map else (),
        structure=annotation.get(b"CS", ""),
        mask=mask_from_marks(annotation.get(b"MM", "")),
    )


def _description(lines: list[bytes]) -> str:
    """The text of the DESC line, with its own spacing."""
    for line in lines:
        tag, text = line.split(maxsplit=1)
        if tag == b"DESC":
            return text.rstrip().decode()
    return ""


def _parse_header(lines: list[bytes]) -> Header | None:
    """The lines between the version line and the table, or None if any is unusual, repeated or missing."""
    header: Header = {}
    for line in lines:
        if not line.strip():
            return None
        tag, *words = line.split()
        if tag == b"STATS":
            if not _is_usual_stats(words):
                return None
            _, tag, *words = words
        elif not _is_usual_line(tag, words, header):
            return None
        is_repeated = tag in header and tag != b"COM"
        starts_comment = any(word.startswith(b"#") for word in words[:2])
        if is_repeated or starts_comment:
            return None
        header[tag] = words
    has_all_or_no_stats = len(header.keys() & _STATS_STAGES) in (0, len(_STATS_STAGES))
    return header if header.keys() >= _REQUIRED_TAGS and has_all_or_no_stats else None


def _is_usual_stats(words: list[bytes]) -> bool:
    match words:
        case [b"LOCAL", stage, location, slope]:
            return stage in _STATS_STAGES and _is_number(location) and _is_positive(slope)
        case _:
            return False


def _is_usual_line(tag: bytes, words: list[bytes], header: Header) -> bool:
    """Whether these words may follow the tag, given the header so far."""
    if tag in _CUTOFF_TAGS:
        if b"ALPH" not in header:
            return False
        # A protein has a cut-off per sequence and one per domain.
        min_words = 2 if header[b"ALPH"][0].lower() == b"amino" else 1
        return min_words <= len(words) <= 2 and all(_is_number(word.removesuffix(b";")) for word in words)
    if tag == b"COM":
        return len(words) >= 2  # its number, and then the command
    if tag in _FREE_TEXT_TAGS:
        return len(words) >= 1
    return len(words) == 1 and _is_usual_value(tag, words[0])


def _is_usual_value(tag: bytes, word: bytes) -> bool:
    """Whether the tag takes one word, and this word may be it."""
    if tag in _YES_NO_TAGS:
        return word in (b"yes", b"no")
    match tag:
        case b"NAME" | b"ACC":
            return True
        case b"MAXL" | b"NSEQ":
            return _is_count(word, _MAX_INT32)
        case b"LENG":
            return _is_count(word, MAX_COLUMNS)
        case b"ALPH":
            return word.lower() in (b"amino", b"rna", b"dna")
        case b"EFFN":
            return _is_positive(word)
        case b"CKSUM":
            return word == b"0" or _is_count(word, _MAX_UINT32)
        case _:
            return False


def _is_count(word: bytes, maximum: int) -> bool:
    return word.isdigit() and len(word) <= _MAX_COUNT_DIGITS and 0 < int(word) <= maximum


def _is_number(word: bytes) -> bool:
    """Whether the word is a plain decimal number, without an exponent."""
    return len(word) <= _MAX_NUMBER_CHARS and word.removeprefix(b"-").replace(b".", b"", 1).isdigit()


def _is_positive(word: bytes) -> bool:
    return _is_number(word) and float(word) > 0
