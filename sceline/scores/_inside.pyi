from typing import final

from .._types import IntBuffer
from .parse_tables import ParseTables

@final
class Inside:
    def __init__(
        self, tables: ParseTables, codes: bytes, residues_before: IntBuffer, bands: IntBuffer, present: tuple[int, int]
    ) -> None: ...
    def best_span(self) -> tuple[float, int, int]: ...
