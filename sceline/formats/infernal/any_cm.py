"""Reads a covariance model in either of Infernal's forms, and names it in every error."""

from collections.abc import Callable

from ..._errors import ScelineError
from ...model.covariance import CovarianceModel
from ..profiles.finding import BINARY_CM_MAGIC
from .cm_binary import parse_binary, split_binary
from .cm_text import parse_text, text_naming
from .listed_model import Naming


def parse_cm(data: bytes, label: str) -> CovarianceModel:
    """Parse and check one model, without its filter."""
    is_binary = data.startswith(BINARY_CM_MAGIC)
    return _labelled(label, lambda: parse_binary(data) if is_binary else parse_text(data.decode()))


def naming_of(data: bytes, label: str) -> Naming:
    """What a library lists of the model, without parsing its states."""
    is_binary = data.startswith(BINARY_CM_MAGIC)
    return _labelled(label, lambda: split_binary(data).naming if is_binary else text_naming(data.decode()))


def binary_size(data: bytes, label: str) -> int:
    """The number of bytes of the binary model that the data starts with. Raises EOFError if it is cut off."""
    return _labelled(label, lambda: split_binary(data).size)


def _labelled[Result](label: str, read: Callable[[], Result]) -> Result:
    try:
        return read()
    except ScelineError as error:
        raise ScelineError(f"{label} is not a valid covariance model: {error}") from None
