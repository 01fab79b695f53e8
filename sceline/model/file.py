"""The model file: HDF5 behind a short text header. docs/model-file.md specifies it."""

import json
import math
import sys

from .._arrays import from_bytes
from .._errors import DamagedModelError, ScelineError
from .._frozen import as_dict
from .alphabet import alphabet_named
from .family import FamilyModel, Inference, SeedSummary
from .file_header import FORMAT_VERSION, has_table_of_contents, pack_model, unpack_body
from .hamiltonian import Chain, Couplings, Ends, Hamiltonian
from .significance import Significance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO, Literal

    from .covariance import CovarianceModel

    _ItemType = Literal["B", "i", "f"]

# By the item type of an Array: NumPy's code for it, as in the table of contents; NumPy's name; and its size in bytes.
_ITEM_TYPES = {"B": ("u1", "uint8", 1), "i": ("i4", "int32", 4), "f": ("f4", "float32", 4)}
_WORD_BYTES = 4  # the size of both types that have a byte order
_FOREIGN_BYTE_ORDER = ">" if sys.byteorder == "little" else "<"
_CHAIN_ARRAYS = "fields", "transitions", "begin", "end"
_OPTIONAL_CHAIN_ARRAYS = "long_insertions", "refund"
_ENDS_ARRAYS = "gains", "whole", "local", "hypotheses"
_ENDS_NUMBERS = "whole_reach", "local_reach", "background_weight"
_COVARIANCE_ARRAYS = "transitions", "emissions"
_STORED_AS = {"minus_log_evalues": "rarities"}  # the key in the file, for a field where it is not the name
# What format 2 added to the metadata, with its values for a file of format 1.
_NEW_IN_FORMAT_2 = {"reach": 0, "excess": 0}
_NEW_INFERENCE_IN_FORMAT_2 = {"widening": 0, "widen_from": 0}


def write_model(model: FamilyModel, stream: BinaryIO, **remarks: str) -> None:
    """Write a model file. The `remarks` become further entries of its table of contents."""
    from .hdf5 import make_image

    version = _format_for(model)
    stream.write(pack_model(make_image(_datasets_of(model), version), about_model(model) | remarks, version))


def _format_for(model: FamilyModel) -> int:
    """Format 2 wherever it will do, so that older releases can read the file."""
    return FORMAT_VERSION if model.covariance else 2


def about_model(model: FamilyModel) -> dict[str, Any]:
    """The entries of the table of contents by which a library lists and selects a model."""
    return {
        "name": model.name,
        "accession": model.seed.accession,
        "description": model.seed.description,
        "alphabet": model.alphabet.name,
        "columns": model.length,
    }


def _metadata_of(model: FamilyModel) -> dict[str, Any]:
    """All of a model that is not an array or the profile, as a JSON object."""
    hamiltonian = model.hamiltonian
    metadata = {
        "name": model.name,
        "kind": model.kind,
        "alphabet": model.alphabet.name,
        "inference": as_dict(model.inference),
        "seed": as_dict(model.seed),
        "outer_gaps": hamiltonian.couplings.outer_gaps,
        "reach": hamiltonian.chain.reach,
        "excess": hamiltonian.excess,
        "build": model.build,
    }
    if model.significance:
        curves = as_dict(model.significance)
        metadata["significance"] = {_STORED_AS.get(name, name): values for name, values in curves.items()}
    if hamiltonian.ends:
        metadata["ends"] = {name: getattr(hamiltonian.ends, name) for name in _ENDS_NUMBERS}
    if model.covariance:
        metadata["covariance"] = as_dict(model.covariance.header)
    return metadata


def _datasets_of(model: FamilyModel) -> dict[str, Any]:
    """The HDF5 datasets of a model by their names, each an array or bytes."""
    hamiltonian = model.hamiltonian
    arrays = {
        "metadata": json.dumps(_metadata_of(model), allow_nan=False).encode(),
        "profile": model.profile,
        "couplings/pairs": hamiltonian.couplings.pairs,
        "couplings/blocks": hamiltonian.couplings.blocks,
        "couplings/patterns": hamiltonian.couplings.patterns,
    }
    for group, chain in ("chain", hamiltonian.chain), ("guide", hamiltonian.guide):
        if chain is not None:
            arrays |= {f"{group}/{name}": getattr(chain, name) for name in _CHAIN_ARRAYS + _OPTIONAL_CHAIN_ARRAYS}
    if hamiltonian.ends:
        arrays |= {f"ends/{name}": getattr(hamiltonian.ends, name) for name in _ENDS_ARRAYS}
    if model.covariance:
        arrays |= {f"covariance/{name}": getattr(model.covariance, name) for name in _COVARIANCE_ARRAYS}
    return {name: array for name, array in arrays.items() if array is not None}


