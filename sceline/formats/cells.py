"""Text as a cell of a TSV table."""

# What starts a formula in a spreadsheet, also in full width.
_FORMULA_STARTS = "=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20"


def quoted(text: str) -> str:
    """A name or a description as a cell that stays one cell, and stays text.

    What a spreadsheet would run gets an apostrophe first. So does such text after apostrophes of its own, so that a
    reader can always take one off. A starting quote would run over the following rows, so that text is quoted.
    """
    if text.lstrip("' ").startswith(_FORMULA_STARTS):
        return f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if text.startswith('"') else text
