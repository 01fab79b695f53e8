"""Text as a cell of a TSV table."""

# The symbols that start a formula in a spreadsheet, and their full-width forms.
_FORMULA_STARTS = "=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20"


def escape_cell(text: str) -> str:
    """Escape a name or a description, so that a spreadsheet reads it as one cell of text.

    Text that would run as a formula gets an apostrophe first. So does such text after apostrophes of its own, so that a
    reader can always take one off. Text that starts with a double quote would run over the following rows, so it is
    enclosed in double quotes, as in CSV.
    """
    if text.lstrip("' ").startswith(_FORMULA_STARTS):
        return f"'{text}"
    if text.startswith('"'):
        return '"' + text.replace('"', '""') + '"'
    return text
