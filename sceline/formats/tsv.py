"""The analyses' tables of named columns, as TSV. align/results.py and search/output/tables.py write their own."""

from typing import Any

import numpy as np

from .cells import escape_cell

Table = dict[str, Any]  # the columns by their headings; each is a list of strings or an array
_DECIMALS = 5
_FLOAT_FORMAT = f"{{:.{_DECIMALS}f}}"


def tsv(table: Table, header: bool = True) -> bytes:
    """The table as TSV, with floats to five decimals. With `header`, a line of headings comes first."""
    columns = [_format_column(column) for column in table.values()]
    lines = ["\t".join(row) + "\n" for row in zip(*columns, strict=True)]
    if header:
        lines.insert(0, "\t".join(table) + "\n")
    return "".join(lines).encode()


def _format_column(column: Any) -> list[str]:
    if not isinstance(column, np.ndarray):
        return list(map(escape_cell, column))
    if column.dtype.kind == "f":
        rounded = column.round(_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
        return list(map(_FLOAT_FORMAT.format, rounded.tolist()))
    return list(map(str, column.astype(np.int64).tolist()))


def concatenate_tables(tables: list[Table]) -> Table:
    """The rows of several tables with the same columns, as one table."""
    return {heading: _join_column([table[heading] for table in tables]) for heading in tables[0]}


def _join_column(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return [cell for part in parts for cell in part]
