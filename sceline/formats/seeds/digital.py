"""Converts a seed to pyhmmer's digital alignment, from which HMMER builds a profile."""

import io
from typing import Any

from pyhmmer import easel

from ..profiles.easel_hmm import easel_alphabet
from .seed import Seed


def digital_alignment(seed: Seed) -> Any:
    """The seed as a pyhmmer DigitalMSA, with its rows numbered, as names may repeat.

    It goes by way of Stockholm text, the only way to hand pyhmmer the cut-offs.
    """
    lines = ["# STOCKHOLM 1.0"]
    lines += [f"#=GF {tag} {values}" for tag, values in seed.cutoffs]
    lines += [f"{number} {row}" for number, row in enumerate(seed.rows)]
    annotation = {"RF": seed.reference, "SS_cons": seed.structure, "MM": seed.mask}
    lines += [f"#=GC {tag} {line.replace(' ', '.')}" for tag, line in annotation.items() if line]
    text = "\n".join([*lines, "//\n"]).encode()
    with easel.MSAFile(io.BytesIO(text), "stockholm", digital=True, alphabet=easel_alphabet(seed.alphabet)) as file:
        return file.read()
