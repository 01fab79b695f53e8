"""The model file: HDF5 behind a short text header. docs/model-file.md specifies it."""

import dataclasses
import hashlib
import io
import json
import os
import re
from typing import Any, BinaryIO

import h5py
import numpy as np

from .._errors import ScelineError
from .._output import Path
from .alphabet import alphabet_named
from .family import FamilyModel, Inference, SeedSummary
from .hamiltonian import Chain, Couplings, Ends, Hamiltonian
from .magic import MODEL_MAGIC
from .significance import Significance

FORMAT_VERSION = 2
MAX_FILE_BYTES = 8 << 30

# The header fills HDF5's user block, so damage is found before the HDF5 library parses anything.
_HEADER_BYTES = 512
_VERSION = re.compile(rb"format (\d{1,9})\n")
_SEAL = re.compile(rb"bytes (\d{1,18})\nsha256 ([0-9a-f]{64})\n\0*\Z")
_CHAIN_ARRAYS = "fields", "transitions", "begin", "end"
_OPTIONAL_CHAIN_ARRAYS = "long_insertions", "refund"
_ENDS_ARRAYS = "gains", "whole", "local", "hypotheses"
_ENDS_NUMBERS = "whole_reach", "local_reach", "background_weight"
_STORED_AS = {"minus_log_evalues": "rarities"}  # a field whose key in the file is not its name
# What format 2 added to the metadata, with its values for a file of format 1.
_NEW_IN_FORMAT_2 = {"reach": 0, "excess": 0}
_NEW_INFERENCE_IN_FORMAT_2 = {"widening": 0, "widen_from": 0}


def write_model(model: FamilyModel, stream: BinaryIO) -> None:
    """Write a model file of the current format."""
    image = io.BytesIO()
    with h5py.File(image, "w", userblock_size=_HEADER_BYTES) as root:
        root.attrs["format_version"] = FORMAT_VERSION
        for name, array in _arrays_of(model).items():
            root.create_dataset(name, data=array, track_times=False)
    stream.write(sealed(image.getvalue()))


def sealed(image: bytes) -> bytes:
    """The HDF5 image with the header written into its user block."""
    body = image[_HEADER_BYTES:]
    lines = f"format {FORMAT_VERSION}\nbytes {len(body)}\nsha256 {hashlib.sha256(body).hexdigest()}\n"
    return (MODEL_MAGIC + lines.encode()).ljust(_HEADER_BYTES, b"\0") + body