def parse_model(body: bytes, version: int) -> FamilyModel:
    """The model in a body whose checksum has been verified. `version` is the format that its header gives."""
    if has_table_of_contents(body) and version == 1:
        raise DamagedModelError("the model file is damaged: its contents are not of format 1")
    try:
        listing, image = unpack_body(body)
        model = _read_model(_Datasets(listing, image), version)
    except (OSError, KeyError, TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise ScelineError(f"the model file is invalid: {error}") from None
    if version > 1 and version != _format_for(model):  # the checksum does not cover the header
        raise DamagedModelError(f"the model file is damaged: its contents are not of format {version}")
    return model


class _Datasets:
    """Reads the datasets of an HDF5 image without h5py, from the byte ranges in their listing (see hdf5.py)."""

    def __init__(self, listing: dict[str, Any], image: memoryview) -> None:
        self._listing = listing
        self._image = image

    def has_group(self, group: str) -> bool:
        return any(name.startswith(f"{group}/") for name in self._listing)

    def read_optional(self, name: str, item_type: _ItemType) -> Any:
        return self.read(name, item_type) if name in self._listing else None

    def read(self, name: str, item_type: _ItemType) -> Any:
        """The dataset as an Array. Raises if it is missing, has another type, or is not stored in one piece."""
        if name not in self._listing:
            raise ScelineError(f"{name} is missing")
        stored_type, shape, start = self._listing[name]  # a type is a byte order and a code, such as "<f4"
        type_code, type_name, item_bytes = _ITEM_TYPES[item_type]
        if stored_type[1:] != type_code:
            raise ScelineError(f"{name} has type {stored_type}, not {type_name}")
        size = math.prod(shape) * item_bytes
        if size > len(self._image):
            raise ScelineError(f"{name} is larger than the file")
        if start is None or start < 0:
            raise ScelineError(f"{name} is not a plain array")
        data = self._image[start : start + size]
        if stored_type[0] == _FOREIGN_BYTE_ORDER:
            words = (bytes(data[offset : offset + _WORD_BYTES]) for offset in range(0, size, _WORD_BYTES))
            data = memoryview(b"".join(word[::-1] for word in words))
        return from_bytes(data, tuple(shape), item_type)


def _read_model(datasets: _Datasets, version: int) -> FamilyModel:
    metadata = json.loads(datasets.read("metadata", "B").tobytes())
    if version == 1:
        metadata |= _NEW_IN_FORMAT_2
        metadata["inference"] |= _NEW_INFERENCE_IN_FORMAT_2
    couplings = Couplings(
        pairs=datasets.read("couplings/pairs", "i"),
        blocks=datasets.read("couplings/blocks", "f"),
        patterns=datasets.read_optional("couplings/patterns", "f"),
        outer_gaps=_get(metadata, "outer_gaps", bool),
    )
    has_ends = datasets.has_group("ends")
    covariance = _read_covariance(datasets, metadata) if datasets.has_group("covariance") else None
    return FamilyModel(
        name=_get(metadata, "name", str),
        kind=_get(metadata, "kind", str),
        # A file has no key for this, but only a model that was saved as it was read has no record of a build.
        source="rows" if _get(metadata, "build", dict) else "covariance" if covariance else "profile",
        alphabet=alphabet_named(_get(metadata, "alphabet", str)),
        hamiltonian=Hamiltonian(
            chain=_read_chain(datasets, "chain", reach=_get(metadata, "reach", float)),
            couplings=couplings,
            guide=_read_chain(datasets, "guide", reach=0) if datasets.has_group("guide") else None,
            ends=_read_ends(datasets, metadata) if has_ends else None,
            excess=_get(metadata, "excess", float),
        ),
        inference=_get_record(metadata, "inference", Inference),
        profile=datasets.read("profile", "B").tobytes(),
        seed=_get_record(metadata, "seed", SeedSummary),
        build=_get(metadata, "build", dict),
        # With end terms, the score is a log-odds ratio and needs no calibration.
        significance=None if has_ends else _get_record(metadata, "significance", Significance),
        covariance=covariance,
    )


def _read_covariance(datasets: _Datasets, metadata: Any) -> CovarianceModel:
    from .covariance import CovarianceHeader, CovarianceModel

    arrays = {name: datasets.read(f"covariance/{name}", "f") for name in _COVARIANCE_ARRAYS}
    return CovarianceModel(_get_record(metadata, "covariance", CovarianceHeader), **arrays)


def _read_chain(datasets: _Datasets, group: str, reach: float) -> Chain:
    required = {name: datasets.read(f"{group}/{name}", "f") for name in _CHAIN_ARRAYS}
    optional = {name: datasets.read_optional(f"{group}/{name}", "f") for name in _OPTIONAL_CHAIN_ARRAYS}
    return Chain(**required, **optional, reach=reach)


def _read_ends(datasets: _Datasets, metadata: Any) -> Ends:
    entries = _get(metadata, "ends", dict)
    numbers = {name: _get(entries, name, float) for name in _ENDS_NUMBERS}
    arrays = {name: datasets.read(f"ends/{name}", "f") for name in _ENDS_ARRAYS}
    return Ends(**arrays, **numbers)


def _get(entries: Any, key: str, expected_type: type) -> Any:
    """The value under `key` in a JSON object, which must have this type."""
    value = entries[key]
    _check_type(key, value, expected_type)
    return value


def _check_type(name: str, value: object, expected_type: type) -> None:
    accepted = (int, float) if expected_type is float else expected_type
    if not isinstance(value, accepted):
        raise ScelineError(f"{name} is not of type {expected_type.__name__}")


def _get_record(metadata: Any, key: str, record_class: Any) -> Any:
    """Make a Frozen record from the JSON object under `key`. Each value must have the annotated type of its field."""
    entries = _get(metadata, key, dict)
    values = {}
    for name, field_type in record_class.__annotations__.items():
        is_tuple = hasattr(field_type, "__args__")  # such as tuple[float, ...], which is a list in JSON
        if is_tuple:
            items = _get(entries, _STORED_AS.get(name, name), list)
            for item in items:
                _check_type(name, item, field_type.__args__[0])
            values[name] = tuple(items)
        else:
            values[name] = _get(entries, name, field_type)
    return record_class(**values)
