"""The geometry of a search: how two stretches of a sequence overlap, and how far a domain may reach."""

Span = tuple[int, int]  # a start and a stop: 0-based and half-open

MAX_USUAL_RESIDUES_PER_COLUMN = 1.25
MAX_INSERTION_RESIDUES = 500  # how far beyond its neighbourhood the rest of a domain is looked for
_MIN_MARGIN_RESIDUES = 10


def shared_residues(one: Span, other: Span) -> int:
    """The number of residues that lie in both."""
    return max(min(one[1], other[1]) - max(one[0], other[0]), 0)


def coverage(span: Span, by: Span) -> float:
    """The share of the first span's residues that the second has."""
    return shared_residues(span, by) / (span[1] - span[0])


def are_same_domain(one: Span, other: Span) -> bool:
    """Whether two finds on a strand are one domain: they share more than half of the shorter."""
    return max(coverage(one, other), coverage(other, one)) > 1 / 2


def neighbourhood(span: Span, columns: Span, length: int, delta: int, per_column: float = 1, unit: int = 1) -> Span:
    """Where a whole domain would lie, and δ residues more, if `span` fills these `columns` of a model of this length.

    Each missing column is given `per_column` residues, of `unit` positions each. It may reach beyond the sequence.
    """
    before = int(per_column * columns[0] + delta)
    after = int(per_column * (length - columns[1]) + delta)
    return span[0] - unit * before, span[1] + unit * after


def longest_usual_domain(columns: int, delta: int) -> int:
    """The most residues that a domain usually has, with a margin of δ. It sets how far windows and pieces overlap."""
    return int(columns * MAX_USUAL_RESIDUES_PER_COLUMN) + max(delta, _MIN_MARGIN_RESIDUES)
