"""The analyses' tables of named columns, as TSV. align/results.py and search/output/tables.py write their own."""

from typing import Any

import numpy as np

from .cells import quoted

Table = dict[str, Any]  # each column is a list or an array


def tsv(table: Table, header: bool = True) -> bytes:
    """The table as TSV, with floats to five decimals."""
    columns = [_cells(column) for column in table.values()]
    rows = [list(table)] * header + list(zip(*columns, strict=True))
    return "".join(["\t".join(row) + "\n" for row in rows]).encode()


def _cells(column: Any) -> list[str]:
    if not isinstance(column, np.ndarray):
        return list(map(quoted, column))
    if column.dtype.kind == "f":
        return list(map("{:.5f}".format, (column.round(5) + 0.0).tolist()))  # no negative zero
    return list(map(str, column.astype(np.int64).tolist()))


def stacked(tables: list[Table]) -> Table:
    """The rows of several tables with the same columns, as one table."""

    def joined(parts: list[Any]) -> Any:
        return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else [cell for part in parts for cell in part]

    return {name: joined([table[name] for table in tables]) for name in tables[0]}
