"""Reads one Stockholm alignment without pyhmmer, whose import takes longer than most alignments.

It takes only text that is laid out in the usual way, and is plainly valid. For any other it returns None, and the
caller turns to Easel's reader, from which every error therefore comes.
"""

from .text_alignment import TextAlignment

_CUTOFF_TAGS = "GA", "TC", "NC"
_UNREPEATABLE_GS_TAGS = "AC", "DE", "WT"

# The words before the aligned part of a line: (name,), ("#=GR", name, tag) or ("#=GC", tag).
Label = tuple[str, ...]


def usual_stockholm(text: str) -> TextAlignment | None:
    """Parse text that holds one ordinary Stockholm alignment and nothing else. Returns None for any other text."""
    lines = text.strip().split("\n")
    if lines[0].rstrip() != "# STOCKHOLM 1.0" or lines[-1].lstrip() != "//":
        return None
    parser = _Parser()
    if not all(map(parser.add_line, lines[1:-1])):
        return None
    return parser.alignment()


class _Parser:
    """Collects the lines between the header and the `//`. Each `add` method returns whether its line is a usual one."""

    def __init__(self) -> None:
        self._features: dict[str, str] = {}  # the #=GF lines, by tag
        # Each row's #=GS lines, by tag. The rows are in the order of their first mention, as in Easel.
        self._row_features: dict[str, dict[str, str]] = {}
        self._blocks: list[dict[Label, str]] = [{}]  # the aligned part of each line

    def add_line(self, line: str) -> bool:
        if not line.replace("\t", " ").isprintable() or line.startswith(("//", "# STOCKHOLM")):
            return False
        if not line or line.isspace():
            if self._blocks[-1]:
                self._blocks.append({})
            return True
        if line[0] in " \t":
            return False
        if line[0] != "#":
            return self._add_row(line.split())
        if line.startswith("#="):
            return self._add_markup(line)
        return True  # a comment

    def _add_row(self, words: list[str]) -> bool:
        if len(words) != 2:
            return False
        name, symbols = words
        self._row_features.setdefault(name, {})
        return self._add_aligned((name,), symbols)

    def _add_markup(self, line: str) -> bool:
        if line.startswith("#=GF"):
            return self._add_feature(line)
        if line.startswith("#=GS"):
            return self._add_row_feature(line)
        match line.split():
            case ["#=GC", tag, symbols]:
                return self._add_aligned(("#=GC", tag), symbols)
            case ["#=GR", name, tag, symbols]:
                follows_its_row = (name,) in self._blocks[-1]
                return follows_its_row and self._add_aligned(("#=GR", name, tag), symbols)
            case _:
                return False

    def _add_aligned(self, label: Label, symbols: str) -> bool:
        block = self._blocks[-1]
        if label in block or not symbols.isascii():
            return False
        block[label] = symbols
        return True

    def _add_feature(self, line: str) -> bool:
        match line.split(maxsplit=2):
            case ["#=GF", tag, value] if _is_usual_feature(tag, value):
                self._features[tag] = value.rstrip()
                return True
            case _:
                return False

    def _add_row_feature(self, line: str) -> bool:
        match line.rstrip().split(maxsplit=3):
            case ["#=GS", name, tag, value] if _is_usual_row_feature(tag, value):
                features = self._row_features.setdefault(name, {})
                if tag in features and tag in _UNREPEATABLE_GS_TAGS:
                    return False
                features[tag] = value
                return True
            case _:
                return False

    def alignment(self) -> TextAlignment | None:
        """Join the blocks. Returns None if they do not fit together, or do not fit the #=GS lines."""
        blocks = [block for block in self._blocks if block]
        if not blocks or not self._row_features:
            return None
        labels = list(blocks[0])
        for block in blocks:
            is_ragged = len(set(map(len, block.values()))) > 1
            if is_ragged or list(block) != labels:
                return None
        lines = {label: "".join([block[label] for block in blocks]) for label in labels}
        if any((name,) not in lines for name in self._row_features):
            return None
        is_weighted = ["WT" in features for features in self._row_features.values()]
        if any(is_weighted) and not all(is_weighted):  # Easel wants a weight for every row or for none
            return None
        return TextAlignment(
            headers=[(name, tags.get("DE", ""), tags.get("AC", "")) for name, tags in self._row_features.items()],
            rows=[lines[(name,)] for name in self._row_features],
            name=self._features.get("ID", ""),
            accession=self._features.get("AC", ""),
            description=self._features.get("DE", ""),
            reference=lines.get(("#=GC", "RF"), ""),
            structure=lines.get(("#=GC", "SS_cons"), ""),
            mask=lines.get(("#=GC", "MM"), ""),
        )


def _is_usual_feature(tag: str, value: str) -> bool:
    """Whether a #=GF line with this tag may have this value."""
    if tag in _CUTOFF_TAGS:
        return all(_is_unsigned_number(word.removesuffix(";").removeprefix("-")) for word in value.split())
    if tag in ("ID", "AC"):
        return len(value.split()) == 1
    return True


def _is_usual_row_feature(tag: str, value: str) -> bool:
    """Whether a #=GS line with this tag may have this value."""
    if tag == "AC":
        return len(value.split()) == 1
    if tag == "WT":
        return _is_unsigned_number(value)
    return True


def _is_unsigned_number(word: str) -> bool:
    return word.isascii() and word.replace(".", "", 1).isdigit()
