"""Reads a profile in any of HMMER's forms: usual text by itself, and everything else through pyhmmer."""

from ..text import BINARY_MARK
from .profile import Profile
from .usual_text import usual_profile


def profile_in(data: bytes, label: str) -> Profile:
    """Parse one profile: binary, or UTF-8 text from its version line to its `//`."""
    if data[1:4] != BINARY_MARK and (profile := usual_profile(data)):
        return profile
    from .easel_hmm import profile_of, validated_hmm

    return profile_of(validated_hmm(data, label))


def parse_profile(text: bytes) -> Profile:
    """Parse the HMMER3 text that a model holds."""
    if text.decode(errors="replace").encode() == text and (profile := usual_profile(text)):
        return profile
    from .easel_hmm import hmm_in, profile_of

    return profile_of(hmm_in(text))
