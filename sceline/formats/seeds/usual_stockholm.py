"""Reads one Stockholm alignment without pyhmmer, if it is beyond doubt. Easel gives the verdict on any other."""

from .text_alignment import TextAlignment

_WORDS_PER_LINE = {"#=GC": 3, "#=GR": 4}
_CUTOFFS = "GA", "TC", "NC"

Key = tuple[str, ...]  # the words before the aligned part of a line


def usual_stockholm(text: str) -> TextAlignment | None:
    """The alignment, if the text holds a usual one and nothing else."""
    lines = text.strip().split("\n")
    if lines[0].rstrip() != "# STOCKHOLM 1.0" or lines[-1].lstrip() != "//":
        return None
    features: dict[str, str] = {}
    about_rows: dict[str, dict[str, str]] = {}  # in the order of their first mention, which is Easel's order of rows
    blocks: list[dict[Key, str]] = [{}]
    for line in lines[1:-1]:
        words = line.split(None, 2 if line.startswith("#=GF") else 3)
        if not line.replace("\t", " ").isprintable() or line.startswith(("//", "# STOCKHOLM")):
            return None
        if not words:
            blocks += [{}] * bool(blocks[-1])
        elif line[0] in " \t":
            return None
        elif words[0] == "#=GF" and len(words) == 3 and _is_usual_feature(words[1], words[2].split()):
            features[words[1]] = words[2].rstrip()
        elif words[0] == "#=GS" and len(words) == 4:
            tags, tag, value = about_rows.setdefault(words[1], {}), words[2], words[3].rstrip()
            if (tag in tags and tag in ("AC", "DE", "WT")) or (tag == "AC" and len(value.split()) > 1):
                return None
            if tag == "WT" and not _is_number(value):
                return None
            tags[tag] = value
        elif line.startswith("#=") or line[0] != "#":
            *key, symbols = words = line.split()
            is_row = line[0] != "#"
            is_usual = len(words) == (2 if is_row else _WORDS_PER_LINE.get(words[0])) and symbols.isascii()
            if not is_usual or tuple(key) in blocks[-1] or (words[0] == "#=GR" and (words[1],) not in blocks[-1]):
                return None
            blocks[-1][tuple(key)] = symbols
            if is_row:
                about_rows.setdefault(words[0], {})
    return _assembled(list(filter(None, blocks)), about_rows, features)


def _is_usual_feature(tag: str, words: list[str]) -> bool:
    if tag in _CUTOFFS:
        return all(_is_number(word.removesuffix(";").removeprefix("-")) for word in words)
    return len(words) == 1 or tag not in ("ID", "AC")


def _is_number(word: str) -> bool:
    return word.isascii() and word.replace(".", "", 1).isdigit()


def _assembled(
    blocks: list[dict[Key, str]], about_rows: dict[str, dict[str, str]], features: dict[str, str]
) -> TextAlignment | None:
    keys = list(blocks[0]) if blocks else []
    if not about_rows or any(list(block) != keys or len(set(map(len, block.values()))) > 1 for block in blocks):
        return None
    whole = {key: "".join([block[key] for block in blocks]) for key in keys}
    # Easel wants a weight for every row or for none.
    if any((name,) not in whole for name in about_rows) or len({"WT" in tags for tags in about_rows.values()}) > 1:
        return None
    reference, structure, mask = (whole.get(("#=GC", tag), "") for tag in ("RF", "SS_cons", "MM"))
    return TextAlignment(
        [(name, tags.get("DE", ""), tags.get("AC", "")) for name, tags in about_rows.items()],
        [whole[name,] for name in about_rows],
        features.get("ID", ""), features.get("AC", ""), features.get("DE", ""), reference, structure, mask,
    )  # fmt: skip
