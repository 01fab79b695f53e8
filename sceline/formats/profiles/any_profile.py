"""Reads a profile in any of HMMER's forms: usual text by itself, and everything else through pyhmmer."""

import io

from ..._output import Path
from ..text import BINARY_MARK, Input, decoded, label_of, open_input
from .profile import Profile
from .usual_text import usual_profile


def read_profile(path: Path) -> Profile:
    """Read the one profile in a HMMER file: text or binary, compressed or not."""
    with open_input(path) as source:
        return profile_in(b"".join(iter(lambda: source.read(1 << 20), b"")), label_of(path))


def profile_in(data: bytes, label: str) -> Profile:
    """The one profile in the bytes of a HMMER file, text or binary."""
    if data[1:4] != BINARY_MARK:
        data = "".join(decoded(Input(io.BytesIO(data), label), label)).strip().encode() + b"\n"
        if profile := usual_profile(data):
            return profile
    from .easel_hmm import validated_profile

    return validated_profile(data, label)


def parse_profile(text: bytes) -> Profile:
    """Parse the HMMER3 text that a model holds."""
    if text.decode(errors="replace").encode() == text and (profile := usual_profile(text)):
        return profile
    from .easel_hmm import hmm_in, profile_of

    return profile_of(hmm_in(text))
