"""The model file: HDF5 behind a short text header. docs/model-file.md specifies it."""

from __future__ import annotations

import json
import math
import sys

from .._arrays import from_bytes
from .._errors import DamagedModelError, ScelineError
from .._frozen import as_dict
from .alphabet import alphabet_named
from .envelope import FORMAT_VERSION, has_contents, sealed, unsealed
from .family import FamilyModel, Inference, SeedSummary
from .hamiltonian import Chain, Couplings, Ends, Hamiltonian
from .significance import Significance

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO, Literal

    _ItemType = Literal["B", "i", "f"]

# By the item type of an Array: its code in the table of contents, and its name.
_TYPES = {"B": ("u1", "uint8"), "i": ("i4", "int32"), "f": ("f4", "float32")}
_CHAIN_ARRAYS = "fields", "transitions", "begin", "end"
_OPTIONAL_CHAIN_ARRAYS = "long_insertions", "refund"
_ENDS_ARRAYS = "gains", "whole", "local", "hypotheses"
_ENDS_NUMBERS = "whole_reach", "local_reach", "background_weight"
_STORED_AS = {"minus_log_evalues": "rarities"}  # a field whose key in the file is not its name
# What format 2 added to the metadata, with its values for a file of format 1.
_NEW_IN_FORMAT_2 = {"reach": 0, "excess": 0}
_NEW_INFERENCE_IN_FORMAT_2 = {"widening": 0, "widen_from": 0}


def write_model(model: FamilyModel, stream: BinaryIO, **remarks: str) -> None:
    """Write a model file of the current format. The `remarks` go into its table of contents."""
    from .hdf5 import image_of

    stream.write(sealed(image_of(_arrays_of(model), FORMAT_VERSION), about_model(model) | remarks))


def about_model(model: FamilyModel) -> dict[str, Any]:
    """What a library lists of a model."""
    facts = {"name": model.name, "accession": model.seed.accession, "description": model.seed.description}
    return facts | {"alphabet": model.alphabet.name, "columns": model.length}


def _arrays_of(model: FamilyModel) -> dict[str, Any]:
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
    arrays = {
        "metadata": json.dumps(metadata, allow_nan=False).encode(),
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
    return {name: array for name, array in arrays.items() if array is not None}


def parse_model(body: bytes, version: int) -> FamilyModel:
    """The model in the verified bytes that follow a header."""
    if has_contents(body) and version == 1:
        raise DamagedModelError("the model file is damaged: its contents are not of format 1")
    try:
        return _model_in(*unsealed(body), version)
    except (OSError, KeyError, TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise ScelineError(f"the model file is invalid: {error}") from None


def _model_in(listing: dict[str, Any], image: memoryview, version: int) -> FamilyModel:
    def array(name: str, kind: _ItemType) -> Any:
        return _read_array(listing, image, name, kind)

    def has(group: str) -> bool:
        return any(name.startswith(f"{group}/") for name in listing)

    def optional(name: str) -> Any:
        return array(name, "f") if name in listing else None

    def chain(group: str, reach: float) -> Chain:
        arrays = {name: array(f"{group}/{name}", "f") for name in _CHAIN_ARRAYS}
        return Chain(**arrays, **{name: optional(f"{group}/{name}") for name in _OPTIONAL_CHAIN_ARRAYS}, reach=reach)

    def ends() -> Ends:
        numbers = {name: _typed(_typed(metadata, "ends", dict), name, float) for name in _ENDS_NUMBERS}
        return Ends(**{name: array(f"ends/{name}", "f") for name in _ENDS_ARRAYS}, **numbers)

    metadata = json.loads(array("metadata", "B").tobytes())
    if version == 1:
        metadata |= _NEW_IN_FORMAT_2
        metadata["inference"] |= _NEW_INFERENCE_IN_FORMAT_2
    couplings = Couplings(
        array("couplings/pairs", "i"),
        array("couplings/blocks", "f"),
        optional("couplings/patterns"),
        _typed(metadata, "outer_gaps", bool),
    )
    is_calibrated = not has("ends")  # with those, the score is a log-odds ratio and needs no calibration
    return FamilyModel(
        name=_typed(metadata, "name", str),
        kind=_typed(metadata, "kind", str),
        alphabet=alphabet_named(_typed(metadata, "alphabet", str)),
        hamiltonian=Hamiltonian(
            chain("chain", _typed(metadata, "reach", float)),
            couplings,
            guide=chain("guide", 0) if has("guide") else None,
            ends=ends() if has("ends") else None,
            excess=_typed(metadata, "excess", float),
        ),
        inference=Inference(**_record(metadata, "inference", Inference)),
        profile=array("profile", "B").tobytes(),
        seed=SeedSummary(**_record(metadata, "seed", SeedSummary)),
        build=_typed(metadata, "build", dict),
        significance=Significance(**_record(metadata, "significance", Significance)) if is_calibrated else None,
    )


def _read_array(listing: dict[str, Any], image: memoryview, name: str, kind: _ItemType) -> Any:
    if name not in listing:
        raise ScelineError(f"{name} is missing")
    (stored_type, shape, start), (code, type_name) = listing[name], _TYPES[kind]
    if stored_type[1:] != code:
        raise ScelineError(f"{name} has type {stored_type}, not {type_name}")
    size = math.prod(shape) * int(code[1])
    if size > len(image):
        raise ScelineError(f"{name} is larger than the file")
    if start is None or start < 0:
        raise ScelineError(f"{name} is not a plain array")
    data = image[start : start + size]
    if stored_type[0] == {"little": ">", "big": "<"}[sys.byteorder]:
        data = memoryview(b"".join(bytes(data[k : k + 4])[::-1] for k in range(0, size, 4)))
    return from_bytes(data, tuple(shape), kind)


def _typed(entries: Any, key: str, expected: Any) -> Any:
    value = entries[key]
    if not isinstance(value, (int, float) if expected is float else expected):
        raise ScelineError(f"{key} is not of type {expected.__name__}")
    return value


def _record(metadata: Any, key: str, shape: Any) -> dict[str, Any]:
    """The JSON object under `key`, checked against the field types of a Frozen class."""
    entries, values = _typed(metadata, key, dict), {}
    for name, field_type in shape.__annotations__.items():
        if item_types := getattr(field_type, "__args__", None):
            items = _typed(entries, _STORED_AS.get(name, name), list)
            values[name] = tuple(_typed({name: item}, name, item_types[0]) for item in items)
        else:
            values[name] = _typed(entries, name, field_type)
    return values
