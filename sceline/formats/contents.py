"""Tells from its first bytes whether a file holds data that a model must not replace."""

import os

from .._errors import ScelineError
from .._types import StrPath
from ..model.magic import MODEL_MAGIC
from .profiles.finding import starts_like_a_cm, starts_like_a_profile
from .seeds.any_alignment import guess_format
from .seeds.selex import looks_like_selex
from .sequences.fasta import after_preamble
from .sequences.flat_files import has_entries
from .sequences.sam import starts_like_sam
from .text import BAM_MAGIC, Input, decode_text, open_input


def refuse_replacing_data(path: StrPath) -> None:
    """Raise if the file holds an alignment, sequences or a profile.

    `build` names its output first and with no option, so `build *.sto` or a slip would otherwise destroy a seed.
    """
    if not os.path.isfile(path):
        return
    try:
        with open_input(path, model_wanted=True) as source:
            contents = _describe_contents(source)
    except ScelineError:
        contents = "data that is not a model"  # compressed, or in a format that cannot be read
    except OSError:
        return  # writing the output will say why
    if contents:
        advice = "the model to write comes first, then one seed; to replace the file, delete it first"
        raise ScelineError(f"cannot write {os.fspath(path)}: it holds {contents}; {advice}")


def _describe_contents(source: Input) -> str | None:
    """What the error says that the input holds, or None if it may be replaced."""
    if source.start.startswith(MODEL_MAGIC):
        return None
    if starts_like_a_profile(source):
        return "a covariance model" if starts_like_a_cm(source) else "a HMMER profile"
    if source.start.startswith(BAM_MAGIC):
        return "sequences"
    try:
        text = next(decode_text(source, label=""), "")
    except ScelineError:
        return None  # not text
    body = after_preamble(text)
    if body.startswith((">", "@")) or has_entries(body) or starts_like_sam(body):
        return "sequences"
    if text.strip() and (guess_format(text, label="") or looks_like_selex(text)):
        return "an alignment"
    return None
