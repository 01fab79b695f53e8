"""Text as a cell of a TSV table."""


def quoted(text: str) -> str:
    """A text cell. It is quoted if it starts with a quote, which a reader would take to run over the following rows."""
    return '"{}"'.format(text.replace('"', '""')) if text.startswith('"') else text
