from .._arrays import Ints
from ..formats.records import Records

def common_lengths(some: Records, others: Records, residues: int, portable: bool = False) -> Ints: ...
