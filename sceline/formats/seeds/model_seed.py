"""Reads the seed that a model was built from, as paths through the model's columns."""

import zlib
from collections.abc import Iterable, Sequence
from itertools import pairwise, product

from ..._arrays import array_of
from ..._errors import ScelineError
from ..._frozen import replace
from ...model.alphabet import Alphabet
from ...model.family import FamilyModel
from .._codes import paths_of_rows
from ..profiles.any_profile import parse_profile
from ..records import Records
from ..rows import Rows
from ..text import label_of, read_text
from .seed import Seed, parse_seed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..._types import StrPath

_MSA_COLUMNS = "msa_columns"  # in the record of a build: the checksum of each match column of the output of `msa`


def read_model_seed(path: StrPath, model: FamilyModel) -> Rows:
    """Read the very seed that the model was built from, for `--mapali`. Any other alignment is refused."""
    text = "".join(read_text(path))
    # The checksum depends on how the seed was read, so each way is tried. With `hand`, A2M is padded anew, and
    # `literal` is how hmmbuild reads it, which may have made the profile.
    for literal, hand in product((False, True), repeat=2):
        seed = parse_seed(text, path, model.alphabet, hand=hand, literal=literal)
        columns = mapped_columns(seed, model)
        if columns is not None:
            return rows_of(seed, columns)
    if not model.seed.rows and not parse_profile(model.profile).with_map_of(model.covariance).seed_columns:
        raise ScelineError("the model has no map of its seed's columns, which --mapali needs")
    advice = "; that of `msa` must not have --mask or --codons" if _MSA_COLUMNS in model.build else ""
    problem = f"{label_of(path)} is not the alignment that the model was built from: its checksum differs"
    raise ScelineError(problem + advice)


def mapped_columns(seed: Seed, model: FamilyModel) -> Sequence[int] | None:
    """The seed's columns that are the model's, from 0. None unless the model or its profile was made of this one."""
    width = len(seed.rows[0])
    if model.seed.rows and (seed.checksum, width) == (model.seed.checksum, model.seed.width):
        return model.seed.match_columns
    profile = parse_profile(model.profile).with_map_of(model.covariance)
    columns = profile.seed_columns
    if seed.checksum != profile.checksum or len(columns) != model.length:
        return _columns_of_msa(seed, model)
    ascends_within_seed = all(left < right for left, right in pairwise((-1, *columns, width)))
    return columns if ascends_within_seed else None


def with_columns_of_msa(model: FamilyModel, batches: Iterable[Rows]) -> FamilyModel:
    """The model, with a record of the alignment of `msa` that it was learned from.

    HMMER's checksum would not do: the model has seen only some rows, and each format pads the inserts differently.
    """
    checksums = [0] * model.length
    for rows in batches:
        checksums = _with_more_rows(checksums, rows.match_codes().tobytes(), model.alphabet)
    return replace(model, build=model.build | {_MSA_COLUMNS: checksums})


def _columns_of_msa(seed: Seed, model: FamilyModel) -> list[int] | None:
    """The columns that have the checksums of `with_columns_of_msa`, in order; None if one of them is missing."""
    wanted = model.build.get(_MSA_COLUMNS)
    if not isinstance(wanted, list) or len(wanted) != model.length:
        return None
    remaining = enumerate(_with_more_rows([0] * len(seed.rows[0]), seed.codes.tobytes(), model.alphabet))
    columns = [next((column for column, checksum in remaining if checksum == each), -1) for each in wanted]
    return None if -1 in columns else columns


def _with_more_rows(checksums: list[int], codes: bytes, alphabet: Alphabet) -> list[int]:
    """The checksum of each column, continued over the rows that lie end to end in `codes`."""
    # `--translate` aligns a stop codon as X, and then writes a gap in its column.
    codes = codes.replace(b"X".translate(alphabet.encoding), bytes([alphabet.gap]))
    return [zlib.crc32(codes[column :: len(checksums)], so_far) for column, so_far in enumerate(checksums)]


def rows_of(seed: Seed, columns: Sequence[int]) -> Rows:
    """The rows of an alignment as paths through these of its columns, counted from 0."""
    if not columns:
        raise ScelineError(f"{seed.label} has no match columns")
    codes, offsets, pointers, inserts = paths_of_rows(seed.codes, array_of(columns, "q"), seed.alphabet.gap)
    names, descriptions, accessions = map(list, zip(*seed.headers, strict=True))
    records = Records(names, descriptions, accessions, codes, offsets)
    return Rows(seed.alphabet, records, pointers, given_inserts=inserts)