def _arrays_of(model: FamilyModel) -> dict[str, Any]:
    hamiltonian = model.hamiltonian
    metadata = {
        "name": model.name,
        "kind": model.kind,
        "alphabet": model.alphabet.name,
        "inference": dataclasses.asdict(model.inference),
        "seed": dataclasses.asdict(model.seed),
        "outer_gaps": hamiltonian.couplings.outer_gaps,
        "reach": hamiltonian.chain.reach,
        "excess": hamiltonian.excess,
        "build": model.build,
    }
    if model.significance:
        curves = dataclasses.asdict(model.significance)
        metadata["significance"] = {_STORED_AS.get(name, name): values for name, values in curves.items()}
    if hamiltonian.ends:
        metadata["ends"] = {name: getattr(hamiltonian.ends, name) for name in _ENDS_NUMBERS}
    arrays = {
        "metadata": np.frombuffer(json.dumps(metadata, allow_nan=False).encode(), np.uint8),
        "profile": np.frombuffer(model.profile, np.uint8),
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


def is_model_file(path: Path) -> bool:
    """Whether the path is a regular file that starts as an uncompressed model file does."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        return stream.read(len(MODEL_MAGIC)) == MODEL_MAGIC


def read_model(path: Path) -> FamilyModel:
    """Read and verify a model file, as it is stored. `opening.any_model.open_model` also migrates an old one."""
    with open(path, "rb") as stream:
        return model_in(stream, os.fspath(path))


def model_in(stream: Any, label: str) -> FamilyModel:
    """The same from a binary stream, which errors call `label`."""
    try:
        return _parse(*_verified_image(stream))
    except ScelineError as error:
        raise ScelineError(str(error) if str(error).startswith(label) else f"{label}: {error}") from None


def _verified_image(stream: BinaryIO) -> tuple[bytes, int]:
    """The whole file, and its format."""
    header = stream.read(_HEADER_BYTES)
    if not header.startswith(MODEL_MAGIC):
        raise ScelineError(_what_else(header))
    version = _VERSION.match(header, len(MODEL_MAGIC))
    if version and int(version[1]) > FORMAT_VERSION:
        raise ScelineError(
            f"the model has format {int(version[1])}, and this sceline reads up to {FORMAT_VERSION}: "
            "install a newer sceline"
        )
    seal = version and int(version[1]) > 0 and _SEAL.match(header, version.end())
    if not version or not seal:
        raise ScelineError("the model file is damaged or truncated: its header is unreadable")
    size = int(seal[1])
    if size > MAX_FILE_BYTES:
        raise ScelineError(f"the model file claims {size} bytes, past the limit of {MAX_FILE_BYTES}")
    body = stream.read(size)
    if len(body) < size:
        raise ScelineError(f"the model file is truncated: {size - len(body)} bytes are missing")
    if stream.read(1) or hashlib.sha256(body).hexdigest().encode() != seal[2]:
        raise ScelineError("the model file is damaged: its checksum does not match")
    return header + body, int(version[1])


def _what_else(start: bytes) -> str:
    if not start:
        return "the model file is empty"
    return "not a sceline model file or a HMMER profile: `sceline build` makes a model"


def _parse(image: bytes, version: int) -> FamilyModel:
    try:
        with h5py.File(io.BytesIO(image), "r") as root:
            return _model_in(root, len(image), version)
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ScelineError(f"the model file is invalid: {error}") from None


def _model_in(root: Any, file_size: int, version: int) -> FamilyModel:
    def array(name: str, dtype: type[np.generic]) -> Any:
        return _read_array(root, name, dtype, file_size)

    def optional(name: str) -> Any:
        return array(name, np.float32) if name in root else None

    def chain(group: str, reach: float) -> Chain:
        arrays = {name: array(f"{group}/{name}", np.float32) for name in _CHAIN_ARRAYS}
        return Chain(**arrays, **{name: optional(f"{group}/{name}") for name in _OPTIONAL_CHAIN_ARRAYS}, reach=reach)

    def ends() -> Ends:
        numbers = {name: _typed(_typed(metadata, "ends", dict), name, float) for name in _ENDS_NUMBERS}
        return Ends(**{name: array(f"ends/{name}", np.float32) for name in _ENDS_ARRAYS}, **numbers)

    metadata = json.loads(array("metadata", np.uint8).tobytes())
    if version == 1:
        metadata |= _NEW_IN_FORMAT_2
        metadata["inference"] |= _NEW_INFERENCE_IN_FORMAT_2
    couplings = Couplings(
        array("couplings/pairs", np.int32),
        array("couplings/blocks", np.float32),
        optional("couplings/patterns"),
        _typed(metadata, "outer_gaps", bool),
    )
    is_calibrated = "ends" not in root  # with those, the score is a log-odds ratio and needs no calibration
    return FamilyModel(
        name=_typed(metadata, "name", str),
        kind=_typed(metadata, "kind", str),
        alphabet=alphabet_named(_typed(metadata, "alphabet", str)),
        hamiltonian=Hamiltonian(
            chain("chain", _typed(metadata, "reach", float)),
            couplings,
            guide=chain("guide", 0) if "guide" in root else None,
            ends=ends() if "ends" in root else None,
            excess=_typed(metadata, "excess", float),
        ),
        inference=Inference(**_record(metadata, "inference", Inference)),
        profile=array("profile", np.uint8).tobytes(),
        seed=SeedSummary(**_record(metadata, "seed", SeedSummary)),
        build=_typed(metadata, "build", dict),
        significance=Significance(**_record(metadata, "significance", Significance)) if is_calibrated else None,
    )


def _read_array(root: Any, name: str, dtype: type[np.generic], file_size: int) -> Any:
    node = root
    for step in name.split("/"):
        # Links and external storage would reach bytes that the checksum does not cover.
        if not isinstance(node, h5py.Group) or not isinstance(node.get(step, getlink=True), h5py.HardLink):
            raise ScelineError(f"{name} is missing")
        node = node[step]
    if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.shape:
        raise ScelineError(f"{name} is not a plain array")
    if node.dtype.newbyteorder("=") != dtype:
        raise ScelineError(f"{name} has type {node.dtype}, not {np.dtype(dtype)}")
    if node.nbytes > file_size:
        raise ScelineError(f"{name} is larger than the file")
    return np.ascontiguousarray(node[()], dtype=dtype)


def _typed(entries: Any, key: str, expected: Any) -> Any:
    value = entries[key]
    if not isinstance(value, (int, float) if expected is float else expected):
        raise ScelineError(f"{key} is not of type {expected.__name__}")
    return value


def _record(metadata: Any, key: str, shape: Any) -> dict[str, Any]:
    """The JSON object under `key`, checked against the field types of a dataclass."""
    entries, values = _typed(metadata, key, dict), {}
    for part in dataclasses.fields(shape):
        if item_types := getattr(part.type, "__args__", None):
            items = _typed(entries, _STORED_AS.get(part.name, part.name), list)
            values[part.name] = tuple(_typed({part.name: item}, part.name, item_types[0]) for item in items)
        else:
            values[part.name] = _typed(entries, part.name, part.type)
    return values
