"""What a build is asked to do."""

from typing import Any

from .._errors import ScelineError
from .._frozen import Frozen, as_dict
from .._options import record_from
from .._types import StrPath
from ..formats.seeds.seed import seed_format
from ..formats.text import readable
from ..model.alphabet import Alphabet, alphabet_named
from ..model.family import KINDS
from .anchored.recipe import Recipe
from .limits import ColumnLimit, column_limit_for
from .paper.assembly import PaperSettings

_NOTHING_FIXED: dict[str, Any] = {}


class Request(Frozen):
    """The options of `sceline build`, checked against each other."""

    name: str | None = None
    alphabet: Alphabet | None = None
    hand: bool = False
    hmm: StrPath | None = None  # a profile to keep, with its columns
    refine: StrPath | None = None  # unaligned homologs to learn from as well
    fixed: dict[str, Any] = _NOTHING_FIXED  # the settings of the Recipe that cross-validation must not change
    cpu: int | None = None
    select: str | None = None
    kind: str | None = None  # the value of --model
    paper: PaperSettings = PaperSettings()
    symfrac: float | None = None
    fragthresh: float | None = None
    informat: str | None = None

    def __post_init__(self) -> None:
        if self.name:
            object.__setattr__(self, "name", readable(self.name))
        if self.name is not None and self.name.split() != [self.name]:
            raise ScelineError(f"the model's name must be one word, not {self.name!r}")
        seed_format(self.informat)  # refuses an unknown format
        for name, share in ("symfrac", self.symfrac), ("fragthresh", self.fragthresh):
            if share is not None and not 0 <= share <= 1:
                raise ScelineError(f"--{name} must be from 0 to 1, not {share:g}")
            if share is not None and self.hmm is not None:
                raise ScelineError(f"--{name} has no effect with --hmm, which takes the profile's columns")
        if self.kind not in (None, *KINDS):
            raise ScelineError(f"the model may be {' or '.join(KINDS)}, but not {self.kind!r}")
        if misplaced := self._options_of_other_model():
            other_model = "the anchored model" if self.is_paper else "--model paper"
            raise ScelineError(f"--{misplaced[0].replace('_', '-')} is for {other_model}")

    def _options_of_other_model(self) -> list[str]:
        """The names of the given options that the requested kind of model has no use for."""
        if not self.is_paper:
            return [name for name, value in as_dict(self.paper).items() if value is not None]
        usable = {"penalty"} if self.paper.potts is None else set()
        names = sorted(set(self.fixed) - usable)
        if self.refine is not None:
            names.append("refine")
        return names

    @property
    def is_paper(self) -> bool:
        """Whether it asks for the paper's model, by name or by giving Potts parameters."""
        return self.kind == "paper" or (self.kind is None and self.paper.potts is not None)

    def column_limit(self, alphabet: Alphabet) -> ColumnLimit:
        """The most match columns that the requested model can have."""
        return column_limit_for(
            alphabet,
            learns_potts_model=self.is_paper and self.paper.potts is None,
            has_further_pairs=bool(self.fixed.get("pairs") and self.fixed.get("strength", 1)),
        )


def request_from(options: dict[str, Any]) -> Request:
    """The Request of a command line, or of a Python call's `locals()`. Options are found by their names."""
    alphabet = alphabet_named(options["alphabet"]) if options["alphabet"] else None
    fixed = {name: options[name] for name in Recipe.field_names if options[name] is not None}
    Recipe(**fixed)  # which refuses bad values
    paper = record_from(PaperSettings, options)
    return record_from(Request, options | {"alphabet": alphabet, "fixed": fixed, "paper": paper})
