"""The profiles of a file, with their models only if the domains are to be aligned."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..._frozen import Frozen
from ..._notes import Notes
from ..._types import StrPath
from ...formats.profiles.easel_hmm import parse_hmm, validated_hmm
from ...formats.profiles.profile_library import StoredProfile
from ...model.alphabet import Alphabet, alphabet_named
from ...model.family import FamilyModel
from ...opening.any_model import entries_of, models_of

if TYPE_CHECKING:
    from ...opening.any_model import Entry


class HmmerQuery(Frozen):
    """One profile as HMMER reads it, and the model that aligns its domains."""

    hmm: Any  # pyhmmer's
    model: FamilyModel | None

    @property
    def name(self) -> str:
        return str(self.hmm.name)

    @property
    def alphabet(self) -> Alphabet:
        return alphabet_named(self.hmm.alphabet.type.lower())


def open_queries(path: StrPath, notes: Notes, select: str | None, with_models: bool) -> Generator[HmmerQuery]:
    """Each profile or model of the file in turn, or only the one named `select`.

    A query has its model only if `with_models`. What to tell the user is in `notes` once they have all been read.
    """
    with closing(entries_of(path, select, notes)) as entries:
        if not with_models:
            yield from (HmmerQuery(_hmm_of(entry), model=None) for entry in entries)
            return
        # `models_of` takes one entry for each model that it yields, so this holds the HMM of the current one.
        hmms = []

        def entries_keeping_hmms() -> Iterator["Entry"]:
            for entry in entries:
                hmms.append(_hmm_of(entry))
                yield entry

        for model in models_of(entries_keeping_hmms(), path, notes, expects_plain=True):
            yield HmmerQuery(hmms.pop(), model)


def _hmm_of(entry: "Entry") -> Any:
    """The pyhmmer HMM of a profile or a model in a file."""
    if isinstance(entry, StoredProfile):
        # From its own bytes, as those of a binary profile have more digits than its text.
        return validated_hmm(entry.data, entry.label)
    model = entry.load()
    hmm = parse_hmm(model.profile)
    hmm.name = model.name
    return hmm
