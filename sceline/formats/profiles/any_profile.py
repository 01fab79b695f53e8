"""Reads a profile in any of HMMER's forms: ordinary text with our own fast parser, and all else through pyhmmer."""

from .finding import is_binary_profile
from .profile import Profile
from .usual_text import usual_profile


def parse_and_validate_profile(data: bytes, label: str) -> Profile:
    """Parse one profile from a user's file: binary, or UTF-8 text from its version line to its `//`."""
    if not is_binary_profile(data) and (profile := usual_profile(data)):
        return profile
    from .easel_hmm import profile_from_hmm, validated_hmm

    return profile_from_hmm(validated_hmm(data, label))


def parse_profile(text: bytes) -> Profile:
    """Parse the HMMER3 text that a model holds."""
    is_utf8 = text.decode(errors="replace").encode() == text
    if is_utf8 and (profile := usual_profile(text)):
        return profile
    from .easel_hmm import parse_hmm, profile_from_hmm

    return profile_from_hmm(parse_hmm(text))
